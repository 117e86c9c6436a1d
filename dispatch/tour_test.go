package dispatch_test

import (
	"context"
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/internal/lab/tourgen"
	"github.com/dispatcher/dispatcher/internal/sim/replay"
	"github.com/dispatcher/dispatcher/internal/sim/simulator"
	"github.com/dispatcher/dispatcher/plans"
)

// tourDay is a finished run of a plan with tours.
type tourDay struct {
	rapid.TB
	plan    *plans.Plan
	records []dispatch.Record
	replay.Outcome
}

// tourWorld plays the trucks, and amends the plan once an event has been fired.
type tourWorld struct {
	*replay.Script
	after     plans.EventName
	amendment *plans.Amendment
	due       *plans.Time
}

func (w *tourWorld) Observe(r dispatch.Record) error {
	if w.amendment != nil && r.Event == w.after {
		w.due = &r.At
	}
	return w.Script.Observe(r)
}

func (w *tourWorld) Next() plans.Time {
	if w.due != nil {
		return *w.due
	}
	return w.Script.Next()
}

func (w *tourWorld) Take(now plans.Time) dispatch.Input {
	in := w.Script.Take(now)
	if w.due != nil {
		in.Amendment, w.amendment, w.due = w.amendment, nil, nil
	}
	return in
}

func tourMachine(t rapid.TB, plan *plans.Plan, policy dispatch.Policy) *dispatch.Machine {
	t.Helper()
	compiled, err := compile.Compile(context.Background(), plan, compile.Options{Budget: compile.VerdictOnly})
	if err != nil {
		t.Fatal(err)
	}
	machine, err := dispatch.New(compiled, dispatch.Options{Policy: policy})
	if err != nil {
		t.Fatal(err)
	}
	return machine
}

func driveTours(t rapid.TB, plan *plans.Plan, policy dispatch.Policy, day simulator.Day, world tourWorld) *tourDay {
	t.Helper()
	machine, d := tourMachine(t, plan, policy), &tourDay{TB: t}
	world.Script = replay.NewVaried(machine, day.Takes)
	err := replay.Run(context.Background(), machine, &world, func(r dispatch.Record) error {
		d.Add(r)
		d.records = append(d.records, r)
		return nil
	})
	if d.plan = machine.Plan(); err != nil {
		t.Fatalf("%v\n%s", err, d)
	}
	d.checkTrucks()
	return d
}

func (d *tourDay) String() string {
	text, _ := json.Marshal(d.plan)
	for _, r := range d.records {
		text = append(text, "\n"+r.At.String()+" "+string(r.Type)+" "+string(r.Event)+r.Message...)
	}
	return string(text)
}

// checkTrucks holds each truck to what must be so whatever the day brings.
func (d *tourDay) checkTrucks() {
	d.Helper()
	for i := range d.plan.Tours {
		tour := &d.plan.Tours[i]
		var order []int
		var want, got []plans.EventName
		for _, name := range d.visits(tour.Truck) {
			stop := slices.IndexFunc(tour.Stops, func(s plans.Stop) bool { return s.Name == name })
			if pickup := tour.Stops[stop].PickedUpAt; pickup != "" && !slices.Contains(want, pickup.Done()) {
				d.Fatalf("%s comes before its pickup\n%s", name, d)
			}
			events := name.Events()
			order, want = append(order, stop), append(want, events[:]...)
		}
		for _, r := range d.records {
			if r.Agent == tour.Truck && r.Event != "" {
				got = append(got, r.Event)
			}
		}
		if !slices.Equal(got, want) || len(order) != len(tour.Stops) {
			d.Fatalf("%s did not have one open order at a time\n%s", tour.Truck, d)
		}
		for kind, capacity := range tour.Capacity {
			if peak := tourgen.Peak(tour, order, kind); peak > capacity {
				d.Fatalf("%s held %d of %d\n%s", tour.Truck, peak, capacity, d)
			}
		}
	}
	if want := d.plan.Broken(d.Times); !slices.Equal(d.Done.Broken, want) {
		d.Fatalf("broken %v, want %v\n%s", d.Done.Broken, want, d)
	}
}

func (d *tourDay) visits(truck plans.Agent) (stops []plans.StopName) {
	for _, r := range d.records {
		if stop, leaves := strings.CutSuffix(string(r.Event), ".go"); leaves && r.Agent == truck {
			stops = append(stops, plans.StopName(stop))
		}
	}
	return stops
}

func (d *tourDay) ofType(kind dispatch.RecordType) []dispatch.Record {
	return slices.DeleteFunc(slices.Clone(d.records), func(r dispatch.Record) bool { return r.Type != kind })
}

func (d *tourDay) wantVisits(truck plans.Agent, want ...plans.StopName) {
	d.Helper()
	if got := d.visits(truck); !slices.Equal(got, want) {
		d.Fatalf("%s went to %v, want %v\n%s", truck, got, want, d)
	}
}

func (d *tourDay) wantNoViolation() {
	d.Helper()
	if len(d.Violations)+len(d.Done.Broken) > 0 {
		d.Fatalf("the plan was violated\n%s", d)
	}
}

func awkwardTour(t *rapid.T, mostStops int) *plans.Plan {
	return tourgen.Awkward(rapid.Uint64().Draw(t, "seed"), rapid.IntRange(1, mostStops).Draw(t, "stops"))
}

