package route

import (
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// Pool is all the stops of a plan, as any of its trucks might make them. They are
// numbered as in [plans.Plan.Pool]. It never changes.
type Pool struct {
	plan  *plans.Plan
	legs  []*plans.Legs
	stops []stop
	// firsts holds the number of each tour's first stop, and then that of the first order.
	firsts []int
	// shipments holds, for each stop, all those that share goods with it, pickups first.
	shipments [][]int
	rates     rates
	// stride is the mean time from one stop to the next.
	stride plans.Time
}

// NewPool returns the pool of a plan.
func NewPool(plan *plans.Plan) *Pool {
	p := &Pool{plan: plan, legs: plan.Pool(), rates: ratesOf(plan.Legs()...)}
	p.rates.driving *= fleetLegCost / legCost
	var priorities Priorities
	p.firsts = []int{0}
	for i := range plan.Tours {
		p.firsts = append(p.firsts, p.firsts[i]+len(plan.Tours[i].Stops))
	}
	for number := range p.Order(len(plan.Orders)) {
		s := p.Stop(number)
		p.stops = append(p.stops, newStop(s))
		priorities = priorities.With(s.Priority)
	}
	for i := range p.stops {
		p.stride += p.stops[i].Service
		p.stops[i].weight = priorities.Weight(p.stops[i].Priority)
	}
	p.stride = p.stride/plans.Time(max(1, len(p.stops))) + p.rates.leg
	p.findShipments()
	return p
}

// findShipments notes the precedences, and groups the stops that they join.
func (p *Pool) findShipments() {
	for i := range p.plan.Tours {
		for _, pair := range p.plan.Tours[i].Precedences() {
			precede(p.stops, p.firsts[i]+pair.First, p.firsts[i]+pair.Second)
		}
	}
	for order := p.Order(0); order < len(p.stops); order++ {
		for _, pickup := range p.stops[order].Pickups() {
			if first := slices.IndexFunc(p.stops, func(s stop) bool { return s.Name == pickup }); first >= 0 {
				precede(p.stops, first, order)
			}
		}
	}
	p.shipments = make([][]int, len(p.stops))
	for i := range p.stops {
		if p.shipments[i] == nil {
			shipment := p.shipmentOf(i)
			for _, stop := range shipment {
				p.shipments[stop] = shipment
			}
		}
	}
}

// shipmentOf returns the stops that precedences join to one, in an order that keeps those.
func (p *Pool) shipmentOf(first int) []int {
	shipment := []int{first}
	for i := 0; i < len(shipment); i++ {
		for _, other := range slices.Concat(p.stops[shipment[i]].predecessors, p.stops[shipment[i]].successors) {
			if !slices.Contains(shipment, other) {
				shipment = append(shipment, other)
			}
		}
	}
	sorter := Planner{stops: p.stops, order: shipment}
	sorter.sortByPrecedence()
	return shipment
}

// Order returns the stop number of one of the plan's orders, which are the stops with no truck.
func (p *Pool) Order(i int) int { return p.firsts[len(p.firsts)-1] + i }

// Stop returns the stop with a number.
func (p *Pool) Stop(number int) *plans.Stop {
	if len(p.legs) == 0 {
		return &p.plan.Orders[number].Stop
	}
	return &p.legs[0].Tour.Stops[number] // all tours share these
}

// Shipment returns the stops that move with one, itself included.
func (p *Pool) Shipment(stop int) []int { return p.shipments[stop] }

// Owner returns the tour that has a stop in the plan, or -1 for an order.
func (p *Pool) Owner(stop int) int {
	next, _ := slices.BinarySearch(p.firsts, stop+1)
	if next == len(p.firsts) {
		return -1
	}
	return next - 1
}
