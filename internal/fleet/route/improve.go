package route

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/plans"
)

// Occasion says why an order is looked at again.
type Occasion struct {
	// Busy is set if the truck is not about to leave. The choice of the next stop
	// can then wait, and the order changes only to meet deadlines.
	Busy bool
	// Effort is how many steps may go into meeting them.
	Effort int64
}

// score is how good an order is.
type score struct {
	forecast
	excess plans.Time
}

func (p *Planner) score() score { return score{p.forecastFrom(0), p.excess(p.order)} }

// compare ranks the better order first. One that fits the truck beats one that
// does not, one that meets every deadline at nominal times beats one that does
// not, and otherwise the cost decides.
func (s score) compare(other score) int {
	return cmp.Or(
		cmp.Compare(s.excess, other.excess),
		cmp.Compare(min(s.onPlan.Missed, 1), min(other.onPlan.Missed, 1)),
		cmp.Compare(s.cost(), other.cost()),
	)
}

func (s score) feasible() bool { return s.onPlan.Missed == 0 && s.excess == 0 }

// Improve changes the order if another is worth the change, and reports whether
// it did. A planned order that is likely to work stays.
func (p *Planner) Improve(why Occasion) bool {
	was := slices.Clone(p.order)
	before := p.score()
	// Once off the planned order, the truck may also change to save driving.
	asPlanned := slices.IsSorted(p.order)
	acyclic := p.sortByPrecedence()
	if acyclic && !slices.Equal(was, p.order) {
		before.excess = plans.Forever
	}
	if before.feasible() && !why.Busy {
		if moved := p.loadLater(before); moved {
			return true
		}
	}
	if before.feasible() && (why.Busy || asPlanned && before.misses < minGain) {
		return false
	}
	p.makeRoom()
	p.descend(nearby)
	after := p.score()
	if !after.feasible() && why.Effort > 0 {
		after = p.rescue(after, why.Effort)
	}
	rescued := after.excess < before.excess || before.onPlan.Missed > 0 && after.onPlan.Missed == 0
	cheaper := after.cost() < before.cost()-minGain
	saves := after.onPlan.Missed < before.onPlan.Missed || !why.Busy && (!asPlanned || after.misses < before.misses-minGain)
	if rescued || cheaper && saves {
		return true
	}
	copy(p.order, was)
	return false
}

// longestIdleRide is how long goods may wait on board for their window before
// their pickup is put off.
const longestIdleRide = 90 * plans.Minute

// loadLater puts the next stop off past some that cannot wait, if it is a pickup
// whose goods would otherwise idle on board, and reports whether it did.
func (p *Planner) loadLater(before score) bool {
	delivery := slices.IndexFunc(p.order, func(stop int) bool { return slices.Contains(p.stops[stop].Pickups(), p.stops[p.order[0]].Name) })
	if delivery < 2 {
		return false
	}
	idle := func(from int) plans.Time {
		return plans.Time((p.ahead[delivery+1].waited - p.ahead[from].waited) / p.rates.waiting)
	}
	place := delivery - 1
	for place > 0 && p.stops[p.order[place]].closes > p.ahead[delivery+1].onPlan.Free()-longestIdleRide {
		place--
	}
	if place == 0 || idle(place+1) < longestIdleRide || p.anySucceeds(p.order[1:place+1], p.order[0]) {
		return false
	}
	rotate(p.order[:place+1], 1)
	if after := p.score(); after.feasible() && after.cost() < before.cost()+2*legCost && after.misses < before.misses+minGain {
		return true
	}
	rotate(p.order[:place+1], place)
	return false
}

// makeRoom puts off the pickups that do not fit, if that lowers the excess.
func (p *Planner) makeRoom() {
	if excess := p.excess(p.order); excess > 0 && p.room != nil {
		was := slices.Clone(p.order)
		p.legs.Tour.MakeRoom(p.whole, len(p.whole)-len(p.order))
		acyclic := p.sortByPrecedence()
		if !acyclic || p.excess(p.order) >= excess {
			copy(p.order, was)
		}
	}
}

// rescue looks for an order that meets every deadline, or else as many as it can,
// and takes that if it is the better one.
func (p *Planner) rescue(present score, steps int64) score {
	was, stopAt := slices.Clone(p.order), max(0, p.meter.Left-steps)
	changed := p.find(stopAt) == search.Feasible
	if !changed && !p.meter.Spent() {
		changed = p.ruinAndRecreate(max(stopAt, p.meter.Left-steps/4)) || p.takeNearestMiss(steps/2)
	}
	if changed {
		p.descend(nearby)
		if found := p.score(); found.compare(present) < 0 {
			return found
		}
	}
	copy(p.order, was)
	return present
}

