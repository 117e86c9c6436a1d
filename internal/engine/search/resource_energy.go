package search

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// energyTask is a use with its earliest start, latest end and least duration.
type energyTask struct {
	use                 int
	from, until, length plans.Time
	amount              plans.Time
	// why has the guards of the edges from which length follows.
	why [2]Lit
}

// energyHorizon is the latest time that the energy check looks at, so that its sums cannot overflow.
const energyHorizon = plans.Forever / (4 * plans.MaxUses)

// energyTaskOf returns a use with the least duration that one active edge gives it, or two in a row, such as from
// arrival to service to departure.
func (s *cumulative) energyTaskOf(r resource, use int) energyTask {
	u := r.Uses[use]
	l := energyTask{use, s.Earliest(u.From), s.Latest(u.To) + u.Lasts, u.Lasts, plans.Time(u.Amount), [2]Lit{True, True}}
	if u.From == u.To {
		return l
	}
	for i := s.vertices[earliest(u.From)].lastArc; i != none; i = s.arcs[i].next {
		s.meter.Left--
		first := &s.arcs[i]
		if first.to == earliest(u.To) {
			if first.gap+u.Lasts >= l.length {
				l.length = first.gap + u.Lasts
				l.why = [2]Lit{first.guard.lit(), True}
			}
			continue
		}
		if first.gap < 0 || first.to == earliest(stp.Origin) {
			continue
		}
		for k := s.vertices[first.to].lastArc; k != none; k = s.arcs[k].next {
			s.meter.Left--
			if second := &s.arcs[k]; second.to == earliest(u.To) && first.gap+second.gap+u.Lasts > l.length {
				l.length = first.gap + second.gap + u.Lasts
				l.why = [2]Lit{first.guard.lit(), second.guard.lit()}
			}
		}
	}
	return l
}

// checkEnergy refutes the bounds if some range of time must hold more work than the capacity allows.
//
// It divides the range into equal slots, counted back from its end. A use at least as long as a slot covers the
// start of one, and each start has room for only Capacity units. Slots of a millisecond give the usual energy check.
// Slots as long as the shortest use also show that 13 half hours do not fit into 89 minutes at six docks.
func (s *cumulative) checkEnergy(r resource) bool {
	s.energyTasks, s.timedUses = s.energyTasks[:0], s.timedUses[:0]
	for i := r.Excused; i < len(r.Uses); i++ {
		if s.Latest(r.Uses[i].To) < energyHorizon {
			if l := s.energyTaskOf(r, i); l.length > 0 && l.until < energyHorizon {
				s.energyTasks = append(s.energyTasks, l)
			}
		}
	}
	s.meter.Left -= int64(len(r.Uses) + stepsPerUse*len(s.energyTasks))
	if len(s.energyTasks) == 0 {
		return true
	}
	for i := range r.Uses {
		if t := s.compulsoryPart(r, i); t.Start < t.End {
			s.timedUses = append(s.timedUses, t)
		}
	}
	slices.SortFunc(s.energyTasks, func(a, b energyTask) int { return cmp.Compare(a.until, b.until) })
	s.instants = s.instants[:0]
	for _, l := range s.energyTasks {
		s.instants = append(s.instants, l.from)
	}
	slices.Sort(s.instants)
	return !slices.ContainsFunc(slices.Compact(s.instants), func(from plans.Time) bool { return !s.checkEnergyFrom(r, from) })
}

// checkEnergyFrom checks the ranges that begin at from.
func (s *cumulative) checkEnergyFrom(r resource, from plans.Time) bool {
	// The holders are the uses that are still under way then.
	s.holders.Reset(r.Capacity)
	for _, t := range s.timedUses {
		if t.Start <= from && from < t.End && s.Earliest(r.Uses[t.Use].From) < from {
			s.holders.Admit(t)
		}
	}
	var held plans.Time
	for _, t := range s.holders.Uses {
		held += (min(t.End, energyHorizon) - from) * plans.Time(t.Amount)
	}
	s.meter.Left -= int64(len(s.energyTasks) + len(s.timedUses))
	capacity := plans.Time(r.Capacity)
	var work, count plans.Time
	shortest := plans.Forever
	for _, l := range s.energyTasks {
		if l.from < from {
			continue
		}
		work += l.length * l.amount
		count += l.amount
		shortest = min(shortest, l.length)
		room := capacity * (l.until - from)
		fits := work+held <= room || s.checkSlots(r, from, l.until, 1, work)
		if fits && (count+2*capacity)*shortest+held > room {
			fits = s.checkSlots(r, from, l.until, shortest, count)
		}
		if !fits {
			return false
		}
	}
	return true
}

// checkSlots refutes the bounds if a range has fewer slots than the holders take plus those needed by the uses within
// it.
func (s *cumulative) checkSlots(r resource, from, until, slot, needed plans.Time) bool {
	slots := (until - from) / slot
	first := until - slots*slot
	taken := func(t stp.TimedUse) plans.Time { return (max(0, min(t.End, until)-first) + slot - 1) / slot }
	free := plans.Time(r.Capacity) * slots
	for _, t := range s.holders.Uses {
		free -= taken(t) * plans.Time(t.Amount)
	}
	s.meter.Left -= int64(2 + 2*len(s.holders.Uses))
	if needed <= free {
		return true
	}
	// The explanation is weakened: starting almost a slot before the first would gain a use nothing.
	s.explanation = append(s.explanation[:0], r.guard)
	for _, t := range s.holders.Uses {
		if u := r.Uses[t.Use]; taken(t) > 0 {
			s.explanation = append(s.explanation, AtMost(u.From, first), endsAtLeast(u, first+(taken(t)-1)*slot+1))
		}
	}
	for _, l := range s.energyTasks {
		if u := r.Uses[l.use]; l.from >= from && free >= 0 {
			s.explanation = append(s.explanation, AtLeast(u.From, first-slot+1), endsAtMost(u, until), l.why[0], l.why[1])
			free -= l.length / slot * l.amount
		}
	}
	return s.refute(s.explanation...)
}
