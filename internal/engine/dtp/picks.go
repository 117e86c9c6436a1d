package dtp

import (
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/labelset"
	"github.com/dispatcher/dispatcher/plans"
)

// CountPicks returns how many disjuncts the problem's choices have in all.
func (p *Problem) CountPicks() (picks int) {
	for _, c := range p.Constraints {
		if !c.Plain() {
			picks += len(c.Disjuncts)
		}
	}
	return picks
}

// Conflicts returns the pairs of picks of which one makes the other fail by forward
// checking and unit propagation. It finds fewer if the meter runs out.
func (s *Space) Conflicts() (conflicts []labelset.Conflict) {
	var open []labelset.Pick
	for pick, lit := range s.picks {
		if !s.solver.Fails(lit) && !s.solver.Holds(lit) {
			open = append(open, labelset.Pick(pick))
		}
	}
	for _, pick := range open {
		s.meter.Left -= int64(len(open))
		if s.meter.Spent() {
			break
		}
		if s.try(s.picks[pick]) {
			for _, other := range open {
				if s.solver.Fails(s.picks[other]) && s.picks[other] != s.picks[pick].Not() {
					conflicts = append(conflicts, labelset.Conflict{pick, other})
				}
			}
		}
		s.solver.PopTo(momentLevel)
	}
	return conflicts
}

// RuleOut asserts that no remaining schedule meets the picks. That holds until the moment's level is rebuilt.
func (s *Space) RuleOut(picks []labelset.Pick) {
	for _, pick := range picks {
		s.solver.Assert(s.picks[pick].Not())
	}
	s.solver.Propagate()
}

// ruleOutImpossible searches for a schedule with each pick that no schedule so far has met, and rules out the picks
// that have none.
func (s *Space) ruleOutImpossible() {
	met, times := make([]bool, len(s.picks)), make(stp.Schedule, len(s.witness))
	for pick, lit := range s.picks {
		if met[pick] || s.solver.Fails(lit) {
			continue
		}
		if s.meter.Spent() {
			return
		}
		switch s.solveNearWitness(lit) {
		case search.Infeasible:
			s.solver.Impose(lit.Not())
		case search.Feasible:
			s.solver.ReadSchedule(times)
			for _, c := range s.choices {
				for i, d := range s.disjuncts(c) {
					met[int(c.first)+i] = met[int(c.first)+i] || d.Met(times)
				}
			}
			s.meter.Left -= int64(len(met))
			s.solver.PopTo(momentLevel)
		case search.Undecided:
		}
	}
}

// ruledOut returns the picks that fail, except those that the plain constraints alone rule out.
func (s *Space) ruledOut() (picks []labelset.Pick) {
	for pick, lit := range s.picks {
		if lit != search.False && s.solver.Fails(lit) {
			picks = append(picks, labelset.Pick(pick))
		}
	}
	return picks
}

// BoundsWith returns the range of each node under a pick, as far as propagation
// narrows it, or nil if it refutes the pick.
func (s *Space) BoundsWith(pick labelset.Pick) (bounds []plans.Interval) {
	defer s.solver.PopTo(momentLevel)
	if s.try(s.picks[pick]) {
		for n := range s.witness {
			bounds = append(bounds, s.Bounds(stp.Node(n)))
		}
	}
	return bounds
}
