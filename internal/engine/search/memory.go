package search

import (
	"slices"
	"sync"
)

// solverPool keeps the memory of finished solvers. A question builds a solver and drops it a millisecond later, and
// would otherwise spend a third of that time on allocation and garbage collection.
var solverPool = sync.Pool{New: func() any { return new(Solver) }}

// Borrow is New with memory from a pool. The solver searches exactly as a new one would. Hand it back with
// [Solver.ReturnToPool].
func Borrow(nodes int, meter *Meter) *Solver {
	s, _ := solverPool.Get().(*Solver)
	s.reset(nodes, meter)
	return s
}

// ReturnToPool puts the solver in the pool. Neither it nor any slice that it has returned may be used afterwards.
func (s *Solver) ReturnToPool() {
	s.meter = nil
	s.costlyInference = costlyInference{}
	s.propagators = nil
	solverPool.Put(s)
}

// reset empties the solver, and keeps the memory of its lists.
func (s *Solver) reset(nodes int, meter *Meter) {
	sides := 2 * nodes
	*s = Solver{
		meter: meter, firstBool: side(sides), least: filled(s.least, sides, 0),
		trail: trail{changes: s.changes[:0], newest: filled(s.newest, sides, none), levelStarts: s.levelStarts[:0], failedAt: neverFailed},
		network: network{
			vertices: filled(s.vertices, sides, vertex{lastArc: none}), arcs: slices.Grow(s.arcs[:0], 2*sides),
			guarded: s.guarded[:0], candidates: s.candidates[:0], firstGuarded: s.firstGuarded[:0],
			raised: s.raised[:0], unchecked: s.unchecked[:0], shrinks: s.shrinks[:0],
		},
		clauseStore: clauseStore{clauses: s.clauses[:0], lits: s.lits[:0], watches: s.watches[:0]},
		analysis: analysis{
			conflict: s.conflict[:0], needed: s.needed[:0], neededBelow: s.neededBelow[:0], nogood: s.nogood[:0], causes: s.causes[:0],
			levels: s.levels[:0], minimisation: minimisation{impliedCache: s.impliedCache[:0]},
		},
		order: varOrder{
			activity: s.order.activity[:0], increment: 1, heap: s.order.heap[:0], place: s.order.place[:0], phases: s.order.phases[:0],
		},
		relevance:  relevance{required: s.required[:0], lastOccurrence: s.lastOccurrence[:0], occurrences: s.occurrences[:0], skipped: s.skipped[:0]},
		deductions: deductions{explanations: s.explanations[:0]},
	}
	s.addWatches(sides)
	for x := latest(1); x < s.firstBool; x += 2 {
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

// Clone returns an independent solver in the same state, with all that this one
// has learned. The level must have been propagated.
func (s *Solver) Clone(meter *Meter) *Solver {
	c := &Solver{
		meter: meter, firstBool: s.firstBool, partial: s.partial, least: slices.Clone(s.least),
		trail: trail{
			changes: withRoom(s.changes), newest: slices.Clone(s.newest), levelStarts: withRoom(s.levelStarts),
			watched: s.watched, activated: s.activated, failedAt: s.failedAt,
		},
		network: network{
			vertices: slices.Clone(s.vertices), arcs: withRoom(s.arcs), shrinks: withRoom(s.shrinks),
			guarded: slices.Clip(s.guarded), firstGuarded: slices.Clone(s.firstGuarded),
			candidates: slices.Clone(s.candidates), indexed: s.indexed,
			raised: withRoom(s.raised), unchecked: withRoom(s.unchecked),
		},
		clauseStore: clauseStore{
			clauses: slices.Clone(s.clauses), lits: slices.Clone(s.lits), watches: make([][]watcher, len(s.watches)), learned: s.learned,
		},
		deductions: deductions{propagators: slices.Clip(s.propagators), explanations: slices.Clone(s.explanations)},
		analysis:   analysis{conflicts: s.conflicts},
		order: varOrder{
			activity: slices.Clone(s.order.activity), increment: s.order.increment,
			heap: withRoom(s.order.heap), place: slices.Clone(s.order.place), phases: slices.Clone(s.order.phases),
		},
		relevance: relevance{
			required: slices.Clip(s.required), occurrences: slices.Clip(s.occurrences), lastOccurrence: slices.Clone(s.lastOccurrence), skipped: slices.Clone(s.skipped),
		},
	}
	for x, list := range s.watches {
		c.watches[x] = slices.Clone(list)
	}
	c.cumulative = s.cumulative.cloneFor(c)
	return c
}

// withRoom copies a stack with room for a short search.
func withRoom[T any](stack []T) []T {
	return resized(stack, min(cap(stack), len(stack)+128))
}

// Grow reserves memory for more Booleans, each guarding two edges, and for more clauses with lits literals in all.
func (s *Solver) Grow(bools, clauses, lits int) {
	s.least = slices.Grow(s.least, 2*bools)
	s.newest = slices.Grow(s.newest, 2*bools)
	s.watches = slices.Grow(s.watches, 2*bools)
	s.firstGuarded = slices.Grow(s.firstGuarded, 2*bools)
	s.guarded = slices.Grow(s.guarded, 2*bools)
	s.lastOccurrence = slices.Grow(s.lastOccurrence, bools)
	s.order.grow(bools)
	s.clauses, s.lits = slices.Grow(s.clauses, clauses), slices.Grow(s.lits, lits)
	s.required, s.occurrences = slices.Grow(s.required, lits), slices.Grow(s.occurrences, lits)
}

// Reserve allocates the memory for a run and its usual searches, so that they allocate nothing. Call it once the
// problem is loaded.
func (s *Solver) Reserve() {
	sides, edges := len(s.least), len(s.guarded)
	bools := len(s.order.place)
	s.changes = resized(s.changes, 2*sides+2*edges)
	s.arcs = resized(s.arcs, len(s.arcs)+2*edges+int(s.firstBool)/2)
	s.raised, s.unchecked = resized(s.raised, int(s.firstBool)), resized(s.unchecked, int(s.firstBool))
	s.shrinks = resized(s.shrinks, 2*edges)
	s.levelStarts = resized(s.levelStarts, bools+4)
	s.skipped = resized(s.skipped, bools)
	if edges == 0 {
		return
	}
	s.needed = resized(s.needed, cap(s.changes))
	s.neededBelow = resized(s.neededBelow, sides)
	s.conflict, s.causes = resized(s.conflict, edges), resized(s.causes, edges)
	s.nogood, s.levels = resized(s.nogood, edges), resized(s.levels, edges)
	s.clauses = slices.Grow(s.clauses, edges/2)
	s.lits = slices.Grow(s.lits, 2*edges)
	s.spareWatchers = make([]watcher, 2*edges)
}

// resized copies a slice into one with the given capacity, or more if its length needs that.
func resized[T any](stack []T, room int) []T {
	return append(make([]T, 0, max(room, len(stack))), stack...)
}
