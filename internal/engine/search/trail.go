package search

import (
	"math"

	"github.com/dispatcher/dispatcher/plans"
)

// none ends a linked list of indexes.
const none = -1

// cause says which kind of inference changed a bound.
type cause int32

const (
	byDecision   cause = iota // asserted, assumed or decided
	byClause                  // index is a clause
	byArc                     // index is an arc
	byExclusion               // index is a guarded edge that the bounds exclude
	byDistance                // index is a guarded edge that the matrix excludes
	byPropagator              // index is where its explanation starts
)

type reason struct {
	cause cause
	index int32
}

// change records that a side's bound rose.
type change struct {
	side side
	// previous is the side's change before this one.
	previous int32
	reason   reason
	level    int32
	old      plans.Time
}

// levelStart has the lengths of the solver's stacks when a level was opened, to which popping cuts them back.
type levelStart struct{ changes, arcs, shrinks, skipped, explanations, rows int32 }

// trail remembers every change above level 0, to undo it or to explain it.
type trail struct {
	changes []change
	// newest is each side's last change.
	newest      []int32
	levelStarts []levelStart
	// watched and activated count the changes that clause propagation and edge activation have handled.
	watched, activated int
	// failedAt is the lowest level known to be contradictory.
	failedAt int
}

const neverFailed = math.MaxInt

// Level returns the number of open levels.
func (t *trail) Level() int { return len(t.levelStarts) }

func (t *trail) failed() bool { return t.failedAt <= t.Level() }
func (t *trail) fail()        { t.failedAt = min(t.failedAt, t.Level()) }

// Push propagates, opens a level and returns the one to pop back to.
func (s *Solver) Push() int {
	s.Propagate()
	s.newLevel()
	return s.Level() - 1
}

func (s *Solver) newLevel() {
	s.levelStarts = append(s.levelStarts, levelStart{
		int32(len(s.changes)), int32(len(s.arcs)), int32(len(s.shrinks)), int32(len(s.skipped)), int32(len(s.explanations)), int32(len(s.savedRows)),
	})
}

// PopTo closes every level above the given one.
func (s *Solver) PopTo(level int) {
	if level >= s.Level() {
		return
	}
	to := s.levelStarts[level]
	for i := len(s.changes) - 1; i >= int(to.changes); i-- {
		c := &s.changes[i]
		s.least[c.side], s.newest[c.side] = c.old, c.previous
		if c.side >= s.firstBool {
			s.order.reinsert(s.boolOf(c.side))
		}
	}
	for _, id := range s.skipped[to.skipped:] {
		s.order.reinsert(id)
	}
	s.changes = s.changes[:to.changes]
	s.skipped = s.skipped[:to.skipped]
	s.levelStarts = s.levelStarts[:level]
	s.watched, s.activated = len(s.changes), len(s.changes)
	s.explanations = s.explanations[:to.explanations]
	s.undoNetwork(to)
	s.dropClausesAbove(level)
	s.dropCostlyInferenceAbove(level)
	if s.matrix != nil {
		s.undoDistances(to)
	}
	if s.failedAt > level {
		s.failedAt = neverFailed
	}
}

// infer makes l hold, which it must not yet do. If l fails, it records the conflict and reports false.
func (s *Solver) infer(l Lit, why reason) bool {
	if s.Fails(l) {
		limit := Lit{l.side.opposite(), s.least[l.side.opposite()]}
		s.conflict = s.explain(append(s.conflict[:0], limit), limit.Not(), why, len(s.changes))
		return false
	}
	// Filled in place: copying a change built on the stack stalls the processor.
	index := len(s.changes)
	s.changes = append(s.changes, change{})
	c := &s.changes[index]
	c.side = l.side
	c.level = int32(len(s.levelStarts))
	c.previous, c.old = s.newest[l.side], s.least[l.side]
	c.reason.cause, c.reason.index = why.cause, why.index
	s.newest[l.side] = int32(index)
	s.least[l.side] = l.least
	if l.side < s.firstBool {
		s.noteRaised(l.side)
	}
	return true
}

// forgetChanges empties the trail at level 0, which is never undone.
func (t *trail) forgetChanges() {
	for _, c := range t.changes {
		t.newest[c.side] = none
	}
	t.changes = t.changes[:0]
	t.watched, t.activated = 0, 0
}

// compact keeps only each side's first change at level 1, so that the trail does not grow over a long run. That is
// enough to undo the level, and changes at or below the base of a search are never explained.
func (t *trail) compact() {
	kept := t.changes[:0]
	for _, c := range t.changes {
		if c.previous == none {
			t.newest[c.side] = int32(len(kept))
			kept = append(kept, c)
		}
	}
	t.changes = kept
	t.watched, t.activated = len(kept), len(kept)
}

// changeOf returns the change that made l hold, or none if it holds at level 0.
func (t *trail) changeOf(l Lit) int32 {
	i := t.newest[l.side]
	for i != none && t.changes[i].old >= l.least {
		i = t.changes[i].previous
	}
	return i
}

// boundBefore returns a side's bound as it was before the change at index.
func (s *Solver) boundBefore(x side, index int) plans.Time {
	bound := s.least[x]
	for i := s.newest[x]; int(i) >= index; i = s.changes[i].previous {
		bound = s.changes[i].old
	}
	return bound
}
