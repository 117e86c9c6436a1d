package dtp

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// NoOverlap is three or more activities of which no two may overlap, such as the visits to one dock.
type NoOverlap struct {
	Activities search.NoOverlap
	// Pairs lists the constraints that say so.
	Pairs []Pair
	// Spans lists, for each activity, the positions of the plain constraints that give it its duration.
	Spans [][]int
}

// Pair is a constraint, by its position, and the two activities that it keeps apart.
type Pair struct{ Position, First, Second int }

// neighbour is an edge of the disjunctive graph: another activity that this one must not overlap.
type neighbour struct {
	start stp.Node
	// lead is the least time from this activity's start to the other's, if the other comes second.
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

// disjunctiveGraph joins the activities that must not overlap. An activity is identified by its start event.
type disjunctiveGraph struct {
	neighbours [][]neighbour
	// onward lists the plain edges from each event whose gaps are not negative.
	onward [][]plainEdge
}

type plainEdge struct {
	stp.Edge
	position int
}

// FindNoOverlaps finds cliques in the disjunctive graph at a moment. It covers the pairs greedily, so cliques that
// share activities may not be the largest.
func (p *Problem) FindNoOverlaps(m Moment, meter *search.Meter) (found []NoOverlap) {
	r := disjunctiveGraph{make([][]neighbour, len(p.Events)), make([][]plainEdge, len(p.Events))}
	for position, c := range p.Constraints {
		if c.Plain() {
			for _, l := range m.WithoutContradicted(c).Disjuncts[0] {
				if l.Gap >= 0 && l.From != stp.Origin {
					r.onward[l.From] = append(r.onward[l.From], plainEdge{l.Edge, position})
				}
			}
		}
	}
	for position, c := range p.Constraints {
		if len(c.Disjuncts) == 2 {
			r.addPair(position, c.Disjuncts[0], c.Disjuncts[1])
		}
	}
	for _, others := range r.neighbours {
		slices.SortStableFunc(others, func(a, b neighbour) int { return cmp.Or(cmp.Compare(a.start, b.start), cmp.Compare(b.lead, a.lead)) })
	}
	const stepsPerPair, mostSteps = 10, 5_000_000
	steps := stepsPerPair * len(p.Constraints)
	for a, others := range r.neighbours {
		for i := 0; i < len(others) && steps < mostSteps; i++ {
			if others[i].covered {
				continue
			}
			starts := r.growClique(stp.Node(a), i)
			steps += stepsPerPair * (len(others) + len(starts)*len(starts))
			if len(starts) > 2 {
				found = append(found, r.coverClique(starts))
			}
		}
	}
	meter.Left -= int64(steps)
	return found
}

// addPair joins two activities if each disjunct of a constraint puts one of them after the other.
func (r *disjunctiveGraph) addPair(position int, first, second Disjunct) {
	for _, x := range first {
		for _, y := range second {
			a, b := y.To, x.To
			if a == b || a == stp.Origin || b == stp.Origin {
				continue
			}
			spanA, spanB := r.span(a, x.From, longestSpan), r.span(b, y.From, longestSpan)
			if spanA.length+x.Gap > 0 && spanB.length+y.Gap > 0 {
				r.neighbours[a] = append(r.neighbours[a], neighbour{start: b, lead: spanA.length + x.Gap, position: position, span: spanA})
				r.neighbours[b] = append(r.neighbours[b], neighbour{start: a, lead: spanB.length + y.Gap, position: position, span: spanB})
				return
			}
		}
	}
}

// longestSpan is how many edges may lead from the start of an activity to its end.
const longestSpan = 4

// span returns the longest path with at most the given number of edges. Its length is -Forever if there is none.
func (r *disjunctiveGraph) span(from, to stp.Node, edges int) span {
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

func (r *disjunctiveGraph) between(a, b stp.Node) *neighbour {
	if i, found := slices.BinarySearchFunc(r.neighbours[a], b, func(x neighbour, b stp.Node) int { return cmp.Compare(x.start, b) }); found {
		return &r.neighbours[a][i]
	}
	return nil
}

// growClique returns a maximal clique that contains a and its neighbour at the given index.
func (r *disjunctiveGraph) growClique(a stp.Node, first int) []stp.Node {
	others := r.neighbours[a]
	starts := []stp.Node{a, others[first].start}
	for i := range others {
		c := others[(first+i)%len(others)].start
		if !slices.ContainsFunc(starts[1:], func(b stp.Node) bool { return r.between(c, b) == nil }) {
			starts = append(starts, c)
		}
	}
	return starts
}

// coverClique turns a clique into a no-overlap set, and marks its pairs as covered. An activity's duration is the least
// time by which it delays any of the others.
func (r *disjunctiveGraph) coverClique(starts []stp.Node) (e NoOverlap) {
	for i, a := range starts {
		var spans []int
		lasts := plans.Forever
		for k, b := range starts {
			if i == k {
				continue
			}
			pair := r.between(a, b)
			lasts = min(lasts, pair.lead)
			spans = append(spans, pair.span.positions...)
			if i < k || pair.position != r.between(b, a).position {
				e.Pairs = append(e.Pairs, Pair{pair.position, i, k})
			}
		}
		for k := range r.neighbours[a] {
			r.neighbours[a][k].covered = r.neighbours[a][k].covered || slices.Contains(starts, r.neighbours[a][k].start)
		}
		e.Activities = append(e.Activities, search.Activity{Start: a, Lasts: lasts, If: search.True})
		slices.Sort(spans)
		e.Spans = append(e.Spans, slices.Compact(spans))
	}
	return e
}

// NoOverlaps implements [search.NoOverlapFinder].
func (s *Space) NoOverlaps() []search.NoOverlap {
	return Activities(s.Problem.FindNoOverlaps(s.moment, s.meter))
}

// Activities returns the sets in the form that a solver takes.
func Activities(sets []NoOverlap) (activities []search.NoOverlap) {
	for _, e := range sets {
		activities = append(activities, e.Activities)
	}
	return activities
}
