package search

import (
	"math/bits"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
)

// Verdict is the outcome of a search.
type Verdict uint8

// The verdicts.
const (
	Undecided Verdict = iota // the meter ran out
	Feasible
	Infeasible
)

const (
	// The first restart comes after firstRestart conflicts. The later ones follow the Luby sequence, times restartUnit.
	firstRestart, restartUnit = 32, 200
	// learnedLimit is how many learned clauses are kept at first.
	learnedLimit = 2000
)

// searchState is the state of one call of Solve.
type searchState struct {
	conflicts, restarts int
	// untilRestart is how many conflicts are left until the next restart.
	untilRestart int
	// deferBounds is set if, above the assumptions, the matrix alone finds every conflict, so that bounds need not be
	// propagated.
	deferBounds bool
	local       *localSearch
	// localEndedAt is the meter's reading after the last turn of the local search.
	localEndedAt int64
}

// Solve looks for a solution that agrees with the current level and with the assumptions. What it learns stays true
// without the assumptions.
//
// If the verdict is Feasible, the solver stays at the solution so that its bounds can be read, and the caller pops
// back. Otherwise it is back at the level where it started. The meter is checked at conflicts only, so a solution
// that needs no backtracking is found on any budget.
func (s *Solver) Solve(assumptions ...Lit) Verdict {
	if s.partial {
		return Undecided
	}
	s.base = s.Level()
	s.cycleConflicts = 0
	e := searchState{untilRestart: firstRestart, localEndedAt: s.meter.Left}
	for {
		if s.Level() == s.base {
			if !s.startAtBase(&e, assumptions) {
				return Infeasible
			}
		}
		s.boundsDeferred = e.deferBounds && s.Level() > s.base+1
		if s.decideUntilConflict(&e) {
			s.savePhases()
			return Feasible
		}
		s.boundsDeferred = false
		level := s.conflictLevel()
		if level <= s.base+1 {
			s.refuteAssumptions()
			return Infeasible
		}
		s.savePhases()
		s.learn(level)
		s.goals = nil
		if s.meter.Spent() {
			s.PopTo(s.base)
			s.Propagate()
			return Undecided
		}
		e.conflicts++
		e.untilRestart--
		if e.untilRestart == 0 {
			e.restarts++
			e.untilRestart = restartUnit * luby(e.restarts)
			s.PopTo(s.base)
		}
	}
}

// startAtBase runs at the start and after each restart. It maintains the base level and makes the assumptions, and
// reports false on a contradiction.
func (s *Solver) startAtBase(e *searchState, assumptions []Lit) bool {
	consistent := s.Propagate()
	if consistent && e.restarts > 0 {
		s.startCostlyInference(e.conflicts)
	}
	if !s.Propagate() {
		s.conflict = s.conflict[:0]
		return false
	}
	if s.learned > learnedLimit+int(s.conflicts/16) {
		s.reduceClauses()
	}
	return s.assume(assumptions)
}

// decideUntilConflict decides and propagates until it has a solution or a conflict.
func (s *Solver) decideUntilConflict(e *searchState) (solved bool) {
	for s.propagate() {
		if s.matrix != nil && s.Level() == s.base+1 {
			e.deferBounds = len(s.propagators) == 0 && s.unbounded()
			s.runLocalSearch(e)
		}
		l, open := s.nextDecision()
		switch {
		case open:
			s.newLevel()
			s.infer(l, reason{})
			s.boundsDeferred = e.deferBounds
		case s.boundsDeferred:
			s.resumeBounds()
		case s.cumulative.resolveOverloads():
			return true
		}
	}
	return false
}

// assume opens the level of the assumptions. If one fails, it leaves the core in s.conflict and reports false.
func (s *Solver) assume(assumptions []Lit) bool {
	s.newLevel()
	for _, l := range assumptions {
		if s.Fails(l) {
			s.conflict = append(s.conflict[:0], l.Not())
			s.refuteAssumptions()
			s.conflict = append(s.conflict, l)
			return false
		}
		if !s.Holds(l) {
			s.infer(l, reason{})
		}
	}
	return true
}

func (s *Solver) refuteAssumptions() {
	s.findCore()
	s.PopTo(s.base)
}

// Core returns, after an Infeasible verdict, a subset of the assumptions that is infeasible too. It is valid until
// the solver is used again.
func (s *Solver) Core() []Lit { return s.conflict }

// ReadSchedule fills times with the earliest schedule of a solution.
func (s *Solver) ReadSchedule(times stp.Schedule) {
	for n := range times {
		times[n] = s.Earliest(stp.Node(n))
	}
}

// Schedule is ReadSchedule into new memory.
func (s *Solver) Schedule() stp.Schedule {
	times := make(stp.Schedule, s.firstBool/2)
	s.ReadSchedule(times)
	return times
}

// Conflicts returns how many conflicts the solver has learned from.
func (s *Solver) Conflicts() int64 { return s.conflicts }

// luby returns the i-th term, from 1, of 1 1 2 1 1 2 4 1 1 2 ...
func luby(i int) int {
	for {
		width := bits.Len(uint(i))
		if i == 1<<width-1 {
			return 1 << (width - 1)
		}
		i -= 1<<(width-1) - 1
	}
}
