// Package stp has the vocabulary of simple temporal problems, and decides
// whether one can be dispatched whatever its uncertain durations turn out to be.
//
// Throughout, the origin is at zero and no node is before it. Times are whole
// milliseconds, so the opposite of an edge is an edge. No gap is open, and the
// plans' limits keep the sum along any path below Forever, which is why Forever
// can stand both for no bound and for no time yet.
package stp

import "github.com/dispatcher/dispatcher/plans"

// Node numbers an event within one problem.
type Node int32

// Origin is the node of time zero.
const Origin Node = 0

// Edge says that To comes at least Gap after From. A negative Gap thus limits
// how long after To the node From may come.
type Edge struct {
	From, To Node
	Gap      plans.Time
}

// Not returns the edge that holds exactly when e does not.
func (e Edge) Not() Edge { return Edge{From: e.To, To: e.From, Gap: 1 - e.Gap} }

// Schedule gives each node a time. As a record of facts it has Pending for
// what has not taken place.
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

// Shortfall is how far the schedule is from meeting e: positive if it breaks it.
func (s Schedule) Shortfall(e Edge) plans.Time { return s[e.From] + e.Gap - s[e.To] }

// KnownShortfall is the shortfall of an edge between two facts, and otherwise zero.
func (s Schedule) KnownShortfall(e Edge) plans.Time {
	if s.Known(e.From) && s.Known(e.To) {
		return s.Shortfall(e)
	}
	return 0
}
