// Package search is a conflict-driven clause-learning (CDCL) solver for temporal constraints, in the style of lazy
// clause generation.
//
// Its variables are event times and Booleans. A Boolean literal can guard edges: while it holds they are active,
// and active edges propagate the bounds of the events. When the bounds exclude an edge, its guard becomes false.
// Bounds are literals too, so a learned no-good can speak of times as well as choices, and cuts off every order
// that leads to the same times.
//
// The solver works in decision levels. Level 0 holds the problem. [Solver.Push] opens a level for facts or for a
// question, and [Solver.PopTo] takes it back together with all that was learned from it.
package search

import (
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Solver works on one problem. It is not safe for concurrent use.
type Solver struct {
	meter *Meter
	// firstBool is the first side that belongs to a Boolean rather than an event.
	firstBool side
	// least has the lower bound of every side.
	least []plans.Time
	// partial is set if Load was stopped before the end of the problem.
	partial bool

	trail
	network
	clauseStore
	analysis
	order varOrder
	// goals are those that the search has yet to try.
	goals []Goal
	relevance
	deductions
	costlyInference
	// cumulative is nil if the problem has no resource.
	cumulative *cumulative
}

// New returns a solver for events that may take any time from zero on.
func New(nodes int, meter *Meter) *Solver {
	s := new(Solver)
	s.reset(nodes, meter)
	return s
}

// noLimit is the negated upper bound of an event with no deadline.
const noLimit = -plans.Forever

// NewBool adds a Boolean variable and returns its positive literal. Like Attach and AddClause, it is for level 0 only.
func (s *Solver) NewBool() Lit {
	on := side(len(s.least))
	s.least = append(s.least, 0, -1)
	s.newest = append(s.newest, none, none)
	s.addWatches(2)
	s.firstGuarded = append(s.firstGuarded, none, none)
	s.lastOccurrence = append(s.lastOccurrence, none)
	s.order.add()
	return on.lit()
}

// Holds reports whether l follows from what has been asserted, as far as
// propagation tells.
func (s *Solver) Holds(l Lit) bool { return s.least[l.side] >= l.least }

// Fails reports whether the negation of l holds.
func (s *Solver) Fails(l Lit) bool { return s.least[l.side.opposite()]+l.least > 0 }

// Earliest returns the lower bound of n. After a solution is found, these
// bounds are a schedule.
func (s *Solver) Earliest(n stp.Node) plans.Time { return s.least[earliest(n)] }

// Latest returns the upper bound of n. After a solution is found, n can take
// every time between its bounds.
func (s *Solver) Latest(n stp.Node) plans.Time { return -s.least[latest(n)] }

// Entails reports whether the events' bounds alone guarantee e.
func (s *Solver) Entails(e stp.Edge) bool {
	return s.Latest(e.From) < plans.Forever && s.Latest(e.From)+e.Gap <= s.Earliest(e.To)
}

// Excludes reports whether the events' bounds alone rule e out.
func (s *Solver) Excludes(e stp.Edge) bool { return s.Earliest(e.From)+e.Gap > s.Latest(e.To) }

// Assert adds l to the current level. Propagate works out what follows.
func (s *Solver) Assert(l Lit) {
	if s.failed() || s.Holds(l) {
		return
	}
	if !s.infer(l, reason{}) {
		s.fail()
	}
}

// AssertRange asserts that n takes place from one time to another.
func (s *Solver) AssertRange(n stp.Node, from, to plans.Time) {
	s.Assert(AtLeast(n, from))
	s.Assert(AtMost(n, to))
}

// Impose asserts the literals and returns the result of Propagate.
func (s *Solver) Impose(lits ...Lit) bool {
	for _, l := range lits {
		s.Assert(l)
	}
	return s.Propagate()
}

// AssertEdge adds e to the current level. Propagate works out what follows.
func (s *Solver) AssertEdge(e stp.Edge) {
	if s.failed() {
		return
	}
	consistent := s.propagateBounds(none) && s.activate(e, unguarded)
	if !consistent {
		s.fail()
	}
}

// Load asserts a problem's edges at level 0. It ignores the step budget, but gives up if the meter's Stop is
// closed. Every later search is then Undecided.
func (s *Solver) Load(edges []stp.Edge) {
	const stepsPerPoll = 1 << 20
	nextPoll := s.meter.Left - stepsPerPoll
	for _, e := range edges {
		s.AssertEdge(e)
		s.Propagate()
		if s.meter.Left < nextPoll {
			nextPoll -= stepsPerPoll
			if s.meter.stopped() {
				s.partial = true
				return
			}
		}
	}
}

// Propagate draws the consequences of what has been asserted, and reports whether the level is still consistent. A
// contradiction stays until its level is popped.
func (s *Solver) Propagate() bool {
	if s.indexed < len(s.guarded) && s.Level() == 0 {
		s.indexCandidates()
	}
	if s.failed() {
		return false
	}
	if !s.propagate() {
		s.fail()
		return false
	}
	if s.Level() == 1 && len(s.changes) > len(s.least) {
		s.compact()
		s.explanations = s.explanations[:0]
	}
	return true
}

// propagate runs to a fixed point, the cheapest kind of inference first. On a contradiction it leaves the clashing
// literals in s.conflict.
func (s *Solver) propagate() bool {
	for {
		switch {
		case s.watched < len(s.changes):
			if !s.propagateClauses() {
				return false
			}
		case len(s.raised) > 0:
			if !s.propagateBounds(none) {
				return false
			}
		case s.activated < len(s.changes):
			if !s.activateGuarded() {
				return false
			}
		case len(s.unchecked) > 0:
			s.forwardCheck()
		case len(s.changedRows) > 0:
			s.checkDistances()
		default:
			before := len(s.changes)
			if !s.runPropagators() {
				return false
			}
			if len(s.changes) > before {
				continue
			}
			if s.Level() == 0 {
				s.forgetChanges()
				s.explanations = s.explanations[:0]
			}
			return true
		}
	}
}
