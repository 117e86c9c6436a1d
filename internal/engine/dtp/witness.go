package dtp

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
)

// Hint names a schedule whose picks the search should try first. It may be nil.
func (s *Space) Hint(times stp.Schedule) {
	if times != nil {
		copy(s.witness, times)
		s.proven = false
		s.hinted = true
		s.phasesSet = false
	}
}

// Witness returns the last schedule found or hinted, or nil. It is a remaining
// one if Solve has just said so, and valid until the space is next used.
func (s *Space) Witness() stp.Schedule {
	if !s.hinted {
		return nil
	}
	return s.witness
}

// Solve finds out whether a schedule remains.
func (s *Space) Solve() search.Verdict {
	if s.proven {
		return search.Feasible
	}
	if !s.hinted && len(s.choices) > 0 {
		// The author of a plan tends to put a disjunct that works first.
		s.assumed = s.assumed[:0]
		for _, c := range s.choices {
			s.assumed = append(s.assumed, c.picks[0])
		}
		if s.findWitness(s.assumed...) == search.Feasible {
			return search.Feasible
		}
	}
	return s.findWitness()
}

// findWitness searches under assumptions, and makes what it finds the witness.
func (s *Space) findWitness(assumptions ...search.Lit) search.Verdict {
	level := s.solver.Level()
	var verdict search.Verdict
	if len(s.confinedTo) > 0 {
		// Every choice is made, so this only propagates.
		s.confinedTo = slices.Grow(s.confinedTo, len(assumptions))
		verdict = s.solver.Solve(append(s.confinedTo, assumptions...)...)
	} else {
		verdict = s.solveNearWitness(assumptions...)
	}
	if verdict == search.Feasible {
		s.solver.ReadSchedule(s.witness)
		s.proven = true
		s.hinted = true
		s.phasesSet = !s.hasTree()
		s.solver.PopTo(level)
	}
	return verdict
}

// solveNearWitness searches under assumptions, trying the witness's picks first. It leaves the solver at the solution
// if it finds one.
func (s *Space) solveNearWitness(assumptions ...search.Lit) search.Verdict {
	if s.hinted && !s.phasesSet {
		s.solver.PreferSchedule(s.witness)
	}
	before := s.solver.Conflicts()
	verdict := s.solve(assumptions)
	s.phasesSet = (verdict != search.Feasible || s.hasTree()) && s.solver.Conflicts() == before
	return verdict
}

// solveForSlack searches under assumptions, preferring slack. That suits questions about extreme times, which the
// witness would not help to reach.
func (s *Space) solveForSlack(assumptions ...search.Lit) search.Verdict {
	s.solver.PreferSlack()
	s.phasesSet = false
	return s.solve(assumptions)
}

// SetWitness sets the witness to a schedule that the caller knows to be a remaining one.
func (s *Space) SetWitness(times stp.Schedule) {
	s.Hint(times)
	s.proven = true
}
