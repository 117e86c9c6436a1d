package chain

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// noTime is an empty range.
var noTime = plans.Interval{Min: 1, Max: 0}

func empty(i plans.Interval) bool { return i.Min > i.Max }

// summarise works out, for every cut, the summary of the tail beyond it.
func (c *Chain) summarise(facts stp.Schedule) {
	c.deadlines = c.deadlines[:0]
	c.firstCut = 0
	if c.anchored && !facts.Known(c.steps[anchor].node) {
		c.firstCut = c.last()
		return
	}
	for at := Place(1); at <= c.last(); at++ {
		c.summariseStep(at, facts)
	}
	for at := Place(1); at <= c.last(); at++ {
		if c.event(at).Observed {
			c.lastObserved = at
		} else if c.steps[at].gap.Min == 0 && !c.event(at-1).Observed && !c.coincidesWithReport(at) {
			c.lastUnblocked = at
		}
	}
	slices.SortFunc(c.deadlines, func(a, b deadline) int {
		return cmp.Or(cmp.Compare(a.slack, b.slack), cmp.Compare(a.position, b.position))
	})
	c.summariseTails()
}

// summariseStep combines the constraints of one event. The event before it must be done.
func (c *Chain) summariseStep(at Place, facts stp.Schedule) {
	s, known := &c.steps[at], len(c.deadlines)
	s.gap, s.window = plans.Interval{Max: plans.Forever}, plans.Interval{Max: plans.Forever}
	for _, position := range s.constraints {
		limits := c.problem.Constraints[position].Disjuncts[0]
		allowed := rangeOf(limits, s.node)
		from, _ := c.ends(limits[0].Edge)
		if from == at-1 && from != 0 {
			s.gap = intersect(s.gap, allowed)
			continue
		}
		base := facts[c.steps[from].node]
		s.window.Min = max(s.window.Min, base+allowed.Min)
		if !allowed.Max.Open() {
			s.window.Max = min(s.window.Max, base+allowed.Max)
			c.deadlines = append(c.deadlines, deadline{at, position, base + allowed.Max})
		}
	}
	s.minOffset = c.steps[at-1].minOffset + s.gap.Min
	for i := known; i < len(c.deadlines); i++ {
		c.deadlines[i].slack -= s.minOffset
	}
}

// coincidesWithReport reports whether the next event is a report with no trigger that must come at the same instant
// as this one.
func (c *Chain) coincidesWithReport(at Place) bool {
	return at < c.last() && c.steps[at+1].gap.Max == 0 && c.event(at+1).Observed && c.event(at+1).Trigger == stp.Origin
}

// summariseTails goes from the last event to the first, and stores at each the bounds that the later ones put on it.
func (c *Chain) summariseTails() {
	possible, safe := anyTime, anyTime
	for at := c.last(); at > 0; at-- {
		s := &c.steps[at]
		s.notBefore, s.safe = possible.Min, safe
		possible = intersect(possible, s.window)
		if empty(possible) || empty(s.gap) {
			c.firstCut = at
			return
		}
		possible = before(possible, s.gap)
		safe = c.safeBefore(at, intersect(safe, s.window))
	}
}

// before returns the times from which some value of gap leads into target.
func before(target, gap plans.Interval) plans.Interval {
	return plans.Interval{Min: max(target.Min-gap.Max, 0), Max: earlier(target.Max, gap.Min)}
}

// earlier subtracts from a time that may be Forever.
func earlier(t, by plans.Time) plans.Time {
	if t == plans.Forever {
		return t
	}
	return t - by
}

// safeBefore returns the times of the previous event from which the event at a place is sure to come within target.
func (c *Chain) safeBefore(at Place, target plans.Interval) plans.Interval {
	s := &c.steps[at]
	if empty(target) {
		return noTime
	}
	if !c.event(at).Observed {
		return before(target, s.gap)
	}
	// A report with no range may come at any time, even before the previous event.
	takes := anyTime
	for _, position := range s.constraints {
		if constraint := c.problem.Constraints[position]; constraint.Expectation {
			takes = intersect(takes, rangeOf(constraint.Disjuncts[0], s.node))
		}
	}
	if takes != s.gap {
		return noTime
	}
	return plans.Interval{Min: target.Min - takes.Min, Max: earlier(target.Max, takes.Max)}
}

// rangeOf returns the range that the limits allow for the time from their other end to n.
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

var anyTime = plans.Interval{Min: -plans.Forever, Max: plans.Forever}
