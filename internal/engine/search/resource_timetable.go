package search

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// certain returns the compulsory part of a use: the time for which it holds its resource in every schedule. It is
// empty unless Start is before End.
func (s *sharing) certain(r resource, use int) stp.Turn {
	u := r.Uses[use]
	return stp.Turn{Use: use, Start: s.Latest(u.From), End: s.Earliest(u.To) + u.Lasts}
}

func endsAtLeast(u stp.Use, t plans.Time) Lit { return AtLeast(u.To, t-u.Lasts) }
func endsAtMost(u stp.Use, t plans.Time) Lit  { return AtMost(u.To, t-u.Lasts) }

// timetable keeps uses out of the times at which the compulsory parts of others fill the resource.
func (s *sharing) timetable(r resource) bool {
	s.turns, s.movable = s.turns[:0], s.movable[:0]
	soonest := plans.Forever
	for i, u := range r.Uses {
		t := s.certain(r, i)
		if t.Start < t.End {
			s.turns = append(s.turns, t)
		}
		// An overload among fixed uses is found when precedences are decided.
		if i >= r.Excused && (s.Earliest(u.From) < t.Start || s.Earliest(u.To) < s.Latest(u.To)) {
			s.movable, soonest = append(s.movable, i), min(soonest, s.Earliest(u.From))
		}
	}
	s.turns = slices.DeleteFunc(s.turns, func(t stp.Turn) bool { return t.End <= soonest })
	if s.meter.Left -= int64(2 * len(r.Uses)); len(s.turns) < r.Capacity {
		return true
	}
	s.meter.Left -= stepsPerUse * int64(len(s.turns))
	slices.SortFunc(s.turns, func(a, b stp.Turn) int { return cmp.Compare(a.Start, b.Start) })
	s.holders = s.holders[:0]
	for i, t := range s.turns {
		s.holders = s.holders.Admit(t, r.Capacity)
		full := len(s.holders) == r.Capacity && s.holders[0].End > t.Start
		if last := i+1 == len(s.turns) || s.turns[i+1].Start > t.Start; full && last && !s.keepOut(r, t.Start, s.holders[0].End) {
			return false
		}
	}
	return true
}

// keepOut moves the other uses out of a range of time that s.holders fill.
func (s *sharing) keepOut(r resource, from, until plans.Time) bool {
	s.meter.Left -= int64(len(s.movable))
	for _, i := range s.movable {
		u := r.Uses[i]
		if s.Earliest(u.From) >= until || s.Latest(u.To)+u.Lasts <= from {
			continue
		}
		own := s.certain(r, i)
		endsAfter, startsBefore := own.End > from, own.Start < until
		if !endsAfter && !startsBefore || slices.ContainsFunc(s.holders, func(t stp.Turn) bool { return t.Use == i }) {
			continue
		}
		var ok bool
		switch last := min(until, own.End) - 1; {
		case endsAfter && startsBefore:
			t := max(from, own.Start)
			ok = s.refute(append(s.filled(r, min(t, last), t+1), endsAtLeast(u, min(t, last)+1), AtMost(u.From, t))...)
		case endsAfter:
			ok = s.deduce(AtLeast(u.From, until), append(s.filled(r, last, until), endsAtLeast(u, last+1))...)
		default:
			first := max(from, own.Start)
			ok = s.deduce(endsAtMost(u, from), append(s.filled(r, from, first+1), AtMost(u.From, first))...)
		}
		if !ok {
			return false
		}
	}
	return true
}

// filled returns the literals by which s.holders fill the resource over a range of time.
func (s *sharing) filled(r resource, from, until plans.Time) []Lit {
	s.because = append(slices.Grow(s.because[:0], 2*len(s.holders)+3), r.guard)
	for _, t := range s.holders {
		s.because = append(s.because, AtMost(r.Uses[t.Use].From, from), endsAtLeast(r.Uses[t.Use], until))
	}
	return s.because
}
