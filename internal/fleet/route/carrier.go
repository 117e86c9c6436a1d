package route

import (
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// Entry is a truck as it comes to a market.
type Entry struct {
	// Order holds the indexes of all its tour's stops.
	Order []int
	Start Start
	// Home is set if it would take further work from its tour's end, where it is at Start.Free.
	Home bool
}

// halfUrgent is how many stops away a window counts half.
const halfUrgent = 40

// carrier is a truck in a market. Its planner has the pool's stops, and orders
// those that the truck has not left for.
type carrier struct {
	Planner
	tour   *plans.Tour
	number int
	// underWay is set once it has left with the goods that it loads at the start.
	// parked is set if it drives no more unless it is given work.
	underWay, parked bool
	// carried is what it has on board, but for what it loads at the start for the stops ahead.
	carried plans.Load
	// made counts the stops that it has left for, as max_stops does.
	made int
	// untraded is its outcome before it first gave or took a stop, and nil until then.
	untraded *forecast
}

func (c *carrier) noteChange(before forecast) {
	if c.untraded == nil {
		c.untraded = &before
	}
}

func (m *Market) newCarrier(number int, e Entry) *carrier {
	tour, first, legs := &m.plan.Tours[number], m.firsts[number], m.legs[number]
	c := &carrier{tour: tour, number: number, underWay: e.Start.Fixed > 0}
	whole := make([]int, len(e.Order))
	for rank, stop := range e.Order {
		whole[rank] = first + stop
	}
	made := whole[:e.Start.Fixed]
	if e.Home {
		legs, made = legs.FromHome(), nil
	}
	c.Planner = Planner{legs: legs, stops: m.stops, rates: m.rates, meter: m.meter, end: tour.LatestReturn(), order: whole[e.Start.Fixed:]}
	c.fading, c.now = 1/(halfUrgent*float64(m.stride)), m.now
	c.setOut(made, e.Start)
	c.parked = e.Home || !c.underWay
	c.carried = tour.OnBoard(e.Order[:e.Start.Fixed])
	for kind := range c.carried {
		c.carried[kind] -= c.loadedAtStart(c.order, kind)
	}
	c.made = c.count(whole[:e.Start.Fixed])
	if isLimited(tour) {
		c.allowance = allowanceOf(tour.Legs(), e.Order[:e.Start.Fixed])
	}
	if e.Home && c.limited {
		_, last := driving(m.legs[number], plans.Origin, whole)
		c.driving -= min(m.legs[number].Return(last), unknownWay)
	}
	c.take(c.order)
	return c
}

// take makes an order the carrier's own.
func (c *carrier) take(order []int) {
	c.order, c.whole = order, order
	c.ahead = append(c.ahead[:1], make([]forecast, len(order)+1)...)
	c.stow(order)
	c.foresee(0)
}

// stow works out what is on board, and the room that is left, before an order.
func (c *carrier) stow(order []int) {
	c.hull, c.onBoard = c.hull[:0], c.onBoard[:0]
	for kind, load := range c.carried {
		load += c.loadedAtStart(order, kind)
		c.hull, c.onBoard = append(c.hull, c.tour.Capacity[kind]-load), append(c.onBoard, load)
	}
}

func (c *carrier) loadedAtStart(order []int, kind int) (load int64) {
	for _, stop := range order {
		if s := &c.stops[stop]; s.PickedUpAt == "" {
			load += amount(s.Delivery, kind)
		}
	}
	return load
}

func (c *carrier) count(order []int) (stops int) {
	for _, stop := range order {
		if c.stops[stop].Counts() {
			stops++
		}
	}
	return stops
}

// outcome returns the forecast at the end of the day.
func (c *carrier) outcome() forecast {
	if c.parked && len(c.order) == 0 {
		return forecast{}
	}
	return c.ahead[len(c.order)+1]
}

// suits reports whether the truck could serve a stop, wherever it came.
func (c *carrier) suits(s *plans.Stop) bool {
	kinds := max(len(s.Pickup), len(s.Delivery))
	return c.tour.Lacks(s) == "" && (!c.underWay || !s.LoadedAtStart()) && (c.tour.Capacity == nil || kinds <= len(c.tour.Capacity))
}

// admits reports whether an order is within the truck's capacity and limits, or
// at least no further past them than its own, and along ways that are known.
func (c *carrier) admits(order []int) bool {
	c.meter.Left -= int64(4 * len(order))
	if most := c.tour.MaxStops; most > 0 && c.made+c.count(order) > max(most, c.made+c.count(c.order)) {
		return false
	}
	if total, last := driving(c.legs, c.ahead[0].onPlan.at, order); total >= unknownWay || len(order) > 0 && c.legs.Return(last).Open() {
		return false
	}
	c.stow(order)
	strain := c.strain(order)
	c.stow(c.order)
	return strain == 0 || strain <= c.strain(c.order) && len(order) < len(c.order)
}

// price returns the outcome of the carrier's order with other stops in the place
// of some, if it costs less than a limit.
func (c *carrier) price(from, to int, stops []int, limit float64) (forecast, bool) {
	if c.parked && from == 0 && to == len(c.order) && len(stops) == 0 {
		return forecast{}, limit > 0
	}
	return c.splice(from, to, stops, limit, false)
}

func (c *carrier) spliced(from, to int, stops []int) []int {
	return slices.Concat(c.order[:from], stops, c.order[to:])
}

// without returns the order less a shipment, and its outcome.
func (c *carrier) without(shipment []int) ([]int, forecast) {
	leaves := func(stop int) bool { return slices.Contains(shipment, stop) }
	from, order := slices.IndexFunc(c.order, leaves), slices.DeleteFunc(slices.Clone(c.order), leaves)
	f, _ := c.price(from, len(c.order), order[from:], unlimited)
	return order, f
}

// variant returns a copy of the carrier on another order.
func (c *carrier) variant(order []int) *carrier {
	v := *c
	v.ahead, v.hull, v.onBoard = c.ahead[:1:1], nil, nil
	v.take(order)
	return &v
}

// overtime reports whether an outcome ends the shift late at nominal times, where
// the truck's own does not.
func (c *carrier) overtime(f forecast) bool {
	return f.onPlan.free > c.end && c.outcome().onPlan.free <= c.end
}

// leastHarm is a low guess at the cost of reaching a stop after it has closed, at nominal times.
func (c *carrier) leastHarm(s *stop, arrival plans.Time) float64 {
	return c.urgency(s.closes) * Harm(s.weight, arrival-s.closes) / 2
}
