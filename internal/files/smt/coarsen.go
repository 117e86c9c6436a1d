package smt

import (
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// Coarsen returns the events and constraints of an expanded plan with every bound
// divided by the bounds' greatest common factor, and that factor.
//
// The verdict is the same: no bound is strict, so the earliest schedule of each
// consistent labeling is made of sums of bounds, and lies on multiples of the
// factor. Windows are not the same, as they lose the times in between.
func Coarsen(plan *plans.Plan) (coarse *plans.Plan, unit plans.Time) {
	coarse = &plans.Plan{Name: plan.Name, Unit: plans.Millisecond, Events: slices.Clone(plan.Events), Constraints: slices.Clone(plan.Constraints)}
	var limits []*plans.Time
	for i, event := range coarse.Events {
		if event.After != nil {
			after := *event.After
			coarse.Events[i].After = &after
			limits = append(limits, &after.Min, &after.Max)
		}
	}
	for i := range coarse.Constraints {
		c := &coarse.Constraints[i]
		if r := c.Resource; r != nil {
			c.Resource = &plans.Resource{Capacity: r.Capacity, Uses: slices.Clone(r.Uses)}
			for k := range r.Uses {
				limits = append(limits, &c.Resource.Uses[k].Lasts)
			}
		}
		c.Any = slices.Clone(c.Any)
		for k := range c.Any {
			d := slices.Clone(c.Any[k])
			for n := range d {
				limits = append(limits, &d[n].Min, &d[n].Max)
			}
			c.Any[k] = d
		}
	}
	limits = slices.DeleteFunc(limits, func(limit *plans.Time) bool { return limit.Open() })
	for _, limit := range limits {
		for rest := max(*limit, -*limit); rest > 0; {
			unit, rest = rest, unit%rest
		}
	}
	unit = max(unit, plans.Millisecond)
	for _, limit := range limits {
		*limit /= unit
	}
	return coarse, unit
}
