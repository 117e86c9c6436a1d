// Package chain lets a long sequence of events be dispatched a few at a time.
//
// A problem is a chain if it has no choices, its events must come in one order,
// and each constraint joins an event to the one before or to the origin. Cut at
// a pending event, what lies behind the facts and what lies beyond the cut bear
// on the events between only through a few bounds. [New] works those out for
// every cut in one pass. A [Walk] follows a run along the chain, and hands out a
// [Stretch]: a small problem whose answers are those of the whole.
package chain

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Place counts a chain's events in their order, from 1. The origin has place 0.
type Place int32

// Chain is a problem in the order of its events. It never changes.
type Chain struct {
	problem *dtp.Problem
	// steps is indexed by place, and places by node.
	steps  []step
	places []Place
	// deadlines are sorted so that a delay loses the first one first.
	deadlines []deadline
	// lastObserved is the origin's place if no event is observed.
	lastObserved Place
	// lastUnblocked is the last event that can be fired together with the one before.
	lastUnblocked Place
	// firstCut is the first place beyond which the chain does not contradict itself.
	firstCut Place
}

// step is an event, and how it stands to the one before.
type step struct {
	node stp.Node
	// constraints lists the positions of those whose later event this is.
	constraints []int32
	// gap is the range of the time since the event before, and window that of the
	// time since the origin.
	gap, window plans.Interval
	// lead is the sum of the least gaps up to here.
	lead plans.Time
	// notBefore is the earliest time that the later events leave this one.
	notBefore plans.Time
	// safe has the times from which the later events are controllable.
	safe plans.Interval
}

// deadline is a constraint that says how late an event may be.
type deadline struct {
	place    Place
	position int32
	// spare is the latest time less the event's lead. At any earlier place, the
	// latest time that keeps the deadline is spare plus that place's lead.
	spare plans.Time
}

var anyTime = plans.Interval{Min: -plans.Forever, Max: plans.Forever}

// New returns a problem as a chain, or nil if it is none.
func New(problem *dtp.Problem) *Chain {
	c := &Chain{problem: problem}
	if problem.Picks() > 0 || !c.putInOrder() || !c.assignConstraints() {
		return nil
	}
	c.sumUpLeads()
	c.sumUpTails()
	return c
}

func (c *Chain) last() Place { return Place(len(c.steps) - 1) }

func (c *Chain) event(at Place) *dtp.Event { return &c.problem.Events[c.steps[at].node] }

// putInOrder follows the orderings, which no repair gives up between pending
// events, and reports whether they make one line through all events.
func (c *Chain) putInOrder() bool {
	nodes := len(c.problem.Events)
	next, follows := make([]stp.Node, nodes), make([]bool, nodes)
	for _, constraint := range c.problem.Constraints {
		for _, l := range constraint.Disjuncts[0] {
			if l.Deadline || l.Gap < 0 || l.From == stp.Origin || l.To == stp.Origin || next[l.From] == l.To {
				continue
			}
			if next[l.From] != stp.Origin || follows[l.To] {
				return false
			}
			next[l.From], follows[l.To] = l.To, true
		}
	}
	c.steps, c.places = make([]step, 1, nodes), make([]Place, nodes)
	for n := stp.Node(1 + slices.Index(follows[1:], false)); n != stp.Origin; n = next[n] {
		c.places[n] = Place(len(c.steps))
		c.steps = append(c.steps, step{node: n, gap: plans.Interval{Max: plans.Forever}, window: plans.Interval{Max: plans.Forever}})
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
		s, neighbours := &c.steps[later], earlier == later-1
		awaited := c.event(later).Observed && c.event(later).Trigger == c.steps[earlier].node
		if later == 0 || !neighbours && earlier != 0 || constraint.Expectation && (!neighbours || !awaited) {
			return false
		}
		for _, l := range limits {
			if a, b := c.ends(l.Edge); a != earlier || b != later {
				return false
			}
		}
		s.constraints = append(s.constraints, int32(position))
		if allowed := rangeOf(limits, s.node); earlier != 0 {
			s.gap = intersect(s.gap, allowed)
		} else if s.window = intersect(s.window, allowed); !allowed.Max.Open() {
			c.deadlines = append(c.deadlines, deadline{later, int32(position), allowed.Max})
		}
	}
	return true
}

func (c *Chain) ends(e stp.Edge) (earlier, later Place) {
	return min(c.places[e.From], c.places[e.To]), max(c.places[e.From], c.places[e.To])
}

// rangeOf returns how long after their other end some limits allow n to be.
func rangeOf(limits dtp.Disjunct, n stp.Node) plans.Interval {
	allowed := anyTime
	for _, l := range limits {
		if l.To == n {
			allowed.Min = max(allowed.Min, l.Gap)
		} else {
			allowed.Max = min(allowed.Max, -l.Gap)
		}
	}
	return allowed
}

func intersect(a, b plans.Interval) plans.Interval {
	return plans.Interval{Min: max(a.Min, b.Min), Max: min(a.Max, b.Max)}
}

// coincidesWithReport reports whether an event must not come before the next,
// which is a report that it does not set off.
func (c *Chain) coincidesWithReport(at Place) bool {
	return at < c.last() && c.steps[at+1].gap.Max == 0 && c.event(at+1).Observed && c.event(at+1).Trigger == stp.Origin
}

func (c *Chain) sumUpLeads() {
	for at := Place(1); at <= c.last(); at++ {
		c.steps[at].lead = c.steps[at-1].lead + c.steps[at].gap.Min
		if c.event(at).Observed {
			c.lastObserved = at
		} else if c.steps[at].gap.Min == 0 && !c.event(at-1).Observed && !c.coincidesWithReport(at) {
			c.lastUnblocked = at
		}
	}
	for i := range c.deadlines {
		c.deadlines[i].spare -= c.steps[c.deadlines[i].place].lead
	}
	slices.SortFunc(c.deadlines, func(a, b deadline) int {
		return cmp.Or(cmp.Compare(a.spare, b.spare), cmp.Compare(a.position, b.position))
	})
}
