package itinerary

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/plans"
)

// putOff returns the board on which no event of the space comes before a time.
func (s *Space) putOff(until plans.Time) *Board {
	var edges []stp.Edge
	for _, n := range s.firsts(s.truck != NoTruck) {
		edges = append(edges, stp.Edge{To: n, Gap: until})
	}
	board := s.board.with(edges...)
	if s.truck == NoTruck {
		board.HoldUntil = until
	}
	return board
}

// firsts returns the events of the space that come before its others, on the
// present routes or on any.
func (s *Space) firsts(anyRoute bool) []stp.Node {
	firsts := s.board.heads(s.truck)
	for i := range s.board.Trucks {
		if t := &s.board.Trucks[i]; anyRoute && t.Idle() && t.Movable() && (s.truck == NoTruck || s.truck == i) {
			for _, stop := range t.Order[t.Head.Rank+1:] {
				if !t.Tour.Stops[stop].Anywhere {
					firsts = append(firsts, s.board.Tours[i].Nodes[stop][plans.StepGo])
				}
			}
		}
	}
	return firsts
}

// Deadline returns the latest time until which all the space's pending events can be put off.
func (s *Space) Deadline([]stp.Node) (deadline plans.Time, exact bool) {
	deadline = -plans.Forever
	for found := s.present; ; {
		heads := found.heads(s.truck)
		for i, n := range heads {
			heads[i] = found.local[n]
		}
		latest, exact := found.Deadline(heads)
		for _, n := range s.pauses {
			latest, exact = min(latest, s.timed(n)), false
		}
		if deadline = max(deadline, latest); !exact || deadline.Open() {
			return deadline, exact
		}
		var verdict search.Verdict
		if found, verdict = s.seek(s.putOff(deadline + 1)); verdict != search.Feasible {
			return deadline, verdict == search.Infeasible
		}
	}
}

// Due returns the events that can take place at the deadline, all having been put off until then.
func (s *Space) Due(_ []stp.Node, deadline plans.Time) (due []stp.Node, exact bool) {
	board := s.putOff(deadline)
	return s.leading(func(n stp.Node, _ bool) *Board { return board.with(stp.Edge{From: n, Gap: -deadline}) })
}

// Enabled returns the events that can be the next to take place, by the given time.
func (s *Space) Enabled(by plans.Time, _ []plans.Intervals) (enabled []stp.Node, exact bool) {
	return s.leading(func(n stp.Node, anyRoute bool) *Board {
		edges := between(stp.Origin, n, plans.Interval{Max: by})
		for _, first := range s.firsts(anyRoute) {
			if first != n {
				edges = append(edges, stp.Edge{From: n, To: first})
			}
		}
		return s.board.with(edges...)
	})
}

// leading returns the events for which a board that has them first works: on the
// present routes, which is soon found out, or else on others.
func (s *Space) leading(first func(n stp.Node, anyRoute bool) *Board) (events []stp.Node, exact bool) {
	var others []stp.Node
	for _, n := range s.pending {
		if s.board.isPause(n) {
			if s.pauseLeads(n) {
				events = append(events, n)
			}
			continue
		}
		now, ever := s.board.mayLead(n)
		if now && s.allows(first(n, false)) {
			events = append(events, n)
		} else if ever {
			others = append(others, n)
		}
	}
	if len(s.pauses) > 0 {
		return events, false
	}
	exact = true
	for _, n := range others {
		if s.board.movable() && !s.board.affords(s.meter) || s.meter.Spent() {
			return events, false
		}
		_, verdict := first(n, true).Seek(s.meter)
		if verdict == search.Feasible {
			events = append(events, n)
		}
		exact = exact && verdict != search.Undecided
	}
	return events, exact
}

// pauseLeads reports whether the present routes have no event of the space before one of a pause.
func (s *Space) pauseLeads(n stp.Node) bool {
	times := s.present.Witness()
	return !slices.ContainsFunc(s.pauses, func(other stp.Node) bool { return s.timed(other) < s.timed(n) }) &&
		!slices.ContainsFunc(s.board.heads(s.truck), func(head stp.Node) bool { return times[s.present.local[head]] < s.timed(n) })
}

// allows reports whether the present routes are known to work on a narrower board.
// Its witness often tells.
func (s *Space) allows(narrower *Board) bool {
	var edges []stp.Edge
	for _, link := range narrower.links[len(s.board.links):] {
		for _, l := range link.Disjuncts[0] {
			edges = append(edges, stp.Edge{From: s.present.local[l.From], To: s.present.local[l.To], Gap: l.Gap})
		}
	}
	times := s.present.Witness()
	if !slices.ContainsFunc(edges, func(e stp.Edge) bool { return times.Shortfall(e) > 0 }) {
		return true
	}
	return !s.meter.Spent() && narrower.works(s.meter) == search.Feasible
}

// mayLead reports whether an event could come at the same time as its truck's next
// step, on the present route and on any.
func (b *Board) mayLead(n stp.Node) (now, ever bool) {
	spot := b.spots[n]
	if spot.Truck == NoTruck {
		return true, true
	}
	t, stop := &b.Trucks[spot.Truck], int(spot.Stop)
	for at := t.Head; at.Rank < len(t.Order); {
		if t.Order[at.Rank] == stop && at.Step == spot.Step {
			return true, true
		}
		// Once a stop is done with, any other may follow.
		ever = ever || at == fleet.Position{Rank: t.Reached} && t.Movable() && t.MayBeInstant(stop, spot.Step)
		if at.Step == plans.StepDone {
			at = fleet.Position{Rank: at.Rank + 1}
		} else if at.Step++; fleet.IsReport(at.Step) && t.Takes(t.From(at.Rank), t.Order[at.Rank], at.Step-1) > 0 {
			return false, ever
		}
	}
	return false, ever
}
