package replay

import (
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/fleet"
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
	index int
	step  plans.Step
}

func (o order) stop() *plans.Stop { return &o.legs.Tour.Stops[o.index] }

// trip is a truck's last two stops that were not breaks. It holds names, which
// outlast an amendment where indexes do not.
type trip struct {
	before, last plans.StopName
	// sent is the last go that was fired for it.
	sent plans.EventName
}

// NewTrips returns the trucks of a plan at their origins.
func NewTrips(p *plans.Plan) *Trips {
	t := &Trips{trucks: map[plans.Agent]*trip{}}
	t.Amend(p)
	return t
}

// Amend carries on under an amended plan.
func (t *Trips) Amend(p *plans.Plan) {
	t.orders = make(map[plans.EventName]order, len(t.orders))
	for _, legs := range p.Legs() {
		if t.trucks[legs.Tour.Truck] == nil {
			t.trucks[legs.Tour.Truck] = &trip{}
		}
		for i := range legs.Tour.Stops {
			name := legs.Tour.Stops[i].Name
			t.orders[name.Go()] = order{legs, i, plans.StepGo}
			t.orders[name.Begin()] = order{legs, i, plans.StepBegin}
		}
	}
}

// Truck returns the truck that a stop's go or begin is for, or none.
func (t *Trips) Truck(fired plans.EventName) plans.Agent {
	if o, ok := t.orders[fired]; ok {
		return o.legs.Tour.Truck
	}
	return ""
}

// OrderAt must see each fired event once, and in order. For a stop's go or begin it
// returns the report that will answer it, and how long that nominally takes.
func (t *Trips) OrderAt(fired plans.EventName, at plans.Time) (answer plans.EventName, takes plans.Time, ok bool) {
	o, ok := t.orders[fired]
	if !ok {
		return "", 0, false
	}
	tour, stop := o.legs.Tour, o.stop()
	truck := t.trucks[tour.Truck]
	switch {
	case o.step == plans.StepBegin:
		return stop.Name.Done(), fleet.LegTime(o.legs, indexOf(tour, truck.before), o.index, o.step, at), true
	case stop.Anywhere:
		return stop.Name.Arrive(), 0, true
	}
	takes = fleet.LegTime(o.legs, indexOf(tour, truck.last), o.index, o.step, at)
	truck.sent = fired
	if !stop.IsBreak() {
		truck.before, truck.last = truck.last, stop.Name
	}
	return stop.Name.Arrive(), takes, true
}

// Stray takes a record. If that shows a truck to have gone to a stop unbidden, it
// returns the arrival that the truck was sent to make.
func (t *Trips) Stray(record dispatch.Record) (putOff plans.EventName, ok bool) {
	o, isOrder := t.orders[record.Event]
	if record.Type != dispatch.TypeImplied || record.Corrects != nil || !isOrder || o.step != plans.StepGo || o.stop().Anywhere {
		return "", false
	}
	truck := t.trucks[o.legs.Tour.Truck]
	sent := truck.sent
	t.OrderAt(record.Event, record.At)
	truck.sent = sent
	_, ok = t.orders[sent]
	return Arrival(sent), ok
}

// Interrupts returns the arrival that a truck was sent to make, if an event is the
// go or the done of a pause.
func (t *Trips) Interrupts(event plans.EventName) (arrival plans.EventName, ok bool) {
	o, ok := t.orders[stopOf(event).Go()]
	if !ok {
		return "", false
	}
	pause, sent := o.stop(), t.trucks[o.legs.Tour.Truck].sent
	return Arrival(sent), pause.Anywhere && sent != "" && (event == pause.Name.Go() || event == pause.Name.Done())
}

// Arrival returns the report that answers a go.
func Arrival(leave plans.EventName) plans.EventName { return stopOf(leave).Arrive() }

func stopOf(event plans.EventName) plans.StopName {
	return plans.StopName(event[:max(0, strings.LastIndexByte(string(event), '.'))])
}

// Resumed reports whether a record sends a truck on to the stop that it had strayed from.
func (t *Trips) Resumed(record dispatch.Record) bool {
	truck := t.trucks[record.Agent]
	return record.Type == dispatch.TypeReroute && truck != nil && len(record.Events) > 0 && record.Events[0] == truck.sent
}

// indexOf returns a stop's index, or [plans.Origin] if the tour has no such stop.
func indexOf(tour *plans.Tour, name plans.StopName) int {
	return max(plans.Origin, slices.IndexFunc(tour.Stops, func(s plans.Stop) bool { return s.Name == name }))
}
