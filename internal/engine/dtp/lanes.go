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

// lanes returns the edges that chain the uses of each resource as the witness has
// them, but for those that no longer bear on anything.
func (s *Space) lanes() (edges []stp.Edge) {
	for _, r := range s.resources {
		edges = r.AppendLanes(edges, s.witness)
	}
	return slices.DeleteFunc(edges, func(e stp.Edge) bool {
		return e.From == e.To || s.moment.Facts.Known(e.From) && s.moment.Facts.Known(e.To)
	})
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
