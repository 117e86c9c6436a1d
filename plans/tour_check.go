package plans

import (
	"encoding/json"
	"fmt"
	"slices"
)

// Limits on one tour.
const (
	// MaxOpenStops is the most stops of a tour whose order may change. Such a
	// tour numbers a constraint for each pair of stops.
	MaxOpenStops = 200
	// MaxOpenBreaks is the most breaks among them.
	MaxOpenBreaks = 5
	// MaxRests is the most rests that a run gives one truck.
	MaxRests = 50
	// MaxLoad is the largest amount of one kind at a stop, and the largest capacity.
	MaxLoad = 1 << 40
)

// TourError is a fault in a tour.
type TourError struct {
	Truck Agent
	// Stop is empty if the fault is not in one stop.
	Stop  StopName
	Cause string
}

func (e *TourError) Error() string {
	if e.Truck == "" && e.Stop != "" {
		return fmt.Sprintf("order %q: %s", e.Stop, e.Cause)
	}
	if e.Stop == "" {
		return fmt.Sprintf("tour of %q: %s", e.Truck, e.Cause)
	}
	return fmt.Sprintf("tour of %q, stop %q: %s", e.Truck, e.Stop, e.Cause)
}

func (t *Tour) fault(stop StopName, format string, args ...any) error {
	return &TourError{t.Truck, stop, fmt.Sprintf(format, args...)}
}

func checkTours(tours []Tour) error {
	trucks, stops := map[Agent]bool{}, map[StopName]bool{}
	rows := rowsByTravel{}
	for i := range tours {
		tour := &tours[i]
		if tour.Truck == "" {
			return tour.fault("", "it needs a truck")
		}
		if trucks[tour.Truck] {
			return tour.fault("", "the truck has a tour already")
		}
		trucks[tour.Truck] = true
		for _, stop := range tour.Stops {
			if stop.Name == "" {
				return tour.fault("", "a stop has no name")
			}
			if stops[stop.Name] {
				return tour.fault(stop.Name, "another stop has that name")
			}
			stops[stop.Name] = true
		}
		if rows[tour.Travel] == nil {
			if err := tour.Travel.check(rows.of(tour.Travel)); err != nil {
				return tour.fault("", "%v", err)
			}
		}
		if err := tour.check(rows[tour.Travel]); err != nil {
			return err
		}
	}
	return nil
}

func isDuration(t Time) bool { return 0 <= t && t <= MaxTime }

func isSpan(i Interval) bool { return checkRange(i.Min, i.Max) == nil }

func isLoad(load Load) bool {
	return !slices.ContainsFunc(load, func(amount int64) bool { return amount < 0 || amount > MaxLoad })
}

func (t *Tour) check(rows placeRows) error {
	if t.Travel.isSparse() && len(t.Travel.Places) > maxSparsePlaces {
		return t.fault("", "its travel has more than the limit of %d places by coordinates; give each tour its own places", maxSparsePlaces)
	}
	if !isSpan(t.Shift) {
		return t.fault("", "a shift cannot run from %s to %s", t.Shift.Min, t.Shift.Max)
	}
	if !isLoad(t.Capacity) {
		return t.fault("", "a capacity must lie between 0 and %d", MaxLoad)
	}
	for _, place := range []Place{t.From, t.To} {
		if rows.of(place) == unknown {
			return t.fault("", "the travel matrix has no place %q", place)
		}
	}
	if err := t.checkHours(); err != nil {
		return err
	}
	for i := range t.Stops {
		stop := &t.Stops[i]
		if !stop.Rest && rows.of(stop.Place) == unknown {
			return t.fault(stop.Name, "the travel matrix has no place %q", stop.Place)
		}
		if lacks := t.Lacks(stop); lacks != "" {
			return t.fault(stop.Name, "it needs %q, which is not among the truck's skills", lacks)
		}
		if err := t.checkStop(stop); err != nil {
			return err
		}
	}
	rests, breaks := t.count(func(s *Stop) bool { return s.Rest }), t.count(func(s *Stop) bool { return s.IsBreak() && !s.Rest })
	if !t.KeepOrder && (len(t.Stops)-rests > MaxOpenStops || rests > MaxRests || breaks > MaxOpenBreaks) {
		return t.fault("", "a tour whose order may change has at most %d stops, %d of them breaks: split it, or keep its order", MaxOpenStops, MaxOpenBreaks)
	}
	if served := t.count((*Stop).Counts); t.MaxStops > 0 && served > t.MaxStops {
		return t.fault("", "it has %d stops, over its max_stops of %d", served, t.MaxStops)
	}
	if err := t.checkLoads(); err != nil {
		return err
	}
	return newLegs(t, rows).checkPlannedWay()
}

