package daemon

import (
	"maps"
	"slices"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// revision is the plan as the daemon last saw it. Any step may change the plan:
// an amendment, a handover, a failed stop or a rest.
type revision struct {
	catalog *plans.Catalog
	// seq is that of the last record of the step that made it.
	seq dispatch.Seq
}

// revise notes the plan after a step, and returns the one before if that was another.
func (s *state) revise(records []dispatch.Record) (former *plans.Plan) {
	catalog := s.machine.Catalog()
	if catalog == s.revision.catalog {
		return nil
	}
	former, s.revision.catalog = s.revision.catalog.Compact(), catalog
	if len(records) > 0 {
		s.revision.seq = records[len(records)-1].Seq
	}
	return former
}

// followPlan brings up to date what depends on whose each event is.
func (s *state) followPlan(former *plans.Plan) {
	plan := s.revision.catalog.Compact()
	s.roles = s.roles.in(plan)
	// The machine has no new times to tell of for a truck that is left with nothing.
	for i, tour := range plan.Tours {
		same := i < len(former.Tours) && slices.EqualFunc(tour.Stops, former.Tours[i].Stops, func(a, b plans.Stop) bool { return a.Name == b.Name })
		if !same && !slices.Contains(s.retimed, tour.Truck) {
			s.retimed = append(s.retimed, tour.Truck)
		}
	}
}

// recount asks the machine what has taken place. The records do not name every
// fact that goes with a removed truck.
func (s *state) recount() {
	happened := func(event plans.EventName) bool {
		_, known := s.machine.Time(event)
		return known
	}
	s.happened = 0
	for _, event := range s.machine.Catalog().Compact().Events {
		if happened(event.Name) {
			s.happened++
		}
	}
	maps.DeleteFunc(s.implied, func(event plans.EventName, _ bool) bool { return !happened(event) })
}

// removesTrucks reports whether a step may have erased facts.
func removesTrucks(input dispatch.Input) bool {
	return input.Amendment != nil && len(input.Amendment.RemoveTrucks) > 0
}
