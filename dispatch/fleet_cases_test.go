package dispatch_test

import (
	"testing"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

const restingVan = `
unit: m
open_until: 200
travel:
  places: [yard, a, b]
  speed_kmh: 30
  coordinates: {yard: [0, 0], a: [0, 0.1], b: [0.1, 0]}
  times: [[0, 20, 5], [20, 0, 20], [5, 20, 0]]
tours:
  - {truck: van, from: yard, to: yard, rest: {after_driving: 30, lasts: 10}, stops: [{name: a}]}
`

func TestRestsUnderChanges(t *testing.T) {
	for _, c := range []struct {
		name     string
		change   plans.Amendment
		event    plans.EventName
		at, want plans.Time
	}{
		{"a rest on the way home puts the next order off", plans.Amendment{AddStops: []plans.NewStop{{Stop: plans.Stop{Name: "b", Place: "b"}}}}, "b.go", 25, 50},
		{"a truck that drives round a closed road rests", plans.Amendment{Legs: []plans.Leg{{From: "a", To: "yard", Takes: plans.Forever}}}, "van-rest1.go", 5, 30},
	} {
		t.Run(c.name, func(t *testing.T) {
			plan, err := plans.ParseCompact("plan", []byte(restingVan))
			if err != nil {
				t.Fatal(err)
			}
			d := newFleetDay(t, 0, plan)
			d.changes, d.change = []plans.Time{c.at * plans.Minute}, func(int, *plans.Plan, plans.Time) plans.Amendment { return c.change }
			r := d.start(t)
			if r.finish(); r.time(c.event) != c.want*plans.Minute {
				t.Errorf("%s is at %v, want %d minutes", c.event, r.time(c.event), c.want)
			}
		})
	}
}

func TestAnArrivalInTheStepThatWithdrawsItsOrderIsDropped(t *testing.T) {
	plan, err := plans.ParseCompact("plan", []byte(restingVan))
	if err != nil {
		t.Fatal(err)
	}
	r := newFleetDay(t, 0, plan).start(t)
	_, err = r.machine.Step(0, dispatch.Input{})
	r.must(err)
	_, err = r.machine.Step(plans.Minute, dispatch.Input{
		Amendment: &plans.Amendment{RemoveTrucks: []plans.Agent{"van"}},
		Reports:   []dispatch.Report{{Event: "a.arrive", At: plans.Minute}},
	})
	if _, arrived := r.machine.Time("a.arrive"); err != nil || arrived {
		t.Errorf("arrived: %v, error: %v", arrived, err)
	}
}
