package dispatch_test

import (
	"testing"

	"github.com/dispatcher/dispatcher/internal/sim/simulator"
)

// With the dock, the window of "more" asks for it to come before "drop", where its goods do not fit.
const dockedLoads = `
unit: m
travel:
  places: [depot, load, drop, more]
  times: [[0, 10, 10, 10], [10, 0, 10, 10], [10, 10, 0, 10], [10, 10, 10, 0]]
constraints:
  - name: dock
    any: [{from: drop.done, to: more.begin, min: 0}, {from: more.done, to: drop.begin, min: 0}]
tours:
  - truck: t
    from: depot
    capacity: 4
    stops:
      - {name: load, service: 10, pickup: 3}
      - {name: drop, service: 10, delivery: 3, picked_up_at: load}
      - {name: more, service: 10, pickup: 2, window: [0, 55]}
`

func TestNoWindowIsSavedByAnOverload(t *testing.T) {
	for _, policy := range tourPolicies {
		for _, day := range []simulator.Day{lateBy("load.arrive", 20), lateBy("load.done", 20)} {
			driveTours(t, tourPlan(t, dockedLoads), policy, day, tourWorld{}).wantVisits("t", "load", "drop", "more")
		}
	}
}
