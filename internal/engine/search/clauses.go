package search

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// clause is a range of the store's literals, of which the first two are watched.
type clause struct {
	start, size int32
	// glue is the literal block distance of a learned clause: the number of levels that it spanned. The fewer, the
	// more useful it tends to be. It is zero for a clause of the problem.
	glue int32
	// level is the highest level on whose assertions the clause depends.
	level int32
	// used is the number of the last conflict that the clause took part in.
	used int64
}

// watcher asks for a clause to be visited once a side's bound reaches at.
type watcher struct {
	at plans.Time
	// The blocker is another literal of the clause: while it holds, the clause
	// need not be read.
	blockerLeast plans.Time
	blockerSide  side
	clause       int32
}

// clauseStore keeps its clauses in order of level, so popping a level truncates it.
type clauseStore struct {
	clauses []clause
	lits    []Lit
	watches [][]watcher
	// spareWatchers is preallocated memory from which an empty watch list takes its first capacity.
	spareWatchers []watcher
	learned       int
}

func (c *clauseStore) litsOf(index int32) []Lit {
	k := &c.clauses[index]
	return c.lits[k.start : k.start+k.size]
}

func (s *Solver) storeClause(lits []Lit, glue, level int) int32 {
	index := int32(len(s.clauses))
	s.clauses = append(s.clauses, clause{int32(len(s.lits)), int32(len(lits)), int32(glue), int32(level), s.conflicts})
	s.lits = append(s.lits, lits...)
	s.watch(index, lits[0], lits[1])
	s.watch(index, lits[1], lits[0])
	if glue > 0 {
		s.learned++
	}
	return index
}

func (c *clauseStore) watch(index int32, l, blocker Lit) {
	const firstRoom = 4
	trigger := l.Not()
	list := &c.watches[trigger.side]
	if cap(*list) == 0 && len(c.spareWatchers) >= firstRoom {
		*list = c.spareWatchers[:0:firstRoom]
		c.spareWatchers = c.spareWatchers[firstRoom:]
	}
	*list = append(*list, watcher{trigger.least, blocker.least, blocker.side, index})
}

func (s *Solver) propagateClauses() bool {
	if len(s.clauses) == 0 {
		s.watched = len(s.changes)
	}
	for ; s.watched < len(s.changes); s.watched++ {
		x := s.changes[s.watched].side
		if len(s.watches[x]) == 0 || int(s.newest[x]) != s.watched {
			continue
		}
		if !s.visitWatchers(x) {
			return false
		}
	}
	return true
}

// visitWatchers does unit propagation on the clauses that watch a side whose bound has risen.
func (s *Solver) visitWatchers(x side) bool {
	list, bound := s.watches[x], s.least[x]
	kept := 0
	s.meter.Left -= int64(len(list))
watchers:
	for i, w := range list {
		if w.at > bound || s.least[w.blockerSide] >= w.blockerLeast {
			list[kept] = w
			kept++
			continue
		}
		lits := s.litsOf(w.clause)
		if lits[0].side == x.opposite() {
			lits[0], lits[1] = lits[1], lits[0]
		}
		first := lits[0]
		if !s.Holds(first) {
			for k := 2; k < len(lits); k++ {
				if !s.Fails(lits[k]) {
					lits[1], lits[k] = lits[k], lits[1]
					s.watch(w.clause, lits[1], first)
					s.meter.Left -= int64(k)
					continue watchers
				}
			}
			if !s.infer(first, reason{byClause, w.clause}) {
				s.watches[x] = append(list[:kept], list[i:]...)
				return false
			}
		}
		list[kept] = watcher{w.at, first.least, first.side, w.clause}
		kept++
	}
	s.watches[x] = list[:kept]
	return true
}

