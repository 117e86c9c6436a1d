package dtp

import (
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/labelset"
	"github.com/dispatcher/dispatcher/plans"
)

// List returns the labelings that have a remaining schedule. known is a set that
// has them all: its dead branches are pruned and its open ones explored. Where
// the meter runs out, the result has open branches. progress, unless nil, is told
// now and then what share of the tree is done. The space must have a witness.
func (s *Space) List(known labelset.Set, progress func(done float64)) labelset.Set {
	if s.Shares() {
		return labelset.Unexplored()
	}
	l := &lister{
		Space: s, known: known, progress: progress,
		inPlay: search.NewNodeSet(len(s.witness)), listed: map[search.Digest]labelset.Branch{},
	}
	l.queue, l.owner = s.branchingOrder()
	for i := range l.queue {
		l.open = append(l.open, int32(i))
	}
	l.followWitness()
	return l.builder.Set(l.list(0, known.Root(), 1))
}

// lister goes through the tree of labelings depth first. It settles the most urgent
// event's choices first. Orders that end at the same place and time then leave
// the same problem behind, and that is listed only once.
type lister struct {
	*Space
	known labelset.Set
	queue []queuedChoice
	// owner is the place in the queue of each pick's choice.
	owner []int32

	// open stacks the choices that each level still has to make, and branches
	// the subtrees of the picks of each choice under way.
	open     []int32
	branches []labelset.Branch
	inPlay   search.NodeSet
	listed   map[search.Digest]labelset.Branch
	builder  labelset.Builder
	// deadEnds counts the failed picks since the last labeling.
	deadEnds int

	progress     func(float64)
	done, posted float64
}

// stepsPerBranch pays for a look-up in the tables, which outgrow the caches.
const stepsPerBranch = 100

// list returns the ways to complete the picks so far, all of which are within
// guide. The choices still to make are among open[from:], and share is this
// branch's part of the whole tree.
func (l *lister) list(from int, guide labelset.Branch, share float64) labelset.Branch {
	own := len(l.open)
	defer func() { l.open = l.open[:own] }()
	next := l.gatherOpen(from)
	if next == nil {
		l.deadEnds = 0
		l.advance(share)
		return labelset.Forced
	}
	remainder := l.solver.Digest(&l.inPlay)
	for _, i := range l.open[own:] {
		remainder.Add(1<<63, uint64(i))
	}
	l.meter.Left -= stepsPerBranch
	branch, found := l.listed[remainder]
	switch {
	case found || guide == labelset.Dead:
		l.advance(share)
		return branch
	case l.meter.Spent():
		return labelset.Open
	case l.empty():
		l.advance(share)
	default:
		if pick, ok := l.known.FirstPick(guide); ok {
			next = &l.queue[l.owner[pick]]
		}
		branch = l.branchOn(next, own, guide, share)
	}
	l.listed[remainder] = branch
	return branch
}

// gatherOpen stacks the choices that propagation leaves more than one disjunct,
// puts their events in play, and returns one of the most urgent event's, or nil.
func (l *lister) gatherOpen(from int) (next *queuedChoice) {
	soonest, candidates := plans.Forever, l.open[from:]
	l.meter.Left -= int64(2 * len(candidates))
	for _, i := range candidates {
		c := &l.queue[i]
		if c.made || l.options(c) < 2 {
			continue
		}
		if l.open = append(l.open, i); next == nil {
			next = c
		}
		for _, n := range c.nodes {
			if l.inPlay.Add(n) && l.solver.Latest(n) < soonest {
				soonest, next = l.solver.Latest(n), c
			}
		}
	}
	return next
}

func (l *lister) options(c *queuedChoice) (options int) {
	for _, pick := range c.picks {
		if !l.solver.Fails(pick) {
			options++
		}
	}
	return options
}

// branchOn lists each pick of a choice in turn, and joins the results.
func (l *lister) branchOn(c *queuedChoice, open int, guide labelset.Branch, share float64) labelset.Branch {
	level, base, lead := l.solver.Level(), len(l.branches), int(c.lead)
	share /= float64(max(1, l.options(c)))
	l.branches = append(l.branches, make([]labelset.Branch, len(c.picks))...)
	c.made = true
	for i := range c.picks {
		if i += lead; i >= len(c.picks) {
			i -= len(c.picks)
		}
		if l.solver.Fails(c.picks[i]) {
			continue
		}
		if within := l.known.With(guide, c.first+labelset.Pick(i)); within != labelset.Dead && l.try(c.picks[i]) {
			branch := l.list(open, within, share)
			l.branches[base+i] = branch
		} else {
			l.deadEnds++
			l.advance(share)
		}
		l.solver.PopTo(level)
	}
	c.made = false
	joined := labelset.Dead
	for i := len(c.picks) - 1; i >= 0; i-- {
		joined = l.builder.Fork(c.first+labelset.Pick(i), l.branches[base+i], joined)
	}
	l.branches = l.branches[:base]
	return joined
}

// try opens a level with one more pick, and reports whether propagation allows it.
func (s *Space) try(pick search.Lit) bool {
	s.solver.Push()
	s.solver.Assert(pick)
	return s.solver.Propagate()
}

// empty asks the clause-learning search whether a branch is empty, once plain
// backtracking has met so many dead ends that it may be thrashing.
func (l *lister) empty() bool {
	const patience = 64
	if l.deadEnds < patience {
		return false
	}
	// The tree that guides a trace begins at the root, and this is a branch.
	guide := l.guide
	l.guide = labelset.Unexplored()
	verdict := l.find()
	l.guide = guide
	if verdict == search.Feasible {
		l.deadEnds = 0
		l.followWitness()
	}
	return verdict == search.Infeasible
}

// followWitness makes the way to the witness the first to be tried.
func (l *lister) followWitness() {
	for i := range l.queue {
		l.queue[i].lead = int32(l.Problem.Constraints[l.queue[i].position].Met(l.witness))
	}
	l.meter.Left -= int64(2 * len(l.queue))
}

func (l *lister) advance(share float64) {
	if l.progress != nil {
		if l.done += share; l.done-l.posted >= 0.01 {
			l.posted = l.done
			l.progress(l.done)
		}
	}
}
