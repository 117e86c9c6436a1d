package tourgen

import (
	"math/rand/v2"
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// Awkward returns a plan of one short tour with whatever makes tours hard: a
// matrix that is asymmetric, breaks the triangle inequality and holds zeros,
// stops that share a place or take no time, breaks, set-ups, several windows,
// windows with no slack, and a capacity that the planned order just fills.
func Awkward(seed uint64, stops int) *plans.Plan {
	a := awkward{rand.New(rand.NewPCG(seed, 1))}
	tour := plans.Tour{Truck: "t", Travel: newTravel(stops+1, func(int, int) plans.Time { return a.minutes(30) })}
	place := func() plans.Place { return tour.Travel.Places[a.IntN(stops+1)] }
	if a.IntN(4) > 0 {
		tour.From = place()
	}
	if a.IntN(4) > 0 {
		tour.To = place()
	}
	for i, breaks := 0, 0; i < stops; i++ {
		stop := plans.Stop{Name: stopName(tour.Truck, i), Service: a.minutes(10)}
		if breaks < 2 && a.IntN(8) == 0 {
			breaks++
		} else {
			stop.Place = place()
			if a.IntN(4) == 0 {
				stop.Setup = a.minutes(5)
			}
		}
		tour.Stops = append(tour.Stops, stop)
	}
	a.load(&tour)
	tour.Shift.Min = a.minutes(20)
	tour.Shift.Max = max(1, fitWindows(&tour, a.windows)+a.minutes(60))
	return expand(&plans.Plan{Name: "awkward", Unit: plans.Minute, Tours: []plans.Tour{tour}})
}

type awkward struct{ *rand.Rand }

// minutes returns up to so many minutes, and none one time in four.
func (a awkward) minutes(most int) plans.Time {
	if a.IntN(4) == 0 {
		return 0
	}
	return plans.Time(1+a.IntN(most)) * plans.Minute
}

func (a awkward) windows(arrival plans.Time) (windows plans.Intervals) {
	for k := range a.IntN(3) {
		begin := arrival + a.minutes(5)
		if k > 0 {
			begin = a.minutes(180)
		}
		windows = windows.Add(plans.Interval{Min: max(0, begin-a.minutes(60)), Max: begin + a.minutes(40)})
	}
	return windows
}

// load gives the stops shipments, deliveries and pickups of two kinds.
func (a awkward) load(tour *plans.Tour) {
	var waiting []int
	for i := range tour.Stops {
		stop, amount := &tour.Stops[i], plans.Load{a.Int64N(4), a.Int64N(2)}
		switch kind := a.IntN(4); {
		case stop.IsBreak():
		case kind == 0:
			stop.Delivery = amount
		case kind == 1 && len(waiting) > 0:
			k := a.IntN(len(waiting))
			pickup := &tour.Stops[waiting[k]]
			stop.Delivery = pickup.Pickup
			stop.PickedUpAt = pickup.Name
			waiting = slices.Delete(waiting, k, k+1)
		default:
			stop.Pickup, waiting = amount, append(waiting, i)
		}
	}
	planned, _ := tour.Order(nil)
	tour.Capacity = plans.Load{Peak(tour, planned, 0), Peak(tour, planned, 1) + a.Int64N(2)}
}

// Peak returns the most of one kind that a truck holds on an order of its
// stops. It is worked out apart from package plans, so that tests can judge that.
func Peak(tour *plans.Tour, order []int, kind int) int64 {
	amount := func(load plans.Load) int64 {
		if load == nil {
			return 0
		}
		return load[kind]
	}
	var load int64
	for _, stop := range tour.Stops {
		if stop.PickedUpAt == "" {
			load += amount(stop.Delivery)
		}
	}
	peak := load
	for _, i := range order {
		load += amount(tour.Stops[i].Pickup) - amount(tour.Stops[i].Delivery)
		peak = max(peak, load)
	}
	return peak
}
