package search

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
)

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

// Relearn adds a learned clause that follows from the current level. It is dropped with that level.
func (s *Solver) Relearn(lits []Lit) {
	const glue = 3
	open := s.nogood[:0]
	for _, l := range lits {
		// An earlier bound on the same side merges with l. The opposite value of a Boolean makes the clause true.
		i := slices.IndexFunc(open, func(other Lit) bool {
			return other.side|1 == l.side|1 && (other.side == l.side || l.side >= s.switches)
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
	switch s.nogood = open; len(open) {
	case 0:
		s.fail()
	case 1:
		s.Assert(open[0])
	default:
		s.store(open, glue, s.Level())
	}
}

// AsEdge returns a bound on an event as an edge from or to the origin. It reports false for a Boolean literal.
func (s *Solver) AsEdge(l Lit) (stp.Edge, bool) {
	if l.side&1 == 0 {
		return stp.Edge{To: nodeOf(l.side), Gap: l.least}, l.side < s.switches
	}
	return stp.Edge{From: nodeOf(l.side), Gap: l.least}, l.side < s.switches
}
