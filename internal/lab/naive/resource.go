package naive

import (
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// WrittenOut returns a plan with each resource said in ordinary constraints, which
// come last: among any uses that together exceed the capacity, one ends before another
// starts. It is for a handful of uses. Without a resource it returns the plan itself.
func WrittenOut(plan *plans.Plan) *plans.Plan {
	if !slices.ContainsFunc(plan.Constraints, func(c plans.Constraint) bool { return c.Resource != nil }) {
		return plan
	}
	written := *plan
	written.Constraints = slices.Clone(plan.Constraints)
	for i, c := range plan.Constraints {
		if c.Resource == nil {
			continue
		}
		var orders plans.Disjunct
		total, _ := weigh(c.Resource.Uses, ^uint(0))
		for _, u := range c.Resource.Uses {
			if u.From != u.To && u.From != plans.Start {
				orders = append(orders, plans.Bound{From: u.From, To: u.To, Max: plans.Forever})
			} else if total > c.Resource.Capacity {
				// This always holds. It keeps the events in one part, as the resource does.
				orders = append(orders, plans.Bound{From: plans.Start, To: u.To, Max: plans.Forever})
			}
		}
		written.Constraints[i] = plans.Constraint{Any: []plans.Disjunct{orders}}
		for set := range uint(1) << len(c.Resource.Uses) {
			if sum, least := weigh(c.Resource.Uses, set); sum > c.Resource.Capacity && sum-least <= c.Resource.Capacity {
				written.Constraints = append(written.Constraints, someOrder(c.Resource.Uses, set))
			}
		}
	}
	return &written
}

// someOrder says that one of a set of uses, given by bits, ends before another starts.
func someOrder(uses []plans.Use, set uint) (c plans.Constraint) {
	for i, a := range uses {
		for k, b := range uses {
			switch {
			case i == k || (set>>i)&(set>>k)&1 == 0:
			case a.To != b.From:
				c.Any = append(c.Any, plans.Disjunct{{From: a.To, To: b.From, Min: a.Lasts, Max: plans.Forever}})
			case a.Lasts == 0:
				return plans.Constraint{Any: []plans.Disjunct{{}}}
			}
		}
	}
	if len(c.Any) == 0 {
		c.Any = []plans.Disjunct{{{From: plans.Start, To: uses[0].To, Min: -plans.Forever, Max: -1}}} // never
	}
	return c
}

// weigh returns the sum and the least of the amounts of a set of uses, given by bits.
func weigh(uses []plans.Use, set uint) (sum, least int) {
	least = plans.MaxUses
	for i, u := range uses {
		if set>>i&1 == 1 {
			sum += max(1, u.Amount)
			least = min(least, max(1, u.Amount))
		}
	}
	return sum, least
}
