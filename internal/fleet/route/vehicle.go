package route

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/fleet/travel"
	"github.com/dispatcher/dispatcher/plans"
)

// TruckState is what a [FleetSearch] needs to know of a truck.
type TruckState struct {
	// Order holds the indexes of all its tour's stops.
	Order []int
	Start Start
	// Home is set if it would take further work from its tour's end, where it is at Start.Free.
	Home bool
}

// halfUrgent is how many stops away a window counts half.
const halfUrgent = 40

// vehicle is a truck in a [FleetSearch]. Its planner knows all the pool's stops, and its
// order holds the truck's own stops that it has not left for.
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
func (v *vehicle) commit(order []int) {
	if v.original == nil {
		v.original = new(v.outcome())
	}
	v.setOrder(order)
}

func (m *FleetSearch) newVehicle(number int, e TruckState) *vehicle {
	tour, first, legs := &m.plan.Tours[number], m.firsts[number], m.legs[number]
	fixed := e.Start.Fixed
	v := &vehicle{tour: tour, number: number, underWay: fixed > 0, parked: e.Home || fixed == 0, carried: tour.OnBoard(e.Order[:fixed])}
	whole := make([]int, len(e.Order))
	for rank, stop := range e.Order {
		whole[rank] = first + stop
	}
	made := whole[:fixed]
	if e.Home {
		legs = legs.FromHome()
		made = nil
	}
	v.Planner = Planner{
		legs: legs, timer: newTimer(legs), stops: m.stops, rates: m.rates, meter: m.meter, end: tour.LatestReturn(),
		order: whole[fixed:], fading: 1 / (halfUrgent * float64(m.stride)), now: m.now,
	}
	v.startAfter(made, e.Start)
	for kind := range v.carried {
		v.carried[kind] -= v.loadedAtStart(v.order, kind)
	}
	v.made = v.count(whole[:fixed])
	if hasLimits(tour) {
		v.allowance = allowanceOf(tour.Legs(), e.Order[:fixed])
	}
	if e.Home && v.hasLimits {
		_, last := minDriving(m.legs[number], plans.Origin, whole)
		v.driving -= minReturn(m.legs[number], last)
	}
	v.setOrder(v.order)
	return v
}

func (v *vehicle) setOrder(order []int) {
	v.order, v.whole = order, order
	v.ahead = append(v.ahead[:1], make([]forecast, len(order)+1)...)
	v.countLoad(order)
	v.forecastFrom(0)
}

// countLoad works out what is on board, and the room that is left, before an order.
func (v *vehicle) countLoad(order []int) {
	v.room, v.onBoard = v.room[:0], v.onBoard[:0]
	for kind, load := range v.carried {
		load += v.loadedAtStart(order, kind)
		v.room = append(v.room, v.tour.Capacity[kind]-load)
		v.onBoard = append(v.onBoard, load)
	}
}

func (v *vehicle) loadedAtStart(order []int, kind int) (load int64) {
	for _, stop := range order {
		if s := &v.stops[stop]; s.PickedUpAt == "" {
			load += amount(s.Delivery, kind)
		}
	}
	return load
}

func (v *vehicle) count(order []int) (stops int) {
	for _, stop := range order {
		if v.stops[stop].Counts() {
			stops++
		}
	}
	return stops
}

// outcome returns the forecast at the end of the day.
func (v *vehicle) outcome() forecast {
	if v.parked && len(v.order) == 0 {
		return forecast{}
	}
	return v.ahead[len(v.order)+1]
}

// suits reports whether the truck could serve a stop, wherever it came.
func (v *vehicle) suits(s *plans.Stop) bool {
	kinds := max(len(s.Pickup), len(s.Delivery))
	return v.tour.Lacks(s) == "" && (!v.underWay || !s.LoadedAtStart()) && (v.tour.Capacity == nil || kinds <= len(v.tour.Capacity))
}

// admits reports whether an order takes only known ways, and keeps the truck's
// capacity and limits. If the truck's own order does not, a shorter one that is no worse will do.
func (v *vehicle) admits(order []int) bool {
	v.meter.Left -= int64(4 * len(order))
	if most := v.tour.MaxStops; most > 0 && v.made+v.count(order) > max(most, v.made+v.count(v.order)) {
		return false
	}
	if len(order) > 0 && !travel.Of(v.legs).Knows(v.start().At, order) {
		return false
	}
	v.countLoad(order)
	excess := v.excess(order)
	v.countLoad(v.order)
	return excess == 0 || excess <= v.excess(v.order) && len(order) < len(v.order)
}

// price is splice for a truck that may stay parked.
func (v *vehicle) price(from, to int, stops []int, limit float64) (f forecast, cheaper bool) {
	if v.parked && from == 0 && to == len(v.order) && len(stops) == 0 {
		return f, limit > 0
	}
	cheaper = v.splice(&f, from, to, stops, limit, false)
	return f, cheaper
}

func (v *vehicle) spliced(from, to int, stops []int) []int {
	return slices.Concat(v.order[:from], stops, v.order[to:])
}

// without returns the order less a shipment, and its outcome.
func (v *vehicle) without(shipment []int) ([]int, forecast) {
	leaves := func(stop int) bool { return slices.Contains(shipment, stop) }
	from, order := slices.IndexFunc(v.order, leaves), slices.DeleteFunc(slices.Clone(v.order), leaves)
	f, _ := v.price(from, len(v.order), order[from:], unlimited)
	return order, f
}

// variant returns a copy of the vehicle on another order.
func (v *vehicle) variant(order []int) *vehicle {
	trial := *v
	trial.ahead = v.ahead[:1:1]
	trial.room, trial.onBoard = nil, nil
	trial.setOrder(order)
	return &trial
}

// addsOvertime reports whether an outcome ends the shift late at nominal times, where
// the truck's own does not.
func (v *vehicle) addsOvertime(f forecast) bool {
	return f.onPlan.Done > v.end && v.outcome().onPlan.Done <= v.end
}

// minMissCost is a low guess at the cost of reaching a stop after it has closed, at nominal times.
func (v *vehicle) minMissCost(s *stop, arrival plans.Time) float64 {
	return v.urgency(s.closes) * MissCost(s.weight, arrival-s.closes) / 2
}
