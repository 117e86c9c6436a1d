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
	*FleetSearch
	// The best so far gives a and b these orders. a is nil while there is none.
	a, b     *vehicle
	ofA, ofB []int
	saving   float64
}

// Improve moves stops between a truck and the others while that is worth it. A truck
// that is leaving, or has nothing left to do, may also relieve the others. Any other
// turns only to parked trucks: the rest search when they leave, and know more by then.
func (m *FleetSearch) Improve(tour int, leaving bool) {
	v := m.vehicles[tour]
	if v == nil {
		return
	}
	// What a truck can mend alone is no reason to trouble another.
	v.improveAlone()
	others := m.neighbours(v, !leaving)
	for i := 0; i < maxMoves && !m.meter.Spent(); i++ {
		best := bestMove{FleetSearch: m, saving: minSaving}
		best.search(v, others, leaving)
		if best.a == nil {
			break
		}
		best.a.commit(best.ofA)
		best.a.improveAlone()
		best.b.commit(best.ofB)
		best.b.improveAlone()
	}
	if len(others) > 0 {
		m.ruinAndRecreate(v, others)
	}
}

func (v *vehicle) atRisk() bool { return v.outcome().risk > minRisk }

// improveAlone makes the small changes to its own order that the truck would make anyway.
func (v *vehicle) improveAlone() {
	if !v.tour.KeepOrder && v.atRisk() {
		v.descend(nearby)
	}
}

func (m *bestMove) search(v *vehicle, others []*vehicle, leaving bool) {
	if v.atRisk() {
		m.relocate(v, others)
	}
	for _, other := range others {
		if m.meter.Spent() {
			return
		}
		relieves := leaving && other.atRisk()
		if relieves {
			m.relocate(other, []*vehicle{v})
		}
		if relieves || v.atRisk() {
			m.twoOptStar(v, other)
		}
	}
}

// maxNeighbours is how many other trucks take part in the search of one.
const maxNeighbours = 16

// neighbours returns the other trucks whose routes come nearest, the nearest first.
// Of spares that are alike it returns only one.
func (m *FleetSearch) neighbours(v *vehicle, parkedOnly bool) (others []*vehicle) {
	distances := make([]plans.Time, len(m.vehicles))
	for _, other := range m.vehicles {
		if other == nil || other == v || parkedOnly && !other.parked || len(other.order) == 0 && slices.ContainsFunc(others, other.interchangeable) {
			continue
		}
		others = append(others, other)
		distances[other.number] = other.distance(v)
	}
	slices.SortStableFunc(others, func(a, b *vehicle) int { return cmp.Compare(distances[a.number], distances[b.number]) })
	return others[:min(len(others), maxNeighbours)]
}

// interchangeable reports whether two trucks have not begun, have no stops, and could do just the same.
func (v *vehicle) interchangeable(other *vehicle) bool {
	a, b := v.tour, other.tour
	return len(v.order)+len(other.order) == 0 && !v.underWay && !other.underWay && a.Travel == b.Travel && a.From == b.From && a.To == b.To &&
		a.Shift == b.Shift && a.Rest == b.Rest && a.MaxStops == b.MaxStops && a.MaxDriving == b.MaxDriving &&
		slices.Equal(a.Capacity, b.Capacity) && slices.Equal(a.Skills, b.Skills)
}

// distance returns the shortest drive from where the truck is or will soon be to another's next stops.
func (v *vehicle) distance(other *vehicle) plans.Time {
	const soon = 3
	least := plans.Forever
	for _, pair := range [...][2]*vehicle{{v, other}, {other, v}} {
		for _, f := range pair[0].ahead[:min(soon, len(pair[0].order)+1)] {
			for _, stop := range pair[1].order[:min(soon, len(pair[1].order))] {
				if !v.stops[stop].IsBreak() {
					least = min(least, travel.Of(pair[0].legs).MinDrive(f.onPlan.At, stop))
				}
			}
		}
	}
	return least
}

