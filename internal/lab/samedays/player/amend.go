package main

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/internal/lab/tourgen"
	"github.com/dispatcher/dispatcher/plans"
)

// amendment draws a change to the plan as it now is. The run may have to refuse it.
func (r *run) amendment() plans.Amendment {
	plan, seed := r.plan(), r.Uint64N(100_000)
	if len(plan.Tours) == 0 || slices.ContainsFunc(plan.Tours, func(t plans.Tour) bool { return t.Travel == nil }) {
		return r.constraintChange(seed)
	}
	isFleet := slices.Contains(plan.Tours[0].Travel.Places, "depot")
	switch kind := r.IntN(10); {
	case kind < 1:
		return r.constraintChange(seed)
	case kind < 3 || kind < 6 && !isFleet:
		return tourgen.Amendment(seed, plan)
	case kind < 7 && isFleet:
		return tourgen.FleetChange(seed, plan, r.now)
	}
	return r.tourChange(seed)
}

func (r *run) constraintChange(seed uint64) plans.Amendment {
	plan, catalog := r.plan(), r.machine.Catalog()
	a := plans.Amendment{Force: r.oneIn(4)}
	name := fmt.Sprint("added", seed)
	ref := plans.ConstraintRef{Index: plans.ConstraintIndex(r.IntN(catalog.Len() + 1))}
	old := pick(r.dice, plan.Constraints...)
	switch r.IntN(4) {
	case 0, 1:
		ref.Index = pick(r.dice, catalog.Indexes()...)
	case 2:
		ref = plans.ParseConstraintRef(old.Name)
	}
	switch r.IntN(10) {
	case 0:
		event := plans.Event{Name: plans.EventName(name), Observed: r.oneIn(2)}
		from := r.pendingEvent()
		if event.Observed {
			event.After = &plans.After{Event: from, Max: r.world.delay()}
		}
		a.AddEvents = []plans.Event{event}
		a.AddConstraints = []plans.Constraint{{Any: []plans.Disjunct{{{From: from, To: event.Name, Max: 2 * r.world.delay()}}}}}
	case 1:
		a.RemoveEvents = []plans.EventName{r.pendingEvent()}
	case 2, 3:
		a.AddConstraints = []plans.Constraint{r.constraint(name)}
	case 4:
		a.RemoveConstraints = []plans.ConstraintRef{ref}
	case 5:
		a.ReplaceConstraints = []plans.Replacement{{Constraint: ref, With: r.constraint("")}}
	case 6:
		a.Holds = []plans.Hold{{Event: r.pendingEvent(), Until: r.now + r.world.delay()}}
	case 7:
		a.Pins = []plans.Pin{{Constraint: ref, Disjunct: r.IntN(2)}}
	default:
		if old.Resource != nil {
			resized := plans.Constraint{Resource: &plans.Resource{Capacity: 1 + r.IntN(2), Uses: old.Resource.Uses}}
			a.ReplaceConstraints = []plans.Replacement{{Constraint: plans.ConstraintRef{Name: old.Name}, With: resized}}
			break
		}
		resource := &plans.Resource{Capacity: 1 + r.IntN(2)}
		for range 3 {
			event := r.anyEvent(plan)
			resource.Uses = append(resource.Uses, plans.Use{From: event, To: event, Lasts: r.world.delay()})
		}
		a.AddConstraints = []plans.Constraint{{Name: name, Resource: resource}}
	}
	return a
}

func (r *run) constraint(name string) plans.Constraint {
	c := plans.Constraint{Name: name, Priority: r.IntN(2)}
	for range pick(r.dice, 1, 1, 2, 3) {
		bound := plans.Bound{From: r.pendingEvent(), To: r.pendingEvent(), Min: r.world.delay() / 2, Max: plans.Forever}
		if r.oneIn(2) {
			bound = plans.Bound{From: plans.Start, To: bound.To, Max: r.now + 4*r.world.delay()}
		}
		c.Any = append(c.Any, plans.Disjunct{bound})
	}
	return c
}

// pendingEvent mostly returns an event that has not taken place.
func (r *run) pendingEvent() plans.EventName {
	event := r.anyEvent(r.plan())
	for tries := 0; tries < 4 && happened(r.machine, event); tries++ {
		event = r.anyEvent(r.plan())
	}
	return event
}

// pendingStop mostly returns a stop that its truck has not begun.
func (r *run) pendingStop(tour *plans.Tour) plans.Stop {
	stop := pick(r.dice, tour.Stops...)
	for tries := 0; tries < 4 && happened(r.machine, stop.Name.Begin()); tries++ {
		stop = pick(r.dice, tour.Stops...)
	}
	return stop
}

