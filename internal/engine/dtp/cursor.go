package dtp

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/labelset"
	"github.com/dispatcher/dispatcher/plans"
)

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
	next   *queuedChoice
	inPlay search.NodeSet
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
	c := &cursor{Space: s, queue: make([]queuedChoice, len(s.choices)), owner: make([]int32, len(s.picks)), inPlay: search.NewNodeSet(len(s.witness))}
	sooner := func(a, b stp.Node) int {
		x, y := s.Bounds(a), s.Bounds(b)
		return cmp.Or(cmp.Compare(x.Min+x.Max, y.Min+y.Max), cmp.Compare(a, b))
	}
	var nodes []stp.Node
	for i, choice := range s.choices {
		if c.queue[i].choice = choice; c.options(&c.queue[i]) < 2 {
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

// enter pushes the choices that still have more than one possible disjunct, and collects their events for digest.
// It returns the argument for leave.
func (c *cursor) enter() (from int) {
	from = c.from
	candidates, soonest := c.open[from:], plans.Forever
	c.from, c.next = len(c.open), nil
	c.meter.Left -= int64(2 * len(candidates))
	for _, i := range candidates {
		choice := &c.queue[i]
		if choice.made || c.options(choice) < 2 {
			continue
		}
		if c.open = append(c.open, i); c.next == nil {
			c.next = choice
		}
		for _, n := range choice.nodes {
			if c.inPlay.Add(n) && c.solver.Latest(n) < soonest {
				soonest, c.next = c.solver.Latest(n), choice
			}
		}
	}
	return from
}

func (c *cursor) leave(from int) { c.open, c.from = c.open[:c.from], from }

// digest hashes the subproblem that is left at the depth just entered, and clears the collected events.
func (c *cursor) digest() search.Digest {
	hash := c.solver.Digest(&c.inPlay)
	for _, i := range c.open[c.from:] {
		hash.Add(1<<63, uint64(c.queue[i].first))
	}
	return hash
}

func (c *cursor) options(choice *queuedChoice) (options int) {
	for _, pick := range choice.picks {
		if !c.solver.Fails(pick) {
			options++
		}
	}
	return options
}

// make applies a pick until unmake, and reports whether propagation allows it.
func (c *cursor) make(pick labelset.Pick) bool {
	c.queue[c.owner[pick]].made = true
	return c.try(c.picks[pick])
}

func (c *cursor) unmake(pick labelset.Pick) {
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
