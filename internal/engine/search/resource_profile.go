package search

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// segment is a range of time over which the same compulsory parts hold a resource, with the sum of their amounts.
type segment struct {
	from, until plans.Time
	held        int
}

// heldChange is an instant at which a compulsory part takes its units, or gives them back.
type heldChange struct {
	at plans.Time
	by int
}

// timetableAmounts is timetabling for a resource with amounts, where a small use may fit and a large one not. Its
// explanations follow Schutt, Feydy, Stuckey and Wallace, "Explaining the cumulative propagator" (2011).
func (s *cumulative) timetableAmounts(r resource) bool {
	s.buildProfile(r)
	if len(s.profile) == 0 {
		return true
	}
	for i := r.Excused; i < len(r.Uses); i++ {
		u, own := &r.Uses[i], &s.parts[i]
		if s.peak+u.Amount <= r.Capacity {
			continue
		}
		s.meter.Left -= int64(len(s.profile))
		if !s.delay(r, u, own) || !s.advance(r, u, own) {
			return false
		}
	}
	return true
}

// buildProfile sets s.parts to the compulsory part of each use, and s.profile to the segments that leave some use no room.
func (s *cumulative) buildProfile(r resource) {
	parts, changes, held := s.parts[:0], s.heldChanges[:0], 0
	for i := range r.Uses {
		u := &r.Uses[i]
		start, end := s.Latest(u.From), s.Earliest(u.To)+u.Lasts
		parts = append(parts, stp.TimedUse{Use: i, Start: start, End: end, Amount: u.Amount})
		if start < end {
			changes = append(changes, heldChange{start, u.Amount}, heldChange{end, -u.Amount})
		}
	}
	s.parts, s.heldChanges = parts, changes
	s.meter.Left -= int64(2*len(parts) + stepsPerUse*len(changes)/2)
	sortChanges(changes)
	s.profile = s.profile[:0]
	s.peak = 0
	for i, c := range changes {
		held += c.by
		if held+r.largest > r.Capacity && i+1 < len(changes) && changes[i+1].at > c.at {
			s.profile = append(s.profile, segment{c.at, changes[i+1].at, held})
			s.peak = max(s.peak, held)
		}
	}
}

// sortChanges sorts by time. On the usual few dozen, insertion is several times faster than a sort that calls a function.
func sortChanges(changes []heldChange) {
	if len(changes) > 128 {
		slices.SortFunc(changes, func(a, b heldChange) int { return cmp.Compare(a.at, b.at) })
		return
	}
	for i, c := range changes {
		for ; i > 0 && changes[i-1].at > c.at; i-- {
			changes[i] = changes[i-1]
		}
		changes[i] = c
	}
}

// blocks reports whether the others leave a use no room in the segment. own is its compulsory part.
func (g *segment) blocks(own *stp.TimedUse, capacity int) bool {
	if own.Start <= g.from && g.until <= own.End {
		return g.held > capacity
	}
	return g.held+own.Amount > capacity
}

// delay moves a use's earliest start past the segments that block it.
func (s *cumulative) delay(r resource, u *stp.Use, own *stp.TimedUse) bool {
	start, end := s.Earliest(u.From), s.Earliest(u.To)+u.Lasts
	for i := 0; i < len(s.profile) && s.profile[i].from < end; i++ {
		g := &s.profile[i]
		if g.until <= start || !g.blocks(own, r.Capacity) {
			continue
		}
		last := min(g.until, end) - 1
		s.explainBlocked(r, own, last, g.until, endsAtLeast(*u, last+1))
		if !s.deduceOrRefute(AtLeast(u.From, g.until)) {
			return false
		}
		start, end = g.until, s.Earliest(u.To)+u.Lasts
	}
	return true
}

// advance moves a use's latest end before the segments that block it.
func (s *cumulative) advance(r resource, u *stp.Use, own *stp.TimedUse) bool {
	start, end := s.Latest(u.From), s.Latest(u.To)+u.Lasts
	for i := len(s.profile) - 1; i >= 0 && s.profile[i].until > start; i-- {
		g := &s.profile[i]
		if g.from >= end || !g.blocks(own, r.Capacity) {
			continue
		}
		limit, first := g.lastOfGrain(g.from, r.grain), g.lastOfGrain(max(g.from, start), r.grain)
		if end <= limit {
			continue
		}
		s.explainBlocked(r, own, limit, first+1, AtMost(u.From, first))
		if !s.deduceOrRefute(endsAtMost(*u, limit)) {
			return false
		}
		start, end = s.Latest(u.From), limit
	}
	return true
}

// lastOfGrain rounds an instant of the segment up to one millisecond before a whole number of grains from its end.
// A bound at such an instant has a negation on the grid of the earliest times. Any other would make the search try
// starts that are a millisecond apart.
func (g *segment) lastOfGrain(at, grain plans.Time) plans.Time { return at + (g.until-1-at)%grain }

// explainBlocked sets s.explanation to a bound of a use, and enough of the other compulsory parts that span a range of
// time to leave it no room there.
func (s *cumulative) explainBlocked(r resource, own *stp.TimedUse, from, until plans.Time, bound Lit) {
	s.meter.Left -= int64(len(s.parts))
	s.explanation = append(s.explanation[:0], r.guard, bound)
	needed := r.Capacity - own.Amount + 1
	for _, i := range r.largestFirst {
		if t := &s.parts[i]; t.Start <= from && until <= t.End && t != own {
			s.explanation = append(s.explanation, AtMost(r.Uses[i].From, from), endsAtLeast(r.Uses[i], until))
			needed -= t.Amount
			if needed <= 0 {
				return
			}
		}
	}
}

// deduceOrRefute deduces l from s.explanation. A conflict cites just the negation of l, not the tighter bound that holds.
func (s *cumulative) deduceOrRefute(l Lit) bool {
	if s.Fails(l) {
		return s.refute(append(s.explanation, l.Not())...)
	}
	return s.deduce(l, s.explanation...)
}