// dropClausesAbove deletes the clauses that depend on popped levels.
func (c *clauseStore) dropClausesAbove(level int) {
	keep := int32(len(c.clauses))
	for keep > 0 && int(c.clauses[keep-1].level) > level {
		keep--
	}
	if int(keep) == len(c.clauses) {
		return
	}
	for index := keep; int(index) < len(c.clauses); index++ {
		for _, l := range c.litsOf(index)[:2] {
			x := l.side.opposite()
			c.watches[x] = slices.DeleteFunc(c.watches[x], func(w watcher) bool { return w.clause >= keep })
		}
	}
	c.learned -= len(c.clauses) - int(keep)
	c.lits = c.lits[:c.clauses[keep].start]
	c.clauses = c.clauses[:keep]
}

// reduceClauses deletes the less useful half of the learned clauses. It renumbers the rest, so it may run only at the
// base level, whose changes are never explained.
func (s *Solver) reduceClauses() {
	worth := func(c clause) int64 { return c.used - 1000*int64(c.glue) }
	ranked := slices.DeleteFunc(slices.Clone(s.clauses), func(c clause) bool { return c.glue == 0 })
	slices.SortFunc(ranked, func(a, b clause) int { return cmp.Compare(worth(a), worth(b)) })
	cutoff := worth(ranked[len(ranked)/2])

	for x := range s.watches {
		s.watches[x] = s.watches[x][:0]
	}
	clauses, lits := s.clauses, s.lits
	s.clauses, s.lits = clauses[:0], lits[:0]
	s.learned = 0
	for _, c := range clauses {
		if c.glue <= 2 || worth(c) > cutoff {
			own := append(s.nogood[:0], lits[c.start:c.start+c.size]...)
			index := s.storeClause(own, int(c.glue), int(c.level))
			s.clauses[index].used = c.used
			s.nogood = own
		}
	}
}

// Learned returns at most the given number of learned clauses that do not hold yet, the most useful first.
func (s *Solver) Learned(most int) (clauses [][]Lit) {
	ranked := slices.DeleteFunc(slices.Clone(s.clauses), func(c clause) bool {
		return c.glue == 0 || slices.ContainsFunc(s.lits[c.start:][:c.size], s.Holds)
	})
	slices.SortStableFunc(ranked, func(a, b clause) int { return cmp.Or(cmp.Compare(a.glue, b.glue), cmp.Compare(a.size, b.size)) })
	for _, c := range ranked[:min(most, len(ranked))] {
		clauses = append(clauses, slices.DeleteFunc(slices.Clone(s.lits[c.start:][:c.size]), s.Fails))
	}
	return clauses
}

// AddLearned adds a learned clause that follows from the current level. It is dropped with that level.
func (s *Solver) AddLearned(lits []Lit) {
	const glue = 3
	open := s.nogood[:0]
	for _, l := range lits {
		// An earlier bound on the same side merges with l. The opposite value of a Boolean makes the clause true.
		i := slices.IndexFunc(open, func(other Lit) bool {
			return other.side|1 == l.side|1 && (other.side == l.side || l.side >= s.firstBool)
		})
		switch {
		case s.Holds(l) || i >= 0 && open[i].side != l.side:
			return
		case i >= 0:
			open[i].least = min(open[i].least, l.least)
		case !s.Fails(l):
			open = append(open, l)
		}
	}
	s.requireOneOf(open, glue, s.Level())
}

// requireOneOf adds a clause of unassigned literals, which are in the memory of s.nogood. It reports whether the
// clause had to be stored.
func (s *Solver) requireOneOf(open []Lit, glue, level int) (stored bool) {
	s.nogood = open
	switch len(open) {
	case 0:
		s.fail()
	case 1:
		s.Assert(open[0])
	default:
		s.storeClause(open, glue, level)
	}
	return len(open) > 1
}

// AsEdge returns a bound on an event as an edge from or to the origin. It reports false for a Boolean literal.
func (s *Solver) AsEdge(l Lit) (stp.Edge, bool) {
	if l.side&1 == 0 {
		return stp.Edge{To: nodeOf(l.side), Gap: l.least}, l.side < s.firstBool
	}
	return stp.Edge{From: nodeOf(l.side), Gap: l.least}, l.side < s.firstBool
}
