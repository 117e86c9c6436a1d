package dtp

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Windows returns, by node, every time that each pending event has in some remaining schedule. If they are not
// exact, they lack some such times but have no wrong ones. The space must have a witness.
//
// Each labeling is an STP, and proves a whole interval for every event. The labelings that proved the earlier
// windows are tried first. The search then looks for others in the holes that remain, until each hole is filled or
// shown to be empty.
func (s *Space) Windows() (windows []plans.Intervals, exact bool) {
	windows = make([]plans.Intervals, len(s.witness))
	room := make(plans.Intervals, 2*len(s.pending))
	for i, n := range s.pending {
		windows[n] = room[2*i : 2*i : 2*i+2]
	}
	if len(s.choices) == 0 && !s.HasResources() {
		for _, n := range s.pending {
			windows[n] = append(windows[n], s.Bounds(n))
		}
		return windows, true
	}
	known, examples := s.known, s.newExampleBuilder()
	if known == nil || !known.validAt(s.moment, s.contradicted) {
		known = new(Unexplored())
	}
	gather := func(x *example, earlier []stp.Edge) {
		adds := false
		for _, n := range s.pending {
			if !covers(windows[n], x.bounds[n]) {
				windows[n] = windows[n].Add(x.bounds[n])
				adds = true
			}
		}
		if adds {
			s.keepExample(x, earlier)
		}
	}
	s.examples = nil
	// The later examples were found for the extremes, and may make the first ones redundant.
	for i := range slices.Backward(known.examples) {
		if x := examples.fromEarlier(&known.examples[i]); x != nil {
			gather(x, known.examples[i].edges)
		}
	}
	if len(s.examples) == 0 && s.solveNearWitness() == search.Feasible {
		gather(examples.fromSolution(), nil)
	}
	exact = true
	anyTime := plans.Intervals{{Min: 0, Max: plans.Forever}}
	for _, n := range s.pending {
		probe := func(hole plans.Interval) search.Verdict {
			from, to := search.AtLeast(n, hole.Min), search.AtMost(n, hole.Max)
			verdict := s.solveForSlack(from, to)
			switch {
			case verdict == search.Feasible:
				gather(examples.fromSolution(), nil)
			case verdict == search.Infeasible && s.solver.Holds(from):
				s.solver.Assert(to.Not())
			case verdict == search.Infeasible && s.solver.Holds(to):
				s.solver.Assert(from.Not())
			}
			s.solver.Propagate()
			return verdict
		}
		if t := s.witness[n]; !windows[n].Contains(t) {
			windows[n] = windows[n].Add(plans.Interval{Min: t, Max: t})
		}
		limits := anyTime
		if known.Windows != nil {
			limits = known.Windows[n]
		}
		for _, limit := range limits {
			filled := s.fill(&windows[n], func() plans.Interval {
				bounds := s.Bounds(n)
				return plans.Interval{Min: max(bounds.Min, limit.Min), Max: min(bounds.Max, limit.Max)}
			}, probe)
			exact = exact && filled
		}
	}
	return windows, exact
}

func covers(set plans.Intervals, i plans.Interval) bool {
	return slices.ContainsFunc(set, func(known plans.Interval) bool { return known.Min <= i.Min && i.Max <= known.Max })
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
		verdict := s.solveForSlack()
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
	for emptyUpTo := -plans.Forever - 1; ; {
		hole := bounds()
		hole.Min = max(hole.Min, emptyUpTo+1)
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
			emptyUpTo = hole.Max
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
	return s.possible(nil)
}

// Bounds returns the range of n as far as propagation alone narrows it.
func (s *Space) Bounds(n stp.Node) plans.Interval {
	return plans.Interval{Min: s.solver.Earliest(n), Max: s.solver.Latest(n)}
}
