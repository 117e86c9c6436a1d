package daemon

import (
	"maps"
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// roles says whose each event of a plan is. It never changes. Events that were
// removed may linger in it: the machine refuses their reports.
type roles struct {
	// added holds the events of amendments, so that none has to copy planned.
	planned, added map[plans.EventName]role
	// tours has the agents with a tour, and true for those with no event beside it.
	tours map[plans.Agent]bool
}

type role struct {
	agent    plans.Agent
	observed bool
}

func rolesOf(plan *plans.Plan) roles {
	r := roles{planned: make(map[plans.EventName]role, len(plan.Events)), tours: map[plans.Agent]bool{}}
	counts := map[plans.Agent]int{}
	for _, event := range plan.Events {
		r.planned[event.Name] = role{agent: event.Agent, observed: event.Observed}
		counts[event.Agent]++
	}
	for _, tour := range plan.Tours {
		r.tours[tour.Truck] = counts[tour.Truck] == eventsOfAStop*len(tour.Stops)
	}
	return r
}

const eventsOfAStop = int(plans.StepDone) + 1

// amended returns the roles in the plan that an amendment has led to.
func (r roles) amended(a *plans.Amendment, plan *plans.Plan) roles {
	added := map[plans.EventName]role{}
	maps.Copy(added, r.added)
	// New events come last in the plan.
	for _, event := range plan.Events[len(plan.Events)-len(a.AddEvents)-eventsOfAStop*len(a.AddStops):] {
		added[event.Name] = role{agent: event.Agent, observed: event.Observed}
	}
	for _, event := range a.AddEvents {
		if r.tours[event.Agent] {
			r.tours = maps.Clone(r.tours)
			r.tours[event.Agent] = false
		}
	}
	r.added = added
	return r
}

func (r roles) of(event plans.EventName) (found role, exists bool) {
	found, exists = r.added[event]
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
