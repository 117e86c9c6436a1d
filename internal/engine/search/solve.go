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
	// restartUnit scales the number of conflicts between restarts.
	restartUnit = 64
	// learnedRoom is how many learned clauses are kept at first.
	learnedRoom = 2000
)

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
	s.base = s.Level()
	restarts, patience := 1, restartUnit
	for {
		if s.Level() == s.base {
			if !s.Propagate() {
				s.conflict = s.conflict[:0]
				return Infeasible
			}
			if s.learned > learnedRoom+int(s.conflicts/16) {
				s.thin()
			}
			if !s.assume(assumptions) {
				return Infeasible
			}
		}
		if s.propagate() {
			l, open := s.guess()
			if !open {
				if !s.shareOut() {
					continue
				}
				s.preferCurrent()
				return Feasible
			}
			s.open()
			s.infer(l, reason{})
			continue
		}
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
		if patience--; patience == 0 {
			restarts++
			patience = restartUnit * luby(restarts)
			s.PopTo(s.base)
		}
	}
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
