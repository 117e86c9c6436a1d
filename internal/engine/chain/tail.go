package chain

import "github.com/dispatcher/dispatcher/plans"

// noTime is an empty range.
var noTime = plans.Interval{Min: 1, Max: 0}

func empty(i plans.Interval) bool { return i.Min > i.Max }

// sumUpTails goes from the last event to the first, and notes at each what the
// later ones demand of it.
func (c *Chain) sumUpTails() {
	possible, safe := anyTime, anyTime
	for at := c.last(); at > 0; at-- {
		s := &c.steps[at]
		s.notBefore, s.safe = possible.Min, safe
		if possible = intersect(possible, s.window); empty(possible) || empty(s.gap) {
			c.firstCut = at
			return
		}
		possible, safe = before(possible, s.gap), c.safeBefore(at, intersect(safe, s.window))
	}
}

// before returns the times from which some gap leads into a range.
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

// safeBefore returns the times of the event before a place from which the event
// there is sure to come within a range.
func (c *Chain) safeBefore(at Place, target plans.Interval) plans.Interval {
	s := &c.steps[at]
	if empty(target) {
		return noTime
	}
	if !c.event(at).Observed {
		return before(target, s.gap)
	}
	// A report with no range may come at any time, so also before its turn.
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
