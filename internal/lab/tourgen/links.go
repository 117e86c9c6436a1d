package tourgen

import (
	"fmt"

	"github.com/dispatcher/dispatcher/plans"
)

func (a awkward) anyStop(plan *plans.Plan) *plans.Stop {
	tour := &plan.Tours[a.IntN(len(plan.Tours))]
	return &tour.Stops[a.IntN(len(tour.Stops))]
}

// anyOrder returns one of the events of a stop that the dispatcher fires.
func (a awkward) anyOrder(stop *plans.Stop) plans.EventName {
	return stop.Name.Events()[2*a.IntN(2)]
}

// plantLink adds a link that a schedule meets, between stops that it has close together.
func (a awkward) plantLink(plan *plans.Plan, schedule plans.Times) {
	first := a.anyStop(plan)
	var second *plans.Stop
	for range 12 {
		if s := a.anyStop(plan); s != first && schedule[s.Name.Go()] > schedule[first.Name.Done()] &&
			(second == nil || schedule[s.Name.Go()] < schedule[second.Name.Go()]) {
			second = s
		}
	}
	if second == nil {
		return
	}
	switch ended := schedule[first.Name.Done()]; a.IntN(3) {
	case 0:
		order := a.anyOrder(second)
		addLink(plan, "wait", wait(first.Name.Done(), order, min(schedule[order]-ended, a.minutes(20))))
	case 1:
		addLink(plan, "dock", dock(first.Name, second.Name)...)
	default:
		if second.PickedUpAt != "" {
			ended = schedule[second.PickedUpAt.Done()]
			first = &plans.Stop{Name: second.PickedUpAt}
		}
		addLink(plan, "ride", ride(first.Name, second.Name, schedule[second.Name.Begin()]-ended+a.minutes(30)))
	}
}

// blindLink adds a link or a hold that may leave no schedule.
func (a awkward) blindLink(plan *plans.Plan) {
	first, second := a.anyStop(plan), a.anyStop(plan)
	switch kind := a.IntN(4); {
	case kind == 0 || first == second:
		addLink(plan, "hold", wait(plans.Start, a.anyOrder(second), a.minutes(60)))
	case kind == 1:
		addLink(plan, "wait", wait(first.Name.Done(), a.anyOrder(second), a.minutes(10)))
	case kind == 2:
		addLink(plan, "dock", dock(first.Name, second.Name)...)
	default:
		addLink(plan, "ride", ride(first.Name, second.Name, a.minutes(60)))
	}
}

func addLink(plan *plans.Plan, kind string, ways ...plans.Disjunct) {
	plan.Constraints = append(plan.Constraints, plans.Constraint{Name: fmt.Sprint(kind, " ", len(plan.Constraints)), Any: ways})
}

func wait(from, to plans.EventName, least plans.Time) plans.Disjunct {
	return plans.Disjunct{{From: from, To: to, Min: least, Max: plans.Forever}}
}

func dock(a, b plans.StopName) []plans.Disjunct {
	return []plans.Disjunct{wait(a.Done(), b.Begin(), 0), wait(b.Done(), a.Begin(), 0)}
}

func ride(from, to plans.StopName, most plans.Time) plans.Disjunct {
	return plans.Disjunct{{From: from.Done(), To: to.Begin(), Min: -plans.Forever, Max: most}}
}
