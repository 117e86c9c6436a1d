package testbed

import (
	"fmt"
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/plans"
)

// Pigeonholes returns a plan that no search of ours decides: n events must lie
// two apart in a span that is one too short. A needless third choice for each pair
// hides that they take turns.
func Pigeonholes(t testing.TB, n int) *plans.Plan {
	t.Helper()
	var events, constraints strings.Builder
	for i := range n {
		fmt.Fprintf(&events, "- e%d\n", i)
		fmt.Fprintf(&constraints, "- {to: e%d, max: %d}\n", i, 2*n-3)
		for j := range i {
			fmt.Fprintf(&constraints, "- any: [{from: e%d, to: e%d, min: 2}, {from: e%[2]d, to: e%[1]d, min: 2}, {from: e%[1]d, to: e%[2]d, min: 3}]\n", i, j)
		}
	}
	return Must(plans.Parse("pigeonholes", fmt.Appendf(nil, "events:\n%sconstraints:\n%s", &events, &constraints)))(t)
}
