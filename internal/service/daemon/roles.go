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

func rolesOf(plan *plans.Plan) roles {
	r := roles{}.updatedFor(plan)
	r.planned, r.changed = r.changed, nil
	return r
}

const eventsOfAStop = int(plans.StepDone) + 1

// updatedFor returns the roles in a later form of the plan.
func (r roles) updatedFor(plan *plans.Plan) roles {
	later := roles{planned: r.planned, changed: map[plans.EventName]role{}, tours: map[plans.Agent]bool{}}
	counts := map[plans.Agent]int{}
	for i := range plan.Events {
		event := &plan.Events[i]
		counts[event.Agent]++
		now := role{agent: event.Agent, observed: event.Observed}
		if planned, exists := r.planned[event.Name]; !exists || planned != now {
			later.changed[event.Name] = now
		}
	}
	for _, tour := range plan.Tours {
		later.tours[tour.Truck] = counts[tour.Truck] == eventsOfAStop*len(tour.Stops)
	}
	if len(counts) == 1 && !slices.ContainsFunc(plan.Tours, func(t plans.Tour) bool { return t.Truck != plan.Events[0].Agent }) {
		later.sole = plan.Events[0].Agent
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

func (r roles) agentOf(event plans.EventName) plans.Agent {
	found, _ := r.of(event)
	return found.agent
}

func (r roles) trucks() []plans.Agent { return slices.Sorted(maps.Keys(r.tours)) }

func (r roles) hasTour(agent plans.Agent) bool {
	_, has := r.tours[agent]
	return has
}

// hasOnlyTour reports whether a question about an agent's tour covers all its events.
func (r roles) hasOnlyTour(agent plans.Agent) bool { return r.tours[agent] }
