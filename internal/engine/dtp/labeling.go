package dtp

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Labeling makes every choice of a problem, so that only an STP is left.
type Labeling struct {
	// Picks lists the disjunct that is picked for each choice.
	Picks []int32
	// Precedences order the uses of the resources, as a partial-order schedule.
	Precedences []stp.Edge
}

// Equal reports whether two labelings of one problem are the same.
func (l Labeling) Equal(other Labeling) bool {
	return slices.Equal(l.Picks, other.Picks) && slices.Equal(l.Precedences, other.Precedences)
}

// Labeling returns a labeling that the witness meets, reusing the memory of buffer. With a resource, it prefers one
// that lets every report take its longest.
func (s *Space) Labeling(buffer Labeling) Labeling {
	picks, times := buffer.Picks[:0], s.worstCaseSchedule()
	for _, c := range s.choices {
		picks = append(picks, int32(s.Problem.Constraints[c.position].Met(times)))
	}
	return Labeling{picks, s.precedences(times)}
}

// Confine restricts firings to one labeling until [Space.Unconfine], and reports whether that labeling has a remaining
// schedule. If it has none, the space is left unrestricted.
func (s *Space) Confine(labeling Labeling) bool {
	s.Unconfine()
	witnessed := s.proven
	for _, e := range labeling.Precedences {
		s.confinedTo = append(s.confinedTo, s.solver.Precedence(e))
		witnessed = witnessed && s.witness.Shortfall(e) <= 0
	}
	for i, c := range s.choices {
		s.confinedTo = append(s.confinedTo, c.picks[labeling.Picks[i]])
		witnessed = witnessed && s.disjuncts(c)[labeling.Picks[i]].Met(s.witness)
	}
	feasible := witnessed || s.findWitness() == search.Feasible
	if !feasible {
		s.Unconfine()
	}
	return feasible
}

// Unconfine allows all labelings again, and reports whether the space was restricted to one.
func (s *Space) Unconfine() (wasConfined bool) {
	wasConfined = len(s.confinedTo) > 0
	s.confinedTo = s.confinedTo[:0]
	return wasConfined
}

// Slack returns the least distance that the witness leaves a pending event from its upper bound, and a bound that no
// schedule reaches. An event at its earliest time does not count, since no labeling could give it more.
func (s *Space) Slack() (slack, bound plans.Time) {
	slack = plans.Forever
	for _, n := range s.pending {
		if room := s.Bounds(n); !room.Max.Open() {
			bound = max(bound, room.Max-room.Min+1)
			if s.witness[n] > room.Min {
				slack = min(slack, room.Max-s.witness[n])
			}
		}
	}
	return slack, bound
}

// MaximiseSlack moves the witness to the picks that leave most slack. It bisects until it is within a sixteenth of the best.
func (s *Space) MaximiseSlack() {
	if len(s.choices) == 0 {
		return
	}
	slack, bound := s.Slack()
	// The witness is often the best already, which one try for a little more shows.
	want := slack + 1 + slack/16
	for want < bound && !s.meter.Spent() {
		s.assumed = s.assumed[:0]
		for _, n := range s.pending {
			if room := s.Bounds(n); !room.Max.Open() {
				s.assumed = append(s.assumed, search.AtMost(n, max(room.Min, room.Max-want)))
			}
		}
		if s.findWitness(s.assumed...) == search.Feasible {
			slack, _ = s.Slack()
			slack = max(slack, want)
		} else {
			bound = want
		}
		want = slack + max(1+slack/16, (bound-slack)/2)
	}
}

// precedences chains the uses of each resource as in a schedule. It leaves out the edges between two facts.
func (s *Space) precedences(times stp.Schedule) (edges []stp.Edge) {
	for _, r := range s.resources {
		edges = r.AppendPrecedences(edges, times)
	}
	return slices.DeleteFunc(edges, func(e stp.Edge) bool {
		return e.From == e.To || s.moment.Facts.Known(e.From) && s.moment.Facts.Known(e.To)
	})
}

// worstCaseSchedule returns a remaining schedule to take precedences from. If a quarter of the budget finds one, it is
// a schedule in which every report takes its longest expected time. Otherwise it is the witness.
func (s *Space) worstCaseSchedule() stp.Schedule {
	times := s.witness
	if !s.HasResources() {
		return times
	}
	s.meter.Limit(s.meter.Left/4, func() {
		defer s.solver.PopTo(s.solver.Push())
		s.assertLongest()
		if s.solveForSlack() == search.Feasible {
			times = s.solver.Schedule()
		}
	})
	return times
}

// assertLongest has every awaited report take the longest that is expected of it, if its range has an upper end.
func (s *Space) assertLongest() {
	for _, e := range s.expected {
		if s.Problem.isUpperEnd(e) && !s.moment.Facts.Known(e.From) && !s.moment.Contradicts(e) {
			s.solver.AssertEdge(stp.Edge{From: e.To, To: e.From, Gap: -e.Gap})
		}
	}
}

// HasPicks reports whether picks names one disjunct of each of the problem's choices.
func (p *Problem) HasPicks(picks []int32) bool {
	choices := slices.DeleteFunc(slices.Clone(p.Constraints), func(c Constraint) bool { return c.Plain() })
	return slices.EqualFunc(choices, picks, func(c Constraint, pick int32) bool { return 0 <= pick && int(pick) < len(c.Disjuncts) })
}
