package dtp

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
)

// lanes returns the precedences that chain the uses of each resource as in a schedule, except those between two
// facts.
func (s *Space) lanes(times stp.Schedule) (edges []stp.Edge) {
	for _, r := range s.resources {
		edges = r.AppendLanes(edges, times)
	}
	return slices.DeleteFunc(edges, func(e stp.Edge) bool {
		return e.From == e.To || s.moment.Facts.Known(e.From) && s.moment.Facts.Known(e.To)
	})
}

// cautious returns a remaining schedule to take precedences from. If a quarter of the budget finds one, it is a
// schedule in which every report takes its longest expected time. Otherwise it is the witness.
func (s *Space) cautious() stp.Schedule {
	times := s.witness
	if !s.Shares() {
		return times
	}
	s.meter.Limit(s.meter.Left/4, func() {
		defer s.solver.PopTo(s.solver.Push())
		for _, e := range s.expected {
			if report := s.Problem.Events[e.From]; report.Trigger == e.To && report.Observed && !s.moment.Facts.Known(e.From) {
				s.solver.AssertEdge(stp.Edge{From: e.To, To: e.From, Gap: -e.Gap})
			}
		}
		if s.roam() == search.Feasible {
			times = s.solution()
		}
	})
	return times
}
