package search

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// guidedConflicts is how many conflicts the queue follows a guide through.
const guidedConflicts = 32

// queue takes one step against an overload of the earliest schedule, which is in
// s.times, and reports whether there is one.
func (s *sharing) queue(r resource) (overloaded bool) {
	s.meter.Left -= stepsPerUse * int64(len(r.Uses))
	s.turns, s.holders = r.AppendTurns(s.turns[:0], s.times), s.holders[:0]
	for _, t := range s.turns {
		if t.Use >= r.Excused && len(s.holders) == r.Capacity && s.holders[0].End > t.Start {
			s.crowd = append(append(s.crowd[:0], s.holders...), t)
			if !s.serve(r, t.Start) {
				s.separate(r, s.crowd)
			}
			return true
		}
		s.holders = s.holders.Admit(t, r.Capacity)
	}
	return false
}

// serve plays the resource through from its first overload as a dock master would:
// whenever there is room, the most urgent use that is ready goes in. It guesses the
// order of the first that has to wait, and reports false if it finds none to guess.
func (s *sharing) serve(r resource, since plans.Time) bool {
	guided := len(s.guide) > 0 && s.conflicts-s.guidedAt < guidedConflicts
	urgency := func(t stp.Turn) plans.Time {
		latest := s.Latest(r.Uses[t.Use].From)
		if guided {
			return min(latest, s.guide[r.Uses[t.Use].From])
		}
		return latest
	}
	s.holders, s.ready = s.holders[:0], s.ready[:0]
	for rest := s.turns; len(rest)+len(s.ready) > 0; {
		now := since
		if len(s.holders) == r.Capacity {
			now = max(now, s.holders[0].End)
		}
		for ; len(rest) > 0 && (guided || rest[0].Start <= now || len(s.ready) == 0); rest = rest[1:] {
			if t := rest[0]; t.Use < r.Excused {
				s.holders = s.holders.Admit(t, r.Capacity)
			} else if t.End > since || t.Start >= since {
				s.ready = append(s.ready, t)
			}
		}
		if s.meter.Left -= int64(len(s.ready)); len(s.ready) == 0 {
			break
		}
		next, least := 0, urgency(s.ready[0])
		for i, t := range s.ready {
			if u := urgency(t); u < least || u == least && guided && r.Uses[t.Use].End(s.guide) < r.Uses[s.ready[next].Use].End(s.guide) {
				next, least = i, u
			}
		}
		t := s.ready[next]
		s.ready = slices.Delete(s.ready, next, next+1)
		if len(s.holders) == r.Capacity && s.holders[0].End > t.Start && s.crowded(r, t) && s.follow(r, t, guided) {
			return true
		}
		s.holders = s.holders.Admit(t, r.Capacity)
	}
	return false
}

// crowded reports whether a turn may be part of an overload.
func (s *sharing) crowded(r resource, t stp.Turn) bool {
	others := 0
	for _, other := range s.turns {
		if other.Use != t.Use && other.Start < t.End && t.Start < other.End {
			others++
		}
	}
	s.meter.Left -= int64(len(s.turns) / 2)
	return others >= r.Capacity || r.Excused > 0
}

// follow guesses that a turn waits for the first of the holders that it can, and
// reports whether there is one. Those that the guide has it wait for come first.
func (s *sharing) follow(r resource, t stp.Turn, guided bool) bool {
	for _, asGuided := range [2]bool{guided, false} {
		for _, holder := range s.holders {
			e := r.Uses[holder.Use].Before(r.Uses[t.Use])
			if (!asGuided || s.guide.Shortfall(e) <= 0) && s.tryOrder(e) {
				return true
			}
		}
	}
	return false
}

// tryOrder guesses an edge that the earliest schedule breaks, unless it is ruled out.
func (s *sharing) tryOrder(e stp.Edge) bool {
	if e.From == e.To || s.Excludes(e) {
		return false
	}
	l := s.Order(e)
	if s.Fails(l) {
		return false
	}
	if s.open(); s.queuedAt == 0 {
		s.queuedAt = s.Level()
	}
	return s.infer(l, reason{})
}

// separate guesses an order of two among turns that overlap and are too many. If
// every order is ruled out, it leaves that as a conflict for the search to meet.
func (s *sharing) separate(r resource, crowd []stp.Turn) {
	s.meter.Left -= int64(4 * len(crowd) * len(crowd))
	s.edges = s.edges[:0]
	for _, a := range crowd {
		for _, b := range crowd {
			if a.Use != b.Use && b.Use >= r.Excused {
				s.edges = append(s.edges, r.Uses[a.Use].Before(r.Uses[b.Use]))
			}
		}
	}
	room := func(e stp.Edge) plans.Time { return s.Latest(e.To) - s.Earliest(e.From) - e.Gap }
	slices.SortStableFunc(s.edges, func(a, b stp.Edge) int { return cmp.Compare(room(b), room(a)) })
	if slices.ContainsFunc(s.edges, s.tryOrder) {
		return
	}
	s.because = append(s.because[:0], r.guard)
	for _, e := range s.edges {
		switch limit := s.Latest(e.To); {
		case e.From == e.To:
		case s.Excludes(e):
			s.because = append(s.because, AtMost(e.To, limit), AtLeast(e.From, limit+1-e.Gap))
		default:
			s.because = append(s.because, s.orders[e].Not())
		}
	}
	s.jammed = true
}
