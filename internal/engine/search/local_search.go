package search

import (
	"math/rand/v2"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// localSearch looks for a schedule by clause weighting. It moves one event at a time to where it violates least
// weight, and adds weight to the clauses that stay violated. It proves nothing, but on a dense problem it often
// finds a schedule long before the main search, which then tries that first.
type localSearch struct {
	random *rand.Rand
	// times is the current assignment, and best the one with fewest violated clauses in this turn.
	times, best stp.Schedule
	within      []plans.Interval
	// stride limits how far an event moves into an unbounded range.
	stride  plans.Time
	clauses []weightedClause
	// clausesOn lists the clauses on each event, and violated those that times does not meet.
	clausesOn   [][]int32
	violated    []int32
	stalls      int
	breakpoints []breakpoint
	steps       int64
}

// weightedClause holds if all the edges of one of its disjuncts do.
type weightedClause struct {
	disjuncts [][]stp.Edge
	weight    int32
	// place is its index in the list of violated clauses, or none.
	place int32
}

// breakpoint says that, from a time of some event on, the weight of the satisfied clauses changes by some amount.
type breakpoint struct {
	at plans.Time
	by int32
}

// runLocalSearch gives the local search one step for every four of the main search, and makes the main search prefer
// its best schedule.
func (s *Solver) runLocalSearch(e *searchState) {
	const shortestTurn, shareOfSteps = 50_000, 4
	if steps := (e.localEndedAt - s.meter.Left) / shareOfSteps; steps >= shortestTurn {
		if e.local == nil {
			e.local = s.newLocalSearch()
		}
		s.PreferSchedule(e.local.run(s.meter, steps))
		e.localEndedAt = s.meter.Left
	}
}

// newLocalSearch builds a local search from the active edges and the open clauses.
func (s *Solver) newLocalSearch() *localSearch {
	nodes := int(s.firstBool / 2)
	random := rand.New(rand.NewPCG(0, 0)) //nolint:gosec // Searches must repeat.
	w := &localSearch{random: random, times: s.Schedule(), clausesOn: make([][]int32, nodes), stride: 1}
	for n := range stp.Node(nodes) {
		w.within = append(w.within, plans.Interval{Min: s.Earliest(n), Max: s.Latest(n)})
	}
	for _, a := range s.arcs {
		if e, ok := a.edge(); ok {
			w.add([]stp.Edge{e})
		}
	}
	stated := make([]bool, len(s.required))
	for id, use := range s.lastOccurrence {
		if x := s.trueSide(boolID(id)); use == none {
			s.addOpenClause(w, x.lit(), x.opposite().lit())
		}
		for ; use != none; use = s.occurrences[use].next {
			if u := s.occurrences[use]; !stated[u.start] {
				stated[u.start] = true
				s.addOpenClause(w, s.required[u.start:u.end]...)
			}
		}
	}
	if s.unbounded() {
		// Start far from zero, so that events can move earlier too.
		for n := 1; n < nodes; n++ {
			w.times[n] += plans.Time(nodes) * w.stride
		}
	}
	for i := range w.clauses {
		w.updateViolated(int32(i))
	}
	return w
}

// addOpenClause adds a clause to the local search, unless it holds or can be satisfied without an edge.
func (s *Solver) addOpenClause(w *localSearch, lits ...Lit) {
	var disjuncts [][]stp.Edge
	for _, l := range lits {
		if s.Holds(l) {
			return
		}
		if s.Fails(l) {
			continue
		}
		var edges []stp.Edge
		for i := s.firstGuarded[l.side-s.firstBool]; i != none; i = s.guarded[i].next {
			edges = append(edges, s.guarded[i].Edge)
		}
		if len(edges) == 0 {
			return
		}
		disjuncts = append(disjuncts, edges)
	}
	w.add(disjuncts...)
}

func (w *localSearch) add(disjuncts ...[]stp.Edge) {
	index := int32(len(w.clauses))
	w.clauses = append(w.clauses, weightedClause{disjuncts, 1, none})
	for _, edges := range disjuncts {
		for _, e := range edges {
			w.stride = min(plans.MaxTime, max(w.stride, e.Gap, -e.Gap))
			for _, n := range [2]stp.Node{e.From, e.To} {
				if known := w.clausesOn[n]; len(known) == 0 || known[len(known)-1] != index {
					w.clausesOn[n] = append(known, index)
				}
			}
		}
	}
}

// updateViolated adds a clause to the violated ones or removes it, as the current times require.
func (w *localSearch) updateViolated(index int32) {
	c, met := &w.clauses[index], false
	for _, edges := range c.disjuncts {
		met = met || !slices.ContainsFunc(edges, func(e stp.Edge) bool { return w.times.Shortfall(e) > 0 })
	}
	switch {
	case !met && c.place == none:
		c.place = int32(len(w.violated))
		w.violated = append(w.violated, index)
	case met && c.place != none:
		last := w.violated[len(w.violated)-1]
		w.violated[c.place], w.clauses[last].place = last, c.place
		c.place = none
		w.violated = w.violated[:len(w.violated)-1]
	}
}

// run searches for some steps, and returns the best times that it has seen.
func (w *localSearch) run(meter *Meter, steps int64) stp.Schedule {
	w.steps = 0
	w.best = append(w.best[:0], w.times...)
	for fewest := len(w.violated); len(w.violated) > 0 && w.steps < steps; {
		w.improve(w.violated[w.random.IntN(len(w.violated))])
		if len(w.violated) < fewest {
			fewest = len(w.violated)
			copy(w.best, w.times)
		}
	}
	meter.Left -= w.steps
	return w.best
}

// improve makes the best move among the events of a violated clause. If no move gains, it raises the clause's weight
// and moves random events, at no loss.
func (w *localSearch) improve(index int32) {
	const sidesteps, stallsPerDecay = 2, 100
	type move struct {
		node stp.Node
		to   plans.Time
		gain int32
	}
	var best move
	for _, edges := range w.clauses[index].disjuncts {
		e := edges[w.random.IntN(len(edges))]
		for _, n := range [2]stp.Node{e.From, e.To} {
			if to, gain := w.bestTime(n); gain == 0 {
				w.move(n, to)
			} else if gain > best.gain {
				best = move{n, to, gain}
			}
		}
	}
	if best.gain > 0 {
		w.move(best.node, best.to)
		return
	}
	for range sidesteps {
		n := stp.Node(w.random.IntN(len(w.times)))
		to, _ := w.bestTime(n)
		w.move(n, to)
	}
	w.clauses[index].weight++
	w.stalls++
	if w.stalls%stallsPerDecay == 0 {
		for i := range w.clauses {
			w.clauses[i].weight = max(1, w.clauses[i].weight-1)
		}
	}
}

func (w *localSearch) move(n stp.Node, to plans.Time) {
	w.times[n] = to
	for _, index := range w.clausesOn[n] {
		w.updateViolated(index)
	}
	w.steps += int64(1 + len(w.clausesOn[n]))
}

// bestTime draws one of the times at which an event satisfies most weight, and returns the gain of moving there.
func (w *localSearch) bestTime(n stp.Node) (to plans.Time, gain int32) {
	within := w.within[n]
	w.breakpoints = w.breakpoints[:0]
	for _, index := range w.clausesOn[n] {
		w.addBreakpoints(n, &w.clauses[index])
	}
	w.steps += int64(1 + 3*len(w.clausesOn[n]))
	w.addBreakpoint(breakpoint{at: plans.Forever})
	var best plans.Interval
	var most, met, current int32
	ties, from := 0, within.Min
	for _, s := range w.breakpoints {
		if span := (plans.Interval{Min: from, Max: min(s.at-1, within.Max)}); span.Min <= span.Max {
			if span.Contains(w.times[n]) {
				current = met
			}
			if ties == 0 || met > most {
				ties, most = 0, met
			}
			if met == most {
				ties++
				if ties == 1 || w.random.IntN(ties) == 0 {
					best = span
				}
			}
		}
		from = max(from, s.at)
		met += s.by
	}
	switch {
	case best.Max >= plans.Forever-1:
		best.Max = max(best.Min, w.times[n]) + w.stride
	case best.Min == within.Min:
		best.Min = max(best.Min, best.Max-w.stride)
	}
	return best.Min + plans.Time(w.random.Int64N(int64(best.Max-best.Min)+1)), most - current
}

// addBreakpoints adds the breakpoints of one clause for the event n. The clause is violated in the interval that its
// one-sided disjuncts leave uncovered. Of the disjuncts that bound n on both sides, only one is taken into account.
func (w *localSearch) addBreakpoints(n stp.Node, c *weightedClause) {
	violated := plans.Interval{Min: -plans.Forever, Max: plans.Forever}
	var twoSided plans.Interval
	for _, edges := range c.disjuncts {
		meets := plans.Interval{Min: -plans.Forever, Max: plans.Forever}
		for _, e := range edges {
			switch {
			case e.To == n:
				meets.Min = max(meets.Min, w.times[e.From]+e.Gap)
			case e.From == n:
				meets.Max = min(meets.Max, w.times[e.To]-e.Gap)
			case w.times.Shortfall(e) > 0:
				meets.Min, meets.Max = plans.Forever, -plans.Forever
			}
		}
		switch {
		case meets.Min > meets.Max:
		case meets.Min.Open() && meets.Max.Open():
			return
		case meets.Min.Open():
			violated.Min = max(violated.Min, meets.Max+1)
		case meets.Max.Open():
			violated.Max = min(violated.Max, meets.Min-1)
		case !twoSided.Contains(w.times[n]):
			twoSided = meets
		}
	}
	if violated.Min > violated.Max {
		return
	}
	w.addBreakpoint(breakpoint{violated.Min, -c.weight})
	w.addBreakpoint(breakpoint{violated.Max + 1, c.weight})
	if twoSided != (plans.Interval{}) {
		twoSided.Min, twoSided.Max = max(twoSided.Min, violated.Min), min(twoSided.Max, violated.Max)
		if twoSided.Min <= twoSided.Max {
			w.addBreakpoint(breakpoint{twoSided.Min, c.weight})
			w.addBreakpoint(breakpoint{twoSided.Max + 1, -c.weight})
		}
	}
}

// addBreakpoint inserts a breakpoint in order. There are few, so insertion sort does.
func (w *localSearch) addBreakpoint(s breakpoint) {
	list := append(w.breakpoints, s)
	i := len(list) - 1
	for ; i > 0 && list[i-1].at > s.at; i-- {
		list[i] = list[i-1]
	}
	list[i] = s
	w.breakpoints = list
}
