package tourgen

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

const (
	depot   plans.Place = "depot"
	cooled  plans.Skill = "cooled"
	cityKmh             = 30
)

// Fleet returns a compact plan of trucks that share a city and a matrix with
// coordinates. Each has a random choice of what a fleet that changes may have. The
// listed orders are in time at nominal times. A delivery takes all that its
// pickups load.
func Fleet(seed uint64, trucks, stopsEach int) *plans.Plan {
	a := awkward{rand.New(rand.NewPCG(seed, 11))}
	plan := &plans.Plan{Name: "fleet", Unit: plans.Second, Handover: a.IntN(4) > 0}
	travel, schedule := a.city(min(60, trucks*stopsEach)), plans.Times{}
	for i := range trucks {
		tour := a.truck(plans.Agent(fmt.Sprint("t", i)))
		tour.Travel = travel
		a.giveWork(&tour, 1+stopsEach/2+a.IntN(stopsEach))
		a.fitLimits(&tour, schedule)
		plan.Tours = append(plan.Tours, tour)
	}
	linked := plans.Plan{Tours: slices.Clone(plan.Tours)}
	for i, tour := range plan.Tours {
		// No constraint may name a break that is taken anywhere.
		linked.Tours[i].Stops = slices.DeleteFunc(slices.Clone(tour.Stops), func(s plans.Stop) bool { return s.Anywhere })
	}
	for links := a.IntN(6) - 3; links > 0; links-- {
		a.plantLink(&linked, schedule)
	}
	plan.Constraints = linked.Constraints
	if a.IntN(3) == 0 {
		plan.OpenUntil = plans.Time(stopsEach)*30*plans.Minute + a.minutes(120)
	}
	if a.IntN(3) == 0 {
		spare := a.truck("spare")
		spare.Travel = travel
		plan.Tours = append(plan.Tours, spare)
	}
	return compact(plan)
}

// Spare returns a truck that can serve any stop of a [Fleet].
func Spare(name plans.Agent) plans.Tour {
	return plans.Tour{Truck: name, From: depot, To: depot, Skills: []plans.Skill{cooled}}
}

func (a awkward) point() plans.Point {
	return plans.Point{Latitude: 52.45 + 0.1*a.Float64(), Longitude: 13.3 + 0.15*a.Float64()}
}

func (a awkward) city(places int) *plans.Travel {
	points := make([]plans.Point, places+1)
	for i := range points {
		points[i] = a.point()
	}
	travel := newTravel(len(points), func(from, to int) plans.Time { return points[from].DriveTo(points[to], cityKmh) })
	travel.Places[0] = depot
	travel.Points = map[plans.Place]plans.Point{}
	travel.SpeedKmh = cityKmh
	for i, place := range travel.Places {
		travel.Points[place] = points[i]
	}
	return travel
}

func (a awkward) truck(name plans.Agent) plans.Tour {
	tour := Spare(name)
	tour.Shift = plans.Interval{Min: plans.Time(a.IntN(2)) * a.minutes(40), Max: 12 * plans.Hour}
	tour.Capacity, tour.KeepOrder = plans.Load{int64(2 + a.IntN(6))}, a.IntN(6) == 0
	if a.IntN(2) == 0 {
		tour.Skills = nil
	}
	if a.IntN(6) == 0 {
		tour.To = ""
	}
	if a.IntN(4) == 0 {
		tour.Rest = plans.Rest{AfterDriving: 30*plans.Minute + a.minutes(40), Lasts: 10 * plans.Minute}
	}
	return tour
}

// giveWork lists about so many stops, with the shipments among them woven together.
func (a awkward) giveWork(tour *plans.Tour, stops int) {
	var due []plans.Stop
	named := 0
	next := func() plans.Stop {
		named++
		stop := plans.Stop{
			Name: stopName(tour.Truck, named), Place: tour.Travel.Places[1+a.IntN(len(tour.Travel.Places)-1)],
			Service: plans.Minute + a.minutes(8), Pinned: a.IntN(12) == 0,
		}
		if a.IntN(4) == 0 {
			stop.Needs = tour.Skills
		}
		return stop
	}
	for breaks := 0; named < stops || len(due) > 0; {
		if len(due) > 0 && (named >= stops || a.IntN(2) == 0) {
			tour.Stops, due = append(tour.Stops, due[0]), due[1:]
			continue
		}
		stop, amount := next(), int64(1+a.IntN(3))
		switch kind := a.IntN(12); {
		case kind < 2:
			stop.Delivery = plans.Load{amount}
		case kind < 4:
			stop.Pickup = plans.Load{amount}
		case kind < 8:
			delivery := next()
			stop.Pickup = plans.Load{amount}
			delivery.Delivery = plans.Load{amount}
			delivery.PickedUpAt = stop.Name
			if kind == 7 {
				other := next()
				other.Pickup = plans.Load{1}
				delivery.Delivery = plans.Load{amount + 1}
				delivery.AlsoPickedUpAt = []plans.StopName{other.Name}
				tour.Stops = append(tour.Stops, other)
			}
			due = append(due, delivery)
		case kind == 8 && breaks < 2 && named > 1:
			stop, breaks = plans.Stop{Name: stop.Name, Service: 5*plans.Minute + a.minutes(10), Anywhere: a.IntN(3) > 0}, breaks+1
		}
		tour.Stops = append(tour.Stops, stop)
	}
}

// fitLimits gives a tour windows and limits that its listed order keeps, and notes its times.
func (a awkward) fitLimits(tour *plans.Tour, schedule plans.Times) {
	legs, order := (&plans.Plan{Tours: []plans.Tour{*tour}}).Legs()[0], make([]int, len(tour.Stops))
	for i := range order {
		order[i] = i
	}
	for i := range tour.Stops {
		if a.IntN(5) > 0 {
			opens := max(0, legs.Drives(order, nil)[i][plans.StepBegin]+10*plans.Minute-a.minutes(40))
			tour.Stops[i].Windows = plans.Intervals{{Min: opens, Max: opens + 31*plans.Minute + a.minutes(20)}}
		}
	}
	var driving, end plans.Time
	at := plans.Origin
	for i, visit := range legs.Drives(order, nil) {
		for step, event := range tour.Stops[i].Name.Events() {
			schedule[event] = visit[step]
		}
		driving += legs.Drive(at, i)
		end = max(end, visit[plans.StepDone])
		at = legs.Past(at, i)
	}
	tour.Shift.Max = end + legs.Return(at) + 25*plans.Minute + a.minutes(90)
	tour.Capacity = plans.Load{max(1, Peak(tour, order, 0)) + int64(a.IntN(3))}
	if a.IntN(4) == 0 {
		tour.MaxStops = len(tour.Stops) + a.IntN(3)
	}
	if a.IntN(5) == 0 {
		tour.MaxDriving = driving + legs.Return(at) + plans.Minute + a.minutes(40)
	}
}
