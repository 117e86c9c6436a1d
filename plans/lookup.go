package plans

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/internal/files/nearmiss"
)

// ErrUnknownEvent is wrapped by every error about an event that the plan lacks.
var ErrUnknownEvent = errors.New("unknown event")

// Find returns an event's place in [Plan.Events], where [Start] is not. If
// there is no such event, the error suggests the nearest name.
func (p *Plan) Find(name EventName) (int, error) {
	if i := p.eventIndex(name); i >= 0 {
		return i, nil
	}
	if name == Start {
		return -1, fmt.Errorf("%w: %q is always at time zero", ErrUnknownEvent, Start)
	}
	return -1, p.unknownEvent(name)
}

// indexWhere is [slices.IndexFunc] for items that are too large to copy.
func indexWhere[T any](items []T, wanted func(*T) bool) int {
	for i := range items {
		if wanted(&items[i]) {
			return i
		}
	}
	return -1
}

func (p *Plan) eventIndex(name EventName) int {
	return indexWhere(p.Events, func(e *Event) bool { return e.Name == name })
}

func (p *Plan) eventsByName() map[EventName]*Event {
	events := make(map[EventName]*Event, len(p.Events))
	for i := range p.Events {
		events[p.Events[i].Name] = &p.Events[i]
	}
	return events
}

func (p *Plan) unknownEvent(name EventName) error {
	var names []EventName
	for i := range p.Events {
		names = append(names, p.Events[i].Name)
	}
	return unknownEvent(name, append(names, Start))
}

func unknownEvent(name EventName, names []EventName) error {
	return fmt.Errorf("%w %.*q%s", ErrUnknownEvent, MaxNameBytes, name, nearmiss.Hint(name, slices.Values(names)))
}

// orderOf returns the index of a stop among the orders, or -1.
func (p *Plan) orderOf(name StopName) int {
	return indexWhere(p.Orders, func(o *Order) bool { return o.Name == name })
}

// FindTour returns the place in [Plan.Tours] of a truck's tour, or of the only
// tour if no truck is named. An error suggests the nearest name.
func (p *Plan) FindTour(truck Agent) (int, error) {
	trucks := make([]Agent, len(p.Tours))
	for i := range p.Tours {
		trucks[i] = p.Tours[i].Truck
	}
	switch i := slices.Index(trucks, truck); {
	case i >= 0:
		return i, nil
	case len(trucks) == 0:
		return 0, errors.New("the plan has no tours")
	case truck != "":
		return 0, fmt.Errorf("unknown truck %.80q%s", truck, nearmiss.Hint(truck, slices.Values(trucks)))
	case len(trucks) > 1:
		return 0, fmt.Errorf("the plan has %d tours, so a new stop needs a truck", len(trucks))
	}
	return 0, nil
}

// tourOfStop returns the index of a stop's tour, or -1.
func (p *Plan) tourOfStop(name StopName) int {
	return indexWhere(p.Tours, func(t *Tour) bool { return t.indexOf(name) >= 0 })
}

// stopOfEvent returns the stop that an event belongs to and the index of its tour, or -1.
func (p *Plan) stopOfEvent(event EventName) (StopName, int) {
	stop := StopName(event[:max(0, strings.LastIndexByte(string(event), '.'))])
	if events := stop.Events(); !slices.Contains(events[:], event) {
		return "", -1
	}
	return stop, p.tourOfStop(stop)
}

func (p *Plan) unknownStop(name StopName) error {
	var names []StopName
	for stop := range p.stops {
		names = append(names, stop.Name)
	}
	return fmt.Errorf("unknown stop %.200q%s", name, nearmiss.Hint(name, slices.Values(names)))
}

// stops yields the stops of the tours, and then the orders.
func (p *Plan) stops(yield func(*Stop) bool) {
	for i := range p.Tours {
		for k := range p.Tours[i].Stops {
			if !yield(&p.Tours[i].Stops[k]) {
				return
			}
		}
	}
	for i := range p.Orders {
		if !yield(&p.Orders[i].Stop) {
			return
		}
	}
}

// stopEvents returns the names of the events of the plan's stops and orders, each by itself.
func (p *Plan) stopEvents() map[EventName]EventName {
	names := map[EventName]EventName{}
	for stop := range p.stops {
		for _, name := range stop.Name.Events() {
			names[name] = name
		}
	}
	return names
}

// stop returns a stop that the tour has.
func (t *Tour) stop(name StopName) *Stop { return &t.Stops[t.indexOf(name)] }
