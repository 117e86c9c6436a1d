package dtp

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/labelset"
	"github.com/dispatcher/dispatcher/plans"
)

// Survivors is the branch of a tree of labelings under which all its surviving labelings lie. A labeling further
// down may be dead too. That shows when a question walks into it, so no step has to visit the whole tree.
// The zero value is the whole tree.
type Survivors struct {
	// Branch is Dead in the zero value, and only there.
	Branch labelset.Branch
	// contradicted is the space's count when the branch was reached. If that changes, labelings may have come back.
	contradicted int
}

// Prune drops the labelings whose picks the moment rules out, as far as the picks at the top of the tree go. All the
// space's questions then begin at the branch that is left. earlier must be the zero value, or from a moment that
// this one only adds to.
func (s *Space) Prune(earlier Survivors) Survivors {
	if earlier.Branch != labelset.Dead && earlier.contradicted == s.contradicted {
		s.root = earlier.Branch
	}
	for s.hasTree() {
		only, found := s.onlyWayOn(s.root)
		if !found {
			break
		}
		s.root = only
	}
	return Survivors{s.root, s.contradicted}
}

// onlyWayOn returns what follows the pick that holds at a branch, if all the others fail.
func (s *Space) onlyWayOn(branch labelset.Branch) (only labelset.Branch, found bool) {
	for pick, then, rest, forks := s.tree.Fork(branch); forks; pick, then, rest, forks = s.tree.Fork(rest) {
		switch l := s.picks[pick]; {
		case s.solver.Fails(l):
		case found || !s.solver.Holds(l):
			return only, false
		default:
			only, found = then, true
		}
	}
	return only, found
}

func (s *Space) useTree(tree labelset.Set, hasAll bool) {
	s.tree = tree
	s.root = tree.Root()
	s.treeHasAll = hasAll
}

// BorrowLooser returns the space of a problem that differs from this one's only by fewer limits, at the same moment and
// with the same witness. It tries this one's labelings before it searches. Hand it back with [Space.ReturnToPool].
func (s *Space) BorrowLooser(problem *Problem) *Space {
	looser := BorrowSpace(problem, s.moment, s.meter)
	looser.useTree(s.tree, false)
	looser.SetWitness(s.witness)
	return looser
}

// AmongStored lets the questions that work asks take the tree's no for an answer, even if a report outside its
// range may have made other labelings possible. That suits questions for which a cautious answer will do.
func (s *Space) AmongStored(work func()) {
	before := s.storedOnly
	s.storedOnly = true
	work()
	s.storedOnly = before
}

// MayMissLabelings reports whether [Space.AmongStored] can make a difference.
func (s *Space) MayMissLabelings() bool { return s.hasTree() && !s.treeHasAll }

// onlyHarmlessOverruns reports whether the expected limits that the moment contradicts have let in no new labeling.
//
// That is so if each is the upper end of the range of a report that nothing else holds back. Moving such a report
// back into its range breaks no other edge, so every labeling that has a schedule now had one before.
func (s *Space) onlyHarmlessOverruns() bool {
	return !slices.ContainsFunc(s.expected, func(e stp.Edge) bool {
		return s.moment.Contradicts(e) && (!s.Problem.isUpperEnd(e) || s.heldBack[e.From])
	})
}

// isUpperEnd reports whether an expected edge says how long a report takes at most.
func (p *Problem) isUpperEnd(e stp.Edge) bool {
	return p.Events[e.From].Observed && p.Events[e.From].Trigger == e.To
}

// heldBack marks the reports that could not be moved earlier, to the upper end of their range, with no harm: some edge
// leads into them, or into a report that they set off. An edge from the trigger that the upper end meets does not count.
func (p *Problem) heldBack(expected []stp.Edge) []bool {
	longest := make([]plans.Time, len(p.Events))
	for _, e := range expected {
		if p.isUpperEnd(e) {
			longest[e.From] = -e.Gap
		}
	}
	held := make([]bool, len(p.Events))
	for _, c := range p.Constraints {
		for _, d := range c.Disjuncts {
			for _, l := range d {
				if c.Expectation && p.isUpperEnd(l.Edge) || l.From == p.Events[l.To].Trigger && l.Gap <= longest[l.To] {
					continue
				}
				for n := l.To; n != stp.Origin && !held[n]; n = p.Events[n].Trigger {
					held[n] = true
				}
			}
		}
	}
	return held
}
