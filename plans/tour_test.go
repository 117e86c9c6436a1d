package plans_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/internal/lab/tourgen"
	"github.com/dispatcher/dispatcher/internal/sim/replay"
	"github.com/dispatcher/dispatcher/plans"
)

// driveOrder returns the times of a truck that makes its stops in an order as
// early as it can, by the nominal times that a simulated truck would take.
func driveOrder(plan *plans.Plan, order []int) plans.Times {
	tour, trips := plan.Tours[0], replay.NewTrips(plan)
	times, now := plans.Times{}, tour.Shift.Min
	carryOut := func(event plans.EventName) {
		answer, takes, _ := trips.OrderAt(event, 0)
		times[event], times[answer], now = now, now+takes, now+takes
	}
	for _, i := range order {
		stop := tour.Stops[i]
		carryOut(stop.Name.Go())
		now = stop.Opens(now)
		carryOut(stop.Name.Begin())
	}
	return times
}

func unmet(constraints []plans.Constraint, times plans.Times) (names []string) {
	for _, c := range constraints {
		if !c.Holds(times) {
			names = append(names, c.Name)
		}
	}
	return names
}

func drawTour(t *rapid.T) (plan *plans.Plan, planned []int) {
	plan = tourgen.Awkward(rapid.Uint64().Draw(t, "seed"), rapid.IntRange(1, 9).Draw(t, "stops"))
	planned, _ = plan.Tours[0].Order(nil)
	return plan, planned
}

func TestPlannedOrderMeetsEveryConstraint(t *testing.T) {
	plangen.Check(t, func(t *rapid.T) {
		plan, planned := drawTour(t)
		if err := plan.Validate(); err != nil {
			t.Fatal(err)
		}
		times := driveOrder(plan, planned)
		fixed := rapid.IntRange(0, len(planned)).Draw(t, "fixed")
		sequence := plan.Legs()[0].Sequence(planned, fixed)
		if names := unmet(slices.Concat(plan.Constraints, sequence), times); names != nil {
			t.Fatalf("unmet: %q", names)
		}
		for _, c := range sequence {
			if !slices.ContainsFunc(plan.Constraints, func(own plans.Constraint) bool { return own.Name == c.Name && own.Sequencing }) {
				t.Fatalf("%q has no counterpart in the plan", c.Name)
			}
		}
		for _, event := range plan.Events {
			if a := event.After; a != nil && !(plans.Interval{Min: a.Min, Max: a.Max}).Contains(times[event.Name]-times[a.Event]) {
				t.Fatalf("%s is outside its after range", event.Name)
			}
		}
	})
}

func TestNoAdmittedOrderOverloadsTheTruck(t *testing.T) {
	overloads := 0
	plangen.CheckAll(t, 600, func(t *rapid.T) {
		plan, planned := drawTour(t)
		tour, order := &plan.Tours[0], rapid.Permutation(planned).Draw(t, "order")
		overloaded := tourgen.Peak(tour, order, 0) > tour.Capacity[0] || tourgen.Peak(tour, order, 1) > tour.Capacity[1]
		if tour.Carries(order) == overloaded {
			t.Fatalf("Carries is %v", !overloaded)
		}
		// One stop a minute, so that no two share an instant.
		times := plans.Times{}
		for k, i := range order {
			for _, event := range tour.Stops[i].Name.Events() {
				times[event] = plans.Time(k) * plans.Minute
			}
		}
		listed := slices.ContainsFunc(plan.Broken(times), func(i plans.ConstraintIndex) bool { return plan.Constraints[i].Name == "capacity of t" })
		if listed != overloaded {
			t.Fatalf("overloaded is %v, but the capacity's being broken is %v", overloaded, listed)
		}
		if overloaded {
			overloads++
		}
	})
	if overloads < 50 {
		t.Errorf("only %d orders overloaded the truck", overloads)
	}
}

func smallTour() plans.Tour {
	return plans.Tour{
		Truck: "van", From: "depot", To: "depot", Capacity: plans.Load{5},
		Stops: []plans.Stop{
			{Name: "mill", Place: "mill", Service: 10 * plans.Minute, Pickup: plans.Load{3}},
			{Name: "shop", Place: "shop", Delivery: plans.Load{3}, PickedUpAt: "mill", Windows: plans.Intervals{{Max: plans.Hour}}},
		},
		Travel: &plans.Travel{
			Places: []plans.Place{"depot", "mill", "shop"},
			Times:  [][]plans.Time{{0, 9, 7}, {8, 0, 5}, {6, 4, 0}},
		},
	}
}

func TestFaultyToursAreRefused(t *testing.T) {
	for want, spoil := range map[string]func(*plans.Tour){
		`it needs a truck`:                          func(t *plans.Tour) { t.Truck = "" },
		`"mill": another stop has that name`:        func(t *plans.Tour) { t.Stops[1].Name = "mill" },
		`"shop": the travel matrix has no place`:    func(t *plans.Tour) { t.Stops[1].Place = "shed" },
		`has no place "depot"`:                      func(t *plans.Tour) { t.Travel = nil },
		`has 2 times for 3 places`:                  func(t *plans.Tour) { t.Travel.Times[1] = t.Travel.Times[1][:2] },
		`from "mill" to "shop" cannot take -1s`:     func(t *plans.Tour) { t.Travel.Times[1][2] = -plans.Second },
		`no drive time is known from "mill" to`:     func(t *plans.Tour) { t.Travel.Times[1][2] = plans.Forever },
		`from "shop" back to "depot"`:               func(t *plans.Tour) { t.Travel.Times[2][0] = plans.Forever },
		`a shift cannot run from 1h to 1m`:          func(t *plans.Tour) { t.Shift = plans.Interval{Min: plans.Hour, Max: plans.Minute} },
		`its windows overlap`:                       func(t *plans.Tour) { t.Stops[1].Windows = plans.Intervals{{Max: 5}, {Min: 5, Max: 9}} },
		`is not an earlier stop`:                    func(t *plans.Tour) { slices.Reverse(t.Stops) },
		`it delivers 4, but "mill" loads only 3`:    func(t *plans.Tour) { t.Stops[1].Delivery = plans.Load{4} },
		`"mill": the truck leaves with a load of 3`: func(t *plans.Tour) { t.Capacity = plans.Load{2} },
		`starts with a load of 9`:                   func(t *plans.Tour) { t.Stops[0].Delivery = plans.Load{9} },
		`more kinds`:                                func(t *plans.Tour) { t.Stops[0].Pickup = plans.Load{3, 1} },
		`at most 200 stops`: func(t *plans.Tour) {
			for i := range plans.MaxOpenStops {
				t.Stops = append(t.Stops, plans.Stop{Name: plans.StopName(fmt.Sprint(i)), Place: "shop"})
			}
		},
	} {
		tour := smallTour()
		spoil(&tour)
		err := (&plans.Plan{Tours: []plans.Tour{tour}}).ExpandTours()
		if _, ok := errors.AsType[*plans.TourError](err); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func ExamplePlan_ExpandTours() {
	plan := &plans.Plan{Tours: []plans.Tour{smallTour()}}
	if err := plan.ExpandTours(); err != nil {
		panic(err)
	}
	for _, c := range plan.Constraints {
		fmt.Println(c.Name)
	}
	// Output:
	// steps of mill in order
	// steps of shop in order
	// window of shop
	// mill before shop
	// mill and shop one at a time
	// drive to mill
	// drive to shop
}
