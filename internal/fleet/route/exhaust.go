package route

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/plans"
)

// visits names a set of stops and the one among them where the truck is.
type visits struct {
	set [(plans.MaxOpenStops + 63) / 64]uint64
	at  int
}

func (v *visits) add(stop int)      { v.set[stop/64] |= 1 << (stop % 64) }
func (v *visits) has(stop int) bool { return v.set[stop/64]&(1<<(stop%64)) != 0 }

// Each passes accept the orders that meet every term at nominal times, first those
// that keep longest to the present one, until it takes one. The verdict is then
// Feasible, and that is the planner's order. It is Infeasible if accept has seen
// them all, and Undecided if the meter ran out first.
func (p *Planner) Each(accept func(order []int) bool) search.Verdict { return p.each(0, accept) }

// each is Each that stops when the meter is down to a level.
func (p *Planner) each(stopAt int64, accept func(order []int) bool) search.Verdict {
	if !p.untangle() {
		return search.Infeasible
	}
	if p.meter.Left-p.boundsSteps() <= stopAt {
		return search.Undecided
	}
	if p.meter.Left -= p.boundsSteps(); p.bounds == nil {
		p.bounds = newBounds(p)
		p.bounds.clash = p.anyPairClashes()
	}
	if p.bounds.clash {
		return search.Infeasible
	}
	w := walk{Planner: p, stopAt: stopAt, accept: accept, room: slices.Clone(p.hull)}
	switch {
	case w.extend(0, p.ahead[0].onPlan, visits{at: p.ahead[0].onPlan.at}):
		return search.Feasible
	case w.cut:
		return search.Undecided
	}
	return search.Infeasible
}

// walk goes through the orders depth first.
type walk struct {
	*Planner
	stopAt int64
	accept func([]int) bool
	room   hull
	// ends counts the orders that were timed to the end. cut is set once the steps have run out.
	ends int
	cut  bool
}

// stepsPerLookup pays for the table of dead ends, which outgrows the caches.
const stepsPerLookup = 16

// extend completes the order after its first k stops, or leaves it as it was.
func (w *walk) extend(k int, t progress, made visits) bool {
	rest, free := w.order[k:], t.free
	if len(rest) == 0 {
		if !w.homeInTime(t) {
			return false
		}
		w.ends++
		return w.strain(w.order) == 0 && w.accept(w.whole)
	}
	if w.doomed(free, &made) {
		return false
	}
	w.meter.Left -= int64(stepsPerLookup + 2*len(rest))
	if since, known := w.bounds.deadEnds[made]; known && since <= free {
		return false
	}
	ends := w.ends
	for i := range rest {
		if w.cut = w.cut || w.meter.Left <= w.stopAt || w.meter.Spent(); w.cut {
			return false
		}
		stop, done := rest[i], t
		if !w.nominal(&done, stop) || w.leads(rest, stop) {
			continue
		}
		more := visits{made.set, done.at}
		more.add(stop)
		rotate(rest[:i+1], i)
		if w.load(stop, 1) && w.extend(k+1, done, more) {
			return true
		}
		w.load(stop, -1)
		rotate(rest[:i+1], 1)
	}
	// An order that was refused at its end says nothing of other ways to get here,
	// and neither does one whose pauses fell at other times.
	if ends == w.ends && !w.cut && !w.legs.Pauses() {
		w.bounds.deadEnds[made] = free
	}
	return false
}

// load takes on a stop's goods, or with -1 undoes that, and reports whether they fit.
func (w *walk) load(stop int, sign int64) (fits bool) {
	fits = true
	for kind := range w.room {
		w.room[kind] -= sign * w.stops[stop].Adds(kind)
		fits = fits && w.room[kind] >= 0
	}
	return fits
}

// Find makes the order one that meets every term at nominal times, if it is not.
// The two searches take turns. If neither can tell, the order is the nearest miss.
func (p *Planner) Find() search.Verdict {
	allowed := p.meter.Left
	verdict := p.find(0)
	if verdict == search.Undecided && p.rebuilder != nil {
		p.settleForLess(allowed / 8)
	}
	return verdict
}

// find searches until the meter is down to a level.
func (p *Planner) find(stopAt int64) search.Verdict {
	const rebuildShare = 5
	if p.works(p.order) {
		return search.Feasible
	}
	if slices.ContainsFunc(p.order, func(stop int) bool { return p.stops[stop].closes < p.ahead[0].onPlan.free }) {
		return search.Infeasible
	}
	for turn := int64(4000); p.meter.Left > stopAt && !p.meter.Spent(); turn += turn / 2 {
		// On a long tour the exhaustive search passes until it can afford its bounds.
		if verdict := p.each(max(stopAt, p.meter.Left-turn), func([]int) bool { return true }); verdict != search.Undecided {
			return verdict
		}
		if p.rebuild(max(stopAt, p.meter.Left-rebuildShare*turn)) {
			return search.Feasible
		}
	}
	return search.Undecided
}
