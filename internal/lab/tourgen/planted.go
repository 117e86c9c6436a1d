package tourgen

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// Shape says what a planted plan has beside windows.
type Shape struct {
	Trucks, StopsEach int
	// Loads gives the stops goods, and each truck a capacity that they nearly fill.
	Loads bool
	// Instants makes some stops take no drive and no service.
	Instants bool
	// Links is how many waits, ride limits and turns at a dock are tried.
	Links int
}

// Planted returns a compact plan that lists its stops in a shuffled order, and a
// schedule on other routes that meets it.
func Planted(seed uint64, shape Shape) (*plans.Plan, plans.Times) {
	a := awkward{rand.New(rand.NewPCG(seed, 2))}
	plan, schedule := &plans.Plan{Name: "planted", Unit: plans.Second}, plans.Times{}
	for truck := range shape.Trucks {
		tour := a.longTour(plans.Agent(fmt.Sprint("t", truck)), shape)
		noteSchedule(&tour, schedule)
		plan.Tours = append(plan.Tours, tour)
	}
	for range shape.Links {
		a.plantLink(plan, schedule)
	}
	for i := range plan.Tours {
		a.shuffle(&plan.Tours[i])
	}
	return compact(plan), schedule
}

func (a awkward) longTour(truck plans.Agent, shape Shape) plans.Tour {
	tour := plans.Tour{Truck: truck, From: "p0", To: "p0", Travel: wander(a.Rand, shape.StopsEach+1)}
	for i := range shape.StopsEach {
		stop := plans.Stop{Name: stopName(truck, i), Place: tour.Travel.Places[i+1], Service: plans.Minute + a.minutes(6)}
		if shape.Instants && i > 0 && a.IntN(4) == 0 {
			stop.Place, stop.Service = tour.Stops[i-1].Place, 0
		}
		tour.Stops = append(tour.Stops, stop)
	}
	if shape.Loads {
		a.load(&tour)
	}
	tour.Shift.Min = a.minutes(30)
	length := plans.Time(shape.StopsEach) * 10 * plans.Minute
	back := fitWindows(&tour, func(arrival plans.Time) (windows plans.Intervals) {
		if a.IntN(6) == 0 {
			return nil
		}
		begin := arrival + a.minutes(2)
		for range 1 + a.IntN(3) {
			windows = windows.Add(plans.Interval{Min: max(0, begin-a.minutes(60)), Max: begin + a.minutes(60)})
			begin = plans.Time(a.Int64N(int64(length/plans.Minute))) * plans.Minute
		}
		return windows
	})
	tour.Shift.Max = back + a.minutes(60)
	return tour
}

// noteSchedule adds the times of a tour's listed order to a schedule.
func noteSchedule(tour *plans.Tour, schedule plans.Times) {
	order, _ := tour.Order(nil)
	for i, visit := range tour.Legs().Drives(order, nil) {
		for step, event := range tour.Stops[i].Name.Events() {
			schedule[event] = visit[step]
		}
	}
}

// shuffle moves stops at random, as long as the list stays a valid one.
func (a awkward) shuffle(tour *plans.Tour) {
	legs := (&plans.Plan{Tours: []plans.Tour{*tour}}).Legs()[0]
	order, _ := tour.Order(nil)
	for range 10 * len(order) {
		from := a.IntN(len(order))
		moved := slices.Insert(slices.Delete(slices.Clone(order), from, from+1), a.IntN(len(order)), order[from])
		if legs.Admits(moved) {
			order = moved
		}
	}
	stops := make([]plans.Stop, len(order))
	for i, stop := range order {
		stops[i] = tour.Stops[stop]
	}
	tour.Stops = stops
}

func compact(plan *plans.Plan) *plans.Plan {
	if err := plan.AddTourEvents(); err != nil {
		panic(err) // a fault of the generator
	}
	return plan
}
