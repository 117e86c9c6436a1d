// Package chain lets a long sequence of events be dispatched a few at a time.
//
// A problem is a chain if it has no choices, its events must come in one order, and each constraint joins an event
// to the one before, to the origin or to the first event. The past, and the tail beyond any cut, then affect the
// events in between only through a few bounds, which one pass works out for every cut. A [Progress] follows a run along
// the chain, and hands out a [Stretch]: a small problem whose answers are those of the whole.
package chain

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Place counts a chain's events in their order, from 1. The origin has place 0.
type Place int32

// anchor is the first event. Once it has its time, a bound from it is as good as
// one from the origin.
const anchor Place = 1

// Chain is a problem in the order of its events. It serves one run, and the summaries of its tails are valid after
// [Chain.Begin].
type Chain struct {
	problem *dtp.Problem
	// steps is indexed by place, and places by node.
	steps  []step
	places []Place
	// anchored is set if a constraint joins the anchor to an event beyond the next.
	anchored bool
	// deadlines are sorted by slack, so a delay misses the first one first. Some that have been passed are left out.
	deadlines []deadline
	// lastObserved is the place of the last observed event, or 0.
	lastObserved Place
	// lastUnblocked is the last event that can be fired together with the one before.
	lastUnblocked Place
	// firstCut is the first place at which the chain can be cut: the tail beyond it is summarised, and does not
	// contradict itself.
	firstCut Place
}

// step is an event, with its bounds and the summary of the tail after it.
type step struct {
	node stp.Node
	// constraints lists the positions of the constraints whose later event this is.
	constraints []int32
	// gap is the range of the time since the event before, and window that of the
	// time since the origin.
	gap, window plans.Interval
	// minOffset is the sum of the least gaps up to here.
	minOffset plans.Time
	// notBefore is the lower bound that the later events put on this one.
	notBefore plans.Time
	// safe has the times from which the later events are controllable.
	safe plans.Interval
}

// deadline is a constraint that says how late an event may be.
type deadline struct {
	place    Place
	position int32
	// slack is the latest time less the event's minOffset. To keep the deadline, the event at any earlier place
	// must come by this plus its own minOffset.
	slack plans.Time
}

// New returns a problem as a chain, or nil if it is not one.
func New(problem *dtp.Problem) *Chain {
	c := &Chain{problem: problem}
	isChain := problem.CountPicks() == 0 && !problem.HasResources() && c.putInOrder() && c.assignConstraints()
	if !isChain {
		return nil
	}
	return c
}

func (c *Chain) last() Place { return Place(len(c.steps) - 1) }

func (c *Chain) event(at Place) *dtp.Event { return &c.problem.Events[c.steps[at].node] }

// precedences yields the precedences between events, which no repair gives up while both are pending.
func (c *Chain) precedences(yield func(stp.Edge) bool) {
	for _, constraint := range c.problem.Constraints {
		for _, l := range constraint.Disjuncts[0] {
			if !l.Deadline && l.Gap >= 0 && l.From != stp.Origin && l.To != stp.Origin && !yield(l.Edge) {
				return
			}
		}
	}
}

// putInOrder fills steps and places. It reports whether the precedences form one path through all events.
func (c *Chain) putInOrder() bool {
	nodes := len(c.problem.Events)
	next, follows := make([]stp.Node, nodes), make([]bool, nodes)
	for e := range c.precedences {
		follows[e.To] = true
	}
	first := stp.Node(1 + slices.Index(follows[1:], false))
	clear(follows)
	for e := range c.precedences {
		if e.From == first || next[e.From] == e.To {
			continue
		}
		if next[e.From] != stp.Origin || follows[e.To] {
			return false
		}
		next[e.From], follows[e.To] = e.To, true
	}
	for e := range c.precedences {
		if e.From == first && !follows[e.To] {
			next[first] = e.To
		}
	}
	c.steps = make([]step, 1, nodes)
	c.places = make([]Place, nodes)
	for n := first; n != stp.Origin; n = next[n] {
		c.places[n] = Place(len(c.steps))
		c.steps = append(c.steps, step{node: n})
	}
	return len(c.steps) == nodes
}

// assignConstraints gives each constraint to its later event, and reports
// whether all are of the kinds that a chain has.
func (c *Chain) assignConstraints() bool {
	for position, constraint := range c.problem.Constraints {
		limits := constraint.Disjuncts[0]
		if len(limits) == 0 {
			return false
		}
		earlier, later := c.ends(limits[0].Edge)
		neighbours := earlier == later-1
		awaited := c.event(later).Observed && c.event(later).Trigger == c.steps[earlier].node
		if earlier == later || !neighbours && earlier > anchor || constraint.Expectation && (!neighbours || !awaited) {
			return false
		}
		for _, l := range limits {
			if a, b := c.ends(l.Edge); a != earlier || b != later {
				return false
			}
		}
		c.anchored = c.anchored || !neighbours && earlier == anchor
		c.steps[later].constraints = append(c.steps[later].constraints, int32(position))
	}
	return true
}

func (c *Chain) ends(e stp.Edge) (earlier, later Place) {
	return min(c.places[e.From], c.places[e.To]), max(c.places[e.From], c.places[e.To])
}