// propose keeps a move if it is the best so far and saves enough misses. No move may
// break a route at nominal times if both work now.
func (m *bestMove) propose(a, b *vehicle, ofA, ofB []int, forA, forB forecast) {
	wasA, wasB := a.outcome(), b.outcome()
	saving := wasA.cost() + wasB.cost() - forA.cost() - forB.cost()
	if saving <= m.saving || wasA.risk+wasB.risk-forA.risk-forB.risk < minRelief || a.addsOvertime(forA) || b.addsOvertime(forB) {
		return
	}
	if wasA.onPlan.Missed+wasB.onPlan.Missed == 0 && forA.onPlan.Missed+forB.onPlan.Missed > 0 {
		return
	}
	if a.admits(ofA) && b.admits(ofB) {
		*m = bestMove{m.FleetSearch, a, b, ofA, ofB, saving}
	}
}

// relocate tries to give each of a truck's shipments to each of some others.
func (m *bestMove) relocate(from *vehicle, others []*vehicle) {
	own := from.outcome()
	for _, stop := range from.order[:min(len(from.order), moveHorizon)] {
		shipment := m.shipments[stop]
		if shipment[0] != stop || !m.movable(from, stop) {
			continue
		}
		rest, outcome := from.without(shipment)
		for _, to := range others {
			costLimit := own.cost() - outcome.cost() - m.saving
			if costLimit <= 0 || own.risk-outcome.risk < minRelief || m.meter.Spent() {
				break
			}
			if !m.mayTake(to, shipment...) {
				continue
			}
			if n := to.bestInsertion(shipment, costLimit, inShift); n.route != nil {
				m.propose(from, to, rest, n.route, outcome, n.result)
			}
		}
	}
}

// cuts returns the places at which a truck's order can be cut, for another to take the tail.
func (m *bestMove) cuts(v, to *vehicle) (cuts []int) {
	owed := 0 // the stops before the cut whose shipments reach into the tail
	for place := len(v.order); ; place-- {
		if owed == 0 && place <= moveHorizon {
			cuts = append(cuts, place)
		}
		if place == 0 || !m.movable(v, v.order[place-1]) || !m.mayTake(to, v.order[place-1]) {
			return cuts
		}
		shipment := m.shipments[v.order[place-1]]
		owed--
		if !slices.ContainsFunc(v.order[place:], func(stop int) bool { return m.shipments[stop][0] == shipment[0] }) {
			owed += len(shipment)
		}
	}
}

// twoOptStar tries to let two trucks exchange the tails of their routes.
func (m *bestMove) twoOptStar(a, b *vehicle) {
	wasA, wasB, cutsB := a.outcome(), b.outcome(), m.cuts(b, a)
	m.meter.Left -= int64(len(a.order) + len(b.order))
	for _, i := range m.cuts(a, b) {
		for _, k := range cutsB {
			m.meter.Left--
			tailA, tailB := a.order[i:], b.order[k:]
			// At best both tails lose all their risk and waiting.
			costLimit := wasA.cost() + wasB.cost() - m.saving
			leastA, leastB := a.ahead[i].cost()+b.minTailCost(a, i, k), b.ahead[k].cost()+a.minTailCost(b, k, i)
			if len(tailA)+len(tailB) == 0 || leastA+leastB >= costLimit || wasA.risk-a.ahead[i].risk+wasB.risk-b.ahead[k].risk < minRelief {
				continue
			}
			forA, cheaper := a.price(i, len(a.order), tailB, costLimit-leastB)
			if !cheaper {
				continue
			}
			if forB, cheaper := b.price(k, len(b.order), tailA, costLimit-forA.cost()); cheaper {
				m.propose(a, b, a.spliced(i, len(a.order), tailB), b.spliced(k, len(b.order), tailA), forA, forB)
			}
		}
	}
}

// minTailCost returns the least that the truck's tail costs another, which takes it on at a place of its own order.
func (v *vehicle) minTailCost(other *vehicle, place, tail int) float64 {
	if tail == len(v.order) {
		return 0
	}
	t, first := &other.ahead[place].onPlan, v.order[tail]
	drive := other.driveFrom(t, first)
	least := v.rates.driving*float64(drive) + v.ahead[len(v.order)].driven - v.ahead[tail+1].driven
	if s := &v.stops[first]; t.Free()+drive > s.closes {
		least += other.minMissCost(s, t.Free()+drive)
	}
	return least
}
