package route

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/fleet/travel"
	"github.com/dispatcher/dispatcher/plans"
)

// Entry is what a [Market] needs to know of a truck.
type Entry struct {
	// Order holds the indexes of all its tour's stops.
	Order []int
	Start Start
	// Home is set if it would take further work from its tour's end, where it is at Start.Free.
	Home bool
}

// halfUrgent is how many stops away a window counts half.
const halfUrgent = 40

// vehicle is a truck in a [Market]. Its planner knows all the pool's stops, and its
// order holds those that the truck has and has not left for.
type vehicle struct {
	Planner
	tour   *plans.Tour
	number int
	// underWay is set once it has left with the goods that it loads at the start.
	// parked is set if it drives no more unless it is given work.
	underWay, parked bool
	// carried is its load, less the goods from the start for the stops ahead, which may yet move.
	carried plans.Load
	// made counts the stops that it has left for, as max_stops does.
	made int
	// original is its outcome before it first gave or took a stop, and nil until then.
	original *forecast
}

// commit gives the truck an order for good, where setOrder alone may be a trial.
func (c *vehicle) commit(order []int) {
	if c.original == nil {
		c.original = new(c.outcome())
	}
	c.setOrder(order)
}

func (m *Market) newVehicle(number int, e Entry) *vehicle {
	tour, first, legs := &m.plan.Tours[number], m.firsts[number], m.legs[number]
	c := &vehicle{tour: tour, number: number, underWay: e.Start.Fixed > 0}
	whole := make([]int, len(e.Order))
	for rank, stop := range e.Order {
		whole[rank] = first + stop
	}
	made := whole[:e.Start.Fixed]
	if e.Home {
		legs, made = legs.FromHome(), nil
	}
	c.Planner = Planner{
		legs: legs, timer: newTimer(legs), stops: m.stops, rates: m.rates, meter: m.meter, end: tour.LatestReturn(),
		order: whole[e.Start.Fixed:], fading: 1 / (halfUrgent * float64(m.stride)), now: m.now,
	}
	c.startAfter(made, e.Start)
	c.parked = e.Home || !c.underWay
	c.carried = tour.OnBoard(e.Order[:e.Start.Fixed])
	for kind := range c.carried {
		c.carried[kind] -= c.loadedAtStart(c.order, kind)
	}
	c.made = c.count(whole[:e.Start.Fixed])
	if hasLimits(tour) {
		c.allowance = allowanceOf(tour.Legs(), e.Order[:e.Start.Fixed])
	}
	if e.Home && c.hasLimits {
		_, last := minDriving(m.legs[number], plans.Origin, whole)
		c.driving -= minReturn(m.legs[number], last)
	}
	c.setOrder(c.order)
	return c
}

func (c *vehicle) setOrder(order []int) {
	c.order, c.whole = order, order
	c.ahead = append(c.ahead[:1], make([]forecast, len(order)+1)...)
	c.countLoad(order)
	c.forecastFrom(0)
}

// countLoad works out what is on board, and the room that is left, before an order.
func (c *vehicle) countLoad(order []int) {
	c.room, c.onBoard = c.room[:0], c.onBoard[:0]
	for kind, load := range c.carried {
		load += c.loadedAtStart(order, kind)
		c.room = append(c.room, c.tour.Capacity[kind]-load)
		c.onBoard = append(c.onBoard, load)
	}
}

func (c *vehicle) loadedAtStart(order []int, kind int) (load int64) {
	for _, stop := range order {
		if s := &c.stops[stop]; s.PickedUpAt == "" {
			load += amount(s.Delivery, kind)
		}
	}
	return load
}

func (c *vehicle) count(order []int) (stops int) {
	for _, stop := range order {
		if c.stops[stop].Counts() {
			stops++
		}
	}
	return stops
}

// outcome returns the forecast at the end of the day.
func (c *vehicle) outcome() forecast {
	if c.parked && len(c.order) == 0 {
		return forecast{}
	}
	return c.ahead[len(c.order)+1]
}

// suits reports whether the truck could serve a stop, wherever it came.
func (c *vehicle) suits(s *plans.Stop) bool {
	kinds := max(len(s.Pickup), len(s.Delivery))
	return c.tour.Lacks(s) == "" && (!c.underWay || !s.LoadedAtStart()) && (c.tour.Capacity == nil || kinds <= len(c.tour.Capacity))
}

// admits reports whether an order takes only known ways, and keeps the truck's
// capacity and limits. If the truck's own order does not, a shorter one that is no worse will do.
func (c *vehicle) admits(order []int) bool {
	c.meter.Left -= int64(4 * len(order))
	if most := c.tour.MaxStops; most > 0 && c.made+c.count(order) > max(most, c.made+c.count(c.order)) {
		return false
	}
	if total, last := minDriving(c.legs, c.start().At, order); total >= unknownWay || len(order) > 0 && travel.Of(c.legs).MinReturn(last).Open() {
		return false
	}
	c.countLoad(order)
	excess := c.excess(order)
	c.countLoad(c.order)
	return excess == 0 || excess <= c.excess(c.order) && len(order) < len(c.order)
}

// price is splice for a truck that may stay parked.
func (c *vehicle) price(from, to int, stops []int, limit float64) (f forecast, cheaper bool) {
	if c.parked && from == 0 && to == len(c.order) && len(stops) == 0 {
		return f, limit > 0
	}
	cheaper = c.splice(&f, from, to, stops, limit, false)
	return f, cheaper
}

func (c *vehicle) spliced(from, to int, stops []int) []int {
	return slices.Concat(c.order[:from], stops, c.order[to:])
}

// without returns the order less a shipment, and its outcome.
func (c *vehicle) without(shipment []int) ([]int, forecast) {
	leaves := func(stop int) bool { return slices.Contains(shipment, stop) }
	from, order := slices.IndexFunc(c.order, leaves), slices.DeleteFunc(slices.Clone(c.order), leaves)
	f, _ := c.price(from, len(c.order), order[from:], unlimited)
	return order, f
}

// variant returns a copy of the vehicle on another order.
func (c *vehicle) variant(order []int) *vehicle {
	v := *c
	v.ahead = c.ahead[:1:1]
	v.room, v.onBoard = nil, nil
	v.setOrder(order)
	return &v
}

// addsOvertime reports whether an outcome ends the shift late at nominal times, where
// the truck's own does not.
func (c *vehicle) addsOvertime(f forecast) bool {
	return f.onPlan.Done > c.end && c.outcome().onPlan.Done <= c.end
}

// leastHarm is a low guess at the cost of reaching a stop after it has closed, at nominal times.
func (c *vehicle) leastHarm(s *stop, arrival plans.Time) float64 {
	return c.urgency(s.closes) * Harm(s.weight, arrival-s.closes) / 2
}
