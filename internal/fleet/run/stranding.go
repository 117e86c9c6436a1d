package run

import (
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/record"
	"github.com/dispatcher/dispatcher/plans"
)

func hasOrder(plan *plans.Plan, stop plans.StopName) bool {
	return slices.ContainsFunc(plan.Orders, func(o plans.Order) bool { return o.Name == stop })
}

// strandings lists the stops that a change has left without a truck, and says why.
// roads is set if the change was to the drive times.
func strandings(old *form.Form, plan *plans.Plan, roads bool) (stranded []record.Stranding) {
	for i := range plan.Orders {
		if order := &plan.Orders[i]; !hasOrder(old.Plan(), order.Name) {
			stranded = append(stranded, record.Stranding{Stop: order.Name, Reason: whyStranded(plan, order, truckOf(old, order.Name), roads)})
		}
	}
	return stranded
}

// whyStranded says why no truck has an order. former is the truck that had it, or empty if it is new.
func whyStranded(plan *plans.Plan, order *plans.Order, former plans.Agent, roads bool) string {
	var anyWorking, anySkilled, formerWorking bool
	for i := range plan.Tours {
		tour := &plan.Tours[i]
		for k := range tour.Stops {
			switch pickup := &tour.Stops[k]; {
			case !slices.Contains(order.Pickups(), pickup.Name):
			case pickup.Failed:
				return fmt.Sprintf("the pickup at %s failed", pickup.Name)
			default:
				return fmt.Sprintf("its goods are on %s", tour.Truck)
			}
		}
		if !tour.Removed {
			anyWorking = true
			anySkilled = anySkilled || tour.Lacks(&order.Stop) == ""
			formerWorking = formerWorking || tour.Truck == former
		}
	}
	isNew := former == ""
	switch {
	case formerWorking && roads:
		return fmt.Sprintf("%s has no open way to it and on", former)
	case order.Aboard != "" && !formerWorking:
		return fmt.Sprintf("its goods are on %s", order.Aboard)
	case formerWorking:
		return fmt.Sprintf("goods that stay on board leave %s no room for it", former)
	case order.Pinned && !isNew:
		return "it is pinned to its truck"
	case !anyWorking:
		return "no truck is left"
	case !plan.Handover && !isNew:
		return "its truck is out of the run, and the plan has no handover"
	case !anySkilled:
		return "no truck has the skills that it needs"
	case order.LoadedAtStart():
		return "its goods are loaded at the start, and no truck with room is still there"
	}
	return "no truck can take it within its capacity, shift, max_stops and max_driving, along known ways"
}

// Unserved lists the stops that failed or that no truck could take, in plan order.
func Unserved(plan *plans.Plan) (stops []plans.StopName) {
	left := map[plans.EventName]plans.StopName{}
	for i := range plan.Orders {
		if order := &plan.Orders[i]; order.Stranded || plan.Handover {
			left[order.Name.Go()] = order.Name
		}
	}
	for i := range plan.Tours {
		for k := range plan.Tours[i].Stops {
			if stop := &plan.Tours[i].Stops[k]; stop.Failed {
				left[stop.Name.Go()] = stop.Name
			}
		}
	}
	for i := 0; i < len(plan.Events) && len(stops) < len(left); i++ {
		if stop, found := left[plan.Events[i].Name]; found {
			stops = append(stops, stop)
		}
	}
	return stops
}
