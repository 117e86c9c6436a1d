package plans_test

import (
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
