package routesheet

import (
	"slices"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// After returns the day as the dry run of an amendment foresees it. Its tours have only the
// stops ahead, and its plan is only good for showing.
func (d Day) After(a plans.Amendment, outlook dispatch.Answer) Day {
	stops := map[plans.StopName]plans.Stop{}
	for i := range d.Plan.Tours {
		for k := range d.Plan.Tours[i].Stops {
			stops[d.Plan.Tours[i].Stops[k].Name] = d.Plan.Tours[i].Stops[k]
		}
	}
	for i := range d.Plan.Orders {
		stops[d.Plan.Orders[i].Name] = d.Plan.Orders[i].Stop
	}
	for i := range a.AddStops {
		stops[a.AddStops[i].Stop.Name] = a.AddStops[i].Stop
	}
	for _, moved := range a.MoveWindows {
		stop := stops[moved.Stop]
		stop.Windows = moved.Windows
		stops[moved.Stop] = stop
	}
	plan := &plans.Plan{Name: d.Plan.Name, Starts: d.Plan.Starts}
	for _, route := range outlook.Routes {
		tour := plans.Tour{Truck: route.Truck}
		for _, name := range route.Stops {
			if stop := stops[name]; stop.Name != "" && !slices.Contains(a.CancelStops, name) {
				tour.Stops = append(tour.Stops, stop)
			}
		}
		plan.Tours = append(plan.Tours, tour)
	}
	return Day{Plan: plan, Facts: d.Facts, Schedule: outlook.Schedule, Now: outlook.Now}
}
