package dtp

import (
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Windows returns, by node, every time that each pending event has in some
// remaining schedule. If they are not exact, they have only such times. The
// space must have a witness.
//
// Each solution is a simple temporal problem, and proves a whole interval for
// every event. The search is then sent into the holes that are left, until it
// has shown each of them empty.
func (s *Space) Windows() (windows []plans.Intervals, exact bool) {
	windows = make([]plans.Intervals, len(s.witness))
	gather := func() {
		for _, n := range s.pending {
			windows[n] = windows[n].Add(s.Bounds(n))
		}
		s.solver.PopTo(momentLevel)
	}
	if s.explore() == search.Feasible {
		gather()
	}
	exact = true
	for _, n := range s.pending {
		windows[n] = windows[n].Add(plans.Interval{Min: s.witness[n], Max: s.witness[n]})
		bounds := func() plans.Interval { return s.Bounds(n) }
		exact = s.fill(&windows[n], bounds, func(hole plans.Interval) search.Verdict {
			from, to := search.AtLeast(n, hole.Min), search.AtMost(n, hole.Max)
			verdict := s.roam(from, to)
			switch {
			case verdict == search.Feasible:
				gather()
			case verdict == search.Infeasible && s.solver.Holds(from):
				s.solver.Assert(to.Not())
			case verdict == search.Infeasible && s.solver.Holds(to):
				s.solver.Assert(from.Not())
			}
			s.solver.Propagate()
			return verdict
		}) && exact
	}
	return windows, exact
}

// Gap returns every value of to - from, as Windows does the times of an event.
func (s *Space) Gap(from, to stp.Node) (gap plans.Intervals, exact bool) {
	witnessed := s.witness[to] - s.witness[from]
	gap = plans.Intervals{{Min: witnessed, Max: witnessed}}
	bounds := s.solver.Gap(from, to)
	exact = s.fill(&gap, func() plans.Interval { return bounds }, func(hole plans.Interval) search.Verdict {
		defer s.solver.PopTo(s.solver.Push())
		if !hole.Min.Open() {
			s.solver.AssertEdge(stp.Edge{From: from, To: to, Gap: hole.Min})
		}
		if !hole.Max.Open() {
			s.solver.AssertEdge(stp.Edge{From: to, To: from, Gap: -hole.Max})
		}
		verdict := s.roam()
		if verdict == search.Feasible {
			gap = gap.Add(s.solver.Gap(from, to))
		}
		return verdict
	})
	return gap, exact
}

// fill calls probe on the holes of a set within bounds, from the lowest up,
// until each is filled or proved empty. A probe that succeeds adds to the set.
func (s *Space) fill(set *plans.Intervals, bounds func() plans.Interval, probe func(hole plans.Interval) search.Verdict) (exact bool) {
	for settled := -plans.Forever - 1; ; {
		hole := bounds()
		hole.Min = max(hole.Min, settled+1)
		for _, known := range *set {
			if known.Min > hole.Min {
				hole.Max = min(hole.Max, known.Min-1)
				break
			}
			hole.Min = max(hole.Min, known.Max+1)
		}
		if hole.Min > hole.Max {
			return true
		}
		if s.meter.Spent() {
			return false
		}
		switch probe(hole) {
		case search.Infeasible:
			settled = hole.Max
		case search.Undecided:
			return false
		case search.Feasible:
		}
	}
}

// Allows tells whether a remaining schedule meets e.
func (s *Space) Allows(e stp.Edge) search.Verdict {
	if s.witness.Shortfall(e) <= 0 {
		return search.Feasible
	}
	defer s.solver.PopTo(s.solver.Push())
	s.solver.AssertEdge(e)
	return s.possible()
}

// Bounds returns the range of n as far as propagation alone narrows it.
func (s *Space) Bounds(n stp.Node) plans.Interval {
	return plans.Interval{Min: s.solver.Earliest(n), Max: s.solver.Latest(n)}
}
