package search

import (
	"math/rand/v2"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// walk is a local search with clause weighting. It moves one event at a time to where it violates least weight, and
// adds weight to the clauses that stay violated. It proves nothing, but on a dense problem it often finds a
// schedule long before the main search, which then tries that first.
type walk struct {
	random *rand.Rand
	// times is the current assignment, and best the one with fewest violated clauses in this turn.
	times, best stp.Schedule
	within      []plans.Interval
	// stride limits how far an event moves into an unbounded range.
	stride  plans.Time
	demands []demand
	// about lists the clauses on each event, and broken those that times violates.
	about  [][]int32
	broken []int32
	stalls int
	slopes []slope
	steps  int64
}

// demand holds if all the edges of one of its disjuncts do.
type demand struct {
	ways   [][]stp.Edge
	weight int32
	// place is its index in the list of violated clauses, or none.
	place int32
}

// slope says that, from a time of some event on, the weight of the satisfied clauses changes by some amount.
type slope struct {
	at plans.Time
	by int32
}

// stroll gives the local search one step for every four of the main search, and makes the main search prefer its
// best schedule.
func (s *Solver) stroll(e *effort) {
	const shortestTurn, shareOfSteps = 50_000, 4
	if steps := (e.walked - s.meter.Left) / shareOfSteps; steps >= shortestTurn {
		if e.walk == nil {
			e.walk = s.newWalk()
		}
		s.PreferSchedule(e.walk.stretch(s.meter, steps))
		e.walked = s.meter.Left
	}
}

// newWalk builds a local search from the active edges and the open clauses.
func (s *Solver) newWalk() *walk {
	nodes := int(s.switches / 2)
	w := &walk{random: rand.New(rand.NewPCG(0, 0)), times: make(stp.Schedule, nodes), about: make([][]int32, nodes), stride: 1} //nolint:gosec // Searches must repeat.
	s.ReadSchedule(w.times)
	for n := range stp.Node(nodes) {
		w.within = append(w.within, plans.Interval{Min: s.Earliest(n), Max: s.Latest(n)})
	}
	for _, a := range s.arcs {
		if e, ok := a.edge(); ok {
			w.add([]stp.Edge{e})
		}
	}
	stated := make([]bool, len(s.required))
	for id, use := range s.lastUse {
		if x := s.onSide(switchID(id)); use == none {
			s.demand(w, x.position(), x.opposite().position())
		}
		for ; use != none; use = s.uses[use].next {
			if u := s.uses[use]; !stated[u.start] {
				stated[u.start] = true
				s.demand(w, s.required[u.start:u.end]...)
			}
		}
	}
	if s.unbounded() {
		// Start far from zero, so that events can move earlier too.
		for n := 1; n < nodes; n++ {
			w.times[n] += plans.Time(nodes) * w.stride
		}
	}
	for i := range w.demands {
		w.judge(int32(i))
	}
	return w
}

// demand adds a clause to the local search, unless it holds or can be satisfied without an edge.
func (s *Solver) demand(w *walk, lits ...Lit) {
	var disjuncts [][]stp.Edge
	for _, l := range lits {
		if s.Holds(l) {
			return
		}
		if s.Fails(l) {
			continue
		}
		var edges []stp.Edge
		for i := s.firstRule[l.side-s.switches]; i != none; i = s.rules[i].next {
			edges = append(edges, s.rules[i].Edge)
		}
		if len(edges) == 0 {
			return
		}
		disjuncts = append(disjuncts, edges)
	}
	w.add(disjuncts...)
}

func (w *walk) add(disjuncts ...[]stp.Edge) {
	index := int32(len(w.demands))
	w.demands = append(w.demands, demand{disjuncts, 1, none})
	for _, edges := range disjuncts {
		for _, e := range edges {
			w.stride = min(plans.MaxTime, max(w.stride, e.Gap, -e.Gap))
			for _, n := range [2]stp.Node{e.From, e.To} {
				if about := w.about[n]; len(about) == 0 || about[len(about)-1] != index {
					w.about[n] = append(about, index)
				}
			}
		}
	}
}

// judge adds a clause to the violated ones or removes it, as the current times require.
func (w *walk) judge(index int32) {
	d, met := &w.demands[index], false
	for _, edges := range d.ways {
		met = met || !slices.ContainsFunc(edges, func(e stp.Edge) bool { return w.times.Shortfall(e) > 0 })
	}
	switch {
	case !met && d.place == none:
		d.place, w.broken = int32(len(w.broken)), append(w.broken, index)
	case met && d.place != none:
		last := w.broken[len(w.broken)-1]
		w.broken[d.place], w.demands[last].place = last, d.place
		d.place, w.broken = none, w.broken[:len(w.broken)-1]
	}
}

// stretch searches for some steps, and returns the best times that it has seen.
func (w *walk) stretch(meter *Meter, steps int64) stp.Schedule {
	w.steps, w.best = 0, append(w.best[:0], w.times...)
	for fewest := len(w.broken); len(w.broken) > 0 && w.steps < steps; {
		if w.mend(w.broken[w.random.IntN(len(w.broken))]); len(w.broken) < fewest {
			fewest = len(w.broken)
			copy(w.best, w.times)
		}
	}
	meter.Left -= w.steps
	return w.best
}

// mend makes the best move among the events of a violated clause. If no move gains, it raises the clause's weight
// and moves random events, at no loss.
func (w *walk) mend(index int32) {
	const sidesteps, stallsPerDecay = 2, 100
	var best struct {
		node stp.Node
		to   plans.Time
		gain int32
	}
	for _, edges := range w.demands[index].ways {
		e := edges[w.random.IntN(len(edges))]
		for _, n := range [2]stp.Node{e.From, e.To} {
			if to, gain := w.bestTime(n); gain == 0 {
				w.move(n, to)
			} else if gain > best.gain {
				best.node, best.to, best.gain = n, to, gain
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
	w.demands[index].weight++
	if w.stalls++; w.stalls%stallsPerDecay == 0 {
		for i := range w.demands {
			w.demands[i].weight = max(1, w.demands[i].weight-1)
		}
	}
}

func (w *walk) move(n stp.Node, to plans.Time) {
	w.times[n] = to
	for _, index := range w.about[n] {
		w.judge(index)
	}
	w.steps += int64(1 + len(w.about[n]))
}

// bestTime draws one of the times at which an event satisfies most weight, and returns the gain of moving there.
func (w *walk) bestTime(n stp.Node) (to plans.Time, gain int32) {
	within := w.within[n]
	w.slopes = w.slopes[:0]
	for _, index := range w.about[n] {
		w.addSlopes(n, &w.demands[index])
	}
	w.steps += int64(1 + 3*len(w.about[n]))
	w.addSlope(slope{at: plans.Forever})
	var best plans.Interval
	var most, met, present int32
	ties, from := 0, within.Min
	for _, s := range w.slopes {
		if span := (plans.Interval{Min: from, Max: min(s.at-1, within.Max)}); span.Min <= span.Max {
			if span.Contains(w.times[n]) {
				present = met
			}
			if ties == 0 || met > most {
				ties, most = 0, met
			}
			if met == most {
				if ties++; ties == 1 || w.random.IntN(ties) == 0 {
					best = span
				}
			}
		}
		from, met = max(from, s.at), met+s.by
	}
	switch {
	case best.Max >= plans.Forever-1:
		best.Max = max(best.Min, w.times[n]) + w.stride
	case best.Min == within.Min:
		best.Min = max(best.Min, best.Max-w.stride)
	}
	return best.Min + plans.Time(w.random.Int64N(int64(best.Max-best.Min)+1)), most - present
}

// addSlopes adds the breakpoints of one clause for the event n. The clause is violated in the interval that its
// one-sided disjuncts leave uncovered. Of the disjuncts that bound n on both sides, only one is taken into account.
func (w *walk) addSlopes(n stp.Node, d *demand) {
	violated := plans.Interval{Min: -plans.Forever, Max: plans.Forever}
	var twoSided plans.Interval
	for _, edges := range d.ways {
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
	w.addSlope(slope{violated.Min, -d.weight})
	w.addSlope(slope{violated.Max + 1, d.weight})
	if twoSided != (plans.Interval{}) {
		if twoSided.Min, twoSided.Max = max(twoSided.Min, violated.Min), min(twoSided.Max, violated.Max); twoSided.Min <= twoSided.Max {
			w.addSlope(slope{twoSided.Min, d.weight})
			w.addSlope(slope{twoSided.Max + 1, -d.weight})
		}
	}
}

// addSlope inserts a breakpoint in order. There are few, so insertion sort does.
func (w *walk) addSlope(s slope) {
	slopes := append(w.slopes, s)
	i := len(slopes) - 1
	for ; i > 0 && slopes[i-1].at > s.at; i-- {
		slopes[i] = slopes[i-1]
	}
	slopes[i], w.slopes = s, slopes
}
