// Package route chooses the order of a truck's remaining stops. It keeps the
// order that it is given until another is expected to miss fewer windows, and
// weighs that against driving and lateness. The same calls give the same orders.
package route

import (
	"math"
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// Costs are counted in missed windows.
const (
	// latenessPerMiss is how much lateness is as bad as one more missed window.
	latenessPerMiss = float64(36 * plans.Minute)
	// legCost is the cost of driving one more leg of the tour's mean length.
	legCost = 0.1
	// overtimeWeight is the cost of ending the shift late.
	overtimeWeight = 0.25
	// worthAChange is the least gain for which an order is changed. Without it
	// the order would flip with each report.
	worthAChange = 0.03
)

// Planner orders the stops of one tour. It is not safe for concurrent use.
type Planner struct {
	legs  *plans.Legs
	stops []stop
	// precedes[a*len(stops)+b] is set if stop a must come before stop b.
	precedes    []bool
	canOverload bool
	driveCost   float64 // of a millisecond
	bounds      *bounds // worked out for the first rescue
	lost        *Truck  // where the last rescue failed

	// The rest is the state of one call.
	slowness, spread    float64 // mean and variance of actual over nominal time
	steps               int
	whole               []int      // the order being worked on
	order               []int      // its part that may change
	ahead               []forecast // before each stop of order, after the last, and at home
	trial, best, loaded []int
}

type stop struct {
	*plans.Stop
	closes plans.Time // the end of its last window
	weight float64    // of missing that
	limits *[4]plans.Interval
}

// Truck says how far a tour has come.
type Truck struct {
	// Visited is how many stops at the head of the order can no longer move.
	Visited int
	// Free is when the truck is done with them.
	Free plans.Time
	// Busy is set until then. The choice of the next stop can wait, so the order
	// changes only to meet deadlines that it would miss at nominal times.
	Busy bool
	Pace Pace
}

// New returns a planner for a tour.
func New(legs *plans.Legs) *Planner {
	tour := legs.Tour
	n := len(tour.Stops)
	p := &Planner{
		legs: legs, stops: make([]stop, n), precedes: make([]bool, n*n),
		canOverload: tour.CanOverload(), ahead: make([]forecast, n+2),
	}
	weights := weighPriorities(tour.Stops)
	at, driving := plans.Origin, plans.Time(0)
	for i := range tour.Stops {
		s := &tour.Stops[i]
		p.stops[i] = stop{Stop: s, closes: plans.Forever, weight: weights[s.Priority]}
		if len(s.Windows) > 0 {
			p.stops[i].closes = s.Windows[len(s.Windows)-1].Max
		}
		at, driving = legs.Past(at, i), driving+legs.Drive(at, i)
	}
	p.driveCost = legCost * float64(n+1) / float64(max(driving+legs.Return(at), plans.Second))
	for _, precedence := range tour.Precedences() {
		p.Precede(precedence.First, precedence.Second)
	}
	return p
}

// weighPriorities makes a miss of the lowest priority cost 1, and one of each
// higher priority ten times more, or less where that would pass ten thousand.
func weighPriorities(stops []plans.Stop) map[int]float64 {
	var levels []int
	for _, stop := range stops {
		levels = append(levels, stop.Priority)
	}
	slices.Sort(levels)
	levels = slices.Compact(levels)
	weights := map[int]float64{}
	for rank, level := range levels {
		weights[level] = math.Pow(10, float64(4*rank)/float64(max(4, len(levels)-1)))
	}
	return weights
}

// Precede keeps one stop before another in every order to come.
func (p *Planner) Precede(first, second int) { p.precedes[first*len(p.stops)+second] = true }

// Limit tells the planner that an event of a stop must lie in a span. The event
// is an index into [plans.StopName.Events].
func (p *Planner) Limit(stop, event int, span plans.Interval) {
	s := &p.stops[stop]
	if s.limits == nil {
		always := plans.Interval{Max: plans.Forever}
		s.limits = &[4]plans.Interval{always, always, always, always}
	}
	limit := &s.limits[event]
	*limit = plans.Interval{Min: max(limit.Min, span.Min), Max: min(limit.Max, span.Max)}
}

// Begins returns when a stop's service can begin for a truck that arrives at a given time.
func (p *Planner) Begins(stop int, arrival plans.Time) plans.Time {
	if limits := p.stops[stop].limits; limits != nil {
		arrival = max(arrival, limits[beginning].Min)
	}
	return p.stops[stop].Opens(arrival)
}

// Improve returns a better order of all the stops, or nil if none is worth the
// change. An order that meets every deadline at nominal times is never left for
// one that does not, and is always preferred to one.
func (p *Planner) Improve(order []int, truck Truck) []int {
	if truck.Busy && p.beyondRescue(truck) {
		return nil
	}
	before := p.begin(order, truck)
	// Once off the planned order, the truck may also change to save driving.
	asPlanned := slices.IsSorted(p.order)
	if before.broken == 0 && (truck.Busy || asPlanned && before.misses < worthAChange) {
		return nil
	}
	after := p.descend()
	if after.broken > 0 && !p.beyondRescue(truck) {
		if p.rescue() {
			p.foresee(0)
			after = p.descend()
		} else {
			p.lost = new(truck)
		}
	}
	rescued := before.broken > 0 && after.broken == 0
	cheaper := after.cost() < before.cost()-worthAChange
	saves := !asPlanned || after.misses < before.misses-worthAChange
	if rescued || cheaper && saves && !truck.Busy {
		return slices.Clone(p.whole)
	}
	return nil
}

// First is like Improve, but weighs no risk. Among the orders that meet every
// deadline at nominal times, it takes the one that keeps longest to the planned.
func (p *Planner) First(order []int, truck Truck) []int {
	truck.Pace = Pace{}
	if !truck.Busy && !p.beyondRescue(truck) {
		planned := slices.Clone(order)
		slices.Sort(planned[truck.Visited:])
		if p.begin(planned, truck); p.rescue() {
			if slices.Equal(p.whole, order) {
				return nil
			}
			return slices.Clone(p.whole)
		}
	}
	return p.Improve(order, truck)
}

// beyondRescue reports whether a rescue has failed with the same stops ahead
// and no less time.
func (p *Planner) beyondRescue(truck Truck) bool {
	return p.lost != nil && p.lost.Visited == truck.Visited && p.lost.Free <= truck.Free
}

func (p *Planner) begin(order []int, truck Truck) forecast {
	p.slowness, p.spread = truck.Pace.moments()
	p.steps = 0
	p.whole = append(p.whole[:0], order...)
	p.order = p.whole[truck.Visited:]
	at, free := plans.Origin, max(truck.Free, p.legs.Tour.Shift.Min)
	for _, stop := range order[:truck.Visited] {
		at = p.legs.Past(at, stop)
	}
	p.ahead[0] = forecast{at: at, free: normal{mean: float64(free)}, onPlan: free}
	return p.foresee(0)
}

// anyPrecedes reports whether one of the stops must come before the other.
func (p *Planner) anyPrecedes(stops []int, other int) bool {
	for _, stop := range stops {
		if p.precedes[stop*len(p.stops)+other] {
			return true
		}
	}
	return false
}
