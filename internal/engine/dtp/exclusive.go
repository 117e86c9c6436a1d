package dtp

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Exclusive is three or more activities of which each two must come in either
// order, such as the visits to one dock.
type Exclusive struct {
	Activities search.Exclusive
	// Pairs lists the constraints that say so.
	Pairs []Pair
	// Spans lists, for each activity, the plain constraints from which it has its length.
	Spans [][]int
}

// Pair is a constraint, by its position, and the two activities that it keeps apart.
type Pair struct{ Position, First, Second int }

// rival is an activity that another must not overlap, as that other sees it.
type rival struct {
	start stp.Node
	// lead is how long after the other this one starts at least, if it comes second.
	lead     plans.Time
	position int
	span     span
	covered  bool
}

// span is a path of plain edges, and the positions of their constraints.
type span struct {
	length    plans.Time
	positions []int
}

// rivalry is the graph of the activities, each named by its start, that exclude each other.
type rivalry struct {
	rivals [][]rival
	// onward lists the plain edges from each event that do not lead back in time.
	onward [][]step
}

type step struct {
	stp.Edge
	position int
}

// Exclusives finds the sets of activities that pairwise exclude each other at a
// moment. It covers the pairs greedily, so sets that overlap may not be the largest.
func (p *Problem) Exclusives(m Moment, meter *search.Meter) (found []Exclusive) {
	r := rivalry{make([][]rival, len(p.Events)), make([][]step, len(p.Events))}
	for position, c := range p.Constraints {
		if c.Plain() {
			for _, l := range m.Believed(c).Disjuncts[0] {
				if l.Gap >= 0 && l.From != stp.Origin {
					r.onward[l.From] = append(r.onward[l.From], step{l.Edge, position})
				}
			}
		}
	}
	for position, c := range p.Constraints {
		if len(c.Disjuncts) == 2 {
			r.addPair(position, c.Disjuncts[0], c.Disjuncts[1])
		}
	}
	for _, rivals := range r.rivals {
		slices.SortStableFunc(rivals, func(a, b rival) int { return cmp.Or(cmp.Compare(a.start, b.start), cmp.Compare(b.lead, a.lead)) })
	}
	const stepsPerPair, mostSteps = 10, 5_000_000
	steps := stepsPerPair * len(p.Constraints)
	for a, rivals := range r.rivals {
		for i := 0; i < len(rivals) && steps < mostSteps; i++ {
			if rivals[i].covered {
				continue
			}
			starts := r.grow(stp.Node(a), i)
			if steps += stepsPerPair * (len(rivals) + len(starts)*len(starts)); len(starts) > 2 {
				found = append(found, r.cover(starts))
			}
		}
	}
	meter.Left -= int64(steps)
	return found
}

// addPair notes a constraint if each of its disjuncts puts one activity after the other.
func (r *rivalry) addPair(position int, first, second Disjunct) {
	for _, x := range first {
		for _, y := range second {
			a, b := y.To, x.To
			if a == b || a == stp.Origin || b == stp.Origin {
				continue
			}
			if spanA, spanB := r.span(a, x.From, longestSpan), r.span(b, y.From, longestSpan); spanA.length+x.Gap > 0 && spanB.length+y.Gap > 0 {
				r.rivals[a] = append(r.rivals[a], rival{start: b, lead: spanA.length + x.Gap, position: position, span: spanA})
				r.rivals[b] = append(r.rivals[b], rival{start: a, lead: spanB.length + y.Gap, position: position, span: spanB})
				return
			}
		}
	}
}

// longestSpan is how many edges may lead from the start of an activity to its end.
const longestSpan = 4

// span returns the longest path of up to some edges, or one of length -Forever.
func (r *rivalry) span(from, to stp.Node, edges int) span {
	const fewSteps = 8
	best := span{length: -plans.Forever}
	if from == to {
		return span{}
	}
	for _, s := range r.onward[from] {
		if s.To != to && (edges == 1 || len(r.onward[from]) > fewSteps) {
			continue
		}
		if rest := r.span(s.To, to, edges-1); rest.length >= 0 && rest.length+s.Gap > best.length {
			best = span{rest.length + s.Gap, append(rest.positions, s.position)}
		}
	}
	return best
}

func (r *rivalry) between(a, b stp.Node) *rival {
	if i, found := slices.BinarySearchFunc(r.rivals[a], b, func(x rival, b stp.Node) int { return cmp.Compare(x.start, b) }); found {
		return &r.rivals[a][i]
	}
	return nil
}

// grow returns a set that has an activity and one of its rivals, and that no other can join.
func (r *rivalry) grow(a stp.Node, rival int) []stp.Node {
	rivals := r.rivals[a]
	starts := []stp.Node{a, rivals[rival].start}
	for i := range rivals {
		c := rivals[(rival+i)%len(rivals)].start
		if !slices.ContainsFunc(starts[1:], func(b stp.Node) bool { return r.between(c, b) == nil }) {
			starts = append(starts, c)
		}
	}
	return starts
}

// cover makes the set of some activities. Each lasts as long as it holds up any other.
func (r *rivalry) cover(starts []stp.Node) (e Exclusive) {
	for i, a := range starts {
		var spans []int
		lasts := plans.Forever
		for k, b := range starts {
			if i == k {
				continue
			}
			pair := r.between(a, b)
			lasts, spans = min(lasts, pair.lead), append(spans, pair.span.positions...)
			if i < k || pair.position != r.between(b, a).position {
				e.Pairs = append(e.Pairs, Pair{pair.position, i, k})
			}
		}
		for k := range r.rivals[a] {
			r.rivals[a][k].covered = r.rivals[a][k].covered || slices.Contains(starts, r.rivals[a][k].start)
		}
		e.Activities = append(e.Activities, search.Activity{Start: a, Lasts: lasts, If: search.True})
		slices.Sort(spans)
		e.Spans = append(e.Spans, slices.Compact(spans))
	}
	return e
}

// Exclusives tells the solver of the problem's exclusive sets.
func (s *Space) Exclusives() []search.Exclusive {
	return Activities(s.Problem.Exclusives(s.moment, s.meter))
}

// Activities returns what a solver needs to know of some sets.
func Activities(sets []Exclusive) (activities []search.Exclusive) {
	for _, e := range sets {
		activities = append(activities, e.Activities)
	}
	return activities
}
