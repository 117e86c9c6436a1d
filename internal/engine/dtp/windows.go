package dtp

import (
	"cmp"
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
	known := s.known
	if known == nil || !known.validAt(s.moment, s.contradicted) {
		known = new(Unexplored())
	}
	w := windowSearch{Space: s, windows: windows, builder: s.newExampleBuilder()}
	w.begin(known.examples)
	if known.Windows == nil {
		return windows, w.findAll()
	}
	exact = true
	for _, n := range s.pending {
		for _, limit := range known.Windows[n] {
			filled := w.fillWithin(n, limit)
			exact = exact && filled
		}
	}
	return windows, exact
}

// windowSearch is the state of one call of Windows.
type windowSearch struct {
	*Space
	windows []plans.Intervals
	builder *exampleBuilder
	// turn counts the events that have been considered for goals, so that all get their turn.
	turn  int
	goals []search.Goal
}

// begin takes in the earlier examples and the witness. No window is empty afterwards.
func (w *windowSearch) begin(earlier []example) {
	w.examples = nil
	// The later examples were found for the extremes, and may make the first ones redundant.
	for i := range slices.Backward(earlier) {
		if x := w.builder.fromEarlier(&earlier[i]); x != nil {
			w.gather(x, earlier[i].edges)
		}
	}
	if len(w.examples) == 0 {
		w.gather(w.builder.fromWitness(), nil)
	}
	for _, n := range w.pending {
		if t := w.witness[n]; !w.windows[n].Contains(t) {
			w.windows[n] = w.windows[n].Add(plans.Interval{Min: t, Max: t})
		}
	}
}

// gather adds the bounds of an example to the windows, and keeps it if they were new.
func (w *windowSearch) gather(x *example, earlier []stp.Edge) {
	adds := false
	for _, n := range w.pending {
		if !covers(w.windows[n], x.bounds[n]) {
			w.windows[n] = w.windows[n].Add(x.bounds[n])
			adds = true
		}
	}
	if adds {
		w.keepExample(x, earlier)
	}
}

// findAll finds windows of which nothing is known. It proves the earliest times from the first event to the last,
// and the latest times in reverse, since a bound that is proved for one event propagates to those behind it. The
// holes in between come last.
func (w *windowSearch) findAll() (exact bool) {
	order := slices.Clone(w.pending)
	slices.SortFunc(order, func(a, b stp.Node) int { return cmp.Compare(w.windows[a][0].Min, w.windows[b][0].Min) })
	for i, n := range order {
		w.extend(n, w.holeBefore, order[i+1:])
	}
	for i, n := range slices.Backward(order) {
		w.extend(n, w.holeAfter, order[:i])
	}
	exact = true
	for _, n := range order {
		filled := w.fillWithin(n, plans.Interval{Max: plans.Forever})
		exact = exact && filled
	}
	return exact
}

// holeFinder returns the times beyond one end of an event's window that its bounds allow. Min is above Max if there
// are none.
type holeFinder func(stp.Node) plans.Interval

func (w *windowSearch) holeBefore(n stp.Node) plans.Interval {
	return plans.Interval{Min: w.solver.Earliest(n), Max: w.windows[n][0].Min - 1}
}

func (w *windowSearch) holeAfter(n stp.Node) plans.Interval {
	return plans.Interval{Min: w.windows[n][len(w.windows[n])-1].Max + 1, Max: w.solver.Latest(n)}
}

// extend probes beyond one end of a window until that is proved, or the meter runs out.
func (w *windowSearch) extend(n stp.Node, find holeFinder, others []stp.Node) {
	for hole := find(n); hole.Min <= hole.Max && !w.meter.Spent(); hole = find(n) {
		if w.probe(n, hole, w.goalsAmong(others, find)) != search.Feasible {
			return
		}
	}
}

func (w *windowSearch) fillWithin(n stp.Node, limit plans.Interval) (exact bool) {
	return w.fill(&w.windows[n], func() plans.Interval {
		bounds := w.Bounds(n)
		return plans.Interval{Min: max(bounds.Min, limit.Min), Max: min(bounds.Max, limit.Max)}
	}, func(hole plans.Interval) search.Verdict { return w.probe(n, hole, nil) })
}

// goalsAmong returns holes of a few other events, which the next labeling may fill on the way. More would cost more
// conflicts than they save searches.
func (w *windowSearch) goalsAmong(others []stp.Node, find holeFinder) []search.Goal {
	const mostGoals, mostTried = 8, 32
	w.goals = w.goals[:0]
	for tried := 0; tried < min(len(others), mostTried) && len(w.goals) < mostGoals; tried++ {
		w.turn++
		n := others[w.turn%len(others)]
		if hole := find(n); hole.Min <= hole.Max {
			w.goals = append(w.goals, search.Goal{search.AtLeast(n, hole.Min), search.AtMost(n, hole.Max)})
		}
	}
	return w.goals
}

// probe searches for a labeling that has n in a hole. If there is none, and the hole is at an end of n's bounds, it
// narrows those.
func (w *windowSearch) probe(n stp.Node, hole plans.Interval, goals []search.Goal) search.Verdict {
	from, to := search.AtLeast(n, hole.Min), search.AtMost(n, hole.Max)
	w.solver.SetGoals(goals)
	verdict := w.solveForSlack(from, to)
	w.solver.SetGoals(nil)
	switch {
	case verdict == search.Feasible:
		w.gather(w.builder.fromSolution(), nil)
	case verdict == search.Infeasible && w.solver.Holds(from):
		w.solver.Assert(to.Not())
	case verdict == search.Infeasible && w.solver.Holds(to):
		w.solver.Assert(from.Not())
	}
	w.solver.Propagate()
	return verdict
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