const unfitRest = "a rest needs an after_driving of at least a minute, and lasts some time"

func (t *Tour) checkHours() error {
	switch rest := t.Rest; {
	case rest != Rest{} && (rest.AfterDriving < Minute || rest.AfterDriving > MaxTime || rest.Lasts <= 0 || rest.Lasts > MaxTime):
		return t.fault("", "%s", unfitRest)
	case t.MaxStops < 0 || !isDuration(t.MaxDriving):
		return t.fault("", "max_stops and max_driving must not be negative")
	case t.Made < 0 || t.Made > len(t.Stops):
		return t.fault("", "it cannot have made %d of its %d stops", t.Made, len(t.Stops))
	}
	return nil
}

func (t *Tour) checkStop(stop *Stop) error {
	switch {
	case !isDuration(stop.Service):
		return t.fault(stop.Name, "a service cannot take %s", stop.Service)
	case !isDuration(stop.Setup) || !isDuration(stop.Service+stop.Setup):
		return t.fault(stop.Name, "a set-up cannot take %s", stop.Setup)
	case stop.Setup > 0 && stop.IsBreak():
		return t.fault(stop.Name, "a break has no set-up")
	case (stop.Anywhere || stop.MaxLoad != nil) && !stop.IsBreak():
		return t.fault(stop.Name, "anywhere and max_load are for breaks")
	case stop.Anywhere && len(stop.Pickup)+len(stop.Delivery) > 0:
		return t.fault(stop.Name, "a break that is taken anywhere has no load")
	case stop.Rest && !stop.Anywhere:
		return t.fault(stop.Name, "rest marks a break that is taken anywhere; a rest after some driving is a key of the tour")
	case stop.PickedUpAt == "" && len(stop.AlsoPickedUpAt) > 0 || !isDuration(stop.HomeAt):
		return t.fault(stop.Name, "its pickups or its home_at cannot be")
	case !isLoad(stop.Pickup) || !isLoad(stop.Delivery) || !isLoad(stop.MaxLoad):
		return t.fault(stop.Name, "a load must lie between 0 and %d", MaxLoad)
	case t.Capacity != nil && max(len(stop.Pickup), len(stop.Delivery)) > len(t.Capacity):
		return t.fault(stop.Name, "its load has more kinds than the %d of the truck's capacity", len(t.Capacity))
	case stop.Data != nil && !json.Valid(stop.Data):
		return t.fault(stop.Name, "its data is not JSON")
	}
	for i, window := range stop.Windows {
		if !isSpan(window) {
			return t.fault(stop.Name, "a window cannot run from %s to %s", window.Min, window.Max)
		}
		if i > 0 && window.Min <= stop.Windows[i-1].Max {
			return t.fault(stop.Name, "its windows overlap or are out of order")
		}
	}
	return nil
}

func (t *Tour) checkLoads() error {
	left := map[StopName]Load{} // what each stop so far has loaded and none has delivered
	for i := range t.Stops {
		stop := &t.Stops[i]
		if i >= t.Made {
			if err := t.takeFromPickups(stop, left); err != nil {
				return err
			}
		}
		left[stop.Name] = slices.Clone(stop.Pickup)
	}
	order := t.plannedOrder()
	if t.Made > 0 {
		for k := t.Made; k < len(order) && t.Capacity != nil; k++ {
			if !t.fits(order[:k], k) {
				return t.fault(t.Stops[k].Name, "the truck has no room for its goods")
			}
		}
		return nil
	}
	switch stop, load, capacity, overloaded := t.overload(order); {
	case !overloaded:
		return nil
	case stop == Origin:
		return t.fault("", "the truck starts with a load of %d, over its capacity of %d", load, capacity)
	default:
		return t.fault(t.Stops[stop].Name, "the truck leaves with a load of %d, over its capacity of %d", load, capacity)
	}
}

