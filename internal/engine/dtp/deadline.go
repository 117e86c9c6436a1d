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
	deadline = s.WitnessedDeadline(events)
	for i := range s.examples {
		deadline = max(deadline, s.examples[i].leastUpperBound(events))
	}
	level := s.solver.Level()
	for deadline < s.leastUpperBound(events) {
		if verdict := s.solveNearWitness(s.notBefore(events, deadline+1)...); verdict != search.Feasible {
			return deadline, verdict == search.Infeasible
		}
		deadline = s.leastUpperBound(events)
		s.solver.PopTo(level)
		if s.meter.Spent() {
			return deadline, deadline == s.leastUpperBound(events)
		}
	}
	return deadline, true
}

// WitnessedDeadline returns a time until which the witness shows that all the given events can be put off.
func (s *Space) WitnessedDeadline(events []stp.Node) plans.Time {
	return leastOf(events, func(n stp.Node) plans.Time { return s.witness[n] })
}

// leastOf returns the least time of any of the events, or Forever if there are none.
func leastOf(events []stp.Node, timeOf func(stp.Node) plans.Time) plans.Time {
	least := plans.Forever
	for _, n := range events {
		least = min(least, timeOf(n))
	}
	return least
}

func (s *Space) leastUpperBound(events []stp.Node) plans.Time {
	return leastOf(events, func(n stp.Node) plans.Time { return s.solver.Latest(n) })
}

// notBefore returns the literals that keep the events from coming before a time. They are valid until s.assumed is
// next used.
func (s *Space) notBefore(events []stp.Node, until plans.Time) []search.Lit {
	s.assumed = slices.Grow(s.assumed[:0], len(events))
	for _, n := range events {
		s.assumed = append(s.assumed, search.AtLeast(n, until))
	}
	return s.assumed
}

// Due returns the events that can take place exactly at the deadline, when none of them has come before it.
func (s *Space) Due(events []stp.Node, deadline plans.Time) (due []stp.Node, exact bool) {
	defer s.solver.PopTo(s.solver.Push())
	s.solver.Impose(s.notBefore(events, deadline)...)
	exact = true
	// A schedule found for one event usually has others at the deadline too.
	var found stp.Schedule
	for _, n := range events {
		shows := func(x example) bool { return x.bounds[n].Max == deadline && x.leastUpperBound(events) == deadline }
		verdict := search.Feasible
		if (found == nil || found[n] != deadline) && !slices.ContainsFunc(s.examples, shows) {
			verdict = s.possible(&found, search.AtMost(n, deadline))
		}
		if verdict == search.Feasible {
			due = append(due, n)
		}
		exact = exact && verdict != search.Undecided
	}
	return due, exact
}

// DueSets returns disjoint, minimal sets of the events, such that one event of each set must take place at the
// deadline if none has come before it. Some sets may be missing if the meter runs out.
func (s *Space) DueSets(events []stp.Node, deadline plans.Time) (sets [][]stp.Node) {
	rest, _ := s.Due(events, deadline)
	defer s.solver.PopTo(s.solver.Push())
	s.solver.Impose(s.notBefore(events, deadline)...)
	needed := func(set []stp.Node) bool {
		s.meter.Left -= int64(len(set))
		return len(set) > 0 && s.possible(nil, s.notBefore(set, deadline+1)...) == search.Infeasible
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

// Enabled returns the events that can be the next to take place, no later than by. Their windows decide most of
// them without a search.
func (s *Space) Enabled(by plans.Time, windows []plans.Intervals) (enabled []stp.Node, exact bool) {
	leads, exact := s.enabledEvents(by, windows)
	for _, lead := range leads {
		enabled = append(enabled, lead.Node)
	}
	return enabled, exact
}

// enabledEvents is Enabled, and also gives a time at which each event can be the next.
func (s *Space) enabledEvents(by plans.Time, windows []plans.Intervals) (leads []EnabledEvent, exact bool) {
	// shown has the earliest time at which the witness or an example has each event come first.
	shown := slices.Repeat([]plans.Time{plans.Forever}, len(s.witness))
	show := func(earliest func(stp.Node) plans.Time) {
		first := leastOf(s.pending, earliest)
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
	soonest := leastOf(s.pending, s.solver.Earliest)
	exact = true
	for _, n := range s.pending {
		at, verdict := shown[n], search.Feasible
		if windows[n][0].Min <= soonest {
			at = soonest
		}
		if at > by || at == plans.Forever {
			at, verdict = s.searchAsNext(n, by)
		}
		if verdict == search.Feasible {
			leads = append(leads, EnabledEvent{n, at})
		}
		exact = exact && verdict != search.Undecided
	}
	return leads, exact
}

// searchAsNext searches for a schedule in which n is the next event, no later than by. It returns the time of n in it.
func (s *Space) searchAsNext(n stp.Node, by plans.Time) (plans.Time, search.Verdict) {
	if s.solver.Earliest(n) > by || s.solver.MustWait(n, s.moment.Facts) {
		return 0, search.Infeasible
	}
	if s.meter.Spent() {
		return 0, search.Undecided
	}
	defer s.solver.PopTo(s.solver.Push())
	s.solver.Assert(search.AtMost(n, by))
	s.putFirst(n, 0)
	verdict := s.solveNearWitness()
	return s.solver.Earliest(n), verdict
}

// possible tells whether a remaining schedule meets the assumptions. If found is not nil, it receives that schedule.
func (s *Space) possible(found *stp.Schedule, assumptions ...search.Lit) search.Verdict {
	for _, l := range assumptions {
		if s.solver.Fails(l) {
			return search.Infeasible
		}
	}
	if s.meter.Spent() {
		return search.Undecided
	}
	defer s.solver.PopTo(s.solver.Level())
	verdict := s.solveNearWitness(assumptions...)
	if verdict == search.Feasible && found != nil {
		*found = s.solver.Schedule()
	}
	return verdict
}
