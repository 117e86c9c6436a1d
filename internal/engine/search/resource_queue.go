package search

import (
	"cmp"
	"slices"
	"sort"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// guidedConflicts is for how many conflicts a hint is followed.
const guidedConflicts = 32

// queue takes one step against the first overload of the earliest schedule, which is in s.times. It reports whether
// there is an overload.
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

// wait is a precedence to be decided, with the earliest times that its ends should have by then.
type wait struct {
	stp.Edge
	from, to plans.Time
	// conflicts is the solver's count at the time of planning.
	conflicts int64
}

// serve does list scheduling from the first overload on: whenever a unit is free, the most urgent ready use takes
// it. It plans a precedence for each use that has to wait, and reports whether it could decide the first of them.
func (s *sharing) serve(r resource, since plans.Time) bool {
	hinted := len(s.guide) > 0 && s.conflicts-s.guidedAt < guidedConflicts
	s.urgency, s.instants = s.urgency[:0], s.instants[:0]
	for _, u := range r.Uses {
		latest := s.Latest(u.From)
		if hinted {
			// At one instant, a use of no length goes before the others.
			latest = 2*min(latest, s.guide[u.From]) + min(1, u.End(s.guide)-s.guide[u.From])
		}
		s.urgency, s.instants = append(s.urgency, latest), append(s.instants, u.End(s.times))
	}
	slices.Sort(s.instants)
	s.holders, s.ready, s.agenda = s.holders[:0], s.ready[:0], s.agenda[:0]
	for rest, served := s.turns, 0; ; served++ {
		now := since
		if len(s.holders) == r.Capacity {
			now = max(now, s.holders[0].End)
		}
		for ; len(rest) > 0 && (hinted || rest[0].Start <= now || len(s.ready) == served); rest = rest[1:] {
			if t := rest[0]; t.Use < r.Excused {
				s.holders = s.holders.Admit(t, r.Capacity)
			} else if t.End > since || t.Start >= since {
				s.makeReady(t, served)
			}
		}
		if len(s.ready) == served {
			slices.Reverse(s.agenda)
			return s.proceed()
		}
		t := s.ready[served]
		if len(s.holders) == r.Capacity && s.holders[0].End > t.Start && s.crowded(r, t) {
			t = s.planWait(r, t, hinted)
		}
		s.holders = s.holders.Admit(t, r.Capacity)
	}
}

// makeReady inserts a use into s.ready[from:], which is sorted by urgency.
func (s *sharing) makeReady(t stp.Turn, from int) {
	at := from + sort.Search(len(s.ready)-from, func(i int) bool { return s.urgency[s.ready[from+i].Use] > s.urgency[t.Use] })
	s.meter.Left -= int64(2*stepsPerUse + (len(s.ready)-at)/8)
	s.ready = slices.Insert(s.ready, at, t)
}

// crowded reports whether a use may be part of an overload, now or once others have been delayed.
func (s *sharing) crowded(r resource, t stp.Turn) bool {
	begun := sort.Search(len(s.turns), func(i int) bool { return s.turns[i].Start >= t.End })
	ended, _ := slices.BinarySearch(s.instants, t.Start+1)
	return begun-ended > r.Capacity || t.Start == t.End || r.Excused > 0 || s.holders[0].Start < t.End && len(s.agenda) > 0
}

// planWait plans for a use to follow the first holder that it can, and returns the use with its delayed times.
// Precedences that the hint meets are tried first.
func (s *sharing) planWait(r resource, t stp.Turn, hinted bool) stp.Turn {
	for _, asHinted := range [2]bool{hinted, false} {
		for i, holder := range s.holders {
			e := r.Uses[holder.Use].Before(r.Uses[t.Use])
			s.meter.Left -= 4
			if asHinted && s.guide.Shortfall(e) > 0 || holder.End > s.Latest(e.To) || s.ruledOut(e) {
				continue
			}
			s.agenda = append(s.agenda, wait{e, holder.End - e.Gap, t.Start, s.conflicts})
			s.holders = slices.Delete(s.holders, i, i+1)
			return stp.Turn{Use: t.Use, Start: holder.End, End: t.End + holder.End - t.Start}
		}
	}
	return t
}

// proceed decides the next planned precedence. If the search has departed from the plan, it drops the plan and
// reports false.
func (s *sharing) proceed() bool {
	if last := len(s.agenda) - 1; last >= 0 {
		w := s.agenda[last]
		s.agenda = s.agenda[:last]
		if w.conflicts == s.conflicts && s.Earliest(w.From) == w.from && s.Earliest(w.To) == w.to && s.tryOrder(w.Edge) {
			return true
		}
	}
	s.agenda = s.agenda[:0]
	return false
}

func (s *sharing) ruledOut(e stp.Edge) bool {
	l, made := s.orders[e]
	return e.From == e.To || s.Excludes(e) || made && s.Fails(l)
}

// tryOrder decides an edge that the earliest schedule violates, unless it is ruled out.
func (s *sharing) tryOrder(e stp.Edge) bool {
	if s.ruledOut(e) {
		return false
	}
	s.meter.Left -= stepsPerUse
	if s.open(); s.queuedAt == 0 {
		s.queuedAt = s.Level()
	}
	return s.infer(s.Order(e), reason{})
}

// separate decides a precedence between two of the uses that form an overload. If all are ruled out, it leaves a
// conflict for the next propagation.
func (s *sharing) separate(r resource, overload []stp.Turn) {
	s.meter.Left -= int64(4 * len(overload) * len(overload))
	s.edges = s.edges[:0]
	for _, a := range overload {
		for _, b := range overload {
			if a.Use != b.Use && b.Use >= r.Excused {
				s.edges = append(s.edges, r.Uses[a.Use].Before(r.Uses[b.Use]))
			}
		}
	}
	slack := func(e stp.Edge) plans.Time { return s.Latest(e.To) - s.Earliest(e.From) - e.Gap }
	slices.SortStableFunc(s.edges, func(a, b stp.Edge) int { return cmp.Compare(slack(b), slack(a)) })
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
