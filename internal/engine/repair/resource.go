package repair

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// relaxed returns what is left of a resource, which may be nil, at a grade. It has
// no deadline. Overtaken, it lets the uses that have begun overlap, and no others.
func relaxed(r *stp.Resource, facts stp.Schedule, upTo grade) *stp.Resource {
	switch {
	case upTo < overtaken:
		return r
	case upTo == overtaken:
		return r.Ahead(facts)
	}
	return nil
}

// withOverload adds to the breach of a resource's limits that of its capacity.
func (b breach) withOverload(r *stp.Resource, facts, times stp.Schedule) breach {
	if over := r.Overload(times); over > 0 {
		b.grade, b.by = max(b.grade, overtaken), max(b.by, over)
	}
	if b.grade == overtaken && r.Ahead(facts).Overload(times) > 0 {
		b.grade = abandoned
	}
	return b
}

// mustWait reports whether a constraint orders two uses of which one has not begun.
// That one can wait, so the other has not overtaken it.
func mustWait(c *dtp.Constraint, facts stp.Schedule) bool {
	for i := 0; c.Pair && i < len(c.Disjuncts); i++ {
		for _, l := range c.Disjuncts[i] {
			if !facts.Known(l.To) {
				return true
			}
		}
	}
	return false
}

// forgiveResource is forgive for one constraint with a resource.
func forgiveResource(c dtp.Constraint, m dtp.Moment, forgiven []Concession) (dtp.Constraint, []Concession) {
	by := c.Resource.Forced(m.Facts, m.Now)
	for _, l := range c.Disjuncts[0] {
		by = max(by, m.Facts.KnownShortfall(l.Edge))
	}
	if by == 0 {
		return c, forgiven
	}
	c.Resource = c.Resource.Ahead(m.Facts)
	return c.Without(func(l dtp.Limit) bool { return m.Facts.KnownShortfall(l.Edge) > 0 }), append(forgiven, Concession{c.Index, by})
}

// spareBesidePairs tries again to do without each constraint, now with all the pairs
// of the resources that take part. A conflict cites a resource whole, so that must leave
// nothing to spare. It reports whether it got through them all.
func (x *explainer) spareBesidePairs() (finished bool) {
	if !slices.ContainsFunc(x.problem.Constraints, func(c dtp.Constraint) bool { return c.Pair }) {
		return true
	}
	positions, cited := map[plans.ConstraintIndex][]int{}, []plans.ConstraintIndex{}
	for position, c := range x.problem.Constraints {
		if positions[c.Index] = append(positions[c.Index], position); x.suspected(position) && !c.Expectation {
			cited = append(cited, c.Index)
		}
	}
	leaveOut := func(index plans.ConstraintIndex, absent bool) {
		for _, position := range positions[index] {
			x.absent[position] = absent
		}
	}
	narrowest := slices.Clone(x.absent)
	defer func() { copy(x.absent, narrowest) }()
	cited = slices.Compact(cited)
	for _, index := range cited {
		leaveOut(index, false)
	}
	for i := 0; i < len(cited) && !x.meter.Spent(); i++ {
		switch leaveOut(cited[i], true); x.try() {
		case search.Infeasible:
			copy(narrowest, x.absent)
		case search.Feasible:
			leaveOut(cited[i], false)
		case search.Undecided:
			return false
		}
	}
	return !x.meter.Spent()
}

// resourceOverload returns the worst overload of a constraint's resource within some bounds, or nil.
func resourceOverload(c dtp.Constraint, bounds *search.Solver) *Overload {
	var activities []search.Activity
	for _, u := range c.Resource.Uses {
		if lasts := bounds.Gap(u.From, u.To).Min + u.Lasts; lasts > 0 {
			activities = append(activities, search.Activity{Start: u.From, Lasts: lasts})
		}
	}
	o := busiest(bounds, activities, c.Resource.Capacity)
	if o != nil {
		o.Sharing = []plans.ConstraintIndex{c.Index}
	}
	return o
}
