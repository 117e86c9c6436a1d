package search

import (
	"math/rand/v2"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// walk is a local search: it moves one event at a time to where least is broken, and
// gives more weight to what stays broken. It proves nothing. It often finds a schedule
// of a dense problem long before the clauses do, and then tells them what to try first.
type walk struct {
	random *rand.Rand
	// times may break demands, and best has broken fewest in this stretch.
	times, best stp.Schedule
	within      []plans.Interval
	// stride is how far past its neighbours an event may move.
	stride  plans.Time
	demands []demand
	// about lists the demands on each event, and broken those that times break.
	about  [][]int32
	broken []int32
	stalls int
	slopes []slope
	steps  int64
}

// demand holds if all the edges of one of its ways do.
type demand struct {
	ways   [][]stp.Edge
	weight int32
	// place is its index in broken, or none.
	place int32
}

// slope is a time from which the weight of what an event meets differs by some.
type slope struct {
	at plans.Time
	by int32
}

// stroll gives the walk its share of a search's steps, and has its times tried first.
func (s *Solver) stroll(e *effort) {
	const shortestStretch, shareOfSteps = 50_000, 4
	if steps := (e.walked - s.meter.Left) / shareOfSteps; steps >= shortestStretch {
		if e.walk == nil {
			e.walk = s.newWalk()
		}
		s.PreferSchedule(e.walk.stretch(s.meter, steps))
		e.walked = s.meter.Left
	}
}

// newWalk states what is open at the solver's level.
func (s *Solver) newWalk() *walk {
	nodes := int(s.switches / 2)
	w := &walk{random: rand.New(rand.NewPCG(0, 0)), times: make(stp.Schedule, nodes), about: make([][]int32, nodes), stride: 1} //nolint:gosec // Searches must repeat.
	s.ReadSchedule(w.times)
	for n := range stp.Node(nodes) {
		w.within = append(w.within, plans.Interval{Min: s.Earliest(n), Max: s.Latest(n)})
	}
	for _, a := range s.arcs {
		if a.from&1 == 0 {
			w.add([]stp.Edge{{From: nodeOf(a.from), To: nodeOf(a.to), Gap: a.gap}})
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
		// There is room to move earlier only if all begin far from zero.
		for n := 1; n < nodes; n++ {
			w.times[n] += plans.Time(nodes) * w.stride
		}
	}
	for i := range w.demands {
		w.judge(int32(i))
	}
	return w
}

// demand adds a clause to a walk, unless it holds or can hold without an edge.
func (s *Solver) demand(w *walk, lits ...Lit) {
	var ways [][]stp.Edge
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
		ways = append(ways, edges)
	}
	w.add(ways...)
}

func (w *walk) add(ways ...[]stp.Edge) {
	index := int32(len(w.demands))
	w.demands = append(w.demands, demand{ways, 1, none})
	for _, edges := range ways {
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

// judge brings a demand's place among the broken up to date.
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

// stretch walks on for some steps, and returns the best times that it came by.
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

// mend makes the best move among the events of a broken demand. If none gains, it
// makes the demand weigh more, and moves events where that costs nothing.
func (w *walk) mend(index int32) {
	const sidesteps, stallsToForget = 2, 100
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
	if w.stalls++; w.stalls%stallsToForget == 0 {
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

// bestTime draws one of the times at which an event meets most, and says what moving there gains.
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

// addSlopes notes the longest stretch of an event's times that breaks a demand and
// that its ways close in from either side. That is all of them, unless a way bounds
// the event on both sides.
func (w *walk) addSlopes(n stp.Node, d *demand) {
	breaks := plans.Interval{Min: -plans.Forever, Max: plans.Forever}
	var island plans.Interval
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
			breaks.Min = max(breaks.Min, meets.Max+1)
		case meets.Max.Open():
			breaks.Max = min(breaks.Max, meets.Min-1)
		case !island.Contains(w.times[n]):
			island = plans.Interval{Min: meets.Min, Max: meets.Max}
		}
	}
	if breaks.Min > breaks.Max {
		return
	}
	w.addSlope(slope{breaks.Min, -d.weight})
	w.addSlope(slope{breaks.Max + 1, d.weight})
	if island != (plans.Interval{}) {
		if island.Min, island.Max = max(island.Min, breaks.Min), min(island.Max, breaks.Max); island.Min <= island.Max {
			w.addSlope(slope{island.Min, d.weight})
			w.addSlope(slope{island.Max + 1, -d.weight})
		}
	}
}

// addSlope keeps the slopes in order. They are few.
func (w *walk) addSlope(s slope) {
	slopes := append(w.slopes, s)
	i := len(slopes) - 1
	for ; i > 0 && slopes[i-1].at > s.at; i-- {
		slopes[i] = slopes[i-1]
	}
	slopes[i], w.slopes = s, slopes
}
