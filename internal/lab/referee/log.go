package referee

import (
	"cmp"
	"maps"
	"slices"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// log is what a run's records have said so far.
type log struct {
	*Rules
	times    plans.Times
	closedBy map[plans.EventName]dispatch.RecordType
	// truckOf holds the truck of a stop's latest record, and named the stops in
	// the order of their first records.
	truckOf map[plans.StopName]plans.Agent
	named   []plans.StopName
	// announced holds the route that each truck was last told of.
	announced Routes
}

func (l *log) known(stop plans.StopName, step string) bool {
	_, known := l.times[event(stop, step)]
	return known
}

func (l *log) close(r dispatch.Record) {
	l.times[r.Event], l.closedBy[r.Event] = r.At, r.Type
	if stop, _ := l.split(r.Event); stop != "" {
		if l.truckOf[stop] == "" {
			l.named = append(l.named, stop)
		}
		l.truckOf[stop] = r.Agent
	}
}

func (l *log) announce(r dispatch.Record) {
	l.announced[r.Agent] = nil
	for _, e := range r.Events {
		stop, _ := l.split(e)
		l.announced[r.Agent] = append(l.announced[r.Agent], stop)
	}
}

// first returns the earliest time among some steps of a stop, or Forever.
func (l *log) first(stop plans.StopName, among ...string) plans.Time {
	first := plans.Forever
	for _, step := range among {
		if at, known := l.times[event(stop, step)]; known {
			first = min(first, at)
		}
	}
	return first
}

// reached returns the stops where a truck has been, in that order, and then the
// one that it was sent to.
func (l *log) reached(truck plans.Agent) (route []plans.StopName) {
	there, ended := map[plans.StopName]plans.Time{}, map[plans.StopName]plans.Time{}
	for _, stop := range l.named {
		if l.truckOf[stop] == truck {
			route = append(route, stop)
			there[stop] = l.first(stop, arrive, begin, done)
			ended[stop] = l.first(stop, done)
		}
	}
	slices.SortStableFunc(route, func(a, b plans.StopName) int {
		return cmp.Or(cmp.Compare(there[a], there[b]), cmp.Compare(ended[a], ended[b]))
	})
	return route
}

// Route returns the stops that a truck has reached, and then the rest as it was told.
func (l *log) Route(truck plans.Agent) []plans.StopName {
	route := l.reached(truck)
	for _, stop := range slices.Concat(l.announced[truck], l.Listed()[truck]) {
		if l.truckOf[stop] == "" && l.stops[stop] != nil && !slices.Contains(route, stop) {
			route = append(route, stop)
		}
	}
	return route
}

// stale reports whether an order was fired after its truck had carried it out.
func (l *log) stale(e plans.EventName) bool {
	at, known := l.times[e]
	switch stop, step := l.split(e); step {
	case leave:
		return known && at > l.first(stop, arrive, begin, done)
	case begin:
		return known && at > l.first(stop, done)
	}
	return false
}

// unsure reports whether a name is that of a link on a stale order. No record
// says when the truck acted, so only the true day can tell whether it is broken.
func (l *log) unsure(name string) bool {
	return slices.ContainsFunc(l.links, func(link plans.Constraint) bool {
		return link.Name == name && slices.ContainsFunc(slices.Concat(link.Any...), func(b plans.Bound) bool { return l.stale(b.From) || l.stale(b.To) })
	})
}

// acted returns the last time at which a truck can have carried out a stale
// order. For a service that is within a window, if it can be.
func (l *log) acted(order plans.EventName) plans.Time {
	stop, step := l.split(order)
	if step == leave {
		return l.first(stop, arrive, begin, done)
	}
	ended := l.first(stop, done)
	for _, window := range slices.Backward(l.stops[stop].Windows) {
		if window.Min <= ended && window.Max >= l.first(stop, arrive) {
			return min(ended, window.Max)
		}
	}
	return ended
}

// Day returns the day as the records show it so far, with the whole routes.
func (l *log) Day() Day {
	day := Day{Routes{}, maps.Clone(l.times)}
	for truck := range l.tours {
		day.Routes[truck] = l.Route(truck)
	}
	for e := range l.times {
		if l.stale(e) {
			day.Times[e] = l.acted(e)
		}
	}
	return day
}
