package dtp

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/labelset"
)

// Guided reports whether the space has all its labelings listed, and so needs no search.
func (s *Space) Guided() bool { return s.guide.Complete() }

// Searched reports whether the space has had to search.
func (s *Space) Searched() bool { return s.searched }

// solve finds a remaining schedule that meets the assumptions, and stays at it.
//
// A guided space traces a path through its labelings. To find that a large tree has none
// it would have to go through it all, which a search may see at a glance, so the two then
// take turns.
func (s *Space) solve(assumptions []search.Lit) search.Verdict {
	if !s.Guided() {
		s.searched = true
		return s.solver.Solve(assumptions...)
	}
	const firstTurn, mostBarren = 2_000_000, 1 << 12
	if len(s.barren) > mostBarren {
		clear(s.barren)
	}
	for turn := int64(firstTurn); ; turn *= 2 {
		var verdict search.Verdict
		s.takeTurn(turn, func() { verdict = s.trace(assumptions) })
		if verdict == search.Undecided && !s.meter.Spent() {
			s.searched = true
			s.takeTurn(turn, func() { verdict = s.solver.Solve(assumptions...) })
		}
		if verdict != search.Undecided || s.meter.Spent() {
			return verdict
		}
	}
}

// takeTurn lets some work take up to some of the meter's steps.
func (s *Space) takeTurn(steps int64, work func()) {
	later := max(0, s.meter.Left-steps)
	s.meter.Left -= later
	work()
	s.meter.Left += later
}

func (s *Space) trace(assumptions []search.Lit) search.Verdict {
	level, verdict := s.solver.Push(), search.Infeasible
	for _, l := range assumptions {
		s.solver.Assert(l)
	}
	if s.deadEnds = 0; s.solver.Propagate() {
		verdict = s.descend(s.guide.Root())
	}
	if verdict != search.Feasible {
		s.solver.PopTo(level)
	}
	return verdict
}

// descend adds the differences along a branch to the network, and stays at the first
// labeling that they leave a schedule. Its caller pops back from a failure.
func (s *Space) descend(branch labelset.Branch) search.Verdict {
	// What the facts have settled needs no level.
	for rest := branch; ; {
		pick, then, otherwise, forks := s.guide.Fork(rest)
		if !forks {
			break
		}
		if s.meter.Left--; s.solver.Holds(s.picks[pick]) {
			branch, rest = then, then
		} else {
			rest = otherwise
		}
	}
	switch branch {
	case labelset.Dead:
		return search.Infeasible
	case labelset.Forced, labelset.Open:
		return s.complete()
	}
	const carefree = 8
	careful := s.deadEnds > carefree
	if careful && s.barren[s.remainder()] {
		return search.Infeasible
	}
	level := s.solver.Level()
	for _, favoured := range [2]bool{true, false} {
		for pick, then, rest, forks := s.guide.Fork(branch); forks; pick, then, rest, forks = s.guide.Fork(rest) {
			l := s.picks[pick]
			if s.solver.Fails(l) || s.solver.Favours(l) != favoured {
				continue
			}
			if s.try(l) {
				if verdict := s.descend(then); verdict != search.Infeasible {
					return verdict
				}
			}
			s.solver.PopTo(level)
			if s.deadEnds++; s.meter.Spent() {
				return search.Undecided
			}
		}
	}
	if s.deadEnds > carefree {
		if s.barren == nil {
			s.barren = map[search.Digest]bool{}
		}
		s.barren[s.remainder()] = true
	}
	return search.Infeasible
}

// complete is for the end of a path. The tree leaves out the picks that the others
// force. Propagation has made them, unless it took no-goods to see that they are.
func (s *Space) complete() search.Verdict {
	s.meter.Left -= int64(len(s.choices))
	if !slices.ContainsFunc(s.choices, s.unmade) {
		return search.Feasible
	}
	before := s.solver.Conflicts()
	verdict := s.solver.Solve()
	s.searched = s.searched || s.solver.Conflicts() > before
	return verdict
}

func (s *Space) unmade(c choice) bool {
	for _, l := range c.picks {
		if s.solver.Holds(l) {
			return false
		}
	}
	return true
}

// remainder identifies the problem that the picks so far leave.
func (s *Space) remainder() search.Digest {
	if s.inPlay == nil {
		s.inPlay = new(search.NewNodeSet(len(s.witness)))
	}
	var open search.Digest
	for i, c := range s.choices {
		if !s.unmade(c) {
			continue
		}
		open.Add(1<<63, uint64(i))
		for _, d := range s.Problem.Constraints[c.position].Disjuncts {
			for _, l := range d {
				s.inPlay.AddEnds(l.Edge)
			}
		}
	}
	s.meter.Left -= int64(2 * len(s.choices))
	return s.solver.Digest(s.inPlay).Join(open)
}
