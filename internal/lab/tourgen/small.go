package tourgen

import (
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/dispatcher/dispatcher/plans"
)

// Small returns a compact plan of [Awkward] tours with the given numbers of
// stops, shuffled, and some links and holds. It may have no schedule.
func Small(seed uint64, links int, stops ...int) *plans.Plan {
	a := awkward{rand.New(rand.NewPCG(seed, 3))}
	plan := &plans.Plan{Name: "small", Unit: plans.Minute}
	for truck, count := range stops {
		tour := Awkward(a.Uint64(), count).Tours[0]
		rename(&tour, plans.Agent(fmt.Sprint("t", truck)))
		tour.KeepOrder = a.IntN(10) == 0
		if !tour.KeepOrder {
			a.shuffle(&tour)
		}
		plan.Tours = append(plan.Tours, tour)
	}
	if a.IntN(4) == 0 {
		opens := a.minutes(60)
		a.anyStop(plan).Windows = plans.Intervals{{Min: opens, Max: opens + a.minutes(10)}}
	}
	for range links {
		a.blindLink(plan)
	}
	return compact(plan)
}

func rename(tour *plans.Tour, truck plans.Agent) {
	renamed := func(stop plans.StopName) plans.StopName {
		return plans.StopName(strings.Replace(string(stop), string(tour.Truck), string(truck), 1))
	}
	for i := range tour.Stops {
		stop := &tour.Stops[i]
		stop.Name, stop.PickedUpAt = renamed(stop.Name), renamed(stop.PickedUpAt)
	}
	tour.Truck = truck
}
