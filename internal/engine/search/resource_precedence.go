package search

import (
	"cmp"
	"slices"
	"sort"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// hintedConflicts is for how many conflicts a hint is followed.
const hintedConflicts = 32

// resolveFirstOverload takes one step against the first overload of the earliest schedule, which is in s.times. It
// reports whether there is an overload.
func (s *cumulative) resolveFirstOverload(r resource) (overloaded bool) {
	s.meter.Left -= stepsPerUse * int64(len(r.Uses))
	s.timedUses = r.AppendTimedUses(s.timedUses[:0], s.times)
	s.holders.Reset(r.Capacity)
	for _, t := range s.timedUses {
		if t.Use >= r.Excused && s.holders.Wait(t) > 0 {
			s.overload = append(appendEnough(s.overload[:0], r, s.holders.Blocking(t.Amount), t.Amount), t)
			if !s.listSchedule(r, t.Start) {
				s.decideAnyPrecedence(r, s.overload)
			}
			return true
		}
		s.holders.Admit(t)
	}
	return false
}

// plannedPrecedence is a precedence to be decided, with the earliest times that its ends should have by then.
type plannedPrecedence struct {
	stp.Edge
	from, to plans.Time
	// conflicts is the solver's count at the time of planning.
	conflicts int64
}

// listSchedule simulates the resource from its first overload on: whenever a unit is free, the most urgent ready
// use takes it. It plans precedences for each use that has to wait, and reports whether it could decide the first
// of them.
func (s *cumulative) listSchedule(r resource, since plans.Time) bool {
	hinted := len(s.hint) > 0 && s.conflicts-s.hintedAt < hintedConflicts
	s.urgency, s.instants = s.urgency[:0], s.instants[:0]
	for _, u := range r.Uses {
		latest := s.Latest(u.From)
		if hinted {
			// At one instant, a use of no length goes before the others.
			latest = 2*min(latest, s.hint[u.From]) + min(1, u.End(s.hint)-s.hint[u.From])
		}
		s.urgency = append(s.urgency, latest)
		s.instants = append(s.instants, u.End(s.times))
	}
	slices.Sort(s.instants)
	s.holders.Reset(r.Capacity)
	s.ready = s.ready[:0]
	s.planned = s.planned[:0]
	for rest, served := s.timedUses, 0; ; served++ {
		now := since + s.holders.Wait(stp.TimedUse{Start: since, Amount: 1})
		for ; len(rest) > 0 && (hinted || rest[0].Start <= now || len(s.ready) == served); rest = rest[1:] {
			if t := rest[0]; t.Use < r.Excused {
				s.holders.Admit(t)
			} else if t.End > since || t.Start >= since {
				s.makeReady(t, served)
			}
		}
		if len(s.ready) == served {
			slices.Reverse(s.planned)
			return s.decidePlanned()
		}
		t := s.ready[served]
		if s.holders.Wait(t) > 0 && s.mayOverload(r, t) {
			for planned := true; planned && s.holders.Wait(t) > 0; {
				t, planned = s.planPrecedence(r, t, hinted)
			}
		}
		s.holders.Admit(t)
	}
}

// makeReady inserts a use into s.ready[from:], which is sorted by urgency.
func (s *cumulative) makeReady(t stp.TimedUse, from int) {
	at := from + sort.Search(len(s.ready)-from, func(i int) bool { return s.urgency[s.ready[from+i].Use] > s.urgency[t.Use] })
	s.meter.Left -= int64(2*stepsPerUse + (len(s.ready)-at)/8)
	s.ready = slices.Insert(s.ready, at, t)
}

// mayOverload reports whether a use may be part of an overload, now or once others have been delayed.
func (s *cumulative) mayOverload(r resource, t stp.TimedUse) bool {
	begun := sort.Search(len(s.timedUses), func(i int) bool { return s.timedUses[i].Start >= t.End })
	ended, _ := slices.BinarySearch(s.instants, t.Start+1)
	return (begun-ended)*r.largest > r.Capacity || t.Start == t.End || r.Excused > 0 || s.holders.Uses[0].Start < t.End && len(s.planned) > 0
}

// planPrecedence plans for a use to follow the first holder that it can, and returns the use with its delayed times.
// Precedences that the hint meets are tried first.
func (s *cumulative) planPrecedence(r resource, t stp.TimedUse, hinted bool) (delayed stp.TimedUse, planned bool) {
	for _, asHinted := range [2]bool{hinted, false} {
		for i, holder := range s.holders.Uses {
			if holder.End <= t.Start {
				continue
			}
			e := r.Uses[holder.Use].Before(r.Uses[t.Use])
			s.meter.Left -= 4
			if asHinted && s.hint.Shortfall(e) > 0 || holder.End > s.Latest(e.To) || s.ruledOut(e) {
				continue
			}
			s.planned = append(s.planned, plannedPrecedence{e, holder.End - e.Gap, t.Start, s.conflicts})
			s.holders.Release(i, t.Amount)
			return stp.TimedUse{Use: t.Use, Start: holder.End, End: t.End + holder.End - t.Start, Amount: t.Amount}, true
		}
	}
	return t, false
}

// decidePlanned decides the next planned precedence. If the search has departed from the plan, it drops the plan and
// reports false.
func (s *cumulative) decidePlanned() bool {
	last := len(s.planned) - 1
	if last < 0 {
		return false
	}
	p := s.planned[last]
	s.planned = s.planned[:last]
	asPlanned := p.conflicts == s.conflicts && s.Earliest(p.From) == p.from && s.Earliest(p.To) == p.to
	if !asPlanned || s.ruledOut(p.Edge) {
		s.planned = s.planned[:0]
		return false
	}
	s.decidePrecedence(p.Edge)
	return true
}

func (s *cumulative) ruledOut(e stp.Edge) bool {
	l, made := s.precedences[e]
	return e.From == e.To || s.Excludes(e) || made && s.Fails(l)
}

// decidePrecedence decides an edge that the earliest schedule violates, and that is not ruled out.
func (s *cumulative) decidePrecedence(e stp.Edge) {
	s.meter.Left -= stepsPerUse
	s.newLevel()
	if s.precedenceLevel == 0 {
		s.precedenceLevel = s.Level()
	}
	s.infer(s.Precedence(e), reason{})
}

// decideAnyPrecedence decides a precedence between two of the uses that form an overload. If all are ruled out, it
// leaves a conflict for the next propagation.
func (s *cumulative) decideAnyPrecedence(r resource, overload []stp.TimedUse) {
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
	if i := slices.IndexFunc(s.edges, func(e stp.Edge) bool { return !s.ruledOut(e) }); i >= 0 {
		s.decidePrecedence(s.edges[i])
		return
	}
	s.explanation = append(s.explanation[:0], r.guard)
	for _, e := range s.edges {
		switch limit := s.Latest(e.To); {
		case e.From == e.To:
		case s.Excludes(e):
			s.explanation = append(s.explanation, AtMost(e.To, limit), AtLeast(e.From, limit+1-e.Gap))
		default:
			s.explanation = append(s.explanation, s.precedences[e].Not())
		}
	}
	s.conflictPending = true
}

// appendEnough appends some uses that leave no room for an amount, less those that are not needed for that.
func appendEnough(enough []stp.TimedUse, r resource, blocking []stp.TimedUse, amount int) []stp.TimedUse {
	spare := amount - r.Capacity - 1
	for _, t := range blocking {
		spare += r.Uses[t.Use].Amount
	}
	for _, t := range blocking {
		if own := r.Uses[t.Use].Amount; own <= spare {
			spare -= own
		} else {
			enough = append(enough, t)
		}
	}
	return enough
}
