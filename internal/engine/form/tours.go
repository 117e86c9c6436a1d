package form

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Tours holds the tours of one part, and restates the part for given routes.
type Tours struct {
	All []Tour
	// Foreign holds the part's constraints that are not those of a tour.
	Foreign []dtp.Constraint

	whole     *dtp.Problem
	directory dtp.Directory
	// general holds the constraints that do not depend on a route, and indexes
	// finds the others by name.
	general []dtp.Constraint
	indexes map[string]plans.ConstraintIndex
}

// Tour is a truck's legs and the nodes of its stops.
type Tour struct {
	*plans.Legs
	Stops []StopNodes
}

// StopNodes holds the four events of a stop.
type StopNodes struct{ Go, Arrive, Begin, Done stp.Node }

// Route is an order of all the stops of a tour, by their indexes.
type Route struct {
	Order []int
	// Fixed is how many of the first stops are bound to come so.
	Fixed int
}

func (f *Form) attachTours() {
	for _, legs := range f.plan.Legs() {
		tour := Tour{Legs: legs}
		var part *Part
		for _, stop := range legs.Tour.Stops {
			node := func(name plans.EventName) stp.Node { return f.directory[name].Node }
			name := stop.Name
			tour.Stops = append(tour.Stops, StopNodes{node(name.Go()), node(name.Arrive()), node(name.Begin()), node(name.Done())})
			part = f.parts[f.directory[name.Go()].Part]
		}
		if part == nil {
			continue
		}
		if part.Tours == nil {
			part.Tours = f.newTours(part.Problem)
		}
		part.Tours.All = append(part.Tours.All, tour)
	}
}

func (f *Form) newTours(whole *dtp.Problem) *Tours {
	t := &Tours{whole: whole, directory: f.directory, indexes: map[string]plans.ConstraintIndex{}}
	for _, c := range whole.Constraints {
		if c.Index != dtp.Unlisted && f.plan.Constraints[c.Index].Sequencing {
			t.indexes[f.plan.Constraints[c.Index].Name] = c.Index
		} else {
			t.general = append(t.general, c)
		}
		if c.Index != dtp.Unlisted && f.plan.Constraints[c.Index].Truck == "" {
			t.Foreign = append(t.Foreign, c)
		}
	}
	return t
}

// Reached reports whether the truck has been sent to a stop, or has gone there unbidden.
func (t Tour) Reached(stop int, times stp.Schedule) bool {
	return times.Known(t.Stops[stop].Go) || times.Known(t.Stops[stop].Arrive)
}

// Follow returns the route of a truck that meant to drive in some order, given
// the times that are known. The stops that it has reached are fixed. They are in
// the order of arrival, so that an order which it has passed over stays the open one.
func (t Tour) Follow(meant []int, times stp.Schedule) Route {
	byTime := func(a, b stp.Node) int {
		at := func(n stp.Node) plans.Time {
			if times.Known(n) {
				return times[n]
			}
			return plans.Forever
		}
		return cmp.Compare(at(a), at(b))
	}
	route := Route{Order: slices.Clone(meant)}
	slices.SortStableFunc(route.Order, func(a, b int) int {
		x, y := t.Stops[a], t.Stops[b]
		return cmp.Or(byTime(x.Arrive, y.Arrive), byTime(x.Go, y.Go), byTime(x.Begin, y.Begin), byTime(x.Done, y.Done))
	})
	for route.Fixed < len(meant) && t.Reached(route.Order[route.Fixed], times) {
		route.Fixed++
	}
	t.Tour.MakeRoom(route.Order, route.Fixed)
	return route
}

// Along returns the part's problem given how each tour's route begins. With no
// stop fixed, that is the problem as compiled.
func (t *Tours) Along(routes []Route) *dtp.Problem {
	if !slices.ContainsFunc(routes, func(r Route) bool { return r.Fixed > 0 }) {
		return t.whole
	}
	constraints := slices.Clip(t.general)
	for i, tour := range t.All {
		sequence := tour.Sequence(routes[i].Order, routes[i].Fixed)
		constraints = slices.Grow(constraints, len(sequence))
		for _, c := range sequence {
			// One that the plan lacks has been removed by an amendment.
			if index, listed := t.indexes[c.Name]; listed {
				constraints = append(constraints, t.directory.Translate(c, index))
			} else if c.Expectation {
				constraints = append(constraints, t.directory.Translate(c, dtp.Unlisted))
			}
		}
	}
	return &dtp.Problem{Events: t.linkInstants(routes), Constraints: constraints}
}

// linkInstants returns the events with each fixed step that takes no time set
// off by the one before. An order is live only if the reports that it does not
// set off come later, which would cost a stop that takes no time a millisecond.
func (t *Tours) linkInstants(routes []Route) []dtp.Event {
	events := slices.Clone(t.whole.Events)
	for i, tour := range t.All {
		from, instant := plans.Origin, stp.Origin
		for _, stop := range routes[i].Order[:routes[i].Fixed] {
			nodes := tour.Stops[stop]
			if tour.Drive(from, stop) == 0 {
				events[nodes.Go].Trigger, events[nodes.Begin].Trigger = instant, nodes.Arrive
			}
			if instant = stp.Origin; tour.Service(from, stop) == 0 {
				instant = nodes.Done
			}
			from = tour.Past(from, stop)
		}
	}
	return events
}

// At returns the part's problem given the facts.
func (p *Part) At(facts stp.Schedule) *dtp.Problem {
	if p.Tours == nil {
		return p.Problem
	}
	routes := make([]Route, len(p.Tours.All))
	for i, tour := range p.Tours.All {
		planned, _ := tour.Tour.Order(nil)
		routes[i] = tour.Follow(planned, facts)
	}
	return p.Tours.Along(routes)
}
