package dtp

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/internal/search"
	"github.com/dispatcher/dispatcher/internal/stp"
	"github.com/dispatcher/dispatcher/labelset"
)

// List returns the consistent labelings. Where the meter runs out, it leaves
// branches open. progress is told the share of the tree that is done, now and
// then. The space must have a witness.
func (s *Space) List(progress func(done float64)) labelset.Set {
	l := newLister(s)
	l.builder, l.progress = new(labelset.Builder), progress
	return l.builder.Set(l.list(0, 1))
}

// Survivors counts the labelings of a set that have a remaining schedule, and
// searches its open branches. If the count is not complete, it is a lower bound.
func (s *Space) Survivors(set labelset.Set) (count uint64, complete bool) {
	l := newLister(s)
	l.walk(set, set.Root())
	return l.count, !l.cutShort
}

// lister goes through the tree of labelings depth first.
type lister struct {
	*Space
	// queue holds the choices in the order of branching, and owner the place in
	// it of each pick's choice.
	queue []queuedChoice
	owner []int32
	// branches is a stack of the results of the choices under way.
	branches []labelset.Branch
	// builder is nil if the labelings are only counted.
	builder  *labelset.Builder
	count    uint64
	cutShort bool
	// deadEnds counts the failed picks since the last labeling.
	deadEnds int

	progress     func(float64)
	done, posted float64
}

type queuedChoice struct {
	choice
	// lead is the disjunct that the witness meets.
	lead int32
	made bool
}

// newLister orders the choices by time, so that the first facts cut off the
// largest branches and the picks near the leaves are mostly forced.
func newLister(s *Space) *lister {
	rank := s.rankByTime()
	type key struct{ last, first int32 }
	keys := make([]key, len(s.Problem.Constraints))
	l := &lister{Space: s}
	for _, c := range s.choices {
		constraint := &s.Problem.Constraints[c.position]
		k := key{first: int32(len(rank))}
		for _, d := range constraint.Disjuncts {
			for _, limit := range d {
				for _, n := range [2]stp.Node{limit.From, limit.To} {
					if n != stp.Origin {
						k = key{max(k.last, rank[n]), min(k.first, rank[n])}
					}
				}
			}
		}
		keys[c.position] = k
		l.queue = append(l.queue, queuedChoice{choice: c, lead: int32(max(0, constraint.Met(s.witness)))})
		l.owner = append(l.owner, make([]int32, len(c.picks))...)
	}
	slices.SortStableFunc(l.queue, func(a, b queuedChoice) int {
		x, y := keys[a.position], keys[b.position]
		return cmp.Or(cmp.Compare(x.first, y.first), cmp.Compare(x.last, y.last))
	})
	for i, c := range l.queue {
		for k := range c.picks {
			l.owner[int(c.first)+k] = int32(i)
		}
	}
	return l
}

// rankByTime numbers the nodes by the middle of their bounds.
func (s *Space) rankByTime() []int32 {
	nodes := make([]stp.Node, len(s.witness))
	for n := range nodes {
		nodes[n] = stp.Node(n)
	}
	slices.SortStableFunc(nodes, func(a, b stp.Node) int {
		x, y := s.Bounds(a), s.Bounds(b)
		return cmp.Compare(x.Min+x.Max, y.Min+y.Max)
	})
	rank := make([]int32, len(nodes))
	for i, n := range nodes {
		rank[n] = int32(i)
	}
	return rank
}

// try opens a level with one more pick, and reports whether propagation allows it.
func (s *Space) try(pick search.Lit) bool {
	s.solver.Push()
	s.solver.Assert(pick)
	return s.solver.Propagate()
}

// options counts the disjuncts of a choice that propagation has not ruled out.
func (l *lister) options(c *queuedChoice) (options int) {
	for _, pick := range c.picks {
		if !l.solver.Fails(pick) {
			options++
		}
	}
	return options
}

// list returns the ways to complete the picks so far, given that the choices
// before next are made or forced. share is this branch's part of the whole tree.
func (l *lister) list(next int, share float64) labelset.Branch {
	options := 0
	for ; next < len(l.queue); next++ {
		if c := &l.queue[next]; !c.made {
			if options = l.options(c); options > 1 {
				break
			}
		}
	}
	l.meter.Left -= 8
	switch {
	case next == len(l.queue):
		l.count, l.deadEnds = l.count+1, 0
		l.advance(share)
		return labelset.Forced
	case l.meter.Spent():
		l.cutShort = true
		return labelset.Open
	case l.barren():
		l.advance(share)
		return labelset.Dead
	}

	c, level, base := &l.queue[next], l.solver.Level(), len(l.branches)
	l.branches = append(l.branches, make([]labelset.Branch, len(c.picks))...)
	share /= float64(options)
	lead := int(c.lead)
	for i := range c.picks {
		if i += lead; i >= len(c.picks) {
			i -= len(c.picks)
		}
		if l.solver.Fails(c.picks[i]) {
			continue
		}
		if l.try(c.picks[i]) {
			branch := l.list(next+1, share)
			l.branches[base+i] = branch
		} else {
			l.deadEnds++
			l.advance(share)
		}
		l.solver.PopTo(level)
	}
	result := labelset.Dead
	for i := len(c.picks) - 1; i >= 0 && l.builder != nil; i-- {
		result = l.builder.Fork(c.first+labelset.Pick(i), l.branches[base+i], result)
	}
	l.branches = l.branches[:base]
	return result
}

// barren asks the clause-learning search whether a branch is empty, once plain
// backtracking has run into dead ends for long enough to be thrashing. If the
// branch has a labeling after all, the way to it is tried first.
func (l *lister) barren() bool {
	const patience = 64
	if l.deadEnds < patience {
		return false
	}
	verdict := l.find()
	if verdict == search.Feasible {
		l.deadEnds = 0
		for i := range l.queue {
			l.queue[i].lead = int32(l.Problem.Constraints[l.queue[i].position].Met(l.witness))
		}
	}
	return verdict == search.Infeasible
}

func (l *lister) advance(share float64) {
	if l.done += share; l.progress != nil && l.done-l.posted >= 0.01 {
		l.posted = l.done
		l.progress(l.done)
	}
}

// walk follows a stored branch, and goes on searching wherever it ends.
func (l *lister) walk(set labelset.Set, branch labelset.Branch) {
	for level := l.solver.Level(); branch != labelset.Dead; l.solver.PopTo(level) {
		pick, then, otherwise, ok := set.Split(branch)
		if !ok {
			l.list(0, 0)
			return
		}
		if l.meter.Spent() {
			l.cutShort = true
			return
		}
		c := &l.queue[l.owner[pick]]
		if lit := c.picks[pick-c.first]; !l.solver.Fails(lit) && l.try(lit) {
			c.made = true
			l.walk(set, then)
			c.made = false
		}
		l.meter.Left -= 8
		branch = otherwise
	}
}
