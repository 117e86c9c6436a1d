package chain

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// CarryWaits takes the waits that made one stretch safe over to the next, and adds
// those of the events that come into it. The waits of an event that far ahead do
// not depend on the facts, so they are what the whole chain would have had then.
func (c *Chain) CarryWaits(waits []stp.Wait, from, to *Stretch, facts stp.Schedule) (carried []stp.Wait, safe bool) {
	carry := func(waits []stp.Wait, source *Stretch, after Place) {
		for _, w := range waits {
			if int(max(w.Event, w.After, w.Unless)) >= len(source.nodes) {
				continue // the stand-in report's
			}
			w.Event, w.After, w.Unless = source.Whole(w.Event), source.Whole(w.After), source.Whole(w.Unless)
			if local, applies := to.localWait(w, facts); applies && c.places[w.Event] > after {
				carried = append(carried, local)
			}
		}
	}
	carry(waits, from, 0)
	if to.Cut <= from.Cut {
		return carried, true
	}
	carried = c.passOn(carried, from.Cut, to)
	added := c.excerpt(from.Cut-overlap+1, to.Cut, nil)
	c.standInForTail(added)
	outset := added.Problem.Outset()
	if first, found := added.Local(c.steps[anchor].node); found && c.anchored {
		outset.Facts[first] = facts[c.steps[anchor].node]
	}
	space := dtp.NewSpace(added.Problem, outset, &search.Meter{Left: search.Unlimited})
	strategy, verdict := space.Control(nil, added.Guards...)
	carry(strategy.Waits, added, from.Cut)
	return carried, verdict == search.Feasible
}

// passOn gives the waits of the event at a place also to those that may come at the
// same time, as the check for control does however many they are.
func (c *Chain) passOn(waits []stp.Wait, at Place, s *Stretch) []stp.Wait {
	leader, _ := s.Local(c.steps[at].node)
	own := slices.DeleteFunc(slices.Clone(waits), func(w stp.Wait) bool { return w.Event != leader })
	for at++; at <= s.Cut && c.steps[at].gap.Min == 0 && (!c.event(at).Observed || c.steps[at].gap.Max == 0); at++ {
		for _, w := range own {
			w.Event, _ = s.Local(c.steps[at].node)
			waits = append(waits, w)
		}
	}
	return waits
}

// localWait puts a wait of the chain in terms of the stretch, if it has any bearing there.
func (s *Stretch) localWait(w stp.Wait, facts stp.Schedule) (local stp.Wait, applies bool) {
	event, hasEvent := s.Local(w.Event)
	after, hasAfter := s.Local(w.After)
	unless, hasUnless := s.Local(w.Unless)
	if !hasAfter {
		w.Delay += facts[w.After]
	}
	return stp.Wait{Event: event, After: after, Unless: unless, Delay: w.Delay}, hasEvent && hasUnless && (hasAfter || facts.Known(w.After))
}

// CarryRepair returns the repair of a later stretch that gives up just what one
// of an earlier stretch does. The cut must not have gone back.
func (c *Chain) CarryRepair(r *repair.Repair, from, to *Stretch, m dtp.Moment, meter *search.Meter) *repair.Repair {
	carried := &repair.Repair{Space: dtp.NewSpace(c.loosenAlike(r.Space.Problem, from, to), to.Moment(m), meter), GivenUp: r.GivenUp}
	if r.Loose != nil {
		carried.Loose = c.loosenAlike(r.Loose, from, to)
	}
	return carried
}

// loosenAlike loosens the problem of one stretch as that of another has been.
func (c *Chain) loosenAlike(loosened *dtp.Problem, from, to *Stretch) *dtp.Problem {
	return to.Problem.Rewrite(func(i int, constraint dtp.Constraint) dtp.Constraint {
		if i >= len(to.positions) {
			return constraint.Without(func(l dtp.Limit) bool { return l.From == l.To }) // what has been broken
		}
		old, shared := slices.BinarySearch(from.positions, to.positions[i])
		if !shared {
			return constraint
		}
		written, allowed := c.sides(from, from.Problem.Constraints[old]), c.sides(from, loosened.Constraints[old])
		var limits dtp.Disjunct
		for _, l := range constraint.Disjuncts[0] {
			was, is := written.Min, allowed.Min
			if c.isUpper(to, l) {
				was, is = -written.Max, -allowed.Max
			}
			if l.Gap += is - was; !is.Open() || was.Open() {
				limits = append(limits, l)
			}
		}
		constraint.Disjuncts = []dtp.Disjunct{limits}
		return constraint
	})
}

// isUpper reports whether a limit of a stretch says how late its later event may be.
func (c *Chain) isUpper(s *Stretch, l dtp.Limit) bool {
	return c.places[s.Whole(l.From)] > c.places[s.Whole(l.To)]
}

// sides returns the range that a constraint of a stretch allows its later event.
func (c *Chain) sides(s *Stretch, constraint dtp.Constraint) plans.Interval {
	limits := constraint.Disjuncts[0]
	switch {
	case len(limits) == 0:
		return anyTime
	case c.isUpper(s, limits[0]):
		return rangeOf(limits, limits[0].From)
	}
	return rangeOf(limits, limits[0].To)
}
