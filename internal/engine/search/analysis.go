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
	// needed has, for each change at the conflict's level, the bound that the conflict relies on. blamed has the
	// same, by side, for the lower levels.
	needed, blamed []plans.Time
	nogood, causes []Lit
	levels         []int32
	minimising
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
		causes = append(causes, Lit{a.from, l.least - a.gap}, a.guard.position())
	case byExclusion:
		e := s.rules[why.index].Edge
		limit := Lit{latest(e.To), s.boundBefore(latest(e.To), index)}
		causes = append(causes, limit, Lit{earliest(e.From), 1 - e.Gap - limit.least})
	case byDistance:
		causes = s.appendPath(causes, s.rules[why.index].Not(), index)
	case byPropagator:
		causes = s.appendGrounds(causes, why.index)
	case decided:
	}
	return causes
}

// levelOf returns the level at which l became true.
func (s *Solver) levelOf(l Lit) int {
	if i := s.since(l); i != none {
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
	for len(s.blamed) < len(s.least) {
		s.blamed = append(s.blamed, unneeded)
	}
}

// learn turns a conflict at the given level into a clause, backjumps to the level at which that clause is unit, and
// infers its remaining literal.
func (s *Solver) learn(level int) {
	s.conflicts++
	s.traceToOneCause(level)
	s.dropImplied()
	s.bumpCauses()

	jump, second := s.base, 0
	s.levels = s.levels[:0]
	for i, l := range s.nogood {
		at := s.levelOf(l)
		s.levels = append(s.levels, int32(at))
		if i > 0 && at > jump {
			jump, second = at, i
		}
		s.blamed[l.side] = unneeded
		s.nogood[i] = l.Not()
	}
	slices.Sort(s.levels)
	glue := len(slices.Compact(s.levels))

	s.PopTo(jump)
	s.order.decay()
	var why reason
	if second > 0 {
		s.nogood[1], s.nogood[second] = s.nogood[second], s.nogood[1]
		why = reason{byClause, s.store(s.nogood, glue, s.base)}
	}
	s.infer(s.nogood[0], why)
}

// bumpCauses also raises the activity of the Booleans that directly imply the no-good's literals.
func (s *Solver) bumpCauses() {
	for _, l := range s.nogood {
		index := s.since(l)
		s.causes = s.explain(s.causes[:0], l, s.changes[index].reason, int(index))
		for _, cause := range s.causes {
			if cause.side >= s.switches && s.blamed[cause.side] == unneeded {
				s.order.bump(s.switchOf(cause.side))
			}
		}
		s.meter.Left -= int64(2 * len(s.causes))
	}
}

// traceToOneCause replaces the conflict's literals by their causes, newest first, until only one comes from the
// conflict's level. That one, the first unique implication point, becomes the first literal of the no-good.
func (s *Solver) traceToOneCause(level int) {
	s.growMarks()
	s.nogood = append(s.nogood[:0], True)
	open, causes := 0, s.conflict
	for index := len(s.changes) - 1; ; index-- {
		s.meter.Left -= int64(4 * len(causes))
		for _, l := range causes {
			open += s.blame(l, level)
		}
		for s.needed[index] == unneeded {
			index--
		}
		c := &s.changes[index]
		l := Lit{c.side, s.needed[index]}
		s.needed[index] = unneeded
		if open--; open == 0 {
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
		lower[i].least = s.blamed[l.side]
	}
	s.nogood, s.blamed[first.side] = s.nogood[:1+len(lower)], first.least
}

// blame notes that the conflict relies on l. It returns 1 if that adds a change of the conflict's level to explain,
// and otherwise 0.
func (s *Solver) blame(l Lit, level int) (added int) {
	index := s.since(l)
	if index == none || int(s.changes[index].level) <= s.base {
		return 0
	}
	need := &s.blamed[l.side]
	if int(s.changes[index].level) == level {
		if need = &s.needed[index]; *need == unneeded {
			added = 1
		}
	} else if *need == unneeded {
		s.nogood = append(s.nogood, l)
	}
	if *need == unneeded && l.side >= s.switches {
		s.order.bump(s.switchOf(l.side))
	}
	*need = max(*need, l.least)
	return added
}

// traceToAssumptions replaces the conflict by the assumptions that imply it: an unsatisfiable core.
func (s *Solver) traceToAssumptions() {
	s.growMarks()
	level := s.base + 1
	for _, l := range s.conflict {
		s.blame(l, level)
	}
	s.conflict = s.conflict[:0]
	for index := len(s.changes) - 1; index >= int(s.marks[s.base].changes); index-- {
		c, need := &s.changes[index], s.needed[index]
		if need == unneeded {
			continue
		}
		s.needed[index] = unneeded
		if c.reason.cause == decided {
			s.conflict = append(s.conflict, Lit{c.side, need})
		}
		s.causes = s.explain(s.causes[:0], Lit{c.side, need}, c.reason, index)
		for _, l := range s.causes {
			s.blame(l, level)
		}
	}
}