func TestRobustDrivesThePlannedOrderOnANominalDay(t *testing.T) {
	plangen.CheckFew(t, 300, func(t *rapid.T) {
		plan := awkwardTour(t, 10)
		d := driveTours(t, plan, dispatch.Robust, simulator.Day{}, tourWorld{})
		var planned []plans.StopName
		for _, stop := range plan.Tours[0].Stops {
			planned = append(planned, stop.Name)
		}
		d.wantVisits("t", planned...)
		d.wantNoViolation()
	})
}

// Earliest takes any order that the constraints admit, so it would run into a
// violation if they promised a drive that the matrix does not.
func TestEarliestMeetsEveryWindowOnANominalDay(t *testing.T) {
	plangen.CheckFew(t, 300, func(t *rapid.T) {
		// In an open order, each stop that takes no time may cost a millisecond.
		plan := &plans.Plan{Tours: awkwardTour(t, 6).Tours}
		plan.Tours[0].Shift.Max += plans.Second
		for _, stop := range plan.Tours[0].Stops {
			for i := range stop.Windows {
				stop.Windows[i].Max += plans.Second
			}
		}
		if err := plan.ExpandTours(); err != nil {
			t.Fatal(err)
		}
		driveTours(t, plan, dispatch.Earliest, simulator.Day{}, tourWorld{}).wantNoViolation()
	})
}

func TestTrucksStaySafeOnAnyDay(t *testing.T) {
	plangen.CheckFew(t, 300, func(t *rapid.T) {
		policy := rapid.SampledFrom(tourPolicies).Draw(t, "policy")
		day := simulator.Day{Noise: 0.7, Seed: rapid.Uint64().Draw(t, "day")}
		driveTours(t, awkwardTour(t, 14), policy, day, tourWorld{})
	})
}

func TestTrucksStaySafeUnderAmendments(t *testing.T) {
	plangen.CheckFew(t, 200, func(t *rapid.T) {
		plan := awkwardTour(t, 12)
		tour, amendment := plan.Tours[0], plans.Amendment{Force: true}
		policy := rapid.SampledFrom(tourPolicies).Draw(t, "policy")
		day := simulator.Day{Noise: 0.7, Seed: rapid.Uint64().Draw(t, "day")}
		visits := driveTours(t, plan, policy, day, tourWorld{}).visits("t")
		sent := rapid.IntRange(0, len(visits)-1).Draw(t, "sent")
		switch ahead := rapid.SampledFrom(visits[sent:]).Draw(t, "stop"); rapid.IntRange(0, 2).Draw(t, "change") {
		case 0:
			stop := plans.Stop{Name: "new", Place: rapid.SampledFrom(tour.Travel.Places).Draw(t, "place"), Service: plans.Minute}
			amendment.AddStops = []plans.NewStop{{Stop: stop}}
		case 1:
			amendment.Holds = []plans.Hold{{Event: ahead.Begin(), Until: 2 * plans.Hour}}
		default:
			// Goods that stay on board could leave no room for a later pickup.
			if !slices.ContainsFunc(tour.Stops, func(s plans.Stop) bool { return s.Name == ahead && s.Delivery == nil }) {
				t.Skip()
			}
			amendment.CancelStops = []plans.StopName{ahead}
		}
		driveTours(t, plan, policy, day, tourWorld{after: visits[sent].Go(), amendment: &amendment})
	})
}

func TestRunEndsThoughTheDriverReportsAStopUnbidden(t *testing.T) {
	plangen.CheckFew(t, 200, func(t *rapid.T) {
		plan := awkwardTour(t, 10)
		machine, outcome := tourMachine(t, plan, rapid.SampledFrom(tourPolicies).Draw(t, "policy")), replay.Outcome{}
		stop := rapid.SampledFrom(plan.Tours[0].Stops).Draw(t, "stop")
		at := plans.Time(rapid.IntRange(0, 60).Draw(t, "at")) * plans.Minute
		world, err := replay.NewScript(machine, "", []plans.ReportLine{{Event: stop.Name.Arrive(), At: &at}})
		if err == nil {
			err = replay.Run(context.Background(), machine, world, func(r dispatch.Record) error { outcome.Add(r); return nil })
		}
		// Times alone do not tell the order of stops at one instant, and so not every overload.
		overload := func(i plans.ConstraintIndex) bool { return plan.Constraints[i].Key.Rule == plans.RuleCapacity }
		if err != nil || !slices.Equal(slices.DeleteFunc(outcome.Done.Broken, overload), slices.DeleteFunc(plan.Broken(outcome.Times), overload)) {
			t.Fatalf("got %+v, %v", outcome.Done, err)
		}
	})
}

func TestAdoptedTourGoesOnInItsOrder(t *testing.T) {
	plan := tourPlan(t, lineTour)
	d := driveTours(t, plan, dispatch.Robust, lateAtA, tourWorld{})
	cut := slices.IndexFunc(d.records, func(r dispatch.Record) bool { return r.Event == "a.begin" }) + 1
	machine := tourMachine(t, plan, dispatch.Robust)
	if err := machine.Adopt(d.records[cut-1].At, d.records[:cut]); err != nil {
		t.Fatal(err)
	}
	done := d.records[cut]
	out, err := machine.Step(done.At, dispatch.Input{Reports: []dispatch.Report{{Event: done.Event, At: done.At}}})
	if diff := cmp.Diff(d.records[cut:cut+2], out.Records); err != nil || diff != "" {
		t.Fatalf("%v\n%s", err, diff)
	}
}
