package plans

// Trips follows the trucks of a plan from order to order, and says how long
// each order nominally takes. It is what a simulated truck needs to know.
type Trips struct {
	orders map[EventName]order
	trucks map[Agent]*trip
}

// order is a stop's go or begin.
type order struct {
	legs  *Legs
	stop  int
	leave bool
}

// trip is a truck's last two stops that were not breaks. It holds names, which
// outlast an amendment where indexes do not.
type trip struct{ before, last StopName }

// NewTrips returns the trucks of a plan at their origins.
func NewTrips(p *Plan) *Trips {
	t := &Trips{trucks: map[Agent]*trip{}}
	t.Amend(p)
	return t
}

// Amend carries on under an amended plan.
func (t *Trips) Amend(p *Plan) {
	t.orders = map[EventName]order{}
	for _, legs := range p.Legs() {
		if t.trucks[legs.Tour.Truck] == nil {
			t.trucks[legs.Tour.Truck] = &trip{}
		}
		for stop, events := range legs.events {
			t.orders[events.leave] = order{legs, stop, true}
			t.orders[events.begin] = order{legs, stop, false}
		}
	}
}

// Order takes a fired event, and must see each once and in order. If that is a
// stop's go or begin, it returns the report that will answer it and when.
func (t *Trips) Order(fired EventName) (answer EventName, takes Time, ok bool) {
	o, ok := t.orders[fired]
	if !ok {
		return "", 0, false
	}
	tour, events := o.legs.Tour, o.legs.events[o.stop]
	truck := t.trucks[tour.Truck]
	if !o.leave {
		return events.done, o.legs.Service(tour.indexOf(truck.before), o.stop), true
	}
	takes = o.legs.Drive(tour.indexOf(truck.last), o.stop)
	if stop := &tour.Stops[o.stop]; !stop.IsBreak() {
		*truck = trip{before: truck.last, last: stop.Name}
	}
	return events.arrive, takes, true
}
