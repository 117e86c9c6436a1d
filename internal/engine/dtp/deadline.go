package dtp

import (
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Deadline returns the latest time until which all the given pending events can
// be put off. If it is not exact, they can be put off at least that long. The
// space must have a witness.
func (s *Space) Deadline(events []stp.Node) (deadline plans.Time, exact bool) {
	deadline = plans.Forever
	for _, n := range events {
		deadline = min(deadline, s.witness[n])
	}
	for level := s.solver.Level(); deadline < s.firstLimit(events); s.solver.PopTo(level) {
		if verdict := s.explore(s.putOff(events, deadline+1)...); verdict != search.Feasible {
			return deadline, verdict == search.Infeasible
		}
		if deadline = s.firstLimit(events); s.meter.Spent() {
			s.solver.PopTo(level)
			return deadline, deadline == s.firstLimit(events)
		}
	}
	return deadline, true
}

// firstLimit returns the least upper bound among the events.
func (s *Space) firstLimit(events []stp.Node) plans.Time {
	limit := plans.Forever
	for _, n := range events {
		limit = min(limit, s.solver.Latest(n))
	}
	return limit
}

func (s *Space) putOff(events []stp.Node, until plans.Time) []search.Lit {
	s.assumed = s.assumed[:0]
	for _, n := range events {
		s.assumed = append(s.assumed, search.AtLeast(n, until))
	}
	return s.assumed
}

// Due returns those of the events that can take place at their deadline, all
// having been put off until then.
func (s *Space) Due(events []stp.Node, deadline plans.Time) (due []stp.Node, exact bool) {
	defer s.solver.PopTo(s.solver.Push())
	for _, l := range s.putOff(events, deadline) {
		s.solver.Assert(l)
	}
	s.solver.Propagate()
	exact = true
	for _, n := range events {
		switch s.possible(search.AtMost(n, deadline)) {
		case search.Feasible:
			due = append(due, n)
		case search.Undecided:
			exact = false
		case search.Infeasible:
		}
	}
	return due, exact
}

// Enabled returns the events that can be the next to take place, by the given
// time. Their windows settle most of them.
func (s *Space) Enabled(by plans.Time, windows []plans.Intervals) (enabled []stp.Node, exact bool) {
	first, soonest := plans.Forever, plans.Forever
	for _, n := range s.pending {
		first, soonest = min(first, s.witness[n]), min(soonest, s.solver.Earliest(n))
	}
	exact = true
	for _, n := range s.pending {
		verdict := search.Feasible
		if s.witness[n] > min(first, by) && windows[n][0].Min > min(soonest, by) {
			verdict = s.canLead(n, by)
		}
		if verdict == search.Feasible {
			enabled = append(enabled, n)
		}
		exact = exact && verdict != search.Undecided
	}
	return enabled, exact
}

func (s *Space) canLead(n stp.Node, by plans.Time) search.Verdict {
	if s.solver.Earliest(n) > by {
		return search.Infeasible
	}
	for _, e := range s.leaders[n] {
		if e.Gap > 0 && !s.moment.Facts.Known(e.From) {
			return search.Infeasible
		}
	}
	if s.meter.Spent() {
		return search.Undecided
	}
	defer s.solver.PopTo(s.solver.Push())
	s.solver.Assert(search.AtMost(n, by))
	s.putFirst(n, 0)
	return s.possible()
}

// possible tells whether a remaining schedule meets the assumptions.
func (s *Space) possible(assumptions ...search.Lit) search.Verdict {
	for _, l := range assumptions {
		if s.solver.Fails(l) {
			return search.Infeasible
		}
	}
	if s.meter.Spent() {
		return search.Undecided
	}
	defer s.solver.PopTo(s.solver.Level())
	return s.explore(assumptions...)
}