// Polish is for an order that will miss something. It runs a local search over the
// whole of that order and of some others, and keeps the best result.
func (p *Planner) Polish(others ...[]int) {
	steps := min(4_000_000, p.meter.Left)
	var best []int
	var least score
	for _, order := range append([][]int{slices.Clone(p.whole)}, others...) {
		copy(p.whole, order)
		p.sortByPrecedence()
		p.makeRoom()
		p.descend(scope{horizon: len(p.order), reach: 2 * nearby.reach, steps: steps})
		now := p.rescue(p.score(), steps)
		if best == nil || now.compare(least) < 0 {
			best, least = slices.Clone(p.whole), now
		}
	}
	copy(p.whole, best)
}

const (
	// A move relocates at most shortRun stops.
	shortRun = 3
	// minMoveGain is the least gain for which a move is made.
	minMoveGain = 0.01
)

// scope bounds a local search: a move begins within horizon stops of the truck,
// and carries stops past at most reach others.
type scope struct {
	horizon, reach int
	steps          int64
}

// nearby suits a truck that is about to leave, since later moves can wait.
var nearby = scope{horizon: 12, reach: 16, steps: 80_000}

// descent is a local search. It makes the best or-opt move, which relocates a short
// run of stops, for as long as one lowers the cost.
type descent struct {
	*Planner
	scope
	// maxExcess is the order's excess, which no move may add to.
	maxExcess plans.Time
	// The best move so far writes best over the order at from, for a total of cost.
	best []int
	from int
	cost float64
	// trial and tried are buffers.
	trial, tried []int
}

func (p *Planner) descend(within scope) {
	n, stopAt := len(p.order), p.meter.Left-within.steps
	d := descent{Planner: p, scope: within}
	p.forecastFrom(0)
	for p.meter.Left > stopAt {
		d.from, d.cost = -1, p.ahead[n+1].cost()-minMoveGain
		d.maxExcess = p.excess(p.order)
		for from := 0; from < min(n-1, d.horizon) && p.meter.Left > stopAt; from++ {
			d.tryShifts(from)
		}
		if d.from < 0 {
			break
		}
		copy(p.order[d.from:], d.best)
		p.forecastFrom(d.from)
	}
}

// tryShifts lets two adjoining runs of stops, one of them short, trade places.
// The first begins at from.
func (d *descent) tryShifts(from int) {
	n := len(d.order)
	for mid := from + 1; mid < n && mid-from <= d.reach; mid++ {
		for to := mid + 1; to <= n && to-mid <= d.reach && min(mid-from, to-mid) <= shortRun; to++ {
			if d.anyPrecedes(d.order[from:mid], d.order[to-1]) {
				break
			}
			d.trial = append(append(d.trial[:0], d.order[mid:to]...), d.order[from:mid]...)
			d.try(from)
		}
	}
}

// try prices the trial as written over the order at from, and keeps it if it is the best move so far.
func (d *descent) try(from int) {
	to := from + len(d.trial)
	var f forecast
	cheaper := d.splice(&f, from, to, d.trial, d.cost, true)
	if !cheaper {
		return
	}
	d.tried = append(append(append(d.tried[:0], d.order[:from]...), d.trial...), d.order[to:]...)
	if d.excess(d.tried) <= d.maxExcess {
		d.from, d.cost = from, f.cost()
		d.best = append(d.best[:0], d.trial...)
	}
}

// minSpread is the least variance of actual over nominal time that an insertion
// assumes, so that it leaves slack even before the first report.
const minSpread = 0.01

// Insert moves the last stops of the order, which are new, to where they cost
// least. The others keep their order. A pickup comes before its deliveries.
func (p *Planner) Insert(count int) {
	p.spread = max(p.spread, minSpread)
	added := slices.Clone(p.order[len(p.order)-count:])
	for left := slices.Clone(added); len(left) > 0; {
		// A shipment is placed as one, since a pickup alone would fill the truck for good.
		size := 1
		for size < len(left) && p.anyPrecedes(left[:size], left[size]) {
			size++
		}
		p.relocate(len(p.order)-len(left), size)
		left = left[size:]
	}
	for i := len(added) - 1; i >= 0 && len(added) > 1; i-- {
		p.relocate(slices.Index(p.order, added[i]), 1)
	}
}

// relocate moves a run of stops to the best place that its precedences allow.
func (p *Planner) relocate(from, size int) {
	run := slices.Clone(p.order[from : from+size])
	for ; from+size < len(p.order) && !p.anyPrecedes(run, p.order[from+size]); from++ {
		rotate(p.order[from:from+size+1], size)
	}
	best, least := slices.Clone(p.order), p.score()
	for ; from > 0 && !p.anySucceeds(run, p.order[from-1]); from-- {
		rotate(p.order[from-1:from+size], 1)
		now := score{p.forecastFrom(from - 1), p.excess(p.order)}
		if now.compare(least) < 0 {
			least = now
			copy(best, p.order)
		}
	}
	copy(p.order, best)
}
