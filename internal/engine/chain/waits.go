package chain

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
)

// Waits are the result of a check for dynamic controllability of a chain.
type Waits struct {
	// Near has the waits of the events in the stretch, in terms of its nodes.
	Near []stp.Wait
	// far has the waits of the events after the stretch, up to the place known. They are in terms of the chain's
	// nodes, and sorted by place.
	far   []stp.Wait
	known Place
}

// CarryWaits translates waits from one stretch to the next, and adds those of the events that no check has seen
// yet. The waits of an event that far ahead do not depend on the facts, so they are what a check of the whole chain
// would have found.
func (c *Chain) CarryWaits(old Waits, from, to *Stretch, facts stp.Schedule) (carried Waits, safe bool) {
	all, known := from.wholeWaits(old.Near), max(old.known, from.Cut)
	taken := 0
	for taken < len(old.far) && c.places[old.far[taken].Event] <= to.Cut {
		taken++
	}
	all = append(all, old.far[:taken]...)
	carried = Waits{far: old.far[taken:], known: max(known, to.Cut)}
	if to.Cut > known {
		unseen, safe := c.waitsAfter(known, to.Cut, facts)
		if !safe {
			return Waits{}, false
		}
		all = append(c.copyToSimultaneous(all, known, to.Cut), unseen...)
	}
	var beyondCut []stp.Wait
	for _, w := range all {
		if c.places[w.Event] > to.Cut {
			beyondCut = append(beyondCut, w)
		} else if local, applies := to.localWait(w, facts); applies {
			carried.Near = append(carried.Near, local)
		}
	}
	if len(beyondCut) > 0 {
		slices.SortFunc(beyondCut, func(a, b stp.Wait) int { return cmp.Compare(c.places[a.Event], c.places[b.Event]) })
		carried.far = append(beyondCut, carried.far...)
	}
	return carried, true
}

// waitsAfter returns the waits of the events after one place and up to a cut.
func (c *Chain) waitsAfter(at, cut Place, facts stp.Schedule) (waits []stp.Wait, safe bool) {
	s := c.excerpt(at-overlap+1, cut, nil)
	c.standInForTail(s)
	outset := s.Problem.InitialMoment()
	if first, found := s.Local(c.steps[anchor].node); found && c.anchored {
		outset.Facts[first] = facts[c.steps[anchor].node]
	}
	strategy, verdict := dtp.NewSpace(s.Problem, outset, &search.Meter{Left: search.Unlimited}).FindControllable(dtp.Labeling{}, search.Unlimited, s.Guards...)
	seen := func(w stp.Wait) bool { return c.places[w.Event] <= at }
	return slices.DeleteFunc(s.wholeWaits(strategy.Waits), seen), verdict == search.Feasible
}

// copyToSimultaneous copies the waits of the event at a place to the following events, up to a cut, that may come at
// the same instant. A check of the whole chain would do the same.
func (c *Chain) copyToSimultaneous(waits []stp.Wait, at, cut Place) []stp.Wait {
	own := slices.DeleteFunc(slices.Clone(waits), func(w stp.Wait) bool { return w.Event != c.steps[at].node })
	for at++; at <= cut && c.steps[at].gap.Min == 0 && (!c.event(at).Observed || c.steps[at].gap.Max == 0); at++ {
		for _, w := range own {
			w.Event = c.steps[at].node
			waits = append(waits, w)
		}
	}
	return waits
}

// wholeWaits translates waits to the chain's nodes, and drops those that involve the stand-in report.
func (s *Stretch) wholeWaits(waits []stp.Wait) []stp.Wait {
	whole := make([]stp.Wait, 0, len(waits))
	for _, w := range waits {
		if int(max(w.Event, w.After, w.Unless)) < len(s.nodes) {
			whole = append(whole, stp.Wait{Event: s.Whole(w.Event), After: s.Whole(w.After), Unless: s.Whole(w.Unless), Delay: w.Delay})
		}
	}
	return whole
}

// localWait translates a wait to the stretch's nodes, and reports whether it applies there.
func (s *Stretch) localWait(w stp.Wait, facts stp.Schedule) (local stp.Wait, applies bool) {
	event, hasEvent := s.Local(w.Event)
	after, hasAfter := s.Local(w.After)
	unless, hasUnless := s.Local(w.Unless)
	if !hasAfter {
		w.Delay += facts[w.After]
	}
	return stp.Wait{Event: event, After: after, Unless: unless, Delay: w.Delay}, hasEvent && hasUnless && (hasAfter || facts.Known(w.After))
}
