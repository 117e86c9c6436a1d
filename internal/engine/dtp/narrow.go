package dtp

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
)

// Narrowed returns the space of a problem that differs from this one's only by some more plain edges, with its
// choices at the same positions. The witness and the learned clauses carry over. s is not changed.
func (s *Space) Narrowed(problem *Problem, edges []stp.Edge, meter *search.Meter) *Space {
	n := *s
	n.Problem, n.meter, n.solver = problem, meter, s.solver.Clone(meter)
	n.moment.Facts, n.witness = slices.Clone(s.moment.Facts), slices.Clone(s.witness)
	n.pending, n.awaited = slices.Clone(s.pending), slices.Clone(s.awaited)
	n.solver.Survey(&n, momentLevel)
	n.examples, n.barren, n.inPlay, n.sketch = nil, nil, nil, nil
	if s.known != nil {
		n.known = new(s.known.Limits())
	}
	n.kept, n.assumed, n.candidates = nil, nil, nil
	n.added = slices.Concat(s.added, edges)
	for _, e := range edges {
		n.assertEdge(e)
	}
	n.solver.Propagate()
	return &n
}
