package form

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/dtp"
	"github.com/dispatcher/dispatcher/internal/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Tours holds the tours of one part, and restates the part for given routes.
type Tours struct {
	All []Tour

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
	}
	return t
}

// Visited returns the route that has fixed the stops that the truck has left for.
func (t Tour) Visited(facts stp.Schedule) Route {
	times := plans.Times{}
	for i, stop := range t.Stops {
		if name := t.Tour.Stops[i].Name; facts.Known(stop.Go) {
			times[name.Go()] = facts[stop.Go]
			if facts.Known(stop.Done) {
				times[name.Done()] = facts[stop.Done]
			}
		}
	}
	order, visited := t.Tour.Order(times)
	return Route{order, visited}
}

// Visited returns the stops that each truck has left for.
func (t *Tours) Visited(facts stp.Schedule) []Route {
	routes := make([]Route, len(t.All))
	for i, tour := range t.All {
		routes[i] = tour.Visited(facts)
	}
	return routes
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
	return &dtp.Problem{Events: t.whole.Events, Constraints: constraints}
}

// At returns the part's problem given the facts.
func (p *Part) At(facts stp.Schedule) *dtp.Problem {
	if p.Tours == nil {
		return p.Problem
	}
	return p.Tours.Along(p.Tours.Visited(facts))
}
