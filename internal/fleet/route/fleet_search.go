package route

import (
	"cmp"
	"math"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/plans"
)

// Market is the inter-route search. At one instant it decides which truck should have
// which stops, by the cost that ranks one truck's orders. It is not safe for concurrent use.
type Market struct {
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

// Open returns a search with no trucks yet. Its searches draw on meter.
func (p *Pool) Open(now plans.Time, may func(stop, tour int) bool, meter *search.Meter) *Market {
	m := &Market{Pool: p, may: may, now: now, meter: meter, vehicles: make([]*vehicle, len(p.legs)), open: make([]bool, len(p.stops))}
	for order := p.Order(0); order < len(p.stops); order++ {
		m.open[order] = true
	}
	return m
}

// Enter adds the truck of one of the plan's tours.
func (m *Market) Enter(tour int, e Entry) {
	m.vehicles[tour] = m.newVehicle(tour, e)
	for _, stop := range m.vehicles[tour].order {
		m.open[stop] = true
	}
}

// Changed returns, by tour, the stops ahead of each truck that has given or taken any.
func (m *Market) Changed() map[int][]int {
	routes := map[int][]int{}
	for tour, c := range m.vehicles {
		if c != nil && c.original != nil {
			routes[tour] = c.order
		}
	}
	return routes
}

// movable reports whether a stop's shipment may leave the truck that has it.
func (m *Market) movable(c *vehicle, stop int) bool {
	return !slices.ContainsFunc(m.shipments[stop], func(stop int) bool {
		s := &m.stops[stop]
		return !m.open[stop] || s.Pinned || s.IsBreak() || c.underWay && s.LoadedAtStart() || !m.may(stop, -1)
	})
}

// mayTake reports whether a truck may be given a stop. One whose shift is over is given none.
func (m *Market) mayTake(c *vehicle, stop int) bool {
	return c.start().Done <= c.end && m.may(stop, c.number) && c.suits(m.stops[stop].Stop)
}

// Offers returns how the trucks would serve the shipment of an order, the best
// first. If only is not nil, the trucks that it does not mark are not asked. Unless
// the order must be served, no truck offers to miss anything for it.
func (m *Market) Offers(order int, only []bool, must bool) (offers []Offer) {
	shipment, least := m.shipments[order], punctual
	if must {
		least = anyhow
	}
	for tour, c := range m.vehicles {
		if c == nil || only != nil && !only[tour] || slices.ContainsFunc(shipment, func(stop int) bool { return !m.mayTakeOrder(c, stop) }) {
			continue
		}
		// An offer leaves slack even before the first report.
		spread := c.spread
		c.spread = max(spread, minSpread)
		c.forecastFrom(0)
		b := c.bestInsertion(shipment, unlimited, punctual)
		for b.route == nil && b.strict > least {
			b = c.bestInsertion(shipment, unlimited, b.strict-1)
		}
		if b.route != nil {
			offers = append(offers, b.offer())
		}
		c.spread = spread
		c.forecastFrom(0)
	}
	slices.SortStableFunc(offers, func(a, b Offer) int { return cmp.Or(cmp.Compare(b.strict, a.strict), cmp.Compare(a.cost, b.cost)) })
	return offers
}

// mayTakeOrder is mayTake for a stop with no truck. A truck that is still at work past its shift may take one.
func (m *Market) mayTakeOrder(c *vehicle, stop int) bool {
	return m.open[stop] && m.Owner(stop) < 0 && m.may(stop, c.number) && (!c.parked || c.start().Done <= c.end)
}

// Accept gives an order to the truck of an offer, which must be the latest for that truck.
func (m *Market) Accept(o Offer) { m.vehicles[o.Truck].commit(o.route) }

// Gain is what moves between trucks are expected to save.
type Gain struct {
	Misses        float64
	Late, Driving plans.Time
}

// Gain adds up the gains of all the changes so far.
func (m *Market) Gain() (gain Gain) {
	for _, c := range m.vehicles {
		if c != nil && c.original != nil {
			now := c.outcome()
			gain.Misses += c.original.misses - now.misses
			gain.Late += plans.Time(c.original.late - now.late)
			gain.Driving += plans.Time(math.Round((c.original.driven - now.driven) / m.rates.driving))
		}
	}
	return gain
}
