package search

import (
	"slices"
)

// Clone returns an independent solver in the same state, with all that this one
// has learned. The level must have been propagated.
func (s *Solver) Clone(meter *Meter) *Solver {
	c := &Solver{
		meter: meter, switches: s.switches, partial: s.partial, least: slices.Clone(s.least),
		trail: trail{
			changes: withRoom(s.changes), newest: slices.Clone(s.newest), marks: withRoom(s.marks),
			watched: s.watched, connected: s.connected, failedAt: s.failedAt,
		},
		network: network{
			vertices: slices.Clone(s.vertices), arcs: withRoom(s.arcs), shrinks: withRoom(s.shrinks),
			rules: slices.Clip(s.rules), firstRule: slices.Clone(s.firstRule),
			candidates: slices.Clone(s.candidates), indexed: s.indexed,
			raised: withRoom(s.raised), unchecked: withRoom(s.unchecked),
		},
		clauseStore: clauseStore{
			clauses: slices.Clone(s.clauses), lits: slices.Clone(s.lits), watches: make([][]watcher, len(s.watches)), learned: s.learned,
		},
		deductions: deductions{propagators: slices.Clip(s.propagators), grounds: slices.Clone(s.grounds)},
		analysis:   analysis{conflicts: s.conflicts},
		order: order{
			activity: slices.Clone(s.order.activity), reward: s.order.reward,
			heap: withRoom(s.order.heap), place: slices.Clone(s.order.place), preferred: slices.Clone(s.order.preferred),
		},
		relevance: relevance{
			required: slices.Clip(s.required), uses: slices.Clip(s.uses), lastUse: slices.Clone(s.lastUse), passed: slices.Clone(s.passed),
		},
	}
	for x, list := range s.watches {
		c.watches[x] = slices.Clone(list)
	}
	c.sharing = s.sharing.cloneFor(c)
	return c
}

// withRoom copies a stack with room for a short search.
func withRoom[T any](stack []T) []T {
	return resized(stack, min(cap(stack), len(stack)+128))
}

// Expect reserves memory for more Booleans, each guarding two edges, and for more clauses with lits literals in
// all.
func (s *Solver) Expect(bools, clauses, lits int) {
	s.least, s.newest, s.watches = slices.Grow(s.least, 2*bools), slices.Grow(s.newest, 2*bools), slices.Grow(s.watches, 2*bools)
	s.firstRule, s.rules, s.lastUse = slices.Grow(s.firstRule, 2*bools), slices.Grow(s.rules, 2*bools), slices.Grow(s.lastUse, bools)
	s.order.expect(bools)
	s.clauses, s.lits = slices.Grow(s.clauses, clauses), slices.Grow(s.lits, lits)
	s.required, s.uses = slices.Grow(s.required, lits), slices.Grow(s.uses, lits)
}

// Reserve allocates the memory for a run and its usual searches, so that they allocate nothing. Call it once the
// problem is loaded.
func (s *Solver) Reserve() {
	sides, rules, bools := len(s.least), len(s.rules), len(s.order.place)
	s.changes, s.arcs = resized(s.changes, 2*sides+2*rules), resized(s.arcs, len(s.arcs)+2*rules+int(s.switches)/2)
	s.raised, s.unchecked = resized(s.raised, int(s.switches)), resized(s.unchecked, int(s.switches))
	s.shrinks, s.marks, s.passed = resized(s.shrinks, 2*rules), resized(s.marks, bools+4), resized(s.passed, bools)
	if rules == 0 {
		return
	}
	s.needed, s.blamed = resized(s.needed, cap(s.changes)), resized(s.blamed, sides)
	s.conflict, s.causes = resized(s.conflict, rules), resized(s.causes, rules)
	s.nogood, s.levels = resized(s.nogood, rules), resized(s.levels, rules)
	s.clauses, s.lits = slices.Grow(s.clauses, rules/2), slices.Grow(s.lits, 2*rules)
	s.spareWatchers = make([]watcher, 2*rules)
}

// resized copies a slice into one with the given capacity, or more if its length needs that.
func resized[T any](stack []T, room int) []T {
	return append(make([]T, 0, max(room, len(stack))), stack...)
}
