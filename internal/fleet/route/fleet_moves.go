package route

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/internal/fleet/travel"
	"github.com/dispatcher/dispatcher/plans"
)

const (
	// A move between trucks must save minSaving in all, and minRelief of that in misses
	// and lateness. Only a truck whose risk is over minRisk looks for one, so a day that
	// runs to plan has none.
	minSaving, minRelief, minRisk = 0.08, 0.02, 0.05
	// One search makes at most maxMoves, among the first moveHorizon stops of each
	// truck. Later ones can wait.
	maxMoves, moveHorizon = 4, 12
)

// bestMove looks for the best relocate or 2-opt* between one truck and any other.
type bestMove struct {
	*Market
	// The best so far gives a and b these orders. a is nil while there is none.
	a, b     *vehicle
	ofA, ofB []int
	saving   float64
}

// Trade moves stops between a truck and the others while that is worth it. A truck
// that is leaving, or has nothing left to do, may also relieve the others. Any other
// turns only to parked trucks: the rest search when they leave, and know more by then.
func (m *Market) Trade(tour int, leaving bool) {
	c := m.vehicles[tour]
	if c == nil {
		return
	}
	// What a truck can mend alone is no reason to trouble another.
	c.improveAlone()
	others := m.neighbours(c, !leaving)
	for i := 0; i < maxMoves && !m.meter.Spent(); i++ {
		t := bestMove{Market: m, saving: minSaving}
		t.search(c, others, leaving)
		if t.a == nil {
			break
		}
		t.a.commit(t.ofA)
		t.a.improveAlone()
		t.b.commit(t.ofB)
		t.b.improveAlone()
	}
	if len(others) > 0 {
		m.ruinAndRecreate(c, others)
	}
}

func (c *vehicle) atRisk() bool { return c.outcome().risk > minRisk }

// improveAlone makes the small changes to its own order that the truck would make anyway.
func (c *vehicle) improveAlone() {
	if !c.tour.KeepOrder && c.atRisk() {
		c.descend(nearby)
	}
}

func (t *bestMove) search(c *vehicle, others []*vehicle, leaving bool) {
	if c.atRisk() {
		t.relocate(c, others)
	}
	for _, other := range others {
		if t.meter.Spent() {
			return
		}
		pulls := leaving && other.atRisk()
		if pulls {
			t.relocate(other, []*vehicle{c})
		}
		if pulls || c.atRisk() {
			t.twoOptStar(c, other)
		}
	}
}

// maxNeighbours is how many other trucks take part in the search of one.
const maxNeighbours = 16

// neighbours returns the other trucks whose routes come nearest, the nearest first.
// Of spares that are alike it returns only one.
func (m *Market) neighbours(c *vehicle, parkedOnly bool) (others []*vehicle) {
	distances := make([]plans.Time, len(m.vehicles))
	for _, other := range m.vehicles {
		if other == nil || other == c || parkedOnly && !other.parked || len(other.order) == 0 && slices.ContainsFunc(others, other.interchangeable) {
			continue
		}
		others = append(others, other)
		distances[other.number] = other.distance(c)
	}
	slices.SortStableFunc(others, func(a, b *vehicle) int { return cmp.Compare(distances[a.number], distances[b.number]) })
	return others[:min(len(others), maxNeighbours)]
}

// interchangeable reports whether two trucks have not begun, have no stops, and could do just the same.
func (c *vehicle) interchangeable(other *vehicle) bool {
	a, b := c.tour, other.tour
	return len(c.order)+len(other.order) == 0 && !c.underWay && !other.underWay && a.Travel == b.Travel && a.From == b.From && a.To == b.To &&
		a.Shift == b.Shift && a.Rest == b.Rest && a.MaxStops == b.MaxStops && a.MaxDriving == b.MaxDriving &&
		slices.Equal(a.Capacity, b.Capacity) && slices.Equal(a.Skills, b.Skills)
}

// distance returns the shortest drive from where the truck is or will soon be to another's next stops.
func (c *vehicle) distance(other *vehicle) plans.Time {
	const soon = 3
	least := plans.Forever
	for _, pair := range [...][2]*vehicle{{c, other}, {other, c}} {
		for _, f := range pair[0].ahead[:min(soon, len(pair[0].order)+1)] {
			for _, stop := range pair[1].order[:min(soon, len(pair[1].order))] {
				if !c.stops[stop].IsBreak() {
					least = min(least, travel.Of(pair[0].legs).MinDrive(f.onPlan.At, stop))
				}
			}
		}
	}
	return least
}

