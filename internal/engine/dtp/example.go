package dtp

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// example is the STP of one labeling at a moment, with tight bounds: each event can take every time within its own.
// A few examples prove all the windows, and most stay feasible from one step to the next.
type example struct {
	bounds []plans.Interval
	// edges are those that the bounds do not guarantee.
	edges []stp.Edge
}

// narrow propagates the bounds along the edges, and reports whether a schedule remains. It passes over the edges in
// alternating directions, since lower bounds travel one way and upper bounds the other.
func (x *example) narrow(steps *int64) bool {
	bounds, edges := x.bounds, x.edges
	for i, step, moved := 0, 1, plans.Time(1); moved != 0; i, step = i-step, -step {
		var empty plans.Time // negative once a range is empty. Like moved, it is or-ed together to avoid branches.
		for moved = 0; uint(i) < uint(len(edges)); i += step {
			e := &edges[i]
			from, to := &bounds[e.From], &bounds[e.To]
			earliest, latest := max(to.Min, from.Min+e.Gap), from.Max
			if to.Max < plans.Forever {
				latest = min(latest, to.Max-e.Gap)
			}
			moved |= (earliest - to.Min) | (from.Max - latest)
			to.Min, from.Max = earliest, latest
			empty |= to.Max - earliest
		}
		*steps -= int64(len(edges) / 2)
		if empty < 0 {
			return false
		}
	}
	return true
}

func (x *example) leastUpperBound(events []stp.Node) plans.Time {
	return leastOf(events, func(n stp.Node) plans.Time { return x.bounds[n].Max })
}

// exampleBuilder makes examples at one moment.
type exampleBuilder struct {
	*Space
	// shared are the edges of every labeling, and open the choices in which they differ.
	shared []stp.Edge
	open   []choice
	// scratch is the memory of the next example.
	scratch example
	// store is the memory of the examples that are not kept beyond the space.
	store []plans.Interval
	// times is a schedule of the next example.
	times stp.Schedule
	// unsorted, byTime and places are the memory of sortByTime.
	unsorted []stp.Edge
	byTime   []uint64
	places   []int32
}

func (s *Space) newExampleBuilder() *exampleBuilder {
	if s.exampleMemory == nil {
		s.exampleMemory = &exampleBuilder{Space: s}
	}
	x := s.exampleMemory
	x.shared = s.solver.AppendEdges(slices.Grow(x.shared[:0], 2*len(s.witness)))
	x.open = x.open[:0]
	for _, c := range s.choices {
		if s.isOpen(c) {
			x.open = append(x.open, c)
		}
	}
	x.scratch = example{slices.Grow(x.scratch.bounds[:0], len(s.witness)), slices.Grow(x.scratch.edges[:0], len(x.shared)+2*len(x.open))}
	x.store = x.store[:0]
	x.times = append(x.times[:0], s.witness...)
	s.meter.Left -= int64(len(s.choices))
	return x
}

// fromSolution returns the labeling of the solver's solution as an example, without the assumptions of the search,
// and pops back to the moment. The example is valid until the next one is built.
func (x *exampleBuilder) fromSolution() *example {
	edges := append(x.unsorted[:0], x.shared...)
	for _, c := range x.open {
		made := 0
		for !x.solver.Holds(c.picks[made]) {
			made++
		}
		edges = x.disjuncts(c)[made].AppendEdges(edges)
	}
	x.solver.ReadSchedule(x.times)
	x.solver.PopTo(momentLevel)
	return x.fromEdges(edges)
}

// fromWitness is fromSolution for a labeling that the witness meets.
func (x *exampleBuilder) fromWitness() *example {
	edges := append(x.unsorted[:0], x.shared...)
	for _, c := range x.open {
		made := x.Problem.Constraints[c.position].Met(x.witness)
		edges = x.disjuncts(c)[made].AppendEdges(edges)
	}
	copy(x.times, x.witness)
	return x.fromEdges(edges)
}

