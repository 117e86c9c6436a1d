// Package stp has the types of a simple temporal problem (STP): events, bounds on their differences, schedules and
// resources. It also checks dynamic controllability.
//
// Throughout, the origin is at time zero and no node is before it. Times are whole milliseconds, so the negation of
// an edge is an edge. Every gap is finite, and the limits on a plan keep the sum along any path below Forever.
// Forever can therefore mean both "no bound" and "has not taken place".
package stp

import "github.com/dispatcher/dispatcher/plans"

// Node numbers an event within one problem.
type Node int32

// Origin is the node of time zero.
const Origin Node = 0

// Edge is the constraint To - From >= Gap. A negative Gap thus limits how long after To the node From may come.
type Edge struct {
	From, To Node
	Gap      plans.Time
}

// Not returns the edge that holds exactly when e does not.
func (e Edge) Not() Edge { return Edge{From: e.To, To: e.From, Gap: 1 - e.Gap} }

// Schedule gives each node a time. Used as a list of facts, it has Pending for the events that have not taken place.
type Schedule []plans.Time

// Pending stands for the time of an event that has not taken place.
const Pending = plans.Forever

// NoFacts returns a schedule in which all but the origin is pending.
func NoFacts(nodes int) Schedule {
	facts := make(Schedule, nodes)
	for n := 1; n < nodes; n++ {
		facts[n] = Pending
	}
	return facts
}

// Known reports whether a node has its time.
func (s Schedule) Known(n Node) bool { return s[n] != Pending }

// Shortfall is by how much the schedule misses e. It is positive just if e is violated.
func (s Schedule) Shortfall(e Edge) plans.Time { return s[e.From] + e.Gap - s[e.To] }

// KnownShortfall is Shortfall if both ends of e have taken place, and otherwise zero.
func (s Schedule) KnownShortfall(e Edge) plans.Time {
	if s.Known(e.From) && s.Known(e.To) {
		return s.Shortfall(e)
	}
	return 0
}
