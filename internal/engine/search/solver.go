// Package search is a clause-learning solver for temporal constraints.
//
// Switches turn edges on, and the edges that are on push the events' bounds
// along. A bound that rules an edge out turns its switch off. Bounds are
// literals like any other, so a learned no-good speaks of times as well as
// choices and cuts off every order that leads to the same times.
//
// The solver works in levels. Level 0 has the problem; [Solver.Push] opens a
// level for facts or for a question, and [Solver.PopTo] takes it back together
// with all that was learned from it.
package search

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Solver works on one problem. It is not safe for concurrent use.
type Solver struct {
	meter *Meter
	// switches is the first side that is not an event's.
	switches side
	// least has the lower bound of every side.
	least []plans.Time
	// partial is set if the problem was not loaded to its end.
	partial bool

	trail
	network
	clauseStore
	analysis
	order order
	relevance
	deductions
	aids
	// sharing is nil if there is no resource.
	sharing *sharing
}

// New returns a solver for events that may take any time from zero on.
func New(nodes int, meter *Meter) *Solver {
	s := new(Solver)
	s.reset(nodes, meter)
	return s
}

// noLimit is the bound of the latest side of an event with no deadline.
const noLimit = -plans.Forever

// Expect makes room for some switches, each with an edge in either position, and for
// clauses with some literals in all.
func (s *Solver) Expect(switches, clauses, lits int) {
	s.least, s.newest, s.watches = slices.Grow(s.least, 2*switches), slices.Grow(s.newest, 2*switches), slices.Grow(s.watches, 2*switches)
	s.firstRule, s.rules, s.lastUse = slices.Grow(s.firstRule, 2*switches), slices.Grow(s.rules, 2*switches), slices.Grow(s.lastUse, switches)
	s.order.expect(switches)
	s.clauses, s.lits = slices.Grow(s.clauses, clauses), slices.Grow(s.lits, lits)
	s.required, s.uses = slices.Grow(s.required, lits), slices.Grow(s.uses, lits)
}

// NewSwitch returns the literal of a new switch. Like Attach and AddClause, it
// is for level 0 only.
func (s *Solver) NewSwitch() Lit {
	on := side(len(s.least))
	s.least = append(s.least, 0, -1)
	s.newest = append(s.newest, none, none)
	s.addWatches(2)
	s.firstRule = append(s.firstRule, none, none)
	s.lastUse = append(s.lastUse, none)
	s.order.add()
	return on.position()
}

// Holds reports whether l follows from what has been asserted, as far as
// propagation tells.
func (s *Solver) Holds(l Lit) bool { return s.least[l.side] >= l.least }

// Fails reports whether the opposite of l holds.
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
	if !s.failed() && !s.Holds(l) && !s.infer(l, reason{}) {
		s.fail()
	}
}

// AssertEdge adds e to the current level. Propagate works out what follows.
func (s *Solver) AssertEdge(e stp.Edge) {
	if !s.failed() && (!s.spread(none) || !s.connect(e, unguarded)) {
		s.fail()
	}
}

// Load asserts a problem's edges at level 0. It takes the steps that it needs,
// but gives up if the meter is stopped, and no search succeeds after that.
func (s *Solver) Load(edges []stp.Edge) {
	const stepsPerLook = 1 << 20
	look := s.meter.Left - stepsPerLook
	for _, e := range edges {
		s.AssertEdge(e)
		if s.Propagate(); s.meter.Left < look {
			if look -= stepsPerLook; s.meter.stopped() {
				s.partial = true
				return
			}
		}
	}
}

// Propagate draws the consequences of what has been asserted, and reports
// whether it met no contradiction. One that it met stands until the level is
// popped.
func (s *Solver) Propagate() bool {
	if s.indexed < len(s.rules) && s.Level() == 0 {
		s.indexRules()
	}
	if !s.failed() && !s.propagate() {
		s.fail()
	}
	if s.failed() {
		return false
	}
	if s.Level() == 1 && len(s.changes) > len(s.least) {
		s.compact()
		s.grounds = s.grounds[:0]
	}
	return true
}

// Reserve makes room for a run and its usual searches, so that they do not
// allocate. Call it once the problem is in.
func (s *Solver) Reserve() {
	sides, rules, switches := len(s.least), len(s.rules), len(s.order.place)
	s.changes, s.arcs = resized(s.changes, 2*sides+2*rules), resized(s.arcs, len(s.arcs)+2*rules+int(s.switches)/2)
	s.raised, s.unchecked = resized(s.raised, int(s.switches)), resized(s.unchecked, int(s.switches))
	s.shrinks, s.marks, s.passed = resized(s.shrinks, 2*rules), resized(s.marks, switches+4), resized(s.passed, switches)
	if rules == 0 {
		return
	}
	s.needed, s.blamed = resized(s.needed, cap(s.changes)), resized(s.blamed, sides)
	s.conflict, s.causes = resized(s.conflict, rules), resized(s.causes, rules)
	s.nogood, s.levels = resized(s.nogood, rules), resized(s.levels, rules)
	s.clauses, s.lits = slices.Grow(s.clauses, rules/2), slices.Grow(s.lits, 2*rules)
	s.spareWatchers = make([]watcher, 2*rules)
}

// resized copies a stack into just the given room, or as much as it fills.
func resized[T any](stack []T, room int) []T {
	return append(make([]T, 0, max(room, len(stack))), stack...)
}

// propagate runs the cheap kinds of inference before the dear ones. On a
// contradiction it leaves the literals that clash in s.conflict.
func (s *Solver) propagate() bool {
	for {
		switch {
		case s.watched < len(s.changes):
			if !s.propagateClauses() {
				return false
			}
		case len(s.raised) > 0:
			if !s.spread(none) {
				return false
			}
		case s.connected < len(s.changes):
			if !s.connectSwitched() {
				return false
			}
		case len(s.unchecked) > 0:
			s.forwardCheck()
		case len(s.moved) > 0:
			s.checkDistances()
		default:
			before := len(s.changes)
			if !s.consult() {
				return false
			}
			if len(s.changes) > before {
				continue
			}
			if s.Level() == 0 {
				s.forgetChanges()
				s.grounds = s.grounds[:0]
			}
			return true
		}
	}
}
