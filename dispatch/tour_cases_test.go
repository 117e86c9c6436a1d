package dispatch_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/sim/simulator"
	"github.com/dispatcher/dispatcher/plans"
)

// lineTour has places ten minutes apart on a line. As planned, c begins at 50.
const lineTour = `
unit: m
travel:
  places: [depot, a, b, c, d]
  times: [[0, 10, 20, 30, 40], [10, 0, 10, 20, 30], [20, 10, 0, 10, 20], [30, 20, 10, 0, 10], [40, 30, 20, 10, 0]]
tours:
  - truck: t
    from: depot
    stops:
      - {name: a, service: 10, window: [0, 60], data: {dock: 4}}
      - {name: b, service: 10, window: [0, 200]}
      - {name: c, service: 10, window: [0, 65]}
`

// lateAtA leaves time for c only if b is put off.
var lateAtA = lateBy("a.arrive", 20)

var tourPolicies = []dispatch.Policy{dispatch.Robust, dispatch.Earliest}

func lateBy(event plans.EventName, minutes plans.Time) simulator.Day {
	return simulator.Day{Delays: map[plans.EventName]plans.Time{event: minutes * plans.Minute}}
}

func tourPlan(t *testing.T, text string) *plans.Plan {
	t.Helper()
	plan, err := plans.Parse("tour.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return plan
}

func TestOrderTellsTheTruckWhereToGo(t *testing.T) {
	first := driveTours(t, tourPlan(t, lineTour), dispatch.Robust, simulator.Day{}, tourWorld{}).records[0]
	if first.Event != "a.go" || first.Agent != "t" || string(first.Data) != `{"place":"a","stop":{"dock":4}}` {
		t.Fatalf("got %+v with %s", first, first.Data)
	}
}

func TestDelayChangesTheOrderOnceAndSavesTheWindow(t *testing.T) {
	d := driveTours(t, tourPlan(t, lineTour), dispatch.Robust, lateAtA, tourWorld{})
	d.wantVisits("t", "a", "c", "b")
	d.wantNoViolation()
	if r := d.ofType(dispatch.TypeReroute); len(r) != 1 || r[0].Agent != "t" || r[0].Message != "t changes its order of stops to c and b." {
		t.Fatalf("want one reroute\n%s", d)
	}
}

func TestKeptOrderMissesTheWindow(t *testing.T) {
	kept := strings.Replace(lineTour, "from: depot", "from: depot\n    keep_order: true", 1)
	for _, policy := range tourPolicies {
		d := driveTours(t, tourPlan(t, kept), policy, lateAtA, tourWorld{})
		d.wantVisits("t", "a", "b", "c")
		if len(d.Done.Broken) != 1 || d.plan.Constraints[d.Done.Broken[0]].Name != "window of c" || !d.Violations[0].Conflict.Irreducible {
			t.Fatalf("want the window of c broken, with an irreducible conflict\n%s", d)
		}
	}
}

func TestConflictOfAChosenOrderIsNotIrreducible(t *testing.T) {
	d := driveTours(t, tourPlan(t, lineTour), dispatch.Robust, lateBy("a.arrive", 40), tourWorld{})
	conflict := d.Violations[0].Conflict
	if conflict.Irreducible || conflict.Message != "t can no longer reach c in time; it is still on its way to a." {
		t.Fatalf("got %+v", conflict)
	}
}

func TestScheduleOfALiveRunFollowsItsRoute(t *testing.T) {
	machine := tourMachine(t, tourPlan(t, lineTour), dispatch.Robust)
	for _, in := range []dispatch.Input{{}, {Reports: []dispatch.Report{{Event: "a.arrive", At: 30 * plans.Minute}}}} {
		if _, err := machine.Step(plans.Time(len(in.Reports))*30*plans.Minute, in); err != nil {
			t.Fatal(err)
		}
	}
	answer, err := machine.Situation().Ask(t.Context(), dispatch.Question{Schedule: true})
	if err != nil || answer.Schedule["c.arrive"] != 60*plans.Minute || answer.Schedule["b.arrive"] != 80*plans.Minute {
		t.Fatalf("got %v, %v", answer.Schedule, err)
	}
	if got, want := answer.Windows["c.begin"], (plans.Interval{Min: 60 * plans.Minute, Max: 65 * plans.Minute}); len(got) != 1 || got[0] != want {
		t.Fatalf("the window of c.begin is %v, want %v", got, want)
	}
}

func TestOwnConstraintsOnToursAreHonoured(t *testing.T) {
	const secondTruck = "  - {truck: u, from: depot, stops: [{name: d, service: 10}]}\n"
	for name, c := range map[string]struct {
		more string
		want []plans.StopName
	}{
		"ordering":          {"constraints: [{from: c.done, to: b.go, min: 0}]", []plans.StopName{"a", "c", "b"}},
		"hold":              {"constraints: [{to: b.go, min: 100}]", []plans.StopName{"a", "c", "b"}},
		"deadline":          {"constraints: [{to: c.done, max: 40}, {to: a.begin, min: 50}]", []plans.StopName{"c", "a", "b"}},
		"choice":            {"constraints: [{any: [{to: b.begin, min: 150}, {to: b.begin, max: 5}]}]", []plans.StopName{"a", "c", "b"}},
		"another truck":     {secondTruck + "constraints: [{from: d.done, to: b.begin, min: 0}]", []plans.StopName{"a", "c", "b"}},
		"wait in the order": {"constraints: [{to: a.begin, max: 10}, {to: b.go, min: 30}, {from: b.done, to: c.go, min: 0}]", []plans.StopName{"a", "b", "c"}},
	} {
		for _, policy := range tourPolicies {
			t.Run(name+"/"+string(policy), func(t *testing.T) {
				d := driveTours(t, tourPlan(t, lineTour+c.more), policy, simulator.Day{}, tourWorld{})
				d.wantNoViolation()
				if policy == dispatch.Robust {
					d.wantVisits("t", c.want...)
				}
			})
		}
	}
}

// Were a and b both taken to be first, the drive between them would vanish, and
// the run would wait for a schedule that no order can begin.
func TestStopsThatTakeNoTimeCannotEscapeADrive(t *testing.T) {
	const text = `
unit: m
travel: {places: [a, b], times: [[0, 16], [9, 0]]}
tours: [{truck: t, shift: [0, 16], stops: [{name: a, pickup: 1}, {name: b, delivery: 1, picked_up_at: a}]}]
`
	plan := tourPlan(t, text)
	answer, err := tourMachine(t, plan, dispatch.Earliest).Situation().Ask(t.Context(), dispatch.Question{})
	if got := answer.Windows["b.arrive"]; err != nil || len(got) != 1 || got[0].Min != 16*plans.Minute {
		t.Fatalf("the window of b.arrive is %v, %v", got, err)
	}
	driveTours(t, plan, dispatch.Earliest, simulator.Day{}, tourWorld{}).wantVisits("t", "a", "b")
}

func TestStopsAreAddedAndCancelledOnTheWay(t *testing.T) {
	urgent := plans.Stop{Name: "d", Place: "d", Windows: plans.Intervals{{Max: 90 * plans.Minute}}}
	for name, c := range map[string]struct {
		amendment plans.Amendment
		want      []plans.StopName
	}{
		"add":    {plans.Amendment{AddStops: []plans.NewStop{{Stop: urgent}}}, []plans.StopName{"a", "c", "d", "b"}},
		"cancel": {plans.Amendment{CancelStops: []plans.StopName{"c"}}, []plans.StopName{"a", "b"}},
		"hold":   {plans.Amendment{Holds: []plans.Hold{{Event: "b.go", Until: 150 * plans.Minute}}}, []plans.StopName{"a", "c", "b"}},
	} {
		for _, policy := range tourPolicies {
			t.Run(name+"/"+string(policy), func(t *testing.T) {
				d := driveTours(t, tourPlan(t, lineTour), policy, lateAtA, tourWorld{after: "a.begin", amendment: &c.amendment})
				d.wantVisits("t", c.want...)
				d.wantNoViolation()
			})
		}
	}
}

func TestStopThatFitsNoOrderIsRefused(t *testing.T) {
	machine := tourMachine(t, tourPlan(t, lineTour), dispatch.Robust)
	stop := plans.Stop{Name: "d", Place: "d", Windows: plans.Intervals{{Max: 45 * plans.Minute}}}
	_, err := machine.Step(0, dispatch.Input{Amendment: &plans.Amendment{AddStops: []plans.NewStop{{Stop: stop}}}})
	if _, refused := errors.AsType[*dispatch.InfeasibleError](err); !refused {
		t.Fatalf("got %v", err)
	}
}