// propose keeps a move if it is the best so far and saves enough misses. No move may
// break a route at nominal times if both work now.
func (t *bestMove) propose(a, b *vehicle, ofA, ofB []int, forA, forB forecast) {
	wasA, wasB := a.outcome(), b.outcome()
	saving := wasA.cost() + wasB.cost() - forA.cost() - forB.cost()
	if saving <= t.saving || wasA.risk+wasB.risk-forA.risk-forB.risk < minRelief || a.addsOvertime(forA) || b.addsOvertime(forB) {
		return
	}
	if wasA.onPlan.Missed+wasB.onPlan.Missed == 0 && forA.onPlan.Missed+forB.onPlan.Missed > 0 {
		return
	}
	if a.admits(ofA) && b.admits(ofB) {
		*t = bestMove{t.Market, a, b, ofA, ofB, saving}
	}
}

func (m *Market) mayTakeAll(c *vehicle, stops []int) bool {
	return !slices.ContainsFunc(stops, func(stop int) bool { return !m.mayTake(c, stop) })
}

// relocate tries to give each of a truck's shipments to each of some others.
func (t *bestMove) relocate(from *vehicle, others []*vehicle) {
	own := from.outcome()
	for _, stop := range from.order[:min(len(from.order), moveHorizon)] {
		shipment := t.shipments[stop]
		if shipment[0] != stop || !t.movable(from, stop) {
			continue
		}
		rest, outcome := from.without(shipment)
		for _, to := range others {
			room := own.cost() - outcome.cost() - t.saving
			if room <= 0 || own.risk-outcome.risk < minRelief || t.meter.Spent() {
				break
			}
			if !t.mayTakeAll(to, shipment) {
				continue
			}
			if b := to.bestInsertion(shipment, room, inShift); b.route != nil {
				t.propose(from, to, rest, b.route, outcome, b.result)
			}
		}
	}
}

// cuts returns the places at which a truck's order can be cut, for another to take the tail.
func (t *bestMove) cuts(c, to *vehicle) (cuts []int) {
	owed := 0 // the stops before the cut whose shipments reach into the tail
	for place := len(c.order); ; place-- {
		if owed == 0 && place <= moveHorizon {
			cuts = append(cuts, place)
		}
		if place == 0 || !t.movable(c, c.order[place-1]) || !t.mayTake(to, c.order[place-1]) {
			return cuts
		}
		shipment := t.shipments[c.order[place-1]]
		owed--
		if !slices.ContainsFunc(c.order[place:], func(stop int) bool { return t.shipments[stop][0] == shipment[0] }) {
			owed += len(shipment)
		}
	}
}

// twoOptStar tries to let two trucks exchange the tails of their routes.
func (t *bestMove) twoOptStar(a, b *vehicle) {
	wasA, wasB, cutsB := a.outcome(), b.outcome(), t.cuts(b, a)
	t.meter.Left -= int64(len(a.order) + len(b.order))
	for _, i := range t.cuts(a, b) {
		for _, k := range cutsB {
			t.meter.Left--
			tailA, tailB := a.order[i:], b.order[k:]
			// At best both tails lose all their risk and waiting.
			room := wasA.cost() + wasB.cost() - t.saving
			leastA, leastB := a.ahead[i].cost()+b.minTailCost(a, i, k), b.ahead[k].cost()+a.minTailCost(b, k, i)
			if len(tailA)+len(tailB) == 0 || leastA+leastB >= room || wasA.risk-a.ahead[i].risk+wasB.risk-b.ahead[k].risk < minRelief {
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

// minTailCost returns the least that the truck's tail costs another, which takes it on at a place of its own order.
func (c *vehicle) minTailCost(other *vehicle, place, tail int) float64 {
	if tail == len(c.order) {
		return 0
	}
	t, first := &other.ahead[place].onPlan, c.order[tail]
	drive := other.driveFrom(t, first)
	least := c.rates.driving*float64(drive) + c.ahead[len(c.order)].driven - c.ahead[tail+1].driven
	if s := &c.stops[first]; t.Free()+drive > s.closes {
		least += other.leastHarm(s, t.Free()+drive)
	}
	return least
}
