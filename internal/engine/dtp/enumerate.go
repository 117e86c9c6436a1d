package dtp

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/labelset"
	"github.com/dispatcher/dispatcher/plans"
)

// enumerator lists labelings depth first. It makes the choices of the most urgent event first. Orders that end at
// the same place and time then leave the same subproblem, which is listed only once.
//
// Picks that propagation forces are not stored. A reader of the tree must be able to infer them again, so the
// enumerator's own space only propagates and never learns. A second space does any searching.
type enumerator struct {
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
func (l *enumerator) listAll() labelset.Set {
	l.listed, l.copies = map[search.Digest]labelset.Branch{}, map[labelset.Branch]labelset.Branch{}
	l.follow(l.witness)
	return l.builder.Set(l.list(l.known.Root(), 1))
}

// list returns the ways to complete the picks so far. guide is the matching branch of the known labelings, and
// share is this branch's fraction of the whole tree, for progress.
func (l *enumerator) list(guide labelset.Branch, share float64) labelset.Branch {
	outer := l.enter()
	defer l.leave(outer)
	if l.next == nil {
		l.deadEnds = 0
		l.advance(share)
		return labelset.Forced
	}
	next, hash := l.next, l.hashOpenChoices()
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
		outer := l.former.enter()
		defer l.former.leave(outer)
	}
	switch {
	case guided && l.former != nil && l.former.hashOpenChoices() == hash:
		l.deadEnds = 0
		branch = l.copy(guide)
	case l.meter.Spent():
		return labelset.Open
	case !guided && l.provedInfeasible():
		l.advance(share)
	default:
		branch = l.branchOn(next, guide, share)
	}
	l.listed[hash] = branch
	return branch
}

