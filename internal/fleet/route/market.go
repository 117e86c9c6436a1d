package route

import (
	"cmp"
	"math"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/plans"
)

// Market weighs which truck should have which stops, at one instant and by the
// cost that ranks the orders of one truck. It is not safe for concurrent use.
type Market struct {
	*Pool
	// may reports whether a stop may go to a tour, or for -1 to any other than its own.
	may func(stop, tour int) bool

	now   plans.Time
	meter *search.Meter
	// carriers goes with the tours, and has nil for those that take no part.
	carriers []*carrier
	// open marks the stops that no truck has left for.
	open []bool
}

// Open returns a market with no trucks yet. Its searches draw on meter.
func (p *Pool) Open(now plans.Time, may func(stop, tour int) bool, meter *search.Meter) *Market {
	m := &Market{Pool: p, may: may, now: now, meter: meter, carriers: make([]*carrier, len(p.legs)), open: make([]bool, len(p.stops))}
	for order := p.Order(0); order < len(p.stops); order++ {
		m.open[order] = true
	}
	return m
}

// Enter adds the truck of one of the plan's tours.
func (m *Market) Enter(tour int, e Entry) {
	m.carriers[tour] = m.newCarrier(tour, e)
	for _, stop := range m.carriers[tour].order {
		m.open[stop] = true
	}
}

// Changed returns, by tour, the stops ahead of each truck that has given or taken any.
func (m *Market) Changed() map[int][]int {
	routes := map[int][]int{}
	for tour, c := range m.carriers {
		if c != nil && c.untraded != nil {
			routes[tour] = c.order
		}
	}
	return routes
}

// free reports whether a stop's shipment may leave the truck that has it.
func (m *Market) free(c *carrier, stop int) bool {
	return !slices.ContainsFunc(m.shipments[stop], func(stop int) bool {
		s := &m.stops[stop]
		return !m.open[stop] || s.Pinned || s.IsBreak() || c.underWay && s.LoadedAtStart() || !m.may(stop, -1)
	})
}

// welcome reports whether a truck may be given a stop. One whose shift is over is given none.
func (m *Market) welcome(c *carrier, stop int) bool {
	return c.ahead[0].onPlan.free <= c.end && m.may(stop, c.number) && c.suits(m.stops[stop].Stop)
}

// Offers returns how the trucks would serve the shipment of an order, the best
// first. If only is not nil, the trucks that it does not mark are not asked. Unless
// the order is a must, no truck offers to miss anything for it.
func (m *Market) Offers(order int, only []bool, must bool) (offers []Offer) {
	shipment, least := m.shipments[order], punctual
	if must {
		least = anyhow
	}
	for tour, c := range m.carriers {
		if c == nil || only != nil && !only[tour] || slices.ContainsFunc(shipment, func(stop int) bool { return !m.mayOrder(c, stop) }) {
			continue
		}
		// An offer leaves slack even before the first report.
		spread := c.spread
		c.spread = max(spread, unknownSpread)
		c.foresee(0)
		b := c.bid(shipment, unlimited, punctual)
		for b.route == nil && b.terms > least {
			b = c.bid(shipment, unlimited, b.terms-1)
		}
		if b.route != nil {
			offers = append(offers, b.offer())
		}
		c.spread = spread
		c.foresee(0)
	}
	slices.SortStableFunc(offers, func(a, b Offer) int { return cmp.Or(cmp.Compare(b.terms, a.terms), cmp.Compare(a.cost, b.cost)) })
	return offers
}

// mayOrder is welcome for an order. A truck that is still at work past its shift may take one.
func (m *Market) mayOrder(c *carrier, stop int) bool {
	return m.open[stop] && m.Owner(stop) < 0 && m.may(stop, c.number) && (!c.parked || c.ahead[0].onPlan.free <= c.end)
}

// Accept gives an order to the truck of an offer, which must be the latest for that truck.
func (m *Market) Accept(o Offer) {
	c := m.carriers[o.Truck]
	c.noteChange(c.outcome())
	c.take(o.route)
}

// Gain is what trades are expected to save.
type Gain struct {
	Misses        float64
	Late, Driving plans.Time
}

// Gain returns that of all the changes so far.
func (m *Market) Gain() (gain Gain) {
	for _, c := range m.carriers {
		if c != nil && c.untraded != nil {
			now := c.outcome()
			gain.Misses += c.untraded.misses - now.misses
			gain.Late += plans.Time(c.untraded.late - now.late)
			gain.Driving += plans.Time(math.Round((c.untraded.driven - now.driven) / m.rates.driving))
		}
	}
	return gain
}