// takeFromPickups takes a stop's delivery from what its pickups have left.
func (t *Tour) takeFromPickups(stop *Stop, left map[StopName]Load) error {
	pickups := stop.Pickups()
	for i, pickup := range pickups {
		if slices.Contains(pickups[:i], pickup) {
			return t.fault(stop.Name, "its pickup %q is listed twice", pickup)
		}
		if _, earlier := left[pickup]; !earlier {
			return t.fault(stop.Name, "its pickup %q is not an earlier stop of the tour", pickup)
		}
	}
	for kind := 0; kind < len(stop.Delivery) && pickups != nil; kind++ {
		var drawn int64
		for _, pickup := range pickups {
			if amount := min(stop.Delivery[kind]-drawn, left[pickup].of(kind)); amount > 0 {
				left[pickup][kind] -= amount
				drawn += amount
			}
		}
		if drawn < stop.Delivery[kind] && len(pickups) == 1 {
			return t.fault(stop.Name, "it delivers %d, but %q loads only %d for it", stop.Delivery[kind], pickups[0], drawn)
		} else if drawn < stop.Delivery[kind] {
			return t.fault(stop.Name, "it delivers %d, but its pickups load only %d for it", stop.Delivery[kind], drawn)
		}
	}
	return nil
}

// checkPlannedWay makes sure that the matrix has each leg of the planned order.
func (l *Legs) checkPlannedWay() error {
	tour, at := l.Tour, Origin
	place := func() Place { return tour.Travel.Places[l.row(at)] }
	for i := range tour.Stops {
		if stop := &tour.Stops[i]; i >= tour.Made && l.Drive(at, i).Open() {
			return tour.fault(stop.Name, "no drive time is known from %q to %q", place(), stop.Place)
		}
		at = l.Past(at, i)
	}
	if len(tour.Stops) > tour.Made && l.Return(at).Open() {
		return tour.fault("", "no drive time is known from %q back to %q", place(), tour.To)
	}
	return nil
}

func (p *Plan) checkOrders() error {
	var noTruck Tour
	ordered := map[StopName]bool{}
	for i := range p.Orders {
		if ordered[p.Orders[i].Name] {
			return noTruck.fault(p.Orders[i].Name, "another stop has that name")
		}
		ordered[p.Orders[i].Name] = true
	}
	for i := 0; i < len(p.Tours) && len(p.Orders) > 0; i++ {
		for k := range p.Tours[i].Stops {
			if name := p.Tours[i].Stops[k].Name; ordered[name] {
				return noTruck.fault(name, "another stop has that name")
			}
		}
	}
	for i := range p.Orders {
		order := &p.Orders[i]
		if err := order.checkTexts(); err != nil {
			return noTruck.fault(order.Name, "%v", err)
		}
		if order.IsBreak() {
			return noTruck.fault(order.Name, "a break belongs to a truck")
		}
		if order.Aboard != "" {
			if _, err := p.FindTour(order.Aboard); err != nil {
				return noTruck.fault(order.Name, "%v", err)
			}
		}
		for _, pickup := range order.Pickups() {
			if !ordered[pickup] && p.tourOfStop(pickup) < 0 || pickup == order.Name {
				return noTruck.fault(order.Name, "its pickup %q is no other stop of the plan", pickup)
			}
		}
		if err := noTruck.checkStop(&order.Stop); err != nil {
			return err
		}
	}
	if !isDuration(p.OpenUntil) {
		return &fault{key: "open_until", cause: fmt.Errorf("a run cannot be open until %v", p.OpenUntil)}
	}
	return nil
}
