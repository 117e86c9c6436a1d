package route_test

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/fleet/route"
	"github.com/dispatcher/dispatcher/internal/fleet/travel"
	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/internal/lab/tourgen"
	"github.com/dispatcher/dispatcher/plans"
)

const minute = plans.Minute

func newPlanner(legs *plans.Legs, order []int, start route.Start) *route.Planner {
	return route.New(legs, order, start, route.Terms{}, &search.Meter{Left: 100_000_000})
}

// improved returns the order that Improve changes to, or nil.
func improved(legs *plans.Legs, order []int, start route.Start, busy bool) []int {
	if planner := newPlanner(legs, order, start); planner.Improve(route.Occasion{Busy: busy, Effort: 100_000}) {
		return planner.Order()
	}
	return nil
}

// inTime drives an order at nominal times from where the truck is.
func inTime(legs *plans.Legs, order []int, truck route.Start) bool {
	now, at := max(truck.Free, legs.Tour.Shift.Min), plans.Origin
	for k, i := range order {
		if stop := &legs.Tour.Stops[i]; k >= truck.Fixed {
			if now = stop.Opens(now + legs.Drive(at, i)); stop.Lateness(now) > 0 {
				return false
			}
			now += legs.Service(at, i)
		}
		at = legs.Past(at, i)
	}
	return now+legs.Return(at) <= legs.Tour.LatestReturn()
}

// firstInTime tries every order that begins with head, in planned order.
func firstInTime(legs *plans.Legs, head []int, truck route.Start) []int {
	if len(head) == len(legs.Tour.Stops) && legs.Admits(head) && inTime(legs, head, truck) {
		return head
	}
	for stop := range legs.Tour.Stops {
		if !slices.Contains(head, stop) {
			if order := firstInTime(legs, append(slices.Clip(head), stop), truck); order != nil {
				return order
			}
		}
	}
	return nil
}

func TestPlannerAgreesWithTryingEveryOrder(t *testing.T) {
	rescues := 0
	plangen.CheckAll(t, 1500, func(t *rapid.T) {
		legs := tourgen.Awkward(rapid.Uint64().Draw(t, "seed"), rapid.IntRange(4, 7).Draw(t, "stops")).Legs()[0]
		planned, _ := legs.Tour.Order(nil)
		truck := route.Start{Fixed: rapid.IntRange(0, 2).Draw(t, "visited"), Free: plans.Time(rapid.IntRange(0, 90).Draw(t, "free")) * minute}
		truck.Pace.Observe(10*minute, plans.Time(rapid.IntRange(5, 20).Draw(t, "took"))*minute)
		want := firstInTime(legs, planned[:truck.Fixed], truck)

		got := improved(legs, planned, truck, false)
		if got == nil {
			got = planned
		}
		if !legs.Admits(got) || !slices.Equal(got[:truck.Fixed], planned[:truck.Fixed]) {
			t.Fatalf("the truck cannot drive %v", got)
		}
		if inTime(legs, got, truck) != (want != nil) {
			t.Fatalf("got %v, but the first order in time is %v", got, want)
		}
		if want != nil && !slices.Equal(want, planned) {
			rescues++
		}
		first := newPlanner(legs, planned, truck)
		if verdict := first.Each(func([]int) bool { return true }); (verdict == search.Feasible) != (want != nil) || want != nil && !slices.Equal(first.Order(), want) {
			t.Fatalf("Each gave %v first, want %v", first.Order(), want)
		}
	})
	if rescues < 50 {
		t.Errorf("only %d cases needed another order", rescues)
	}
}

// pair has two stops of 20 minutes, each 10 from everywhere. As planned, they
// begin at 10 and at 40.
func pair(first, second plans.Stop) *plans.Legs {
	first.Place, first.Service, second.Place, second.Service = "a", 20*minute, "b", 20*minute
	matrix := &plans.Travel{
		Places: []plans.Place{"depot", "a", "b"},
		Times:  [][]plans.Time{{0, 10 * minute, 10 * minute}, {10 * minute, 0, 10 * minute}, {10 * minute, 10 * minute, 0}},
	}
	return (&plans.Plan{Tours: []plans.Tour{{From: "depot", Travel: matrix, Stops: []plans.Stop{first, second}}}}).Legs()[0]
}

func until(minutes plans.Time) plans.Stop {
	return plans.Stop{Windows: plans.Intervals{{Max: minutes * minute}}}
}

func TestWhenTheOrderChanges(t *testing.T) {
	var uneven travel.Pace
	uneven.Observe(10*minute, 14*minute)
	uneven.Observe(10*minute, 7*minute)
	urgent := until(20)
	urgent.Priority = 1
	for name, c := range map[string]struct {
		legs    *plans.Legs
		truck   route.Start
		busy    bool
		changes bool
	}{
		"not while all goes to plan":      {pair(until(200), until(41)), route.Start{}, false, false},
		"once a tight window is at risk":  {pair(until(200), until(41)), route.Start{Pace: uneven}, false, true},
		"not while the truck is busy":     {pair(until(200), until(41)), route.Start{Pace: uneven}, true, false},
		"unless the window would be lost": {pair(until(200), until(41)), route.Start{Free: 2 * minute}, true, true},
		"not for a remote risk":           {pair(until(200), until(60)), route.Start{Pace: uneven}, false, false},
		"not to trade one miss for one":   {pair(until(20), until(20)), route.Start{}, false, false},
		"but for a higher priority":       {pair(until(20), urgent), route.Start{}, false, true},
	} {
		got := improved(c.legs, []int{0, 1}, c.truck, c.busy)
		if (got != nil) != c.changes {
			t.Errorf("%s: got %v", name, got)
		}
		if got != nil && improved(c.legs, got, c.truck, c.busy) != nil {
			t.Errorf("%s: the order changed back", name)
		}
	}
}

func TestUnknownWayIsNeverTaken(t *testing.T) {
	legs := pair(until(200), until(20))
	legs.Tour.Travel.Times[2][1] = plans.Forever
	if got := improved(legs, []int{0, 1}, route.Start{}, false); got != nil {
		t.Fatalf("got %v", got)
	}
}
