package search

import (
	"math"
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// unneeded marks a change or a side that has no part in the conflict.
const unneeded = plans.Time(math.MinInt64)

// analysis is the working memory for learning from a conflict.
type analysis struct {
	// conflict lists literals that all hold but cannot.
	conflict  []Lit
	conflicts int64
	// base is the level at which the search started. What holds there is left out of learned clauses.
	base int
	// needed has, for each change at the conflict's level, the bound that the conflict relies on. neededBelow has
	// the same, by side, for the lower levels.
	needed, neededBelow []plans.Time
	nogood, causes      []Lit
	levels              []int32
	minimisation
}

// explain appends the literals from which l was inferred by the change at index. That change may have set a higher
// bound than l. Explaining only l gives weaker causes, and so a learned clause that rules out more.
func (s *Solver) explain(causes []Lit, l Lit, why reason, index int) []Lit {
	switch why.cause {
	case byClause:
		s.clauses[why.index].used = s.conflicts
		for _, other := range s.litsOf(why.index) {
			if other.side != l.side {
				causes = append(causes, other.Not())
			}
		}
	case byArc:
		a := &s.arcs[why.index]
		causes = append(causes, Lit{a.from, l.least - a.gap}, a.guard.lit())
	case byExclusion:
		e := s.guarded[why.index].Edge
		limit := Lit{latest(e.To), s.boundBefore(latest(e.To), index)}
		causes = append(causes, limit, Lit{earliest(e.From), 1 - e.Gap - limit.least})
	case byDistance:
		causes = s.appendPath(causes, s.guarded[why.index].Not(), index)
	case byPropagator:
		causes = s.appendExplanation(causes, why.index)
	case byDecision:
	}
	return causes
}

// levelOf returns the level at which l became true.
func (s *Solver) levelOf(l Lit) int {
	if i := s.changeOf(l); i != none {
		return int(s.changes[i].level)
	}
	return 0
}

func (s *Solver) conflictLevel() int {
	level := 0
	for _, l := range s.conflict {
		level = max(level, s.levelOf(l))
	}
	return level
}

func (s *Solver) growMarks() {
	for len(s.needed) < len(s.changes) {
		s.needed = append(s.needed, unneeded)
	}
	for len(s.neededBelow) < len(s.least) {
		s.neededBelow = append(s.neededBelow, unneeded)
	}
}

// learn turns a conflict at the given level into a clause, backjumps to the level at which that clause is unit, and
// infers its remaining literal.
func (s *Solver) learn(level int) {
	s.conflicts++
	s.findFirstUIP(level)
	s.minimiseNogood()
	s.bumpCauses()

	jump, second := s.base, 0
	s.levels = s.levels[:0]
	for i, l := range s.nogood {
		at := s.levelOf(l)
		s.levels = append(s.levels, int32(at))
		if i > 0 && at > jump {
			jump, second = at, i
		}
		s.neededBelow[l.side] = unneeded
		s.nogood[i] = l.Not()
	}
	slices.Sort(s.levels)
	glue := len(slices.Compact(s.levels))

	s.PopTo(jump)
	s.order.decay()
	var why reason
	if second > 0 {
		s.nogood[1], s.nogood[second] = s.nogood[second], s.nogood[1]
		why = reason{byClause, s.storeClause(s.nogood, glue, s.base)}
	}
	s.infer(s.nogood[0], why)
}

// bumpCauses also raises the activity of the Booleans that directly imply the no-good's literals.
func (s *Solver) bumpCauses() {
	for _, l := range s.nogood {
		index := s.changeOf(l)
		s.causes = s.explain(s.causes[:0], l, s.changes[index].reason, int(index))
		for _, cause := range s.causes {
			if cause.side >= s.firstBool && s.neededBelow[cause.side] == unneeded {
				s.order.bump(s.boolOf(cause.side))
			}
		}
		s.meter.Left -= int64(2 * len(s.causes))
	}
}

// findFirstUIP replaces the conflict's literals by their causes, newest first, until only one comes from the
// conflict's level. That one, the first unique implication point, becomes the first literal of the no-good.
func (s *Solver) findFirstUIP(level int) {
	s.growMarks()
	s.nogood = append(s.nogood[:0], True)
	open, causes := 0, s.conflict
	for index := len(s.changes) - 1; ; index-- {
		s.meter.Left -= int64(4 * len(causes))
		for _, l := range causes {
			open += s.markNeeded(l, level)
		}
		for s.needed[index] == unneeded {
			index--
		}
		c := &s.changes[index]
		l := Lit{c.side, s.needed[index]}
		s.needed[index] = unneeded
		open--
		if open == 0 {
			s.nogood[0] = l
			break
		}
		s.causes = s.explain(s.causes[:0], l, c.reason, index)
		causes = s.causes
	}
	// A weaker bound on the same side is redundant.
	first := s.nogood[0]
	lower := slices.DeleteFunc(s.nogood[1:], func(l Lit) bool { return l.side == first.side })
	for i, l := range lower {
		lower[i].least = s.neededBelow[l.side]
	}
	s.nogood = s.nogood[:1+len(lower)]
	s.neededBelow[first.side] = first.least
}

// markNeeded notes that the conflict relies on l. It returns 1 if that adds a change of the conflict's level to
// explain, and otherwise 0.
func (s *Solver) markNeeded(l Lit, level int) (added int) {
	index := s.changeOf(l)
	if index == none || int(s.changes[index].level) <= s.base {
		return 0
	}
	need := &s.neededBelow[l.side]
	if int(s.changes[index].level) == level {
		need = &s.needed[index]
		if *need == unneeded {
			added = 1
		}
	} else if *need == unneeded {
		s.nogood = append(s.nogood, l)
	}
	if *need == unneeded && l.side >= s.firstBool {
		s.order.bump(s.boolOf(l.side))
	}
	if *need == unneeded && l.side < s.firstBool {
		s.cumulative.bumpBound(l)
	}
	*need = max(*need, l.least)
	return added
}

// findCore replaces the conflict by the assumptions that imply it: an unsatisfiable core.
func (s *Solver) findCore() {
	s.growMarks()
	level := s.base + 1
	for _, l := range s.conflict {
		s.markNeeded(l, level)
	}
	s.conflict = s.conflict[:0]
	for index := len(s.changes) - 1; index >= int(s.levelStarts[s.base].changes); index-- {
		c, need := &s.changes[index], s.needed[index]
		if need == unneeded {
			continue
		}
		s.needed[index] = unneeded
		if c.reason.cause == byDecision {
			s.conflict = append(s.conflict, Lit{c.side, need})
		}
		s.causes = s.explain(s.causes[:0], Lit{c.side, need}, c.reason, index)
		for _, l := range s.causes {
			s.markNeeded(l, level)
		}
	}
}

// impliedDepth limits how far back minimiseNogood looks.
const impliedDepth = 12

// impliedEntry caches whether the no-good implies the value of a Boolean.
type impliedEntry struct {
	// round is the round of minimisation in which the entry is valid.
	round   int64
	implied bool
}

// minimisation is the working memory of minimiseNogood.
type minimisation struct {
	impliedCache []impliedEntry
	round        int64
	// levelsMet has a bit for each level of the no-good, modulo 64.
	levelsMet uint64
}

// minimiseNogood removes from the no-good the literals that the others imply.
func (s *Solver) minimiseNogood() {
	for len(s.impliedCache) < len(s.order.place) {
		s.impliedCache = append(s.impliedCache, impliedEntry{})
	}
	s.round++
	s.levelsMet = 0
	for _, l := range s.nogood {
		s.levelsMet |= 1 << (s.levelOf(l) & 63)
	}
	kept := s.nogood[:1]
	for _, l := range s.nogood[1:] {
		// A bound also implies weaker bounds from earlier on the trail. Cached results may rely on it, so they must
		// not serve to drop it.
		if l.side < s.firstBool {
			s.round++
		}
		s.neededBelow[l.side] = unneeded
		s.causes = s.causes[:0]
		if !s.causesImplied(l, s.changeOf(l), impliedDepth) {
			s.neededBelow[l.side] = l.least
			kept = append(kept, l)
		}
	}
	s.nogood = kept
}

func (s *Solver) implied(l Lit, depth int) bool {
	if s.neededBelow[l.side] >= l.least {
		return true
	}
	s.meter.Left -= 2
	index := s.changeOf(l)
	switch {
	case index == none || int(s.changes[index].level) <= s.base:
		return true
	case depth == 0 || s.levelsMet&(1<<(s.changes[index].level&63)) == 0:
		return false
	case l.side < s.firstBool:
		return s.causesImplied(l, index, depth)
	}
	known := &s.impliedCache[s.boolOf(l.side)]
	if known.round != s.round {
		*known = impliedEntry{s.round, s.causesImplied(l, index, depth)}
	}
	return known.implied
}

// causesImplied reports whether the no-good implies all causes of l, which the change at index made true.
func (s *Solver) causesImplied(l Lit, index int32, depth int) bool {
	why := s.changes[index].reason
	if why.cause == byDecision {
		return false
	}
	from := len(s.causes)
	s.causes = s.explain(s.causes, l, why, int(index))
	for i, to := from, len(s.causes); i < to; i++ {
		if !s.implied(s.causes[i], depth-1) {
			return false
		}
	}
	return true
}
