package dtp

import (
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// sweeps reports whether the problem is a large one with no choices. Its edges,
// taken one by one, could each move all its bounds.
func (s *Space) sweeps() bool {
	const large = 64
	return len(s.witness) > large && s.Problem.Picks() == 0
}

// sweep asserts at once most of the bounds that follow from a moment and some
// edges, which are sorted for insertion.
func (s *Space) sweep(m Moment, edges []stp.Edge) {
	bounds := make([]plans.Interval, len(s.witness))
	for n := stp.Node(1); int(n) < len(bounds); n++ {
		if bounds[n] = (plans.Interval{Min: m.Now, Max: plans.Forever}); m.Facts.Known(n) {
			bounds[n] = plans.Interval{Min: m.Facts[n], Max: m.Facts[n]}
		}
	}
	stp.Sweep(bounds, edges)
	for n, b := range bounds {
		s.solver.Assert(search.AtLeast(stp.Node(n), b.Min))
		s.solver.Assert(search.AtMost(stp.Node(n), b.Max))
	}
}

// believed returns the edges of a problem with no choices, but for the expected
// ones that a moment contradicts.
func (s *Space) believed(m Moment) (edges []stp.Edge) {
	for _, c := range s.Problem.Constraints {
		edges = m.Believed(c).Disjuncts[0].AppendEdges(edges)
	}
	stp.SortForInsertion(len(s.witness), edges)
	return edges
}
