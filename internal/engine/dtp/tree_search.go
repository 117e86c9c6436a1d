package dtp

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/labelset"
)

// hasTree reports whether the space has a complete tree of its labelings, which can replace the solver's search.
func (s *Space) hasTree() bool { return s.tree.Complete() }

// TakeSearched reports whether the space has had to search since it was last asked.
func (s *Space) TakeSearched() bool {
	searched := s.searched
	s.searched = false
	return searched
}

// solve finds a remaining schedule that meets the assumptions, and leaves the solver at it.
//
// With a complete tree of labelings it walks that tree. But to show that a large tree has no such schedule it
// must visit all of it, while the solver may refute the assumptions at once. So after a while the two take turns,
// with doubling budgets.
func (s *Space) solve(assumptions []search.Lit) search.Verdict {
	if !s.hasTree() {
		return s.search(assumptions)
	}
	const firstTurn, mostCached = 2_000_000, 1 << 12
	if len(s.infeasible) > mostCached {
		clear(s.infeasible)
	}
	for turn := int64(firstTurn); ; turn *= 2 {
		var verdict search.Verdict
		s.meter.Limit(turn, func() { verdict = s.searchTree(assumptions) })
		if verdict == search.Undecided && !s.meter.Spent() {
			s.meter.Limit(turn, func() { verdict = s.search(assumptions) })
		}
		if verdict != search.Undecided || s.meter.Spent() {
			return verdict
		}
	}
}

func (s *Space) search(assumptions []search.Lit) search.Verdict {
	s.searched = s.searched || len(s.choices) > 0 || s.HasResources()
	return s.solver.Solve(assumptions...)
}

// searchTree is Undecided if the tree has no schedule, but a labeling outside it may have.
func (s *Space) searchTree(assumptions []search.Lit) search.Verdict {
	level := s.solver.Push()
	s.deadEnds = 0
	verdict := search.Infeasible
	if s.solver.Impose(assumptions...) {
		verdict = s.searchBranch(s.root)
		if verdict == search.Infeasible && !s.treeHasAll && !s.storedOnly {
			verdict = search.Undecided
		}
	}
	if verdict != search.Feasible {
		s.solver.PopTo(level)
	}
	return verdict
}

// searchBranch searches a branch depth first, and stays at the first labeling that has a schedule. After a failure the
// caller pops back.
func (s *Space) searchBranch(branch labelset.Branch) search.Verdict {
	// Picks that already hold need no decision level.
	for rest := branch; ; {
		pick, then, otherwise, forks := s.tree.Fork(rest)
		if !forks {
			break
		}
		s.meter.Left--
		if s.solver.Holds(s.picks[pick]) {
			branch, rest = then, then
		} else {
			rest = otherwise
		}
	}
	switch branch {
	case labelset.Dead:
		return search.Infeasible
	case labelset.Forced, labelset.Open:
		return s.completePath()
	}
	// Hashing subproblems pays only once the search has had to backtrack a few times.
	const cacheAfter = 8
	if s.deadEnds > cacheAfter && s.infeasible[s.hashSubproblem()] {
		return search.Infeasible
	}
	level := s.solver.Level()
	for _, favoured := range [2]bool{true, false} {
		for pick, then, rest, forks := s.tree.Fork(branch); forks; pick, then, rest, forks = s.tree.Fork(rest) {
			l := s.picks[pick]
			if s.solver.Fails(l) || s.solver.Favours(l) != favoured {
				continue
			}
			if s.try(l) {
				if verdict := s.searchBranch(then); verdict != search.Infeasible {
					return verdict
				}
			}
			s.solver.PopTo(level)
			s.deadEnds++
			if s.meter.Spent() {
				return search.Undecided
			}
		}
	}
	if s.deadEnds > cacheAfter {
		if s.infeasible == nil {
			s.infeasible = map[search.Digest]bool{}
		}
		s.infeasible[s.hashSubproblem()] = true
	}
	return search.Infeasible
}

// completePath finishes a labeling at the end of a path. The tree leaves out the picks that the others force.
// Propagation has usually made them, but some follow only by search.
func (s *Space) completePath() search.Verdict {
	s.meter.Left -= int64(len(s.choices))
	if !slices.ContainsFunc(s.choices, s.isOpen) {
		return search.Feasible
	}
	before := s.solver.Conflicts()
	verdict := s.solver.Solve()
	s.searched = s.searched || s.solver.Conflicts() > before
	return verdict
}

func (s *Space) isOpen(c choice) bool {
	return !slices.ContainsFunc(c.picks, func(l search.Lit) bool { return s.solver.Holds(l) })
}

// hashSubproblem hashes the subproblem that the picks so far leave.
func (s *Space) hashSubproblem() search.Digest {
	if s.openNodes == nil {
		s.openNodes = new(search.NewNodeSet(len(s.witness)))
	}
	var open search.Digest
	for i, c := range s.choices {
		if !s.isOpen(c) {
			continue
		}
		open.Add(1<<63, uint64(i))
		for n := range s.Problem.Constraints[c.position].Nodes {
			if n != stp.Origin {
				s.openNodes.Add(n)
			}
		}
	}
	s.meter.Left -= int64(2 * len(s.choices))
	return s.solver.Digest(s.openNodes).Join(open)
}
