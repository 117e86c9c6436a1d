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
	// The first restart comes after firstRestart conflicts. The later ones follow the Luby sequence, times
	// restartUnit.
	firstRestart, restartUnit = 32, 200
	// learnedRoom is how many learned clauses are kept at first.
	learnedRoom = 2000
)

// effort is the state of one call of Solve.
type effort struct {
	conflicts, restarts int
	// patience is how many conflicts are left until the next restart.
	patience int
	// lags is set if, above the assumptions, the matrix alone finds every conflict, so that bounds need not be
	// propagated.
	lags bool
	walk *walk
	// walked is the meter's reading after the last turn of the local search.
	walked int64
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
	s.base, s.cycles = s.Level(), 0
	e := effort{patience: firstRestart, walked: s.meter.Left}
	for {
		if s.Level() == s.base && !s.begin(&e, assumptions) {
			return Infeasible
		}
		s.lagging = e.lags && s.Level() > s.base+1
		if s.descend(&e) {
			s.preferCurrent()
			return Feasible
		}
		s.lagging = false
		level := s.conflictLevel()
		if level <= s.base+1 {
			s.refuteAssumptions()
			return Infeasible
		}
		s.preferCurrent()
		s.learn(level)
		if s.meter.Spent() {
			s.PopTo(s.base)
			s.Propagate()
			return Undecided
		}
		e.conflicts++
		e.patience--
		if e.patience == 0 {
			e.restarts++
			e.patience = restartUnit * luby(e.restarts)
			s.PopTo(s.base)
		}
	}
}

// begin runs at the start and after each restart. It maintains the base level and makes the assumptions, and
// reports false on a contradiction.
func (s *Solver) begin(e *effort, assumptions []Lit) bool {
	if s.Propagate() && e.restarts > 0 {
		s.takeAids(e.conflicts)
	}
	if !s.Propagate() {
		s.conflict = s.conflict[:0]
		return false
	}
	if s.learned > learnedRoom+int(s.conflicts/16) {
		s.thin()
	}
	return s.assume(assumptions)
}

// descend decides and propagates until it has a solution or a conflict.
func (s *Solver) descend(e *effort) (solved bool) {
	for s.propagate() {
		if s.matrix != nil && s.Level() == s.base+1 {
			e.lags = len(s.propagators) == 0 && s.unbounded()
			s.stroll(e)
		}
		l, open := s.guess()
		switch {
		case open:
			s.open()
			s.infer(l, reason{})
			s.lagging = e.lags
		case s.lagging:
			s.catchUp()
		case s.sharing.shareOut():
			return true
		}
	}
	return false
}

// assume opens the level of the assumptions. If one fails, it leaves the core in s.conflict and reports false.
func (s *Solver) assume(assumptions []Lit) bool {
	s.open()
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
	s.traceToAssumptions()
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
