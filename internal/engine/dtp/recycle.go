package dtp

import (
	"sync"

	"github.com/dispatcher/dispatcher/internal/engine/search"
)

// spares keeps the memory of finished spaces. A question builds several, and drops each at once.
var spares = sync.Pool{New: func() any { return new(Space) }}

// BorrowSpace is [NewSpace] with memory from a pool. Hand the space back with [Space.Recycle].
func BorrowSpace(problem *Problem, moment Moment, meter *search.Meter) *Space {
	return borrow(problem, moment, moment, meter)
}

// BorrowRevisableSpace is the same for [NewRevisableSpace].
func BorrowRevisableSpace(problem *Problem, moment Moment, meter *search.Meter) *Space {
	return borrow(problem, problem.skeleton().outset, moment, meter)
}

func borrow(problem *Problem, fixed, moment Moment, meter *search.Meter) *Space {
	s, _ := spares.Get().(*Space)
	s.build(search.Borrow(len(problem.Events), meter), problem, fixed, moment, meter)
	return s
}

// Recycle puts the space in the pool. Neither it, its witness nor its lists of events may be used afterwards.
func (s *Space) Recycle() {
	s.solver.Recycle()
	*s = Space{
		choices: s.choices[:0], picks: s.picks[:0], moment: Moment{Facts: s.moment.Facts[:0]}, pending: s.pending[:0],
		awaited: s.awaited[:0], witness: s.witness[:0], assumed: s.assumed[:0], sketch: s.sketch,
		kept: s.kept[:0], candidates: s.candidates[:0],
	}
	spares.Put(s)
}
