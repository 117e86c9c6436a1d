package smt

import (
	"fmt"
	"strings"

	"github.com/dispatcher/dispatcher/plans"
)

// resourceTerm says that the resource of a constraint holds. Above a capacity of 1
// it declares a variable for each use, which says which of the units it takes.
func (v variables) resourceTerm(declarations *strings.Builder, index int, r *plans.Resource) string {
	before := func(a, b plans.Use) string {
		return v.term(plans.Bound{From: a.To, To: b.From, Min: a.Lasts, Max: plans.Forever})
	}
	unit := func(use int) string { return fmt.Sprintf("unit.%d.%d", index, use) }
	var terms []string
	for i, u := range r.Uses {
		if u.From != u.To {
			terms = append(terms, v.term(plans.Bound{From: u.From, To: u.To, Max: plans.Forever}))
		}
		if r.Capacity > 1 {
			fmt.Fprintf(declarations, "(declare-const %s Int)\n", unit(i))
			// The units are alike, so they can be numbered in the order of their first uses.
			number := fmt.Sprintf("(- %s %s)", unit(i), v.symbol(plans.Start))
			terms = append(terms, fmt.Sprintf("(>= %s 0)", number), fmt.Sprintf("(<= %s %d)", number, min(i, r.Capacity-1)))
		}
		for k, other := range r.Uses[:i] {
			ways := []string{before(other, u), before(u, other)}
			if r.Capacity > 1 {
				ways = append(ways, fmt.Sprintf("(distinct %s %s)", unit(k), unit(i)))
			}
			terms = append(terms, Or(ways...))
		}
	}
	return And(terms...)
}
