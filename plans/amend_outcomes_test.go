package plans_test

import (
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/plans"
)

func TestASecondTryAtOneOfSeveralPickups(t *testing.T) {
	// The failed stop must not count towards the limit.
	facts, plan := served("p"), strings.Replace(smallFleet, "skills: cold", "skills: cold\n    max_stops: 4", 1)
	retried := mustAmend(t, mustFail(t, parsed(t, plan), "p", facts), "add_stops: [{name: again, retry_of: p}]", facts)
	for _, stop := range retried.Tours[0].Stops {
		if stop.Name == "d" {
			wantSame(t, stop.Delivery, plans.Load{5})
			wantSame(t, stop.Pickups(), []plans.StopName{"q", "again"})
		}
	}
	wantSame(t, len(retried.Tours[0].Stops), 6)
	_, err := amend(t, retried, "add_stops: [{name: third, truck: blue, retry_of: p}]", facts)
	wantFault(t, err, `"again" is its second try already`)
}

func TestAShipmentWithNoRoomIsStrandedWhole(t *testing.T) {
	for _, keep := range []string{"false", "true"} {
		plan := `
unit: m
travel: {places: [x], times: [[0]]}
tours:
  - truck: van
    capacity: 3
    keep_order: ` + keep + `
    stops:
      - {name: a, place: x, delivery: 2}
      - {name: p, place: x, pickup: 1}
      - {name: q, place: x, pickup: 2}
      - {name: d, place: x, delivery: 3, picked_up_at: [p, q]}
`
		wantSame(t, whoHasWhat(mustFail(t, parsed(t, plan), "a", served("a"))), "van: a! | q! d! p!")
	}
}

func TestNewGoodsMustHaveFittedSinceTheStart(t *testing.T) {
	_, err := amend(t, parsed(t, smallFleet), "add_stops: [{name: x, truck: red, place: c, delivery: 1}]", served("p q d"))
	wantFault(t, err, "would have had a load of 7, over its capacity of 6")
}
