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
	p.rates.driving *= tradeLegCost / legCost
	var weights Priorities
	add := func(s *plans.Stop) {
		p.stops, weights = append(p.stops, stop{Stop: s, closes: Closes(s)}), weights.With(s.Priority)
	}
	for i := range plan.Tours {
		p.firsts = append(p.firsts, len(p.stops))
		for k := range plan.Tours[i].Stops {
			add(&plan.Tours[i].Stops[k])
		}
	}
	p.firsts = append(p.firsts, len(p.stops))
	for i := range plan.Orders {
		add(&plan.Orders[i].Stop)
	}
	for i := range p.stops {
		p.stride += p.stops[i].Service
		p.stops[i].weight = weights.Of(p.stops[i].Priority)
	}
	p.stride = p.stride/plans.Time(max(1, len(p.stops))) + p.rates.leg
	p.tie()
	return p
}

// tie notes which stops must come before which, and gathers the shipments.
func (p *Pool) tie() {
	precede := func(first, second int) {
		p.stops[first].followers, p.stops[second].leaders = append(p.stops[first].followers, second), append(p.stops[second].leaders, first)
	}
	for i := range p.plan.Tours {
		for _, pair := range p.plan.Tours[i].Precedences() {
			precede(p.firsts[i]+pair.First, p.firsts[i]+pair.Second)
		}
	}
	for order := p.Order(0); order < len(p.stops); order++ {
		for _, pickup := range p.stops[order].Pickups() {
			if first := slices.IndexFunc(p.stops, func(s stop) bool { return s.Name == pickup }); first >= 0 {
				precede(first, order)
			}
		}
	}
	p.shipments = make([][]int, len(p.stops))
	seen := make([]bool, len(p.stops))
	for i := range p.stops {
		if !seen[i] {
			shipment := p.gather(i, seen)
			for _, stop := range shipment {
				p.shipments[stop] = shipment
			}
		}
	}
}

// gather returns the stops that are tied to one, each after those that must come before it.
func (p *Pool) gather(first int, seen []bool) []int {
	shipment := []int{first}
	seen[first] = true
	for i := 0; i < len(shipment); i++ {
		for _, other := range slices.Concat(p.stops[shipment[i]].leaders, p.stops[shipment[i]].followers) {
			if !seen[other] {
				seen[other], shipment = true, append(shipment, other)
			}
		}
	}
	sorter := Planner{stops: p.stops, order: shipment}
	sorter.untangle()
	return shipment
}

// Order returns the number of one of the plan's orders.
func (p *Pool) Order(i int) int { return p.firsts[len(p.firsts)-1] + i }

// Stop returns the stop with a number.
func (p *Pool) Stop(number int) *plans.Stop { return p.stops[number].Stop }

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
