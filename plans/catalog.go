package plans

import (
	"slices"
	"sync"
)

// Catalog is a plan and the indexes of its constraints. It numbers those of
// tours without writing them out, so it stays small for a large fleet. It never
// changes, and is safe for concurrent use.
type Catalog struct {
	plan *Plan
	indexes

	expand   sync.Once
	expanded *Plan
}

// NewCatalog returns the catalog of a valid plan, compact or expanded.
func NewCatalog(p *Plan) *Catalog {
	c := &Catalog{plan: p, indexes: indexes{next: ConstraintIndex(len(p.Constraints))}}
	numberings := map[Agent]*numbering{}
	for i := range p.Tours {
		c.tours = append(c.tours, newNumbering())
		numberings[p.Tours[i].Truck] = c.tours[i]
	}
	if !p.expanded() {
		c.own = make([]ConstraintIndex, len(p.Constraints))
		for i := range c.own {
			c.own[i] = ConstraintIndex(i)
		}
		for i, legs := range p.Legs() {
			c.next = c.tours[i].extend(legs, c.next)
		}
		return c
	}
	c.expanded = p
	c.plan = new(*p)
	c.plan.Constraints = nil
	for i, constraint := range p.Constraints {
		switch n, index := numberings[constraint.Truck], ConstraintIndex(i); {
		case n == nil:
			c.plan.Constraints = append(c.plan.Constraints, constraint)
			c.own = append(c.own, index)
		case constraint.Key.Rule == 0:
			n.nameless = append(n.nameless, index)
		default:
			n.set(constraint.Key, index)
		}
	}
	return c
}

// expanded reports whether the plan has constraints of tours.
func (p *Plan) expanded() bool {
	return len(p.Tours) > 0 && indexWhere(p.Constraints, func(c *Constraint) bool { return c.Truck != "" }) >= 0
}

// Compact returns the plan without the constraints of its tours.
func (c *Catalog) Compact() *Plan { return c.plan }

// Expanded returns the plan with every constraint at its index. The first call
// writes out the tours, which takes time and memory for each pair of stops.
func (c *Catalog) Expanded() *Plan {
	c.expand.Do(func() {
		if c.expanded != nil {
			return
		}
		if c.Len() == len(c.own) {
			c.expanded = c.plan
			return
		}
		all := make([]Constraint, c.Len())
		for i, index := range c.own {
			all[index] = c.plan.Constraints[i]
		}
		for tour, legs := range c.plan.Legs() {
			for index, constraint := range c.ofTour(tour, legs) {
				all[index] = constraint
			}
		}
		c.expanded = new(*c.plan)
		c.expanded.Constraints = all
	})
	return c.expanded
}

// Expand returns a compact plan with its tours expanded, unless that is past the limits.
// [Plan.ExpansionCaveats] says what the constraints leave out.
func (p *Plan) Expand() (*Plan, error) { return NewCatalog(p).expandWithinLimits() }

func (c *Catalog) expandWithinLimits() (*Plan, error) {
	if err := checkExpansion(c.plan.Tours); err != nil {
		return nil, err
	}
	return c.Expanded(), nil
}

// ofTour writes out a tour's constraints. Those that it no longer has always hold.
func (c *Catalog) ofTour(tour int, legs *Legs) map[ConstraintIndex]Constraint {
	n, truck, all := c.tours[tour], legs.Tour.Truck, map[ConstraintIndex]Constraint{}
	for _, constraint := range legs.expandConstraints() {
		if index, listed := n.index(constraint.Key); listed {
			all[index] = constraint
		}
	}
	for index, key := range n.all {
		if _, current := all[index]; !current {
			all[index] = Constraint{Name: key.Title(truck), Any: []Disjunct{{}}, Truck: truck, Key: key}
		}
	}
	for _, index := range n.nameless {
		all[index] = Constraint{Any: []Disjunct{{}}, Truck: truck}
	}
	return all
}

// Len returns how many constraints the expanded plan has.
func (c *Catalog) Len() int { return int(c.next) }

// Indexes returns the index of each constraint of the compact plan: those that
// were written, and those that amendments added. The list must not be changed.
func (c *Catalog) Indexes() []ConstraintIndex { return slices.Clip(c.own) }

// TourIndexes tells the indexes of one tour's constraints.
type TourIndexes struct{ numbering *numbering }

// Tour returns the indexes of one of Plan.Tours.
func (c *Catalog) Tour(tour int) TourIndexes { return TourIndexes{c.tours[tour]} }

// Of returns the index of a constraint, if the tour has it.
func (t TourIndexes) Of(key TourKey) (ConstraintIndex, bool) { return t.numbering.index(key) }

// Constraint returns the constraint at an index below Len. If that is a tour's,
// and not a window, it writes out the tour.
func (c *Catalog) Constraint(index ConstraintIndex) Constraint {
	if i, own := slices.BinarySearch(c.own, index); own {
		return c.plan.Constraints[i]
	}
	tour, key := c.keyAt(index)
	if t := &c.plan.Tours[tour]; key.Rule == RuleWindow {
		if i := t.indexOf(key.Stop); i >= 0 && len(t.Stops[i].Windows) > 0 {
			e := indexedKey{RuleWindow, i, noStop}
			return t.constraint(e, t.orderlessDisjuncts(e))
		}
	}
	return c.ofTour(tour, c.plan.Legs()[tour])[index]
}

// Truck returns the [Constraint.Truck] at an index below Len.
func (c *Catalog) Truck(index ConstraintIndex) Agent {
	if _, own := slices.BinarySearch(c.own, index); own {
		return ""
	}
	tour, _ := c.keyAt(index)
	return c.plan.Tours[tour].Truck
}

// Title returns the [Constraint.Title] at an index below Len.
func (c *Catalog) Title(index ConstraintIndex) string {
	if i, own := slices.BinarySearch(c.own, index); own {
		return c.plan.Constraints[i].Title()
	}
	if tour, key := c.keyAt(index); key.Rule != 0 {
		return key.Title(c.plan.Tours[tour].Truck)
	}
	return removedConstraint().Title()
}
