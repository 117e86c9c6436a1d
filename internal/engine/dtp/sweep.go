package dtp

import (
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// sweeps reports whether the problem is large and has no choices. Added one by one, each of its edges could move
// all its bounds.
func (s *Space) sweeps() bool {
	const large = 64
	return len(s.witness) > large && s.Problem.Picks() == 0
}

// sweep asserts in one pass most of the bounds that follow from a moment and from edges that are sorted for
// insertion.
func (s *Space) sweep(m Moment, edges []stp.Edge) {
	bounds := make([]plans.Interval, len(s.witness))
	for n := stp.Node(1); int(n) < len(bounds); n++ {
		if bounds[n] = (plans.Interval{Min: m.Now, Max: plans.Forever}); m.Facts.Known(n) {
			bounds[n] = plans.Interval{Min: m.Facts[n], Max: m.Facts[n]}
		}
	}
	stp.Sweep(bounds, edges)
	for n, b := range bounds {
		s.solver.AssertRange(stp.Node(n), b.Min, b.Max)
	}
}

// believed returns the edges of a problem with no choices, except the expected ones that the moment contradicts.
func (s *Space) believed(m Moment) (edges []stp.Edge) {
	for _, c := range s.Problem.Constraints {
		edges = m.Believed(c).Disjuncts[0].AppendEdges(edges)
	}
	stp.SortForInsertion(len(s.witness), edges)
	return edges
}
