package daemon

import (
	"maps"
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// roles says whose each event of a plan is. It never changes. Events that were
// removed may linger in it: the machine refuses their reports.
type roles struct {
	// changed holds the events that are new or have another agent, so that no
	// change to the plan has to copy planned.
	planned, changed map[plans.EventName]role
	// tours has the agents with a tour, and true for those with no event beside it.
	tours map[plans.Agent]bool
	// sole is the agent that has every event and tour, if one has.
	sole plans.Agent
}

type role struct {
	agent    plans.Agent
	observed bool
}

func roleOf(event *plans.Event) role { return role{agent: event.Agent, observed: event.Observed} }

func rolesOf(plan *plans.Plan) roles {
	r := roles{planned: make(map[plans.EventName]role, len(plan.Events)), tours: toursOf(plan), sole: soleAgent(plan)}
	for i := range plan.Events {
		r.planned[plan.Events[i].Name] = roleOf(&plan.Events[i])
	}
	return r
}

func soleAgent(plan *plans.Plan) plans.Agent {
	if len(plan.Events) == 0 {
		return ""
	}
	agent := plan.Events[0].Agent
	if slices.ContainsFunc(plan.Events, func(e plans.Event) bool { return e.Agent != agent }) ||
		slices.ContainsFunc(plan.Tours, func(t plans.Tour) bool { return t.Truck != agent }) {
		return ""
	}
	return agent
}

const eventsOfAStop = int(plans.StepDone) + 1

func toursOf(plan *plans.Plan) map[plans.Agent]bool {
	tours, counts := map[plans.Agent]bool{}, map[plans.Agent]int{}
	for i := 0; i < len(plan.Events) && len(plan.Tours) > 0; i++ {
		counts[plan.Events[i].Agent]++
	}
	for _, tour := range plan.Tours {
		tours[tour.Truck] = counts[tour.Truck] == eventsOfAStop*len(tour.Stops)
	}
	return tours
}

// in returns the roles in a later form of the plan.
func (r roles) in(plan *plans.Plan) roles {
	later := roles{planned: r.planned, changed: map[plans.EventName]role{}, tours: toursOf(plan), sole: soleAgent(plan)}
	for i := range plan.Events {
		event := &plan.Events[i]
		if planned, exists := r.planned[event.Name]; !exists || planned != roleOf(event) {
			later.changed[event.Name] = roleOf(event)
		}
	}
	return later
}

func (r roles) of(event plans.EventName) (found role, exists bool) {
	found, exists = r.changed[event]
	if !exists {
		found, exists = r.planned[event]
	}
	return found, exists
}

func (r roles) trucks() []plans.Agent { return slices.Sorted(maps.Keys(r.tours)) }

func (r roles) hasTour(agent plans.Agent) bool {
	_, has := r.tours[agent]
	return has
}

// onlyDrives reports whether a question about an agent's tour covers all its events.
func (r roles) onlyDrives(agent plans.Agent) bool { return r.tours[agent] }
