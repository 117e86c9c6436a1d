package plans

import "slices"

// ConstraintIndex is a constraint's place in [Plan.Constraints], from 0.
// Amendments never move it.
type ConstraintIndex int

// Constraint holds if at least one of its disjuncts does. A plain bound is a
// constraint with one disjunct, and a removed constraint has one empty disjunct.
// One with a resource has no disjuncts, and holds if the resource does.
type Constraint struct {
	Name string
	// Priority orders repairs: a higher one is given up later.
	Priority int
	Any      []Disjunct
	// Expectation marks what the world is expected to do but nobody promised,
	// such as a drive time. It is given up first and never counts as broken.
	Expectation bool
	// Truck names the tour that the constraint comes from, if any.
	Truck Agent
	// Sequencing marks the constraints of a tour that [Legs.Sequence] gives.
	Sequencing bool
	// Key says which of its tour's constraints it is.
	Key TourKey
	// Resource is nil unless the constraint is one.
	Resource *Resource
}

// Disjunct holds if all its bounds do.
type Disjunct []Bound

// Bound says Min <= To - From <= Max. An open side is -Forever or Forever.
type Bound struct {
	From, To EventName
	Min, Max Time
}

// Events returns the events that the constraint names, each as often as it does.
func (c Constraint) Events() (events []EventName) {
	for _, d := range c.Any {
		for _, b := range d {
			events = append(events, b.From, b.To)
		}
	}
	if c.Resource != nil {
		for _, u := range c.Resource.Uses {
			events = append(events, u.From, u.To)
		}
	}
	return events
}

// Holds reports whether times, which has every event that the constraint
// names, meets it.
func (c Constraint) Holds(times Times) bool {
	if c.Resource != nil {
		return c.Resource.holds(times)
	}
	broken := func(b Bound) bool { return !Interval{b.Min, b.Max}.Contains(times[b.To] - times[b.From]) }
	return slices.ContainsFunc(c.Any, func(d Disjunct) bool { return !slices.ContainsFunc(d, broken) })
}

// Broken lists the constraints that a full schedule breaks, in order. The list
// is never nil and leaves expectations out. Tours are judged as they were driven.
func (p *Plan) Broken(times Times) []ConstraintIndex {
	broken, catalog := []ConstraintIndex{}, NewCatalog(p)
	for i, c := range catalog.plan.Constraints {
		if !c.Expectation && !c.Holds(times) {
			broken = append(broken, catalog.own[i])
		}
	}
	for tour, legs := range p.Legs() {
		order, _ := legs.Tour.Order(times)
		for _, breach := range legs.Breaches(order, legs.Tour.visits(times.lookup), 0) {
			if index, listed := catalog.Tour(tour).Of(breach.Key); listed {
				broken = append(broken, index)
			}
		}
	}
	slices.Sort(broken)
	return slices.Compact(broken)
}
