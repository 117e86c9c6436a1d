package route

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// A trade must be expected to save worthATrade in all, and fewestMisses of that in
// missed windows or lateness. So a day that runs to plan has none.
var worthATrade, fewestMisses = 0.08, 0.05

// mostTrades is how many one look at a truck makes.
const mostTrades = 4

// trade is a change to the orders of two trucks.
type trade struct {
	a, b   *carrier
	ofA    []int
	ofB    []int
	saving float64
}

// trader looks for the best trade between one truck and any other.
type trader struct {
	*Market
	best trade
}

// Trade moves stops between a truck and the others while that is worth it. If the
// truck is leaving, or has nothing left to do, it also looks at the others' troubles.
func (m *Market) Trade(tour int, leaving bool) (gain Gain) {
	c := m.carriers[tour]
	for i := 0; c != nil && i < mostTrades && !m.meter.Spent(); i++ {
		t := trader{m, trade{saving: worthATrade}}
		if t.look(c, leaving); t.best.a == nil {
			break
		}
		for k, c := range [...]*carrier{t.best.a, t.best.b} {
			before := c.outcome()
			c.take([...][]int{t.best.ofA, t.best.ofB}[k])
			c.changed = true
			c.tidy()
			after := c.outcome()
			gain.Misses += before.misses - after.misses
			gain.Late += plans.Time(before.late - after.late)
			gain.Driving += plans.Time((before.driven - after.driven) / m.rates.driving)
		}
	}
	return gain
}

func (c *carrier) atRisk() bool { return c.outcome().risk > fewestMisses }

// tidy makes the small changes to its own order that the truck would make anyway.
func (c *carrier) tidy() {
	if !c.tour.KeepOrder && c.atRisk() {
		c.descend(nearby)
	}
}

func (t *trader) look(c *carrier, leaving bool) {
	// What a truck can mend alone is no reason to trouble another.
	c.tidy()
	others := t.neighbours(c)
	if c.atRisk() {
		t.relocate(c, others)
	}
	for _, other := range others {
		if t.meter.Spent() {
			return
		}
		pulls := leaving && other.atRisk()
		if pulls {
			t.relocate(other, []*carrier{c})
		}
		if pulls || c.atRisk() {
			t.exchangeTails(c, other)
		}
	}
	for _, other := range others {
		if !t.meter.Spent() && (c.atRisk() || leaving && other.atRisk()) {
			t.swap(c, other)
		}
	}
}

// neighbours returns the other trucks, first those whose routes come nearest, in
// case the steps run out. Of spares that are alike it returns one.
func (t *trader) neighbours(c *carrier) (others []*carrier) {
	distances := make([]plans.Time, len(t.carriers))
	for _, other := range t.carriers {
		if other == nil || other == c || slices.ContainsFunc(others, other.twin) {
			continue
		}
		others, distances[other.number] = append(others, other), other.distance(c)
	}
	slices.SortStableFunc(others, func(a, b *carrier) int { return cmp.Compare(distances[a.number], distances[b.number]) })
	return others
}

// twin reports whether two trucks have not begun, have no stops, and could do just the same.
func (c *carrier) twin(other *carrier) bool {
	a, b := c.tour, other.tour
	return len(c.order)+len(other.order) == 0 && !c.underWay && !other.underWay && a.Travel == b.Travel && a.From == b.From && a.To == b.To &&
		a.Shift == b.Shift && a.Rest == b.Rest && a.MaxStops == b.MaxStops && a.MaxDriving == b.MaxDriving &&
		slices.Equal(a.Capacity, b.Capacity) && slices.Equal(a.Skills, b.Skills)
}

// distance returns the shortest drive from where the truck is or will soon be to another's next stops.
func (c *carrier) distance(other *carrier) plans.Time {
	const soon = 3
	least := plans.Forever
	for _, pair := range [...][2]*carrier{{c, other}, {other, c}} {
		for _, f := range pair[0].ahead[:min(soon, len(pair[0].order)+1)] {
			for _, stop := range pair[1].order[:min(soon, len(pair[1].order))] {
				if !c.stops[stop].IsBreak() {
					least = min(least, pair[0].legs.Drive(f.onPlan.at, stop))
				}
			}
		}
	}
	return least
}

// propose makes a trade the best if it is that, and saves enough misses.
func (t *trader) propose(a, b *carrier, ofA, ofB []int, forA, forB forecast) {
	wasA, wasB := a.outcome(), b.outcome()
	saving := wasA.cost() + wasB.cost() - forA.cost() - forB.cost()
	if saving <= t.best.saving || wasA.risk+wasB.risk-forA.risk-forB.risk < fewestMisses || a.overtime(forA) || b.overtime(forB) {
		return
	}
	if a.admits(ofA) && b.admits(ofB) {
		t.best = trade{a, b, ofA, ofB, saving}
	}
}

// parting is a shipment that a truck could give up, and how it would fare then.
type parting struct {
	shipment, order []int
	outcome         forecast
	saves           float64
}

