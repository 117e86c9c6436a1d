package dispatch_test

import (
	"testing"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/sim/simulator"
)

// Truck u could leave sooner if t made b first.
const waitsForSecondStop = `
unit: m
travel: {places: [depot, a, b, c], times: [[0, 10, 10, 10], [10, 0, 10, 10], [10, 10, 0, 10], [10, 10, 10, 0]]}
constraints:
  - {from: b.done, to: c.go, min: 0}
tours:
  - {truck: t, from: depot, stops: [{name: a, service: 5}, {name: b, service: 5}]}
  - {truck: u, from: depot, stops: [{name: c, service: 5, pickup: 1}, {name: d, place: a, service: 5, picked_up_at: c, delivery: 1}]}
`

func TestEarliestLetsTheTruckThatLeavesFirstChoose(t *testing.T) {
	d := driveTours(t, tourPlan(t, waitsForSecondStop), dispatch.Earliest, simulator.Day{}, tourWorld{})
	d.wantVisits("t", "a", "b")
	d.wantNoViolation()
}
