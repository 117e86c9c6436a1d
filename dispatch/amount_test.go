package dispatch_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/dispatch"
)

// wideHub is a hub with three bays, at which each truck takes two.
func wideHub(trucks, closes int) string {
	return strings.NewReplacer("capacity: 1", "capacity: 3", "{stop: ", "{amount: 2, stop: ").Replace(hub(trucks, 1, closes))
}

func TestATruckWaitsForAllTheBaysThatItNeeds(t *testing.T) {
	day := replayDay(t, compiledText(t, wideHub(2, 200)), `{"event":"h1.done","at_ms":2400000}`)
	if day.breaks(); !slices.Contains(day.of(dispatch.TypeFire), "40m h2.begin") {
		t.Errorf("fired %q", day.of(dispatch.TypeFire))
	}
}

func TestASecondTryInheritsTheAmount(t *testing.T) {
	day := replayDay(t, compiledText(t, wideHub(2, 200)), `{"event":"h1.done","at_ms":720000,"outcome":"failed"}`,
		`{"at_ms":800000,"amend":{"add_stops":[{"name":"again","retry_of":"h1"}]}}`)
	if day.breaks(); !slices.Contains(day.of(dispatch.TypeFire), "32m again.begin") {
		t.Errorf("fired %q", day.of(dispatch.TypeFire))
	}
}

func TestAViolationGivesTheAmounts(t *testing.T) {
	day := replayDay(t, compiledText(t, wideHub(2, 200)), `{"event":"h1.done","at_ms":1200000}`, `{"event":"h1.done","at_ms":1800000}`)
	const want = `had room for 3 and was held by v1 (h1.begin to h1.done with amount 2) and v2 (h2.begin to h2.done with amount 2).`
	if violations := day.of(dispatch.TypeViolation); len(violations) != 1 || !strings.HasSuffix(violations[0], want) {
		t.Errorf("got %q", violations)
	}
}

func TestTooMuchWorkCountsTheAmounts(t *testing.T) {
	const plan = `{unit: m, events: [a, b], constraints: [{to: a, max: 5}, {to: b, max: 5},
  {name: crew, capacity: 4, uses: [{from: a, lasts: 10, amount: 4}, {from: b, lasts: 10, amount: 3}]}]}`
	answer, err := dispatch.Begin(compiledText(t, plan)).Ask(t.Context(), dispatch.Question{})
	if err != nil || answer.Feasible {
		t.Fatalf("feasible %v: %v", answer.Feasible, err)
	}
	const want = `"crew" has 70 minutes of work and 60 to do it in, counting all 4 units, and each use times its amount.`
	if got := answer.Explanation.Message; !strings.Contains(got, want) {
		t.Errorf("got %s", got)
	}
}