// partings lists those of the shipments that a truck comes to soon. Later ones can wait.
func (t *trader) partings(c *carrier) (all []parting) {
	own := c.outcome()
	for _, stop := range c.order[:min(len(c.order), tradeHorizon)] {
		if shipment := t.shipments[stop]; shipment[0] == stop && t.free(c, stop) {
			order, outcome := c.without(shipment)
			all = append(all, parting{shipment, order, outcome, own.cost() - outcome.cost()})
		}
	}
	return all
}

var tradeHorizon = 12

func (t *trader) takes(c *carrier, stops []int) bool {
	return !slices.ContainsFunc(stops, func(stop int) bool { return !t.welcome(c, stop) })
}

// relocate tries to give each of a truck's shipments to each of some others.
func (t *trader) relocate(from *carrier, others []*carrier) {
	for _, p := range t.partings(from) {
		if from.outcome().risk-p.outcome.risk < fewestMisses {
			continue
		}
		for _, to := range others {
			if p.saves <= t.best.saving || t.meter.Spent() {
				break
			}
			if !t.takes(to, p.shipment) {
				continue
			}
			if b := to.bid(p.shipment, p.saves-t.best.saving, true); b.route != nil {
				t.propose(from, to, p.order, b.route, p.outcome, b.result)
			}
		}
	}
}

// swap tries to exchange a shipment of one truck for one of another.
func (t *trader) swap(a, b *carrier) {
	ofA, ofB := t.partings(a), t.partings(b)
	lessB := make([]*carrier, len(ofB))
	for _, p := range ofA {
		var lessA *carrier
		for i, q := range ofB {
			room := p.saves + q.saves - t.best.saving
			relief := a.outcome().risk + b.outcome().risk - p.outcome.risk - q.outcome.risk
			if room <= 0 || relief < fewestMisses || t.meter.Spent() || !t.takes(b, p.shipment) || !t.takes(a, q.shipment) {
				continue
			}
			if lessB[i] == nil {
				lessB[i] = b.variant(q.order)
			}
			toB := lessB[i].bid(p.shipment, room, true)
			if toB.route == nil {
				continue
			}
			if lessA == nil {
				lessA = a.variant(p.order)
			}
			if toA := lessA.bid(q.shipment, room-toB.added(), true); toA.route != nil {
				t.propose(a, b, toA.route, toB.route, toA.result, toB.result)
			}
		}
	}
}

// cuts returns the places in a truck's order from which on all could go to another.
func (t *trader) cuts(c, to *carrier) (cuts []int) {
	owed := 0 // the stops of shipments in the tail that are not in it themselves
	for place := len(c.order); ; place-- {
		if owed == 0 && place <= tradeHorizon {
			cuts = append(cuts, place)
		}
		if place == 0 || !t.free(c, c.order[place-1]) || !t.welcome(to, c.order[place-1]) {
			return cuts
		}
		shipment := t.shipments[c.order[place-1]]
		if owed--; !slices.ContainsFunc(c.order[place:], func(stop int) bool { return t.shipments[stop][0] == shipment[0] }) {
			owed += len(shipment)
		}
	}
}

// exchangeTails tries to let two trucks end each other's days.
func (t *trader) exchangeTails(a, b *carrier) {
	wasA, wasB, cutsB := a.outcome(), b.outcome(), t.cuts(b, a)
	t.meter.Left -= int64(len(a.order) + len(b.order))
	for _, i := range t.cuts(a, b) {
		for _, k := range cutsB {
			t.meter.Left--
			tailA, tailB := a.order[i:], b.order[k:]
			// At best both tails lose all their risk and waiting.
			room := wasA.cost() + wasB.cost() - t.best.saving
			leastA, leastB := a.ahead[i].cost()+b.joined(a, i, k), b.ahead[k].cost()+a.joined(b, k, i)
			if len(tailA)+len(tailB) == 0 || leastA+leastB >= room || wasA.risk-a.ahead[i].risk+wasB.risk-b.ahead[k].risk < fewestMisses {
				continue
			}
			forA, cheaper := a.price(i, len(a.order), tailB, room-leastB, true)
			if !cheaper {
				continue
			}
			if forB, cheaper := b.price(k, len(b.order), tailA, room-forA.cost(), true); cheaper {
				t.propose(a, b, a.spliced(i, len(a.order), tailB), b.spliced(k, len(b.order), tailA), forA, forB)
			}
		}
	}
}

// joined returns the least that the carrier's tail costs another who takes it on at a place of its own order.
func (c *carrier) joined(other *carrier, place, tail int) float64 {
	if tail == len(c.order) {
		return 0
	}
	t, first := other.ahead[place].onPlan, c.order[tail]
	drive := min(other.legs.Drive(t.at, first), unknownWay)
	least := c.rates.driving*float64(drive) + c.ahead[len(c.order)].driven - c.ahead[tail+1].driven
	if s := &c.stops[first]; t.free+drive > s.closes {
		least += Harm(s.weight, t.free+drive-s.closes) / 2
	}
	return least
}
