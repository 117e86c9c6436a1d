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

// standing is how good an order is.
type standing struct {
	forecast
	strain plans.Time
}

func (p *Planner) standing() standing { return standing{p.foresee(0), p.strain(p.order)} }

// compare ranks the better order first. One that fits the truck beats one that
// does not, one that meets every deadline at nominal times beats one that does
// not, and otherwise the cost decides.
func (s standing) compare(other standing) int {
	return cmp.Or(
		cmp.Compare(s.strain, other.strain),
		cmp.Compare(min(s.broken, 1), min(other.broken, 1)),
		cmp.Compare(s.cost(), other.cost()),
	)
}

func (s standing) sound() bool { return s.broken == 0 && s.strain == 0 }

// Improve changes the order if another is worth the change, and reports whether
// it did. A planned order that is likely to work stays.
func (p *Planner) Improve(why Occasion) bool {
	was := slices.Clone(p.order)
	before := p.standing()
	// Once off the planned order, the truck may also change to save driving.
	asPlanned := slices.IsSorted(p.order)
	if p.untangle() && !slices.Equal(was, p.order) {
		before.strain = plans.Forever
	}
	if before.sound() && !why.Busy && p.loadLater(before) {
		return true
	}
	if before.sound() && (why.Busy || asPlanned && before.misses < worthAChange) {
		return false
	}
	p.makeRoom()
	p.descend(nearby)
	after := p.standing()
	if !after.sound() && why.Effort > 0 {
		after = p.rescue(after, why.Effort)
	}
	rescued := after.strain < before.strain || before.broken > 0 && after.broken == 0
	cheaper := after.cost() < before.cost()-worthAChange
	saves := after.broken < before.broken || !why.Busy && (!asPlanned || after.misses < before.misses-worthAChange)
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
func (p *Planner) loadLater(before standing) bool {
	delivery := slices.IndexFunc(p.order, func(stop int) bool { return slices.Contains(p.stops[stop].Pickups(), p.stops[p.order[0]].Name) })
	if delivery < 2 {
		return false
	}
	idle := func(from int) plans.Time {
		return plans.Time((p.ahead[delivery+1].waited - p.ahead[from].waited) / p.rates.waiting)
	}
	place := delivery - 1
	for place > 0 && p.stops[p.order[place]].closes > p.ahead[delivery+1].onPlan.free-longestIdleRide {
		place--
	}
	if place == 0 || idle(place+1) < longestIdleRide || p.trails(p.order[1:place+1], p.order[0]) {
		return false
	}
	rotate(p.order[:place+1], 1)
	if after := p.standing(); after.sound() && after.cost() < before.cost()+2*legCost && after.misses < before.misses+worthAChange {
		return true
	}
	rotate(p.order[:place+1], place)
	return false
}

// makeRoom puts off the pickups that do not fit, if that relieves the order.
func (p *Planner) makeRoom() {
	if strain := p.strain(p.order); strain > 0 && p.hull != nil {
		was := slices.Clone(p.order)
		if p.legs.Tour.MakeRoom(p.whole, len(p.whole)-len(p.order)); !p.untangle() || p.strain(p.order) >= strain {
			copy(p.order, was)
		}
	}
}

// rescue looks for an order that meets every deadline, or else as many as it can,
// and takes that if it is the better one.
func (p *Planner) rescue(present standing, steps int64) standing {
	was, stopAt := slices.Clone(p.order), max(0, p.meter.Left-steps)
	if p.find(stopAt) == search.Feasible || !p.meter.Spent() && (p.rebuild(max(stopAt, p.meter.Left-steps/4)) || p.settleForLess(steps/2)) {
		p.descend(nearby)
		if found := p.standing(); found.compare(present) < 0 {
			return found
		}
	}
	copy(p.order, was)
	return present
}

// Polish makes the order as cheap as small moves anywhere in it can, and takes
// one of the other orders first if that is cheaper. It is for an order that will
// miss something.
func (p *Planner) Polish(others ...[]int) {
	steps := min(4_000_000, p.meter.Left)
	var best []int
	var least standing
	for _, order := range append([][]int{slices.Clone(p.whole)}, others...) {
		copy(p.whole, order)
		p.untangle()
		p.makeRoom()
		p.descend(scope{horizon: len(p.order), reach: 2 * nearby.reach, steps: steps})
		if now := p.rescue(p.standing(), steps); best == nil || now.compare(least) < 0 {
			best, least = slices.Clone(p.whole), now
		}
	}
	copy(p.whole, best)
}
