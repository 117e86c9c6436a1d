package dispatch_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/sim/simulator"
	"github.com/dispatcher/dispatcher/plans"
)

func TestFirstRouteIsToldIfItIsNotTheListedOne(t *testing.T) {
	urgent := strings.Replace(lineTour, "window: [0, 65]", "window: [0, 30]", 1)
	for _, policy := range tourPolicies {
		d := driveTours(t, tourPlan(t, urgent), policy, simulator.Day{}, tourWorld{})
		if first := d.records[0]; first.Type != dispatch.TypeReroute || !slices.Equal(first.Events, []plans.EventName{"c.go", "a.go", "b.go"}) {
			t.Fatalf("want a reroute first\n%s", d)
		}
	}
}
