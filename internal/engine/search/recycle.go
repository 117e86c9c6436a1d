package search

import (
	"slices"
	"sync"
)

// spares keeps the memory of finished solvers. A question builds a solver and drops it a millisecond later, and
// would otherwise spend a third of that time on allocation and garbage collection.
var spares = sync.Pool{New: func() any { return new(Solver) }}

// Borrow is New with memory from a pool. The solver searches exactly as a new one would. Hand it back with
// [Solver.Recycle].
func Borrow(nodes int, meter *Meter) *Solver {
	s, _ := spares.Get().(*Solver)
	s.reset(nodes, meter)
	return s
}

// Recycle puts the solver in the pool. Neither it nor any slice that it has returned may be used afterwards.
func (s *Solver) Recycle() {
	s.meter, s.aids, s.propagators = nil, aids{}, nil
	spares.Put(s)
}

// reset empties the solver, and keeps the memory of its lists.
func (s *Solver) reset(nodes int, meter *Meter) {
	sides := 2 * nodes
	*s = Solver{
		meter: meter, switches: side(sides), least: filled(s.least, sides, 0),
		trail: trail{changes: s.changes[:0], newest: filled(s.newest, sides, none), marks: s.marks[:0], failedAt: neverFailed},
		network: network{
			vertices: filled(s.vertices, sides, vertex{lastArc: none}), arcs: slices.Grow(s.arcs[:0], 2*sides),
			rules: s.rules[:0], candidates: s.candidates[:0], firstRule: s.firstRule[:0],
			raised: s.raised[:0], unchecked: s.unchecked[:0], shrinks: s.shrinks[:0],
		},
		clauseStore: clauseStore{clauses: s.clauses[:0], lits: s.lits[:0], watches: s.watches[:0]},
		analysis: analysis{
			conflict: s.conflict[:0], needed: s.needed[:0], blamed: s.blamed[:0], nogood: s.nogood[:0], causes: s.causes[:0],
			levels: s.levels[:0], minimising: minimising{findings: s.findings[:0]},
		},
		order: order{
			activity: s.order.activity[:0], reward: 1, heap: s.order.heap[:0], place: s.order.place[:0], preferred: s.order.preferred[:0],
		},
		relevance:  relevance{required: s.required[:0], lastUse: s.lastUse[:0], uses: s.uses[:0], passed: s.passed[:0]},
		deductions: deductions{grounds: s.grounds[:0]},
	}
	s.addWatches(sides)
	for x := latest(1); x < s.switches; x += 2 {
		s.least[x] = noLimit
	}
}

func filled[T any](list []T, length int, with T) []T {
	list = slices.Grow(list[:0], length)[:length]
	for i := range list {
		list[i] = with
	}
	return list
}

// addWatches adds an empty watch list for each of some new sides, reusing old memory if there is any.
func (c *clauseStore) addWatches(sides int) {
	from := len(c.watches)
	c.watches = slices.Grow(c.watches, sides)[:from+sides]
	for x := from; x < len(c.watches); x++ {
		c.watches[x] = c.watches[x][:0]
	}
}
