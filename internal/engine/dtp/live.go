package dtp

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Floors gives, by node, a time before which a policy will not fire an event. Nil delays nothing.
type Floors []plans.Time

func (f Floors) of(n stp.Node) plans.Time {
	if f == nil {
		return 0
	}
	return f[n]
}

// Enable appends the pending events that no other is known to precede, in plan order. Every event that can be the
// next is among them. For one that cannot, that may show only when a firing looks for its schedule.
func (s *Space) Enable(enabled []stp.Node) []stp.Node {
	by := s.leastUpperBound(s.pending)
	for _, n := range s.pending {
		if s.solver.Earliest(n) <= by && !s.solver.MustWait(n, s.moment.Facts) {
			enabled = append(enabled, n)
		}
	}
	return enabled
}

// Fire goes through some pending events in order, and records a fact at now for each that is live after those
// before it. It appends them to fired.
func (s *Space) Fire(fired, enabled []stp.Node, floors Floors) []stp.Node {
	now := s.moment.Now
	before := len(fired)
	for _, n := range enabled {
		if s.solver.Earliest(n) == now && floors.of(n) <= now && s.Live(n) {
			s.moment.Facts[n] = now
			s.assertTime(n, now)
			s.solver.Propagate()
			fired = append(fired, n)
		}
	}
	if len(fired) > before {
		s.pending = slices.DeleteFunc(s.pending, s.moment.Facts.Known)
	}
	return fired
}

// Live reports whether a pending event is proved to be live. If so, the witness
// has it at now.
func (s *Space) Live(n stp.Node) bool {
	now := s.moment.Now
	if s.solver.Earliest(n) > now || !s.mayFireNext(n) {
		return false
	}
	return s.proven && s.witness[n] == now && s.beforeReports(n) || s.findWitness(s.LiveConditions(n)...) == search.Feasible
}

// LiveConditions returns the literals that must be able to hold for n to be live: n takes place now, and the reports that it
// does not trigger come later.
func (s *Space) LiveConditions(n stp.Node) []search.Lit {
	s.assumed = append(s.assumed[:0], search.AtMost(n, s.moment.Now))
	for _, o := range s.awaited {
		if !s.Triggers(n, o) {
			s.assumed = append(s.assumed, search.AtLeast(o, s.moment.Now+1))
		}
	}
	return s.assumed
}

// beforeReports reports whether the witness has n before all awaited reports that it does not trigger.
func (s *Space) beforeReports(n stp.Node) bool {
	return !slices.ContainsFunc(s.awaited, func(o stp.Node) bool { return s.witness[o] <= s.witness[n] && !s.Triggers(n, o) })
}

// mayFireNext is a cheap test that is false if n cannot be live until something else takes place.
func (s *Space) mayFireNext(n stp.Node) bool {
	if s.Problem.Events[n].Observed {
		return false
	}
	for _, e := range s.predecessors[n] {
		if !s.moment.Facts.Known(e.From) && (e.Gap > 0 || e.Gap == 0 && s.Problem.Events[e.From].Observed && !s.Triggers(n, e.From)) {
			return false
		}
	}
	return !s.resourceFull(n)
}

// Blocked reports whether plain constraints and full resources alone make every firing wait for a report.
func (s *Space) Blocked() bool { return !slices.ContainsFunc(s.pending, s.mayFireNext) }

// NextFiring returns the first instant at which an enabled event is live if no fact
// comes first, or Forever. If the meter runs out it may return a later one. The
// witness proves the firing.
func (s *Space) NextFiring(enabled []stp.Node, floors Floors) plans.Time {
	best := s.witnessedFiring(floors)
	soonest := func(n stp.Node) plans.Time { return max(s.solver.Earliest(n), floors.of(n)) }
	s.candidates = s.candidates[:0]
	for _, n := range enabled {
		if soonest(n) < best && s.mayFireNext(n) {
			s.candidates = append(s.candidates, n)
		}
	}
	slices.SortFunc(s.candidates, func(a, b stp.Node) int { return cmp.Or(cmp.Compare(soonest(a), soonest(b)), cmp.Compare(a, b)) })
	for _, n := range s.candidates {
		if soonest(n) < best {
			best = s.earliestFiring(n, best, floors)
		}
	}
	return best
}

// witnessedFiring returns the time of the next firing that the witness proves, or Forever.
func (s *Space) witnessedFiring(floors Floors) plans.Time {
	first := leastOf(s.pending, func(n stp.Node) plans.Time { return s.witness[n] })
	for _, n := range s.pending {
		if s.proven && s.witness[n] == first && !s.Problem.Events[n].Observed && floors.of(n) <= first && s.beforeReports(n) {
			return first
		}
	}
	return plans.Forever
}

// earliestFiring returns the first instant before limit at which n is live, or else limit.
func (s *Space) earliestFiring(n stp.Node, limit plans.Time, floors Floors) plans.Time {
	// With no reports awaited and no floors, whatever a schedule has before n is live itself. Then n need not be
	// forced to come first, and a failed search gives a lower bound on n.
	free := len(s.awaited) == 0 && floors == nil
	if !free {
		defer s.solver.PopTo(s.solver.Push())
		s.solver.Assert(search.AtLeast(n, floors.of(n)))
		s.putFirst(n, 1)
	}
	for s.solver.Earliest(n) < limit {
		sooner := search.True
		if limit < plans.Forever {
			sooner = search.AtMost(n, limit-1)
		}
		verdict := s.findWitness(sooner)
		if verdict != search.Feasible {
			if verdict == search.Infeasible && free && len(s.confinedTo) == 0 {
				s.solver.Impose(search.AtLeast(n, limit))
			}
			break
		}
		limit = s.witnessedFiring(floors)
		if s.meter.Spent() {
			break
		}
	}
	return limit
}

// putFirst asserts that no pending event is earlier than n, and that the reports which n does not trigger come at
// least lead after it.
func (s *Space) putFirst(n stp.Node, lead plans.Time) {
	for _, other := range s.pending {
		e := stp.Edge{From: n, To: other}
		if s.Problem.Events[other].Observed && !s.Triggers(n, other) {
			e.Gap = lead
		}
		s.solver.AssertEdge(e)
	}
	s.solver.Propagate()
}

// resourceFull reports whether n starts a use of a resource that has no room for it until a report comes.
func (s *Space) resourceFull(n stp.Node) bool {
	facts := s.moment.Facts
	for _, r := range s.resources {
		own := slices.IndexFunc(r.Uses, func(u stp.Use) bool { return u.From == n })
		if own < 0 {
			continue
		}
		// A use of no length could slip in before one that began at this instant.
		ends, held := max(s.moment.Now, s.solver.Earliest(r.Uses[own].To)+r.Uses[own].Lasts), 0
		for _, u := range r.Uses {
			if facts[u.From] < ends && !facts.Known(u.To) && s.Problem.Events[u.To].Observed && !s.Triggers(n, u.To) {
				held += u.Amount
			}
		}
		if held+r.Uses[own].Amount > r.Capacity {
			return true
		}
	}
	return false
}
