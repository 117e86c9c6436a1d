package routesheet

import (
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/plans"
)

func TestRowsLineUpAndCannotSteerATerminal(t *testing.T) {
	window := plans.Intervals{{Max: 10 * plans.Minute}}
	day := Day{
		Plan: &plans.Plan{Tours: []plans.Tour{
			{Truck: "東京号", Stops: []plans.Stop{{Name: "a\x1b[2J", Place: "a", Windows: window}}},
			{Truck: "van\u202e"},
		}},
		Facts:    plans.Times{"a\x1b[2J.go": 0},
		Schedule: plans.Times{"a\x1b[2J.arrive": 25 * plans.Minute, "a\x1b[2J.begin": 25 * plans.Minute},
	}
	var out strings.Builder
	if err := present.NewPrinter(&out, day.Plan.Starts).Grid(day.TruckRows()); err != nil {
		t.Fatal(err)
	}
	const want = `  TRUCK      DONE  DOING                 LATE
  東京号     0/1   to a\x1b[2J, ETA 25m  a\x1b[2J by 15m
  van\u202e  0/0   spare                 -
`
	if out.String() != want {
		t.Errorf("got\n%swant\n%s", &out, want)
	}
}

func TestRoutineLeavesWhatNoSheetShows(t *testing.T) {
	routine := Routine{"st. mary": true}
	for _, c := range []struct {
		record  dispatch.Record
		covered bool
	}{
		{dispatch.Record{Type: dispatch.TypeFire, Event: "st. mary.go"}, true},
		{dispatch.Record{Type: dispatch.TypeReport, Event: "st. mary.done", Note: "gate"}, false},
		{dispatch.Record{Type: dispatch.TypeWithdraw, Event: "st. mary.go"}, false},
		{dispatch.Record{Type: dispatch.TypeFire, Event: "st. mary.call"}, false},
		{dispatch.Record{Type: dispatch.TypeFire, Event: "call"}, false},
	} {
		if got := routine.Covers(c.record); got != c.covered {
			t.Errorf("%s of %s: covered is %v", c.record.Type, c.record.Event, got)
		}
	}
}
