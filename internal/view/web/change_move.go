package web

import (
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

func takeOffFields(f *form) []field {
	to := f.field("to", "Its stops go to", "Goods on board are taken to be reloaded onto a truck that you choose")
	nobody := option{"", "no truck for now"}
	if f.Plan.Handover {
		nobody.Text = "whichever trucks can take them"
	}
	to.Options = append([]option{nobody}, f.workingTrucks(plans.Agent(f.Get("truck")))...)
	return []field{to}
}

func takeOffRequest(f *form) changeRequest {
	truck := plans.Agent(f.Get("truck"))
	a := plans.Amendment{RemoveTrucks: []plans.Agent{truck}}
	if i, err := f.Plan.FindTour(truck); err == nil && f.Get("to") != "" {
		tour := &f.Plan.Tours[i]
		underWay := slices.ContainsFunc(tour.Stops, func(s plans.Stop) bool { return f.happened(s.Name.Go()) })
		for _, stop := range tour.Stops {
			if !stop.IsBreak() && !stop.Cancelled && !f.happened(stop.Name.Begin()) {
				f.handOver(&a, stop, plans.Agent(f.Get("to")), underWay && stop.LoadedAtStart())
			}
		}
	}
	return amend(a)
}

// moveRequest moves the form's stop, or with none all that no truck has.
func moveRequest(f *form) changeRequest {
	var a plans.Amendment
	to := plans.Agent(f.required("truck", "a truck"))
	for i := range f.Plan.Orders {
		if order := &f.Plan.Orders[i]; !f.Has("stop") || order.Name == f.stopName() {
			f.handOver(&a, order.Stop, to, order.Aboard != "")
		}
	}
	if a.IsEmpty() && f.Has("stop") {
		a.MoveStops = []plans.StopMove{{Stop: f.stopName(), Truck: to}}
	}
	return amend(a)
}

// handOver adds to an amendment the move of a stop that its own truck will not serve. Goods never
// change truck in a run, so a stop whose goods are on board is cancelled and added anew.
func (f *form) handOver(a *plans.Amendment, stop plans.Stop, to plans.Agent, aboard bool) {
	loaded := func(pickup plans.StopName) bool {
		_, found := findStop(f.Plan, pickup)
		return found != nil && !found.Failed && f.happened(pickup.Begin())
	}
	if !aboard && !slices.ContainsFunc(stop.Pickups(), loaded) {
		a.MoveStops = append(a.MoveStops, plans.StopMove{Stop: stop.Name, Truck: to})
		return
	}
	a.CancelStops = append(a.CancelStops, stop.Name)
	stop.Name += reloaded
	stop.PickedUpAt, stop.AlsoPickedUpAt = "", nil
	stop.Forgone = nil
	a.AddStops = append(a.AddStops, plans.NewStop{Truck: to, Stop: stop})
}

// reloaded ends the name of a stop that stands for one whose goods were on another truck.
const reloaded = " (reloaded)"
