package repair

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Overload is more work on one resource than there is time for.
type Overload struct {
	// Starts are the events at which the activities begin, in plan order.
	Starts []stp.Node
	// Sharing lists the constraints that make the activities take turns.
	Sharing []plans.ConstraintIndex
	// All of the Work must be done Within, by Capacity units at a time. A use counts once for each unit that it holds.
	Work     plans.Time
	Within   plans.Interval
	Capacity int
}

// Excess is by how much the available time is too short.
func (o *Overload) Excess() plans.Time {
	capacity := plans.Time(o.Capacity)
	return (o.Work+capacity-1)/capacity - (o.Within.Max - o.Within.Min)
}

// FindOverload returns the worst overload that the plain constraints alone bring about, or nil.
func FindOverload(p *dtp.Problem, at Setting, meter *search.Meter) (worst *Overload) {
	sets := p.FindNoOverlaps(at.Moment, meter)
	if len(sets) == 0 && !p.HasResources() {
		return nil
	}
	e := at.encoder(p, meter)
	e.Require(p.PlainEdges(func(c dtp.Constraint) dtp.Constraint { return c }))
	if !e.Solver.Propagate() {
		return nil
	}
	for _, set := range sets {
		o := worstOverload(e.Solver, oneUnitEach(set.Activities), 1)
		if o == nil || worst != nil && o.Excess() <= worst.Excess() {
			continue
		}
		for _, pair := range set.Pairs {
			if slices.Contains(o.Starts, set.Activities[pair.First].Start) && slices.Contains(o.Starts, set.Activities[pair.Second].Start) {
				o.Sharing = append(o.Sharing, p.Constraints[pair.Position].Index)
			}
		}
		worst = o
	}
	for _, c := range p.Constraints {
		if c.Resource == nil {
			continue
		}
		if o := resourceOverload(c, e.Solver); o != nil && (worst == nil || o.Excess() > worst.Excess()) {
			worst = o
		}
	}
	return worst
}

// demand is an activity with the number of units that it holds.
type demand struct {
	search.Activity
	amount int
}

func oneUnitEach(activities []search.Activity) (demands []demand) {
	for _, a := range activities {
		demands = append(demands, demand{a, 1})
	}
	return demands
}

// work stops at Forever, as a sum of them must too.
func (d demand) work() plans.Time {
	amount := plans.Time(d.amount)
	return min(d.Lasts, plans.Forever/amount) * amount
}

// worstOverload returns the range of time that is most overloaded by the activities that must lie within it, or nil if
// no range is overloaded.
func worstOverload(bounds *search.Solver, activities []demand, capacity int) *Overload {
	until := func(a demand) plans.Time { return bounds.Latest(a.Start) + a.Lasts }
	byEnd := slices.SortedFunc(slices.Values(activities), func(a, b demand) int { return cmp.Compare(until(a), until(b)) })
	worst := Overload{Capacity: capacity}
	for _, first := range activities {
		o := Overload{Within: plans.Interval{Min: bounds.Earliest(first.Start)}, Capacity: capacity}
		for _, a := range byEnd {
			if bounds.Earliest(a.Start) >= o.Within.Min {
				o.Work = min(o.Work+a.work(), plans.Forever)
				o.Within.Max = until(a)
				if o.Excess() > worst.Excess() {
					worst = o
				}
			}
		}
	}
	if worst.Work == 0 {
		return nil
	}
	for _, a := range activities {
		if bounds.Earliest(a.Start) >= worst.Within.Min && until(a) <= worst.Within.Max {
			worst.Starts = append(worst.Starts, a.Start)
		}
	}
	slices.Sort(worst.Starts)
	return &worst
}

// resourceOverload returns the worst overload of a constraint's resource within some bounds, or nil.
func resourceOverload(c dtp.Constraint, bounds *search.Solver) *Overload {
	var activities []demand
	for _, u := range c.Resource.Uses {
		if lasts := bounds.Gap(u.From, u.To).Min + u.Lasts; lasts > 0 {
			activities = append(activities, demand{search.Activity{Start: u.From, Lasts: lasts}, u.Amount})
		}
	}
	o := worstOverload(bounds, activities, c.Resource.Capacity)
	if o != nil {
		o.Sharing = []plans.ConstraintIndex{c.Index}
	}
	return o
}
