package plans_test

import (
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/plans"
)

const square = `
unit: m
travel:
  places: [yard, a, b, c]
  times: [[0, 1, 2, 4], [1, 0, 8, 16], [2, 8, 0, 32], [4, 16, 32, 0]]
tours:
  - truck: van
    from: yard
    to: yard
    stops: [{name: a}, {name: b}, {name: c}]
`

func TestAClosedRoadIsNeverRefused(t *testing.T) {
	kept := square + "    keep_order: true\n"
	for _, c := range []struct {
		plan, facts, legs, want string
		// fromAToB is the drive that the van reckons with.
		fromAToB plans.Time
	}{
		{square, "a", "[a, b, null]", "van: a c b", plans.Forever},
		{kept, "a", "[a, b, null]", "van: a b c", 3 * minute},
		{square, "a", "[a, b, null], [yard, b, null], [c, b, null]", "van: a c | b!", plans.Forever},
	} {
		closed := mustAmend(t, parsed(t, c.plan), "travel: {legs: ["+c.legs+"]}", served(c.facts))
		wantSame(t, whoHasWhat(closed), c.want)
		wantSame(t, closed.Tours[0].Travel.Times[1][2], c.fromAToB)
	}
}

func TestADriveHomeThatIsOverKeepsItsTime(t *testing.T) {
	run := progress(served("a b c"))
	run.Now = hour
	slowed, err := plans.NewCatalog(parsed(t, square)).Amend(plans.Amendment{Legs: []plans.Leg{{From: "c", To: "yard", Takes: hour}}}, run)
	if err != nil {
		t.Fatal(err)
	}
	wantSame(t, slowed.Compact().Tours[0].Stops[2].HomeAt, 15*minute)
}

func failed(t *testing.T, plan string, stop plans.StopName, facts plans.Times) *plans.Plan {
	t.Helper()
	catalog, err := plans.NewCatalog(parsed(t, plan)).Fail(stop, progress(facts))
	if err != nil {
		t.Fatal(err)
	}
	return catalog.Expanded()
}

func TestASecondTryAtOneOfSeveralPickups(t *testing.T) {
	// The failed stop must not count towards the limit.
	facts, plan := served("p"), strings.Replace(smallFleet, "skills: cold", "skills: cold\n    max_stops: 4", 1)
	retried := mustAmend(t, failed(t, plan, "p", facts), "add_stops: [{name: again, retry_of: p}]", facts)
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
		wantSame(t, whoHasWhat(failed(t, plan, "a", served("a"))), "van: a! | q! d! p!")
	}
}

func TestNewGoodsMustHaveFittedSinceTheStart(t *testing.T) {
	_, err := amend(t, parsed(t, smallFleet), "add_stops: [{name: x, truck: red, place: c, delivery: 1}]", served("p q d"))
	wantFault(t, err, "would have had a load of 7, over its capacity of 6")
}
