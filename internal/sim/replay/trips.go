package replay

import (
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// Trips follows the trucks of a plan from order to order, and says how long
// each order nominally takes. It is what a simulated truck needs to know.
type Trips struct {
	orders map[plans.EventName]order
	trucks map[plans.Agent]*trip
}

// order is a stop's go or begin.
type order struct {
	legs  *plans.Legs
	stop  int
	leave bool
}

// trip is a truck's last two stops that were not breaks. It holds names, which
// outlast an amendment where indexes do not.
type trip struct{ before, last plans.StopName }

// NewTrips returns the trucks of a plan at their origins.
func NewTrips(p *plans.Plan) *Trips {
	t := &Trips{trucks: map[plans.Agent]*trip{}}
	t.Amend(p)
	return t
}

// Amend carries on under an amended plan.
func (t *Trips) Amend(p *plans.Plan) {
	t.orders = map[plans.EventName]order{}
	for _, legs := range p.Legs() {
		if t.trucks[legs.Tour.Truck] == nil {
			t.trucks[legs.Tour.Truck] = &trip{}
		}
		for i, stop := range legs.Tour.Stops {
			t.orders[stop.Name.Go()] = order{legs, i, true}
			t.orders[stop.Name.Begin()] = order{legs, i, false}
		}
	}
}

// Order takes a fired event, and must see each once and in order. If that is a
// stop's go or begin, it returns the report that will answer it and when.
func (t *Trips) Order(fired plans.EventName) (answer plans.EventName, takes plans.Time, ok bool) {
	o, ok := t.orders[fired]
	if !ok {
		return "", 0, false
	}
	tour, stop := o.legs.Tour, &o.legs.Tour.Stops[o.stop]
	truck := t.trucks[tour.Truck]
	if !o.leave {
		return stop.Name.Done(), o.legs.Service(indexOf(tour, truck.before), o.stop), true
	}
	takes = o.legs.Drive(indexOf(tour, truck.last), o.stop)
	if !stop.IsBreak() {
		*truck = trip{before: truck.last, last: stop.Name}
	}
	return stop.Name.Arrive(), takes, true
}

// indexOf returns a stop's index, or [plans.Origin] if the tour has no such stop.
func indexOf(tour *plans.Tour, name plans.StopName) int {
	return slices.IndexFunc(tour.Stops, func(s plans.Stop) bool { return s.Name == name })
}