// tourChange draws changes that suit any plan with tours, whatever its places are called.
func (r *run) tourChange(seed uint64) plans.Amendment {
	plan := r.plan()
	tour, other := new(pick(r.dice, plan.Tours...)), new(pick(r.dice, plan.Tours...))
	stop, name := r.pendingStop(tour), plans.StopName(fmt.Sprint("x", seed))
	opens := r.now + r.minutes(40) - plans.Minute
	window := plans.Intervals{{Min: opens, Max: opens + r.minutes(90)}}
	a := plans.Amendment{Force: r.oneIn(4)}
	switch r.IntN(14) {
	case 0:
		a.RemoveTrucks = []plans.Agent{tour.Truck}
	case 1:
		a.RemoveTrucks = pick(r.dice, nil, []plans.Agent{tour.Truck})
		a.AddTrucks = []plans.Tour{r.spare(tour, name)}
	case 2:
		a.MoveStops = []plans.StopMove{{Stop: stop.Name, Truck: other.Truck}}
	case 3:
		a.MoveStops = []plans.StopMove{{Stop: pick(r.dice, plan.Orders...).Name, Truck: other.Truck}}
	case 4:
		a.CancelStops = []plans.StopName{pick(r.dice, stop.Name, stop.Name, pick(r.dice, plan.Orders...).Name)}
	case 5:
		a.MoveWindows = []plans.WindowMove{{Stop: stop.Name, Windows: window}}
	case 6:
		a.MoveShifts = []plans.ShiftMove{{Truck: tour.Truck, Shift: plans.Interval{Min: tour.Shift.Min, Max: r.now + r.minutes(240)}}}
	case 7, 8:
		// The ways into one place close, or get slow.
		for _, from := range tour.Travel.Places {
			if from != stop.Place && !r.oneIn(4) {
				a.Legs = append(a.Legs, plans.Leg{From: from, To: stop.Place, Takes: pick(r.dice, plans.Forever, plans.Forever, r.minutes(60))})
			}
		}
	case 9:
		pause := plans.Stop{Name: name, Service: r.minutes(20), Anywhere: r.oneIn(2), Windows: window}
		a.AddStops = []plans.NewStop{{Truck: tour.Truck, Stop: pause}}
	case 10:
		order := pick(r.dice, plan.Orders...)
		a.MoveWindows = []plans.WindowMove{{Stop: cmp.Or(order.Name, stop.Name), Windows: pick(r.dice, nil, window)}}
	default:
		for i := range pick(r.dice, 1, 1, 2, 4) {
			added := r.newStop(tour, plans.StopName(fmt.Sprint(name, "-", i)))
			added.Stop.Windows = pick(r.dice, nil, window)
			a.AddStops = append(a.AddStops, added)
		}
	}
	return a
}

// retry asks for a second try at a stop that has failed.
func (r *run) retry(failed plans.StopName) plans.Amendment {
	again := plans.NewStop{Truck: pick(r.dice, "", "", pick(r.dice, r.plan().Tours...).Truck), RetryOf: failed}
	again.Stop.Name = failed + "-again"
	again.Stop.Place = plans.Place(again.Stop.Name)
	return plans.Amendment{AddStops: []plans.NewStop{again}, Force: r.oneIn(3)}
}

func (r *run) spare(like *plans.Tour, name plans.StopName) plans.Tour {
	spare := plans.Tour{Truck: plans.Agent(name), From: like.From, To: like.To, Capacity: like.Capacity, Skills: like.Skills, Rest: like.Rest}
	if r.oneIn(3) {
		spare.Stops = []plans.Stop{{Name: name, Place: pick(r.dice, like.Travel.Places...), Service: r.minutes(5)}}
	}
	if r.oneIn(4) && len(like.Travel.Places) < 30 {
		spare.Travel = plans.NewTravel(like.Travel.Places)
		for from, row := range spare.Travel.Times {
			for to := range row {
				if to != from {
					row[to] = r.minutes(20)
				}
			}
		}
	}
	return spare
}

// newStop is at a known place, at coordinates, or at a place whose drives it lists.
func (r *run) newStop(tour *plans.Tour, name plans.StopName) plans.NewStop {
	added := plans.NewStop{Truck: pick(r.dice, "", "", tour.Truck), Stop: plans.Stop{Name: name, Place: plans.Place(name), Service: r.minutes(8)}}
	if r.oneIn(4) {
		added.Stop.Place = pick(r.dice, tour.Travel.Places...)
		if point, ok := tour.Travel.Points[added.Stop.Place]; ok {
			added.At = pick(r.dice, nil, nil, &point, r.point())
		}
		return added
	}
	if len(tour.Travel.Points) > 0 || r.oneIn(20) {
		added.At = r.point()
	}
	if added.At == nil || r.oneIn(4) {
		added.DriveIn = r.drives(tour.Travel.Places)
		added.DriveOut = pick(r.dice, nil, r.drives(tour.Travel.Places))
	}
	return added
}

func (r *run) drives(places []plans.Place) map[plans.Place]plans.Time {
	drives := map[plans.Place]plans.Time{}
	for _, place := range places {
		if !r.oneIn(8) {
			drives[place] = r.minutes(25)
		}
	}
	return drives
}
