package route

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/fleet/timing"
	"github.com/dispatcher/dispatcher/internal/fleet/travel"
	"github.com/dispatcher/dispatcher/plans"
)

// unknownWay is the time assumed for a drive that has none. An order that holds
// one is so bad that any other replaces it.
const unknownWay = plans.MaxTime

func newTimer(legs *plans.Legs) timing.Timer { return timing.Timer{Legs: legs, UnknownWay: unknownWay} }

// driveFrom returns how long a truck takes to a stop if it goes there next.
func (p *Planner) driveFrom(t *timing.Progress, to int) plans.Time {
	return min(travel.Of(p.legs).Drive(t.At, to, t.Free()), unknownWay)
}

func (p *Planner) minDrive(from, to int) plans.Time {
	return min(travel.Of(p.legs).MinDrive(from, to), unknownWay)
}

func minReturn(legs *plans.Legs, from int) plans.Time {
	return min(travel.Of(legs).MinReturn(from), unknownWay)
}

// minDriving adds up the drives from one stop through some others, and returns where they end.
func minDriving(legs *plans.Legs, at int, stops []int) (total plans.Time, last int) {
	for _, stop := range stops {
		total += min(travel.Of(legs).MinDrive(at, stop), unknownWay)
		at = legs.Past(at, stop)
	}
	return total, at
}

// advance takes a truck over the next stop at nominal times, and reports whether that is in time.
func (p *Planner) advance(t *timing.Progress, next int) (inTime bool) {
	missed := t.Missed
	p.timer.Visit(t, next, p.stops[next].given)
	return t.Missed == missed
}

func (p *Planner) homeInTime(t timing.Progress) bool {
	t.Missed = 0
	p.timer.Return(&t, plans.Forever)
	return t.Missed == 0
}

// works reports whether an order of the open stops meets every term at nominal times.
func (p *Planner) works(order []int) bool {
	p.meter.Left -= int64(2 * len(order))
	t := *p.start()
	for k, stop := range order {
		p.advance(&t, stop)
		if t.Missed > 0 || p.anyPrecedes(order[k:], stop) {
			return false
		}
	}
	return p.homeInTime(t) && p.excess(order) == 0
}

// excess measures what rules an order out at any time of day: goods that do not fit,
// driving past the truck's limit, and rides that are too long even with no waiting.
// It is a time, so that a search can weigh it against lateness, and zero for none.
func (p *Planner) excess(order []int) (excess plans.Time) {
	for kind := range p.room {
		excess += p.excessLoad(order, kind)
	}
	if p.hasLimits {
		excess += p.excessOverAllowance(order)
	}
	return excess + p.excessRideTime(order)
}

// freeRoom returns a planner's room.
func freeRoom(tour *plans.Tour, made []int) []int64 {
	if !tour.CanOverload() {
		return nil
	}
	room := tour.OnBoard(made)
	for kind, load := range room {
		// A truck that is overloaded already may at least take on no more.
		room[kind] = max(0, tour.Capacity[kind]-load)
	}
	return room
}

// excessLoad counts an overload of one whole capacity as some legs of lateness.
func (p *Planner) excessLoad(order []int, kind int) plans.Time {
	const legsPerCapacity = 16
	var load, peak int64
	for _, stop := range order {
		load += p.stops[stop].Adds(kind)
		peak = max(peak, load)
	}
	if peak <= p.room[kind] {
		return 0
	}
	share := float64(peak-p.room[kind]) / float64(max(1, p.legs.Tour.Capacity[kind]))
	return p.rates.leg/2 + plans.Time(min(share*legsPerCapacity*float64(p.rates.leg), float64(plans.MaxTime)))
}

// excessRideTime adds up by how much the rides within an order are too long.
func (p *Planner) excessRideTime(order []int) (total plans.Time) {
	if len(p.rides) == 0 {
		return 0
	}
	work := p.leastWork(order)
	for _, r := range p.rides {
		if work[r.From].Reached() && work[r.To].Reached() {
			total += max(0, work[r.To][r.ToStep]-work[r.From][r.FromStep]-r.Most)
		}
	}
	return total
}

// leastWork returns, for each step of the stops in an order, a lower bound on the
// driving and serving before it. The other stops have no visit.
func (p *Planner) leastWork(order []int) []plans.Visit {
	p.meter.Left -= int64(2 * len(p.stops))
	p.work = p.work[:0]
	for range p.stops {
		p.work = append(p.work, plans.NoVisit)
	}
	at, done := p.start().At, plans.Time(0)
	for _, stop := range order {
		arrive := done + p.minDrive(at, stop)
		p.work[stop] = plans.Visit{done, arrive, arrive, arrive + p.legs.Service(at, stop)}
		at, done = p.legs.Past(at, stop), p.work[stop][plans.StepDone]
	}
	return p.work
}

// allowance is what a tour's limits leave for the stops ahead: that on its
// driving, and those on the load during its breaks.
type allowance struct {
	hasLimits bool
	driving   plans.Time
	onBoard   plans.Load
}

func hasLimits(tour *plans.Tour) bool {
	return tour.MaxDriving > 0 || slices.ContainsFunc(tour.Stops, func(s plans.Stop) bool { return s.MaxLoad != nil })
}

// allowanceOf never allows less driving than the listed order has.
func allowanceOf(legs *plans.Legs, made []int) allowance {
	tour := legs.Tour
	if !hasLimits(tour) {
		return allowance{}
	}
	a := allowance{hasLimits: true, driving: plans.Forever, onBoard: tour.OnBoard(made)}
	if tour.MaxDriving > 0 {
		whole, last := minDriving(legs, plans.Origin, Listed(tour))
		soFar, _ := minDriving(legs, plans.Origin, made)
		a.driving = max(tour.MaxDriving, whole+minReturn(legs, last)) - soFar
	}
	return a
}

// Listed returns the order in which a tour lists its stops.
func Listed(tour *plans.Tour) []int {
	order := make([]int, len(tour.Stops))
	for i := range order {
		order[i] = i
	}
	return order
}

// excessOverAllowance counts a break with too much on board as one leg of driving too much.
func (p *Planner) excessOverAllowance(order []int) plans.Time {
	total, last := minDriving(p.legs, p.start().At, order)
	excess := max(0, total+minReturn(p.legs, last)-p.driving)
	for kind, load := range p.onBoard {
		for _, stop := range order {
			s := &p.stops[stop]
			load += s.Adds(kind)
			if kind < len(s.MaxLoad) && load > s.MaxLoad[kind] {
				excess += p.rates.leg
			}
		}
	}
	return excess
}
