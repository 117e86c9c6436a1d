package route

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// A trade must be expected to save worthATrade in all, and leastRelief of that in
// misses and lateness. Only a truck whose risk is over worthALook looks for one.
// So a day that runs to plan has none.
const worthATrade, leastRelief, worthALook = 0.08, 0.02, 0.05

// One look at a truck makes at most mostTrades, among the first tradeHorizon stops
// of each truck. Later ones can wait.
const mostTrades, tradeHorizon = 4, 12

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
// If not, it turns only to parked trucks: the others look when they leave, and know more by then.
func (m *Market) Trade(tour int, leaving bool) {
	c := m.carriers[tour]
	if c == nil {
		return
	}
	// What a truck can mend alone is no reason to trouble another.
	c.tidy()
	others := m.neighbours(c, leaving)
	for i := 0; i < mostTrades && !m.meter.Spent(); i++ {
		t := trader{m, trade{saving: worthATrade}}
		if t.look(c, others, leaving); t.best.a == nil {
			break
		}
		t.best.a.commit(t.best.ofA)
		t.best.b.commit(t.best.ofB)
	}
	if len(others) > 0 {
		m.reshuffle(c, others)
	}
}

func (c *carrier) commit(order []int) {
	c.noteChange(c.outcome())
	c.take(order)
	c.tidy()
}

func (c *carrier) atRisk() bool { return c.outcome().risk > worthALook }

// tidy makes the small changes to its own order that the truck would make anyway.
func (c *carrier) tidy() {
	if !c.tour.KeepOrder && c.atRisk() {
		c.descend(nearby)
	}
}

func (t *trader) look(c *carrier, others []*carrier, leaving bool) {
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
}

// mostNeighbours is how many other trucks one trades with.
const mostNeighbours = 16

// neighbours returns the other trucks whose routes come nearest, the nearest first.
// Without working it leaves out those that are. Of spares that are alike it returns one.
func (m *Market) neighbours(c *carrier, working bool) (others []*carrier) {
	distances := make([]plans.Time, len(m.carriers))
	for _, other := range m.carriers {
		if other == nil || other == c || !working && !other.parked || len(other.order) == 0 && slices.ContainsFunc(others, other.twin) {
			continue
		}
		others, distances[other.number] = append(others, other), other.distance(c)
	}
	slices.SortStableFunc(others, func(a, b *carrier) int { return cmp.Compare(distances[a.number], distances[b.number]) })
	return others[:min(len(others), mostNeighbours)]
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

// propose makes a trade the best if it is that, and saves enough misses. None turns
// two routes that work at nominal times into one that does not.
func (t *trader) propose(a, b *carrier, ofA, ofB []int, forA, forB forecast) {
	wasA, wasB := a.outcome(), b.outcome()
	saving := wasA.cost() + wasB.cost() - forA.cost() - forB.cost()
	if saving <= t.best.saving || wasA.risk+wasB.risk-forA.risk-forB.risk < leastRelief || a.overtime(forA) || b.overtime(forB) {
		return
	}
	if wasA.broken+wasB.broken == 0 && forA.broken+forB.broken > 0 {
		return
	}
	if a.admits(ofA) && b.admits(ofB) {
		t.best = trade{a, b, ofA, ofB, saving}
	}
}

func (m *Market) takes(c *carrier, stops []int) bool {
	return !slices.ContainsFunc(stops, func(stop int) bool { return !m.welcome(c, stop) })
}

// relocate tries to give each of a truck's shipments to each of some others.
func (t *trader) relocate(from *carrier, others []*carrier) {
	own := from.outcome()
	for _, stop := range from.order[:min(len(from.order), tradeHorizon)] {
		shipment := t.shipments[stop]
		if shipment[0] != stop || !t.free(from, stop) {
			continue
		}
		rest, outcome := from.without(shipment)
		for _, to := range others {
			room := own.cost() - outcome.cost() - t.best.saving
			if room <= 0 || own.risk-outcome.risk < leastRelief || t.meter.Spent() {
				break
			}
			if !t.takes(to, shipment) {
				continue
			}
			if b := to.bid(shipment, room, inShift); b.route != nil {
				t.propose(from, to, rest, b.route, outcome, b.result)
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
			if len(tailA)+len(tailB) == 0 || leastA+leastB >= room || wasA.risk-a.ahead[i].risk+wasB.risk-b.ahead[k].risk < leastRelief {
				continue
			}
			forA, cheaper := a.price(i, len(a.order), tailB, room-leastB)
			if !cheaper {
				continue
			}
			if forB, cheaper := b.price(k, len(b.order), tailA, room-forA.cost()); cheaper {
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
		least += other.leastHarm(s, t.free+drive)
	}
	return least
}
