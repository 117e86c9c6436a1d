package search

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// compulsoryPart returns the time for which a use holds its resource in every schedule. It is empty unless Start is
// before End.
func (s *cumulative) compulsoryPart(r resource, use int) stp.TimedUse {
	u := r.Uses[use]
	return stp.TimedUse{Use: use, Start: s.Latest(u.From), End: s.Earliest(u.To) + u.Lasts, Amount: u.Amount}
}

func endsAtLeast(u stp.Use, t plans.Time) Lit { return AtLeast(u.To, t-u.Lasts) }
func endsAtMost(u stp.Use, t plans.Time) Lit  { return AtMost(u.To, t-u.Lasts) }

// timetable keeps uses out of the times at which the compulsory parts of others fill the resource.
func (s *cumulative) timetable(r resource) bool {
	if r.hasAmounts() {
		return s.timetableAmounts(r)
	}
	s.timedUses, s.movable = s.timedUses[:0], s.movable[:0]
	soonest := plans.Forever
	for i, u := range r.Uses {
		t := s.compulsoryPart(r, i)
		if t.Start < t.End {
			s.timedUses = append(s.timedUses, t)
		}
		// An overload among fixed uses is found when precedences are decided.
		if i >= r.Excused && (s.Earliest(u.From) < t.Start || s.Earliest(u.To) < s.Latest(u.To)) {
			s.movable = append(s.movable, i)
			soonest = min(soonest, s.Earliest(u.From))
		}
	}
	s.timedUses = slices.DeleteFunc(s.timedUses, func(t stp.TimedUse) bool { return t.End <= soonest })
	s.meter.Left -= int64(2 * len(r.Uses))
	if len(s.timedUses) < r.Capacity {
		return true
	}
	s.meter.Left -= stepsPerUse * int64(len(s.timedUses))
	slices.SortFunc(s.timedUses, func(a, b stp.TimedUse) int { return cmp.Compare(a.Start, b.Start) })
	s.holders.Reset(r.Capacity)
	for i, t := range s.timedUses {
		s.holders.Admit(t)
		full := s.holders.Wait(t) > 0
		lastToStart := i+1 == len(s.timedUses) || s.timedUses[i+1].Start > t.Start
		if !full || !lastToStart {
			continue
		}
		if !s.pushOut(r, t.Start, s.holders.Uses[0].End) {
			return false
		}
	}
	return true
}

// pushOut moves the other uses out of a range of time that s.holders fill.
func (s *cumulative) pushOut(r resource, from, until plans.Time) bool {
	s.meter.Left -= int64(len(s.movable))
	for _, i := range s.movable {
		u := r.Uses[i]
		if s.Earliest(u.From) >= until || s.Latest(u.To)+u.Lasts <= from {
			continue
		}
		own := s.compulsoryPart(r, i)
		endsAfter, startsBefore := own.End > from, own.Start < until
		if !endsAfter && !startsBefore || slices.ContainsFunc(s.holders.Uses, func(t stp.TimedUse) bool { return t.Use == i }) {
			continue
		}
		var ok bool
		switch last := min(until, own.End) - 1; {
		case endsAfter && startsBefore:
			t := max(from, own.Start)
			ok = s.refute(append(s.explainFull(r, min(t, last), t+1), endsAtLeast(u, min(t, last)+1), AtMost(u.From, t))...)
		case endsAfter:
			ok = s.deduce(AtLeast(u.From, until), append(s.explainFull(r, last, until), endsAtLeast(u, last+1))...)
		default:
			first := max(from, own.Start)
			ok = s.deduce(endsAtMost(u, from), append(s.explainFull(r, from, first+1), AtMost(u.From, first))...)
		}
		if !ok {
			return false
		}
	}
	return true
}

// explainFull returns the literals by which s.holders fill the resource over a range of time.
func (s *cumulative) explainFull(r resource, from, until plans.Time) []Lit {
	s.explanation = append(slices.Grow(s.explanation[:0], 2*len(s.holders.Uses)+3), r.guard)
	for _, t := range s.holders.Uses {
		s.explanation = append(s.explanation, AtMost(r.Uses[t.Use].From, from), endsAtLeast(r.Uses[t.Use], until))
	}
	return s.explanation
}
