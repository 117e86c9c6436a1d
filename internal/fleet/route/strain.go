package route

import "github.com/dispatcher/dispatcher/plans"

// hull is the room that a truck has for each kind of goods, once it has made its
// fixed stops. It is nil if no order can overload the truck.
type hull []int64

func newHull(tour *plans.Tour, made []int) hull {
	if !tour.CanOverload() {
		return nil
	}
	room := hull(tour.OnBoard(made))
	for kind, load := range room {
		// A truck that is overloaded already may at least take on no more.
		room[kind] = max(0, tour.Capacity[kind]-load)
	}
	return room
}

// strain measures what rules an order out whenever it is driven: goods that do
// not fit, driving past the truck's limit, and rides that are too long even with no waiting. It is zero if there
// is nothing of that, and otherwise a time, so that a search can weigh it against lateness.
func (p *Planner) strain(order []int) (strain plans.Time) {
	for kind := range p.hull {
		strain += p.overloadAsTime(kind, p.peak(order, kind))
	}
	if p.limited {
		strain += p.overwork(order)
	}
	if len(p.rides) > 0 {
		strain += p.overlongRides(order)
	}
	return strain
}

// peak returns the most that an order adds to the load of one kind.
func (p *Planner) peak(order []int, kind int) (peak int64) {
	var load int64
	for _, stop := range order {
		load += p.stops[stop].Adds(kind)
		peak = max(peak, load)
	}
	return peak
}

// overloadAsTime counts a whole capacity too much as some legs of lateness.
func (p *Planner) overloadAsTime(kind int, peak int64) plans.Time {
	const legsPerCapacity = 16
	excess := peak - p.hull[kind]
	if excess <= 0 {
		return 0
	}
	share := float64(excess) / float64(max(1, p.legs.Tour.Capacity[kind]))
	return p.rates.leg/2 + plans.Time(min(share*legsPerCapacity*float64(p.rates.leg), float64(plans.MaxTime)))
}

// overlongRides adds up by how much the rides within an order are too long.
func (p *Planner) overlongRides(order []int) (total plans.Time) {
	work := p.workUntil(order)
	for _, ride := range p.rides {
		total += ride.excess(work)
	}
	return total
}

// workUntil returns, for each step of the stops in an order, how much driving and
// serving comes before it. The other stops have no visit.
func (p *Planner) workUntil(order []int) []plans.Visit {
	p.meter.Left -= int64(2 * len(p.stops))
	if p.work == nil {
		p.work = make([]plans.Visit, len(p.stops))
	}
	for i := range p.work {
		p.work[i] = plans.NoVisit
	}
	at, done := p.ahead[0].onPlan.at, plans.Time(0)
	for _, stop := range order {
		arrive := done + min(p.legs.Drive(at, stop), unknownWay)
		p.work[stop] = plans.Visit{done, arrive, arrive, arrive + p.legs.Service(at, stop)}
		at, done = p.legs.Past(at, stop), p.work[stop][plans.StepDone]
	}
	return p.work
}

func (r Ride) excess(work []plans.Visit) plans.Time {
	if !work[r.From].Reached() || !work[r.To].Reached() {
		return 0
	}
	return max(0, work[r.To][r.ToStep]-work[r.From][r.FromStep]-r.Most)
}
