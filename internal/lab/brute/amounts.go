package brute

import (
	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/internal/lab/plangen"
)

// DrawAmounts gives the uses of a sample's resources amounts, and each resource the least capacity that is valid
// and, if the hidden schedule kept the resource, that still does. It is not in plangen, which must also build
// against releases that have no amounts.
func DrawAmounts(t *rapid.T, s plangen.Sample) plangen.Sample {
	for _, c := range s.Plan.Constraints {
		r := c.Resource
		if r == nil {
			continue
		}
		kept := c.Holds(s.Hidden)
		for i := range r.Uses {
			if amount := 1 + plangen.Uniform(t, "amount", 3); amount > 1 {
				r.Uses[i].Amount = amount
				r.Capacity = max(r.Capacity, amount)
			}
		}
		for kept && !c.Holds(s.Hidden) {
			r.Capacity++
		}
	}
	t.Log(plangen.Describe(s.Plan))
	return s
}
