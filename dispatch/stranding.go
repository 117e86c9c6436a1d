package dispatch

import (
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/plans"
)

func hasOrder(plan *plans.Plan, stop plans.StopName) bool {
	return slices.ContainsFunc(plan.Orders, func(o plans.Order) bool { return o.Name == stop })
}

// strandings lists the orders that a plan has and had not, and says why no truck has
// them. roads is set if the change was to those.
func strandings(old *form.Form, plan *plans.Plan, roads bool) (stranded []Stranding) {
	for i := range plan.Orders {
		if order := &plan.Orders[i]; !hasOrder(old.Plan(), order.Name) {
			stranded = append(stranded, Stranding{order.Name, whyStranded(plan, order, holder(old, order.Name), roads)})
		}
	}
	return stranded
}

// whyStranded is told the truck that had the order, unless that is new.
func whyStranded(plan *plans.Plan, order *plans.Order, former plans.Agent, roads bool) string {
	working, skilled, full, isNew := false, false, false, former == ""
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
		full = full || tour.Truck == former && !tour.Removed
		working, skilled = working || !tour.Removed, skilled || !tour.Removed && tour.Lacks(&order.Stop) == ""
	}
	switch {
	case full && roads:
		return fmt.Sprintf("%s has no open way to it and on", former)
	case order.Aboard != "" && !full:
		return fmt.Sprintf("its goods are on %s", order.Aboard)
	case full:
		return fmt.Sprintf("goods that stay on board leave %s no room for it", former)
	case order.Pinned && !isNew:
		return "it is pinned to its truck"
	case !working:
		return "no truck is left"
	case !plan.Handover && !isNew:
		return "its truck is out of the run, and the plan has no handover"
	case !skilled:
		return "no truck has the skills that it needs"
	case order.LoadedAtStart():
		return "its goods are loaded at the start, and no truck with room is still there"
	}
	return "no truck can take it within its capacity, shift, max_stops and max_driving, along known ways"
}

// unserved lists the stops that failed or that no truck could take, in plan order.
func unserved(plan *plans.Plan) (stops []plans.StopName) {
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
