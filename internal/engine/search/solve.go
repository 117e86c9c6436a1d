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
	// firstRestart is after how many conflicts a search counts as hard, and restartUnit
	// scales the number between later restarts.
	firstRestart, restartUnit = 32, 200
	// learnedRoom is how many learned clauses are kept at first.
	learnedRoom = 2000
)

// effort is what one call of Solve has done so far.
type effort struct {
	conflicts, restarts int
	// patience is how many conflicts are left until the next restart.
	patience int
	// lags is set if the bounds need not keep up with the edges above the assumptions.
	lags bool
	walk *walk
	// walked is what the meter read after the last stretch of the walk.
	walked int64
}

// Solve looks for a solution that agrees with the current level and with the
// assumptions. What it learns from assumptions stays true without them.
//
// If the verdict is Feasible, the solver stays at the solution for its bounds
// to be read, and the caller pops back. Otherwise it is back where it was.
// The meter is heeded at conflicts only, so a solution that the preferred
// positions lead straight to is found on any budget.
func (s *Solver) Solve(assumptions ...Lit) Verdict {
	if s.partial {
		return Undecided
	}
	s.base, s.cycles = s.Level(), 0
	for e := (effort{patience: firstRestart, walked: s.meter.Left}); ; {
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
		if e.conflicts, e.patience = e.conflicts+1, e.patience-1; e.patience == 0 {
			e.restarts++
			e.patience = restartUnit * luby(e.restarts)
			s.PopTo(s.base)
		}
	}
}

// begin does what is due at the base, and then assumes. It reports false if it
// meets a contradiction.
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

// descend guesses until it has a solution, or else a conflict.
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

// assume opens the level of the assumptions, or refutes them.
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

// Core returns, after an Infeasible verdict, assumptions that suffice for it.
// It is valid until the solver is used again.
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
