package simulator

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/internal/fleet/timing"
	"github.com/dispatcher/dispatcher/plans"
)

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
		return fmt.Errorf("breakdowns, failures and orders need a plan with tours that have stops")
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
