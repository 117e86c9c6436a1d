package tourgen

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// FleetChange returns an amendment for a run of a [Fleet], as its plan now is. A
// run may have to refuse it. What it adds is named after the seed.
func FleetChange(seed uint64, plan *plans.Plan, now plans.Time) plans.Amendment {
	a := awkward{rand.New(rand.NewPCG(seed, 12))}
	tour, change := &plan.Tours[a.IntN(len(plan.Tours))], plans.Amendment{Force: a.IntN(2) == 0}
	name := plans.StopName(fmt.Sprint("n", seed))
	var stops, failed []plans.Stop
	for i := range plan.Tours {
		stops = append(stops, plan.Tours[i].Stops...)
	}
	for i := range plan.Orders {
		stops = append(stops, plan.Orders[i].Stop)
	}
	failed = slices.DeleteFunc(slices.Clone(stops), func(s plans.Stop) bool { return !s.Failed })
	switch kind := a.IntN(14); {
	case kind < 2:
		change.RemoveTrucks = []plans.Agent{tour.Truck}
	case kind < 3:
		change.AddTrucks = []plans.Tour{a.truck(plans.Agent(name))}
	case kind < 4:
		change.MoveShifts = []plans.ShiftMove{{Truck: tour.Truck, Shift: plans.Interval{Min: tour.Shift.Min + plans.Time(a.IntN(2))*a.minutes(30), Max: now + 2*plans.Hour + a.minutes(200)}}}
	case kind < 6 && len(stops) > 0:
		change.MoveStops = []plans.StopMove{{Stop: stops[a.IntN(len(stops))].Name, Truck: tour.Truck}}
	case kind < 8:
		change.Legs = a.roads(tour)
	case kind < 11 && len(failed) > 0:
		change.AddStops = []plans.NewStop{{Stop: plans.Stop{Name: name, Place: plans.Place(name)}, RetryOf: failed[a.IntN(len(failed))].Name}}
	default:
		change.AddStops = a.newOrder(name, tour, now)
	}
	return change
}

// roads changes or closes some of the ways that a tour lists.
func (a awkward) roads(tour *plans.Tour) (legs []plans.Leg) {
	from := depot
	for _, stop := range append(slices.Clone(tour.Stops), plans.Stop{Place: depot}) {
		if stop.IsBreak() || stop.Place == from {
			continue
		}
		switch a.IntN(4) {
		case 0:
			legs = append(legs, plans.Leg{From: from, To: stop.Place, Takes: plans.Forever})
		case 1:
			legs = append(legs, plans.Leg{From: from, To: stop.Place, Takes: plans.Minute + a.minutes(50)})
		}
		from = stop.Place
	}
	return append(legs, plans.Leg{From: depot, To: "p1", Takes: plans.Minute + a.minutes(30)})
}

func (a awkward) newOrder(name plans.StopName, tour *plans.Tour, now plans.Time) []plans.NewStop {
	at := func(name plans.StopName) plans.NewStop {
		s := plans.NewStop{Stop: plans.Stop{Name: name, Place: plans.Place(name), Service: plans.Minute + a.minutes(5)}, At: new(a.point())}
		if a.IntN(2) == 0 {
			s.Stop.Windows = plans.Intervals{{Min: now, Max: now + 30*plans.Minute + a.minutes(120)}}
		}
		return s
	}
	order := []plans.NewStop{at(name)}
	first := &order[0]
	if a.IntN(3) == 0 {
		first.Truck = tour.Truck
	}
	if a.IntN(4) == 0 {
		first.Stop.Needs = []plans.Skill{cooled}
	}
	switch a.IntN(5) {
	case 0:
		first.Stop.Delivery = plans.Load{1}
	case 1:
		first.Stop.Pickup = plans.Load{1}
	case 2, 3:
		delivery := at(name + "d")
		first.Stop.Pickup = plans.Load{2}
		delivery.Truck = first.Truck
		delivery.Stop.Delivery = plans.Load{2}
		delivery.Stop.PickedUpAt = name
		order = append(order, delivery)
	}
	return order
}
