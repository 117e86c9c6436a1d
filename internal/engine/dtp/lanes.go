package dtp

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
)

func (s *Space) encodeResources(e *Encoder) {
	for i := range s.Problem.Constraints {
		if c := &s.Problem.Constraints[i]; c.Resource != nil {
			e.RequireResource(*c)
			s.resources = append(s.resources, c.Resource)
		}
	}
}

// Shares is [Problem.Shares], at no cost.
func (s *Space) Shares() bool { return len(s.resources) > 0 }

// lanes returns the edges that chain the uses of each resource as a schedule has
// them, but for those that no longer bear on anything.
func (s *Space) lanes(times stp.Schedule) (edges []stp.Edge) {
	for _, r := range s.resources {
		edges = r.AppendLanes(edges, times)
	}
	return slices.DeleteFunc(edges, func(e stp.Edge) bool {
		return e.From == e.To || s.moment.Facts.Known(e.From) && s.moment.Facts.Known(e.To)
	})
}

// cautious returns a remaining schedule to take lanes from: if it soon finds one, a
// schedule in which every report takes as long as it is expected to at most.
func (s *Space) cautious() stp.Schedule {
	if !s.Shares() {
		return s.witness
	}
	const shareOfSteps = 4
	spared := max(0, s.meter.Left-s.meter.Left/shareOfSteps)
	s.meter.Left -= spared
	defer func() { s.meter.Left += spared }()
	defer s.solver.PopTo(s.solver.Push())
	for _, e := range s.expected {
		if s.Problem.Events[e.From].Trigger == e.To && s.Problem.Events[e.From].Observed && !s.moment.Facts.Known(e.From) {
			s.solver.AssertEdge(stp.Edge{From: e.To, To: e.From, Gap: -e.Gap})
		}
	}
	if s.roam() != search.Feasible {
		return s.witness
	}
	return s.solution()
}

// solution returns the earliest schedule of the solution that the solver is at.
func (s *Space) solution() stp.Schedule {
	times := make(stp.Schedule, len(s.witness))
	s.solver.ReadSchedule(times)
	return times
}

// shutOut reports whether n starts a use of a resource that stays full until a report comes.
func (s *Space) shutOut(n stp.Node) bool {
	facts := s.moment.Facts
	for _, r := range s.resources {
		own := slices.IndexFunc(r.Uses, func(u stp.Use) bool { return u.From == n })
		if own < 0 {
			continue
		}
		// A use of no length could slip in before one that began at this instant.
		ends, held := max(s.moment.Now, s.solver.Earliest(r.Uses[own].To)+r.Uses[own].Lasts), 0
		for _, u := range r.Uses {
			if facts[u.From] < ends && !facts.Known(u.To) && s.Problem.Events[u.To].Observed && !s.SetsOff(n, u.To) {
				held++
			}
		}
		if held >= r.Capacity {
			return true
		}
	}
	return false
}

// keepLanes adds lanes to what is kept, and reports whether the witness meets them.
func (s *Space) keepLanes(lanes []stp.Edge) (witnessed bool) {
	witnessed = true
	for _, e := range lanes {
		s.kept, witnessed = append(s.kept, s.solver.Order(e)), witnessed && s.witness.Shortfall(e) <= 0
	}
	return witnessed
}

// controlLanes is Control for a labeling with lanes. It tries no others, so it
// says no only if the problem is not controllable even without its resources.
func (s *Space) controlLanes(first Labeling, guards []stp.Edge) (Strategy, search.Verdict) {
	picks, laned := Labeling{Picks: first.Picks}, controller{Space: s, edges: slices.Clone(guards)}
	for _, e := range first.Lanes {
		laned.add(Disjunct{{Edge: e}})
	}
	strategy, verdict := s.Control(picks, laned.edges...)
	if verdict == search.Feasible {
		strategy.Labeling.Lanes = first.Lanes
		return strategy, verdict
	}
	if _, verdict = s.Control(picks, guards...); verdict == search.Infeasible {
		return Strategy{}, verdict
	}
	return Strategy{}, search.Undecided
}
