package dtp

import (
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/labelset"
)

// lister enumerates labelings depth first. It makes the choices of the most urgent event first. Orders that end at
// the same place and time then leave the same subproblem, which is enumerated only once.
//
// Picks that propagation forces are not stored. A reader of the tree must be able to infer them again, so the
// enumerator's own space only propagates and never learns. A second space does any searching.
type lister struct {
	*cursor
	// known is a superset of the labelings.
	known labelset.Set
	// former may be nil. It is at the moment at which known was exact. Where the same picks leave the same
	// subproblem at both moments, that subtree is copied.
	former *cursor
	copies map[labelset.Branch]labelset.Branch
	// searcher returns the second space, which is at the same moment and has a witness.
	searcher func() *Space

	// path has the picks so far. branches stacks the finished subtrees of each choice on the path.
	path     []labelset.Pick
	branches []labelset.Branch
	listed   map[search.Digest]labelset.Branch
	builder  labelset.Builder
	// deadEnds counts the failed picks since the last labeling.
	deadEnds int

	progress     func(float64)
	done, posted float64
}

// stepsPerBranch is the charge for a look-up in the hash tables, which outgrow the processor's caches.
const stepsPerBranch = 100

// listAll returns the labelings that have a remaining schedule. The dead branches of the
// known ones are pruned, and their open ones explored. Where the meter runs out, the
// result has open branches.
func (l *lister) listAll() labelset.Set {
	l.listed, l.copies = map[search.Digest]labelset.Branch{}, map[labelset.Branch]labelset.Branch{}
	l.follow(l.witness)
	return l.builder.Set(l.list(l.known.Root(), 1))
}

// list returns the ways to complete the picks so far. guide is the matching branch of the known labelings, and
// share is this branch's fraction of the whole tree, for progress.
func (l *lister) list(guide labelset.Branch, share float64) labelset.Branch {
	outer := l.enter()
	defer l.leave(outer)
	if l.next == nil {
		l.deadEnds = 0
		l.advance(share)
		return labelset.Forced
	}
	next, hash := l.next, l.digest()
	l.meter.Left -= stepsPerBranch
	branch, found := l.listed[hash]
	if found || guide == labelset.Dead {
		l.advance(share)
		return branch
	}
	pick, guided := l.known.FirstPick(guide)
	if guided {
		next = &l.queue[l.owner[pick]]
	}
	if guided && l.former != nil {
		defer l.former.leave(l.former.enter())
	}
	switch {
	case guided && l.former != nil && l.former.digest() == hash:
		l.deadEnds, branch = 0, l.copy(guide)
	case l.meter.Spent():
		return labelset.Open
	case !guided && l.empty():
		l.advance(share)
	default:
		branch = l.branchOn(next, guide, share)
	}
	l.listed[hash] = branch
	return branch
}

// copy copies a branch of the known labelings.
func (l *lister) copy(branch labelset.Branch) labelset.Branch {
	pick, then, otherwise, forks := l.known.Fork(branch)
	if !forks {
		return branch
	}
	own, found := l.copies[branch]
	if !found {
		own = l.builder.Fork(pick, l.copy(then), l.copy(otherwise))
		l.copies[branch] = own
		l.meter.Left -= stepsPerBranch / 10
	}
	return own
}

// branchOn lists each pick of a choice in turn, and joins the results.
func (l *lister) branchOn(c *queuedChoice, guide labelset.Branch, share float64) labelset.Branch {
	base, lead := len(l.branches), int(c.lead)
	share /= float64(max(1, l.options(c)))
	l.branches = append(l.branches, make([]labelset.Branch, len(c.picks))...)
	for k := range c.picks {
		i := k + lead
		if i >= len(c.picks) {
			i -= len(c.picks)
		}
		if !l.solver.Fails(c.picks[i]) {
			pick := c.first + labelset.Pick(i)
			branch := l.listWith(pick, l.known.With(guide, pick), share)
			l.branches[base+i] = branch
		}
	}
	joined := labelset.Dead
	for i := len(c.picks) - 1; i >= 0; i-- {
		joined = l.builder.Fork(c.first+labelset.Pick(i), l.branches[base+i], joined)
	}
	l.branches = l.branches[:base]
	return joined
}

// listWith is list with one more pick.
func (l *lister) listWith(pick labelset.Pick, guide labelset.Branch, share float64) (branch labelset.Branch) {
	if guide == labelset.Dead {
		return labelset.Dead
	}
	if l.make(pick) {
		// Past the end of the known paths there is nothing to compare.
		_, compared := l.known.FirstPick(guide)
		if compared = compared && l.former != nil; compared {
			l.former.make(pick)
		}
		l.path = append(l.path, pick)
		branch = l.list(guide, share)
		if l.path = l.path[:len(l.path)-1]; compared {
			l.former.unmake(pick)
		}
	} else {
		l.deadEnds++
		l.advance(share)
	}
	l.unmake(pick)
	return branch
}

// empty asks the solver whether the picks so far are infeasible. It asks only after so many dead ends that plain
// backtracking may be thrashing, and otherwise reports false.
func (l *lister) empty() bool {
	const patience = 64
	if l.deadEnds < patience {
		return false
	}
	s := l.searcher()
	s.assumed = s.assumed[:0]
	for _, pick := range l.path {
		s.assumed = append(s.assumed, s.picks[pick])
	}
	s.searched, s.guiding = true, false
	verdict := s.solver.Solve(s.assumed...)
	if verdict == search.Feasible {
		l.deadEnds = 0
		l.follow(s.solution())
		s.solver.PopTo(momentLevel)
	}
	return verdict == search.Infeasible
}

func (l *lister) advance(share float64) {
	if l.progress != nil {
		if l.done += share; l.done-l.posted >= 0.01 {
			l.posted = l.done
			l.progress(l.done)
		}
	}
}
