package search

import "slices"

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
