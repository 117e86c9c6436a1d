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
		s.proven, s.hinted, s.guiding = false, true, false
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
		if s.find(s.assumed...) == search.Feasible {
			return search.Feasible
		}
	}
	return s.find()
}

// find searches under assumptions, and makes what it finds the witness.
func (s *Space) find(assumptions ...search.Lit) search.Verdict {
	if len(s.kept) > 0 {
		s.kept = slices.Grow(s.kept, len(assumptions))
		assumptions = append(s.kept, assumptions...)
	}
	level := s.solver.Level()
	verdict := s.explore(assumptions...)
	if verdict == search.Feasible {
		s.solver.ReadSchedule(s.witness)
		s.proven, s.hinted, s.guiding = true, true, !s.Guided()
		s.solver.PopTo(level)
	}
	return verdict
}

// explore searches under assumptions, trying the witness's picks first. It leaves the solver at the solution if it
// finds one.
func (s *Space) explore(assumptions ...search.Lit) search.Verdict {
	if s.hinted && !s.guiding {
		s.solver.PreferSchedule(s.witness)
	}
	before := s.solver.Conflicts()
	verdict := s.solve(assumptions)
	s.guiding = (verdict != search.Feasible || s.Guided()) && s.solver.Conflicts() == before
	return verdict
}

// roam searches under assumptions, preferring slack. That suits questions about extreme times, which the witness
// would not help to reach.
func (s *Space) roam(assumptions ...search.Lit) search.Verdict {
	s.solver.PreferRoom()
	s.guiding = false
	return s.solve(assumptions)
}

// Adopt sets the witness to a schedule that the caller knows to be a remaining one.
func (s *Space) Adopt(times stp.Schedule) {
	s.Hint(times)
	s.proven = true
}

// solution returns the earliest schedule of the solution that the solver is at.
func (s *Space) solution() stp.Schedule {
	times := make(stp.Schedule, len(s.witness))
	s.solver.ReadSchedule(times)
	return times
}
