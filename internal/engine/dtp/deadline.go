package dtp

import (
	"slices"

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
	for i := range s.examples {
		deadline = max(deadline, s.examples[i].firstLimit(events))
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
	s.assumed = slices.Grow(s.assumed[:0], len(events))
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
	// The schedule that is found for one event mostly has others at the deadline too.
	var found stp.Schedule
	for _, n := range events {
		verdict := search.Feasible
		if (found == nil || found[n] != deadline) &&
			!slices.ContainsFunc(s.examples, func(x example) bool { return x.bounds[n].Max == deadline && x.firstLimit(events) == deadline }) {
			verdict = s.witnessed(&found, search.AtMost(n, deadline))
		}
		switch verdict {
		case search.Feasible:
			due = append(due, n)
		case search.Undecided:
			exact = false
		case search.Infeasible:
		}
	}
	return due, exact
}

// Needed returns sets of the events, such that one of each set must take place at
// their deadline, all having been put off until then. No set has an event to spare,
// and no two share one. There may be too few if the meter runs out.
func (s *Space) Needed(events []stp.Node, deadline plans.Time) (sets [][]stp.Node) {
	rest, _ := s.Due(events, deadline)
	defer s.solver.PopTo(s.solver.Push())
	for _, l := range s.putOff(events, deadline) {
		s.solver.Assert(l)
	}
	s.solver.Propagate()
	needed := func(set []stp.Node) bool {
		s.meter.Left -= int64(len(set))
		return len(set) > 0 && s.possible(s.putOff(set, deadline+1)...) == search.Infeasible
	}
	for needed(rest) {
		set := slices.Clone(rest)
		for i := len(set) - 1; i >= 0 && !s.meter.Spent(); i-- {
			if fewer := slices.Concat(set[:i], set[i+1:]); needed(fewer) {
				set = fewer
			}
		}
		sets = append(sets, set)
		rest = slices.DeleteFunc(rest, func(n stp.Node) bool { return slices.Contains(set, n) })
	}
	return sets
}

// Enabled returns the events that can be the next to take place, by the given
// time. Their windows settle most of them.
func (s *Space) Enabled(by plans.Time, windows []plans.Intervals) (enabled []stp.Node, exact bool) {
	leads, exact := s.leads(by, windows)
	for _, lead := range leads {
		enabled = append(enabled, lead.Node)
	}
	return enabled, exact
}

func (s *Space) leads(by plans.Time, windows []plans.Intervals) (leads []Lead, exact bool) {
	shown := slices.Repeat([]plans.Time{plans.Forever}, len(s.witness))
	show := func(earliest func(stp.Node) plans.Time) {
		first := plans.Forever
		for _, n := range s.pending {
			first = min(first, earliest(n))
		}
		for _, n := range s.pending {
			if earliest(n) == first {
				shown[n] = min(shown[n], first)
			}
		}
	}
	show(func(n stp.Node) plans.Time { return s.witness[n] })
	for _, x := range s.examples {
		show(func(n stp.Node) plans.Time { return x.bounds[n].Min })
	}
	soonest := plans.Forever
	for _, n := range s.pending {
		soonest = min(soonest, s.solver.Earliest(n))
	}
	exact = true
	for _, n := range s.pending {
		at, verdict := shown[n], search.Feasible
		if windows[n][0].Min <= soonest {
			at = soonest
		}
		if at > by || at == plans.Forever {
			at, verdict = s.lead(n, by)
		}
		if verdict == search.Feasible {
			leads = append(leads, Lead{n, at})
		}
		exact = exact && verdict != search.Undecided
	}
	return leads, exact
}

// lead tells whether an event can be the next by some time, and at which time then.
func (s *Space) lead(n stp.Node, by plans.Time) (plans.Time, search.Verdict) {
	if s.solver.Earliest(n) > by {
		return 0, search.Infeasible
	}
	for _, e := range s.leaders[n] {
		if e.Gap > 0 && !s.moment.Facts.Known(e.From) {
			return 0, search.Infeasible
		}
	}
	if s.meter.Spent() {
		return 0, search.Undecided
	}
	defer s.solver.PopTo(s.solver.Push())
	s.solver.Assert(search.AtMost(n, by))
	s.putFirst(n, 0)
	verdict := s.explore()
	return s.solver.Earliest(n), verdict
}

// possible tells whether a remaining schedule meets the assumptions.
func (s *Space) possible(assumptions ...search.Lit) search.Verdict {
	return s.witnessed(nil, assumptions...)
}

// witnessed is possible, and leaves such a schedule in found unless that is nil.
func (s *Space) witnessed(found *stp.Schedule, assumptions ...search.Lit) search.Verdict {
	for _, l := range assumptions {
		if s.solver.Fails(l) {
			return search.Infeasible
		}
	}
	if s.meter.Spent() {
		return search.Undecided
	}
	defer s.solver.PopTo(s.solver.Level())
	verdict := s.explore(assumptions...)
	if verdict == search.Feasible && found != nil {
		*found = s.solution()
	}
	return verdict
}
