package route

import (
	"cmp"
	"math"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/plans"
)

// FleetSearch is the inter-route search. At one instant it decides which truck should have
// which stops, by the cost that ranks one truck's orders. It is not safe for concurrent use.
type FleetSearch struct {
	*Pool
	// may reports whether a stop may go to a tour, or for -1 to any other than its own.
	may func(stop, tour int) bool

	now   plans.Time
	meter *search.Meter
	// vehicles is indexed by tour, and has nil for those that take no part.
	vehicles []*vehicle
	// open marks the stops that no truck has left for.
	open []bool
}

// NewSearch returns a search with no trucks yet. Its searches draw on meter.
func (p *Pool) NewSearch(now plans.Time, may func(stop, tour int) bool, meter *search.Meter) *FleetSearch {
	m := &FleetSearch{Pool: p, may: may, now: now, meter: meter, vehicles: make([]*vehicle, len(p.legs)), open: make([]bool, len(p.stops))}
	for order := p.Order(0); order < len(p.stops); order++ {
		m.open[order] = true
	}
	return m
}

// AddTruck adds the truck of one of the plan's tours.
func (m *FleetSearch) AddTruck(tour int, e TruckState) {
	m.vehicles[tour] = m.newVehicle(tour, e)
	for _, stop := range m.vehicles[tour].order {
		m.open[stop] = true
	}
}

// Changed returns, by tour, the stops ahead of each truck that has given or taken any.
func (m *FleetSearch) Changed() map[int][]int {
	routes := map[int][]int{}
	for tour, v := range m.vehicles {
		if v != nil && v.original != nil {
			routes[tour] = v.order
		}
	}
	return routes
}

// movable reports whether a stop's shipment may leave the truck that has it.
func (m *FleetSearch) movable(v *vehicle, stop int) bool {
	return !slices.ContainsFunc(m.shipments[stop], func(stop int) bool {
		s := &m.stops[stop]
		return !m.open[stop] || s.Pinned || s.IsBreak() || v.underWay && s.LoadedAtStart() || !m.may(stop, -1)
	})
}

// mayTake reports whether a truck may be given some stops. One whose shift is over is given none.
func (m *FleetSearch) mayTake(v *vehicle, stops ...int) bool {
	barred := func(stop int) bool { return !m.may(stop, v.number) || !v.suits(m.stops[stop].Stop) }
	return v.start().Done <= v.end && !slices.ContainsFunc(stops, barred)
}

// Placements returns how the trucks would serve the shipment of an order, the best
// first. If only is not nil, the trucks that it does not mark are not asked. Unless
// the order must be served, no truck may miss anything for it.
func (m *FleetSearch) Placements(order int, only []bool, must bool) (found []Placement) {
	shipment, least := m.shipments[order], punctual
	if must {
		least = anyhow
	}
	for tour, v := range m.vehicles {
		if v == nil || only != nil && !only[tour] || slices.ContainsFunc(shipment, func(stop int) bool { return !m.mayTakeOrder(v, stop) }) {
			continue
		}
		// Leave slack even before the first report.
		spread := v.spread
		v.spread = max(spread, minSpread)
		v.forecastFrom(0)
		n := v.bestInsertion(shipment, unlimited, punctual)
		for n.route == nil && n.strict > least {
			n = v.bestInsertion(shipment, unlimited, n.strict-1)
		}
		if n.route != nil {
			found = append(found, n.placement())
		}
		v.spread = spread
		v.forecastFrom(0)
	}
	slices.SortStableFunc(found, func(a, b Placement) int { return cmp.Or(cmp.Compare(b.strict, a.strict), cmp.Compare(a.cost, b.cost)) })
	return found
}

// mayTakeOrder is mayTake for a stop with no truck. A truck that is still at work past its shift may take one.
func (m *FleetSearch) mayTakeOrder(v *vehicle, stop int) bool {
	return m.open[stop] && m.Owner(stop) < 0 && m.may(stop, v.number) && (!v.parked || v.start().Done <= v.end)
}

// Accept gives an order to a truck, whose route must not have changed since [FleetSearch.Placements].
func (m *FleetSearch) Accept(o Placement) { m.vehicles[o.Truck].commit(o.route) }

// Gain is what moves between trucks are expected to save.
type Gain struct {
	Misses        float64
	Late, Driving plans.Time
}

// Gain adds up the gains of all the changes so far.
func (m *FleetSearch) Gain() (gain Gain) {
	for _, v := range m.vehicles {
		if v != nil && v.original != nil {
			now := v.outcome()
			gain.Misses += v.original.misses - now.misses
			gain.Late += plans.Time(v.original.late - now.late)
			gain.Driving += plans.Time(math.Round((v.original.driven - now.driven) / m.rates.driving))
		}
	}
	return gain
}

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
	p := &Pool{plan: plan, legs: plan.Pool(), firsts: []int{0}, rates: ratesOf(plan.Legs()...)}
	p.rates.driving *= fleetLegCost / legCost
	all := &plans.Tour{}
	for i := range plan.Orders {
		all.Stops = append(all.Stops, plan.Orders[i].Stop)
	}
	for i, legs := range p.legs {
		all = legs.Tour // each has all the stops, and the orders too
		p.firsts = append(p.firsts, p.firsts[i]+len(plan.Tours[i].Stops))
	}
	p.stops = stopsOf(all)
	for i := range p.stops {
		p.stride += p.stops[i].Service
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