// copy takes over a branch of the known labelings unchanged.
func (l *enumerator) copy(branch labelset.Branch) labelset.Branch {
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
func (l *enumerator) branchOn(c *queuedChoice, guide labelset.Branch, share float64) labelset.Branch {
	base, lead := len(l.branches), int(c.lead)
	share /= float64(max(1, l.countOptions(c.choice)))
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
func (l *enumerator) listWith(pick labelset.Pick, guide labelset.Branch, share float64) (branch labelset.Branch) {
	if guide == labelset.Dead {
		return labelset.Dead
	}
	if l.apply(pick) {
		// Past the end of the known paths there is nothing to compare.
		_, compared := l.known.FirstPick(guide)
		compared = compared && l.former != nil
		if compared {
			l.former.apply(pick)
		}
		l.path = append(l.path, pick)
		branch = l.list(guide, share)
		l.path = l.path[:len(l.path)-1]
		if compared {
			l.former.undo(pick)
		}
	} else {
		l.deadEnds++
		l.advance(share)
	}
	l.undo(pick)
	return branch
}

// provedInfeasible asks the solver whether the picks so far are infeasible. It asks only after so many dead ends that
// plain backtracking may be thrashing, and otherwise reports false.
func (l *enumerator) provedInfeasible() bool {
	const patience = 64
	if l.deadEnds < patience {
		return false
	}
	s := l.searcher()
	s.assumed = s.assumed[:0]
	for _, pick := range l.path {
		s.assumed = append(s.assumed, s.picks[pick])
	}
	s.searched, s.phasesSet = true, false
	verdict := s.solver.Solve(s.assumed...)
	if verdict == search.Feasible {
		l.deadEnds = 0
		l.follow(s.solver.Schedule())
		s.solver.PopTo(momentLevel)
	}
	return verdict == search.Infeasible
}

func (l *enumerator) advance(share float64) {
	if l.progress != nil {
		l.done += share
		if l.done-l.posted >= 0.01 {
			l.posted = l.done
			l.progress(l.done)
		}
	}
}

// cursor is a space together with its position in the tree of labelings.
type cursor struct {
	*Space
	// queue has all choices. Those that were open at the root come first, sorted by the times of their events.
	queue []queuedChoice
	// owner has, for each pick, the index of its choice in queue.
	owner []int32
	// open stacks the choices that are still open at each depth. Those of the current depth start at from.
	open []int32
	from int
	// next is an open choice of the event with the earliest upper bound, or nil if no choice is open.
	next       *queuedChoice
	openEvents search.NodeSet
}

// queuedChoice is a choice with what the enumeration keeps about it.
type queuedChoice struct {
	choice
	// nodes are its events, earliest first.
	nodes []stp.Node
	// lead is the disjunct to try first.
	lead int32
	made bool
}

func newCursor(s *Space) *cursor {
	c := &cursor{Space: s, queue: make([]queuedChoice, len(s.choices)), owner: make([]int32, len(s.picks)), openEvents: search.NewNodeSet(len(s.witness))}
	sooner := func(a, b stp.Node) int {
		x, y := s.Bounds(a), s.Bounds(b)
		return cmp.Or(cmp.Compare(x.Min+x.Max, y.Min+y.Max), cmp.Compare(a, b))
	}
	var nodes []stp.Node
	for i, choice := range s.choices {
		c.queue[i].choice = choice
		if c.countOptions(c.queue[i].choice) < 2 {
			continue
		}
		from := len(nodes)
		for n := range s.Problem.Constraints[choice.position].Nodes {
			if n != stp.Origin {
				nodes = append(nodes, n)
			}
		}
		slices.SortFunc(nodes[from:], sooner)
		nodes = nodes[:from+len(slices.Compact(nodes[from:]))]
		c.queue[i].nodes = slices.Clip(nodes[from:])
		open := len(c.open)
		c.queue[open], c.queue[i] = c.queue[i], c.queue[open]
		c.open = append(c.open, int32(len(c.open)))
	}
	slices.SortStableFunc(c.queue[:len(c.open)], func(a, b queuedChoice) int { return slices.CompareFunc(a.nodes, b.nodes, sooner) })
	for i, choice := range c.queue {
		for k := range choice.picks {
			c.owner[int(choice.first)+k] = int32(i)
		}
	}
	s.meter.Left -= int64(2 * len(c.queue))
	return c
}

// enter pushes the choices that still have more than one possible disjunct, and collects their events for
// hashOpenChoices. It returns the argument for leave.
func (c *cursor) enter() (from int) {
	from = c.from
	candidates, soonest := c.open[from:], plans.Forever
	c.from = len(c.open)
	c.next = nil
	c.meter.Left -= int64(2 * len(candidates))
	for _, i := range candidates {
		choice := &c.queue[i]
		if choice.made || c.countOptions(choice.choice) < 2 {
			continue
		}
		c.open = append(c.open, i)
		if c.next == nil {
			c.next = choice
		}
		for _, n := range choice.nodes {
			isNew := c.openEvents.Add(n)
			if isNew && c.solver.Latest(n) < soonest {
				soonest = c.solver.Latest(n)
				c.next = choice
			}
		}
	}
	return from
}

func (c *cursor) leave(from int) {
	c.open = c.open[:c.from]
	c.from = from
}

// hashOpenChoices hashes the subproblem that is left at the depth just entered, and clears the collected events.
func (c *cursor) hashOpenChoices() search.Digest {
	hash := c.solver.Digest(&c.openEvents)
	for _, i := range c.open[c.from:] {
		hash.Add(1<<63, uint64(c.queue[i].first))
	}
	return hash
}

// countOptions counts the disjuncts of a choice that propagation has not ruled out.
func (s *Space) countOptions(c choice) (options int) {
	for _, pick := range c.picks {
		if !s.solver.Fails(pick) {
			options++
		}
	}
	return options
}

// apply makes a pick until undo, and reports whether propagation allows it.
func (c *cursor) apply(pick labelset.Pick) bool {
	c.queue[c.owner[pick]].made = true
	return c.try(c.picks[pick])
}

func (c *cursor) undo(pick labelset.Pick) {
	c.queue[c.owner[pick]].made = false
	c.solver.PopTo(c.solver.Level() - 1)
}

// follow makes the picks of a schedule the first to be tried.
func (c *cursor) follow(times stp.Schedule) {
	for i := range c.queue {
		if choice := &c.queue[i]; choice.nodes != nil {
			choice.lead = int32(c.Problem.Constraints[choice.position].Met(times))
			c.meter.Left -= 2
		}
	}
}

// try opens a level with one more pick, and reports whether propagation allows it.
func (s *Space) try(pick search.Lit) bool {
	s.solver.Push()
	return s.solver.Impose(pick)
}
