// Package simulator drives trucks whose drives and services take random times
// through the dispatcher: on a simulated clock, or as clients of a daemon.
package simulator

import (
	"cmp"
	"errors"
	"fmt"
	"hash/fnv"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/fleet/timing"
	"github.com/dispatcher/dispatcher/internal/sim/replay"
	"github.com/dispatcher/dispatcher/plans"
)

// MaxNoise is the largest noise. At 2, one drive in twenty takes 27 times as long as planned.
const MaxNoise = 2

// Day is how long things really take in one run. It depends on the names of
// events and on nothing that the dispatcher decides, so that policies and
// orders of stops can be compared on the same day.
type Day struct {
	// Noise is the standard deviation of the logarithm of actual over nominal time.
	Noise float64
	Seed  uint64
	// Run tells the days of one seed apart.
	Run int
	// Delays adds time to what leads to some events.
	Delays map[plans.EventName]plans.Time
	// Failures is the chance that a stop fails.
	Failures float64
	// Changes are in the order of their times.
	Changes []Change
}

// Takes returns how long the drive or service that leads to an event really takes.
func (d Day) Takes(event plans.EventName, nominal plans.Time) plans.Time {
	factor := math.Exp(d.Noise * d.random(string(event)).NormFloat64())
	return plans.Time(min(math.Round(float64(nominal)*factor), float64(plans.MaxTime))) + d.Delays[event]
}

// outcome returns what a truck says with its report of an event.
func (d Day) outcome(plan *plans.Plan, event plans.EventName) plans.Outcome {
	if d.Failures == 0 || d.random("outcome of "+string(event)).Float64() >= d.Failures {
		return ""
	}
	for i := range plan.Tours {
		if slices.ContainsFunc(plan.Tours[i].Stops, func(s plans.Stop) bool { return !s.IsBreak() && s.Name.Done() == event }) {
			return plans.Failed
		}
	}
	return ""
}

// random returns the day's draws for one subject.
func (d Day) random(subject string) *rand.Rand {
	name := fnv.New64a()
	name.Write([]byte(subject))
	// Seeding twice keeps neighbouring seeds and runs from giving related draws.
	source := rand.NewPCG(d.Seed, uint64(d.Run))
	source.Seed(source.Uint64(), source.Uint64()^name.Sum64())
	return rand.New(source)
}

// world is one day on a simulated clock.
type world struct {
	*replay.Script
	machine *dispatch.Machine
	day     Day
	// changes are those still to come.
	changes []Change
}

func (w *world) Next() plans.Time {
	if len(w.changes) == 0 {
		return w.Script.Next()
	}
	return min(w.Script.Next(), w.changes[0].At)
}

// Take gives a change a step of its own, after the reports of its instant, which a
// truck still makes before it is removed.
func (w *world) Take(now plans.Time) dispatch.Input {
	in := w.Script.Take(now)
	for i := range in.Reports {
		in.Reports[i].Outcome = w.day.outcome(w.machine.Catalog().Compact(), in.Reports[i].Event)
	}
	if len(in.Reports) == 0 && len(w.changes) > 0 && w.changes[0].At <= now {
		in.Amendment = &w.changes[0].Amendment
		w.changes = w.changes[1:]
	}
	return in
}

// Forgives lets the day go on without an order that is turned down. The score counts it as unserved.
func (w *world) Forgives(refused *plans.Amendment) bool { return !refused.IsFact() }

// MaxOrders is the most orders that may arrive during a day.
const MaxOrders = 1000

// Mishaps says what befalls a fleet on each day, besides delays.
type Mishaps struct {
	// Breakdowns is how many trucks drop out, each at some time of its planned day.
	Breakdowns int
	// Failures is the chance that a stop fails.
	Failures float64
	// Orders is how many new stops arrive in the first two thirds of the planned day.
	// Each is at the place of a planned stop, has no load, and is due within a third of the day.
	Orders int
}

// Change is an amendment that comes at some time of a day.
type Change struct {
	At        plans.Time
	Amendment plans.Amendment
}

// workday is when a truck is planned to work.
type workday struct {
	truck plans.Agent
	plans.Interval
}

// Check refuses mishaps that cannot befall a plan.
func (m Mishaps) Check(plan *plans.Plan) error {
	switch trucks := len(workdays(plan)); {
	case m != Mishaps{} && len(placedStops(plan)) == 0:
		return errors.New("breakdowns, failures and orders need a plan with tours that have stops")
	case m.Breakdowns > trucks:
		return fmt.Errorf("%d trucks cannot break down: only %d have stops", m.Breakdowns, trucks)
	}
	return nil
}

func workdays(plan *plans.Plan) (days []workday) {
	for _, legs := range plan.Legs() {
		order, _ := legs.Tour.Order(nil)
		if len(order) == 0 {
			continue
		}
		day := workday{legs.Tour.Truck, plans.Interval{Min: max(0, legs.Ready())}}
		visits, _ := timing.Route(legs, order, nil)
		for _, visit := range visits {
			day.Max = max(day.Max, day.Min, visit[plans.StepDone])
		}
		days = append(days, day)
	}
	return days
}

func placedStops(plan *plans.Plan) (stops []plans.Stop) {
	for i := range plan.Tours {
		stops = append(stops, plan.Tours[i].Stops...)
	}
	return slices.DeleteFunc(stops, func(s plans.Stop) bool { return s.IsBreak() })
}

// changes draws a day's breakdowns and orders from the plan as written, so that
// they are the same whatever the dispatcher decides. The mishaps must pass Check.
func (m Mishaps) changes(plan *plans.Plan, day Day) (changes []Change) {
	if m.Breakdowns+m.Orders == 0 {
		return nil
	}
	days, stops, random := workdays(plan), placedStops(plan), day.random("breakdowns")
	whole := days[0].Interval
	for _, d := range days {
		whole = plans.Interval{Min: min(whole.Min, d.Min), Max: max(whole.Max, d.Max)}
	}
	for _, i := range random.Perm(len(days))[:m.Breakdowns] {
		at := days[i].Min + plans.Time(random.Int64N(int64(days[i].Max-days[i].Min)+1))
		changes = append(changes, Change{at, plans.Amendment{RemoveTrucks: []plans.Agent{days[i].truck}}})
	}
	third := (whole.Max - whole.Min) / 3
	random = day.random("orders")
	for i := range m.Orders {
		at, like := whole.Min+plans.Time(random.Int64N(int64(2*third)+1)), stops[random.IntN(len(stops))]
		stop := plans.Stop{
			Name: plans.StopName(fmt.Sprint("sim-order", i+1)), Place: like.Place, Service: like.Service,
			Needs: like.Needs, Windows: plans.Intervals{{Min: at, Max: at + third}},
		}
		changes = append(changes, Change{at, plans.Amendment{AddStops: []plans.NewStop{{Stop: stop}}, Force: true}})
	}
	slices.SortStableFunc(changes, func(a, b Change) int { return cmp.Compare(a.At, b.At) })
	return changes
}
