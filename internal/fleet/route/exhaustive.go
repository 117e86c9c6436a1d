package route

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/fleet/timing"
	"github.com/dispatcher/dispatcher/plans"
)

// visits is a state of the exhaustive search: the stops made, and where the truck is.
type visits struct {
	set [(plans.MaxOpenStops + 63) / 64]uint64
	at  int
}

func (v *visits) add(stop int)      { v.set[stop/64] |= 1 << (stop % 64) }
func (v *visits) has(stop int) bool { return v.set[stop/64]&(1<<(stop%64)) != 0 }

// Each offers accept every order that meets all terms at nominal times, those most
// like the present one first. If accept takes one, that becomes the planner's order
// and the verdict is Feasible. It is Infeasible if accept has refused them all, and
// Undecided if the meter ran out first.
func (p *Planner) Each(accept func(order []int) bool) search.Verdict { return p.each(0, accept) }

// each is Each that stops when the meter is down to a level.
func (p *Planner) each(stopAt int64, accept func(order []int) bool) search.Verdict {
	if acyclic := p.sortByPrecedence(); !acyclic {
		return search.Infeasible
	}
	if p.meter.Left-p.boundsSteps() <= stopAt {
		return search.Undecided
	}
	p.meter.Left -= p.boundsSteps()
	if p.bounds == nil {
		p.bounds = newBounds(p)
		p.bounds.clash = p.anyPairClashes()
	}
	if p.bounds.clash {
		return search.Infeasible
	}
	w := depthFirst{Planner: p, stopAt: stopAt, accept: accept, left: slices.Clone(p.room)}
	found := w.extend(0, *p.start(), visits{at: p.start().At})
	switch {
	case found:
		return search.Feasible
	case w.cut:
		return search.Undecided
	}
	return search.Infeasible
}

// depthFirst goes through the orders depth first.
type depthFirst struct {
	*Planner
	stopAt int64
	accept func([]int) bool
	// left is the room after the stops so far.
	left []int64
	// ends counts the orders that were timed to the end. cut is set once the steps have run out.
	ends int
	cut  bool
}

// stepsPerLookup pays for the table of dead ends, which outgrows the caches.
const stepsPerLookup = 16

// extend completes the order after its first k stops, or leaves it as it was.
func (w *depthFirst) extend(k int, t timing.Progress, made visits) bool {
	rest, free := w.order[k:], t.Free()
	if len(rest) == 0 {
		if !w.homeInTime(t) {
			return false
		}
		w.ends++
		return w.excess(w.order) == 0 && w.accept(w.whole)
	}
	if w.outOfTime(free, &made) {
		return false
	}
	w.meter.Left -= int64(stepsPerLookup + 2*len(rest))
	if since, known := w.bounds.deadEnds[made]; known && since <= free {
		return false
	}
	ends := w.ends
	for i := range rest {
		w.cut = w.cut || w.meter.Left <= w.stopAt || w.meter.Spent()
		if w.cut {
			return false
		}
		stop, done := rest[i], t
		w.advance(&done, stop)
		if done.Missed > 0 || w.anyPrecedes(rest, stop) {
			continue
		}
		more := visits{made.set, done.At}
		more.add(stop)
		rotate(rest[:i+1], i)
		fits := w.load(stop, 1)
		if fits && w.extend(k+1, done, more) {
			return true
		}
		w.load(stop, -1)
		rotate(rest[:i+1], 1)
	}
	// This state is a dead end for any way to get here, unless an order from it was
	// in time and refused for another reason, or pauses could fall differently.
	if ends == w.ends && !w.cut && !w.legs.Pauses() {
		w.bounds.deadEnds[made] = free
	}
	return false
}

// load takes on a stop's goods, or with -1 undoes that, and reports whether they fit.
func (w *depthFirst) load(stop int, sign int64) (fits bool) {
	fits = true
	for kind := range w.left {
		w.left[kind] -= sign * w.stops[stop].Adds(kind)
		fits = fits && w.left[kind] >= 0
	}
	return fits
}

// Find makes the order one that meets every term at nominal times, if it is not.
// The exhaustive search takes turns with ruin and recreate. If neither can tell, the
// order is the nearest miss.
func (p *Planner) Find() search.Verdict {
	allowed := p.meter.Left
	verdict := p.find(0)
	if verdict == search.Undecided && p.ruin != nil {
		p.takeNearestMiss(allowed / 8)
	}
	return verdict
}

// find searches until the meter is down to a level.
func (p *Planner) find(stopAt int64) search.Verdict {
	const ruinShare = 5
	if p.works(p.order) {
		return search.Feasible
	}
	if slices.ContainsFunc(p.order, func(stop int) bool { return p.stops[stop].closes < p.start().Done }) {
		return search.Infeasible
	}
	for turn := int64(4000); p.meter.Left > stopAt && !p.meter.Spent(); turn += turn / 2 {
		// On a long tour the exhaustive search passes until it can afford its bounds.
		if verdict := p.each(max(stopAt, p.meter.Left-turn), func([]int) bool { return true }); verdict != search.Undecided {
			return verdict
		}
		if p.ruinAndRecreate(max(stopAt, p.meter.Left-ruinShare*turn)) {
			return search.Feasible
		}
	}
	return search.Undecided
}
