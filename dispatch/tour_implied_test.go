package dispatch_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

const threeStops = `
unit: m
travel: {places: [depot, A, B, C], times: [[0, 10, 10, 10], [10, 0, 10, 10], [10, 10, 0, 10], [10, 10, 10, 0]]}
tours:
  - truck: t
    from: depot
    stops:
      - {name: A, service: 10, window: [30, 60]}
      - {name: B, service: 10, window: [60, 120]}
      - {name: C, service: 10, window: [130, 200]}
`

func TestOvertakenEventsAreImpliedAndNeverFired(t *testing.T) {
	type report struct {
		event  plans.EventName
		minute plans.Time
	}
	for name, c := range map[string]struct {
		reports []report
		want    []string
	}{
		"served before the window": {[]report{{"A.arrive", 10}, {"A.done", 20}}, []string{"0s fire A.go", "10m implied A.begin", "20m fire B.go"}},
		"arrival lost":             {[]report{{"A.done", 40}}, []string{"0s fire A.go", "10m implied A.arrive", "30m implied A.begin", "40m fire B.go"}},
		"a whole departure lost": {
			[]report{{"A.arrive", 10}, {"B.arrive", 44}},
			[]string{"0s fire A.go", "30m fire A.begin", "40m implied A.done", "40m implied B.go"},
		},
	} {
		for _, policy := range []dispatch.Policy{dispatch.Robust, dispatch.Earliest} {
			s := tell(t, compiledText(t, threeStops), dispatch.Options{Policy: policy})
			for _, r := range c.reports {
				s.report(r.minute, r.event, r.minute)
			}
			s.until(45 * plans.Minute)
			if fired := slices.DeleteFunc(s.lines, func(line string) bool {
				return !strings.Contains(line, " fire ") && !strings.Contains(line, " implied ")
			}); !slices.Equal(fired, c.want) {
				t.Errorf("%s, %s: %q", name, policy, fired)
			}
		}
	}
}