// fromEdges returns the example of a labeling, of which x.times is a schedule.
func (x *exampleBuilder) fromEdges(edges []stp.Edge) *example {
	if x.HasResources() {
		edges = append(edges, x.precedences(x.times)...)
	}
	x.unsorted = edges
	x.sortByTime()
	x.scratch.bounds = x.scratch.bounds[:0]
	for n := range x.witness {
		x.scratch.bounds = append(x.scratch.bounds, x.Bounds(stp.Node(n)))
	}
	x.scratch.narrow(&x.meter.Left)
	return &x.scratch
}

// sortByTime gives the next example its edges in the order in which x.times reaches their tails. One pass of
// narrow then carries a bound along a whole chain, rather than along one edge of it.
func (x *exampleBuilder) sortByTime() {
	// Plain integers sort several times faster. A time too large for its bits only makes for more passes.
	const nodeBits = 24
	x.byTime = x.byTime[:0]
	for n, t := range x.times {
		x.byTime = append(x.byTime, uint64(t)<<nodeBits|uint64(n))
	}
	slices.Sort(x.byTime)
	places := append(x.places[:0], make([]int32, len(x.byTime))...)
	for _, e := range x.unsorted {
		places[e.From]++
	}
	var total int32
	for _, key := range x.byTime {
		n := key % (1 << nodeBits)
		count := places[n]
		places[n] = total
		total += count
	}
	sorted := slices.Grow(x.scratch.edges[:0], len(x.unsorted))[:total]
	for _, e := range x.unsorted {
		sorted[places[e.From]] = e
		places[e.From]++
	}
	x.places = places
	x.scratch.edges = sorted
}

// fromEarlier updates an example of an earlier moment to this one. It returns nil if no schedule remains in it.
func (x *exampleBuilder) fromEarlier(old *example) *example {
	x.scratch.bounds = x.scratch.bounds[:0]
	for n, was := range old.bounds {
		now := x.Bounds(stp.Node(n))
		now.Min, now.Max = max(now.Min, was.Min), min(now.Max, was.Max)
		if now.Min > now.Max {
			return nil
		}
		x.scratch.bounds = append(x.scratch.bounds, now)
	}
	x.scratch.edges = append(x.scratch.edges[:0], old.edges...)
	if !x.scratch.narrow(&x.meter.Left) {
		return nil
	}
	return &x.scratch
}

// examplesOutlast reports whether the examples are kept for a later moment, and so need memory of their own.
func (s *Space) examplesOutlast() bool { return !s.lastQuestion && len(s.choices) > fewChoices }

// keepExample stores a copy of an example, unless the examples would take too much memory. earlier are its edges at the
// previous moment, or nil. They are shared rather than copied if few of them have become redundant.
func (s *Space) keepExample(x *example, earlier []stp.Edge) {
	const mostExamples, mostItems, fewNeedless = 64, 1 << 14, 16
	kept := len(s.examples)
	if kept >= mostExamples || (kept+1)*len(x.bounds) > mostItems {
		return
	}
	if !s.examplesOutlast() {
		// Only a later moment needs the edges.
		builder := s.exampleMemory
		builder.store = append(builder.store, x.bounds...)
		s.examples = append(s.examples, example{bounds: builder.store[len(builder.store)-len(x.bounds):]})
		return
	}
	x.edges = slices.DeleteFunc(x.edges, func(e stp.Edge) bool {
		return x.bounds[e.From].Max < plans.Forever && x.bounds[e.From].Max+e.Gap <= x.bounds[e.To].Min
	})
	switch {
	case (kept+1)*(len(x.bounds)+len(x.edges)) > mostItems:
	case earlier == nil || len(earlier) > len(x.edges)+fewNeedless:
		s.examples = append(s.examples, example{slices.Clone(x.bounds), slices.Clone(x.edges)})
	default:
		s.examples = append(s.examples, example{slices.Clone(x.bounds), earlier})
	}
}
