// Package tourgen makes plans of tours from a seed, for tests and benchmarks.
// In [Day] and [Awkward] the listed order meets all constraints at nominal times.
package tourgen

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/dispatcher/dispatcher/plans"
)

// Day returns a working day of trucks in a city. Each carries shipments, up to
// four at once, between stops with windows of an hour. Its route is as tight as
// an optimiser would leave it: some stops are reached as their windows close.
func Day(seed uint64, trucks, stopsEach int) *plans.Plan {
	random := rand.New(rand.NewPCG(seed, 0))
	plan := &plans.Plan{Name: "day", Unit: plans.Second}
	for truck := range trucks {
		tour := plans.Tour{
			Truck: plans.Agent(fmt.Sprint("truck", truck)), From: "p0", To: "p0",
			Capacity: plans.Load{4}, Travel: wander(random, stopsEach+1),
		}
		var onBoard []plans.StopName
		for i := range stopsEach {
			stop := plans.Stop{Name: stopName(tour.Truck, i), Place: tour.Travel.Places[i+1], Service: 4 * plans.Minute}
			if n := len(onBoard); n == 0 || n < 4 && n < stopsEach-i && random.IntN(2) == 0 {
				stop.Pickup, onBoard = plans.Load{1}, append(onBoard, stop.Name)
			} else {
				stop.Delivery = plans.Load{1}
				stop.PickedUpAt = onBoard[0]
				onBoard = onBoard[1:]
			}
			tour.Stops = append(tour.Stops, stop)
		}
		back := fitWindows(&tour, func(arrival plans.Time) plans.Intervals {
			closes := arrival + plans.Time(3800*math.Pow(random.Float64(), 2))*plans.Second
			return plans.Intervals{{Min: max(0, closes-plans.Hour), Max: closes}}
		})
		tour.Shift.Max = back + 15*plans.Minute
		plan.Tours = append(plan.Tours, tour)
	}
	return expand(plan)
}

// wander returns the drive times between places on a random walk.
func wander(random *rand.Rand, places int) *plans.Travel {
	x, y := make([]float64, places), make([]float64, places)
	for i := 1; i < places; i++ {
		x[i], y[i] = 0.9*x[i-1]+200*random.NormFloat64(), 0.9*y[i-1]+200*random.NormFloat64()
	}
	return newTravel(places, func(from, to int) plans.Time {
		seconds := math.Hypot(x[from]-x[to], y[from]-y[to]) * (1 + 0.3*random.Float64())
		return plans.Time(seconds) * plans.Second
	})
}

func newTravel(places int, drive func(from, to int) plans.Time) *plans.Travel {
	travel := &plans.Travel{Times: make([][]plans.Time, places)}
	for from := range places {
		travel.Places = append(travel.Places, plans.Place(fmt.Sprint("p", from)))
		travel.Times[from] = make([]plans.Time, places)
		for to := range places {
			if to != from {
				travel.Times[from][to] = drive(from, to)
			}
		}
	}
	return travel
}

func stopName(truck plans.Agent, i int) plans.StopName {
	return plans.StopName(fmt.Sprintf("%s-%d", truck, i))
}

// fitWindows drives the planned order, gives each stop the windows that go with
// its arrival, and returns when the truck is back.
func fitWindows(tour *plans.Tour, windows func(arrival plans.Time) plans.Intervals) plans.Time {
	legs := (&plans.Plan{Tours: []plans.Tour{*tour}}).Legs()[0]
	now, at := tour.Shift.Min, plans.Origin
	for i := range tour.Stops {
		stop := &tour.Stops[i]
		now += legs.Drive(at, i)
		stop.Windows = windows(now)
		now, at = stop.Opens(now)+legs.Service(at, i), legs.Past(at, i)
	}
	return now + legs.Return(at)
}

func expand(plan *plans.Plan) *plans.Plan {
	if err := plan.ExpandTours(); err != nil {
		panic(err) // a fault of the generator
	}
	return plan
}
