package tourgen

import (
	"fmt"
	"math/rand/v2"

	"github.com/dispatcher/dispatcher/plans"
)

// Amendment returns one or two changes to a plan with tours. They may be refused.
func Amendment(seed uint64, plan *plans.Plan) (change plans.Amendment) {
	a := awkward{rand.New(rand.NewPCG(seed, 7))}
	for i := range 1 + a.IntN(2) {
		tour, other := &plan.Tours[a.IntN(len(plan.Tours))], &plan.Tours[a.IntN(len(plan.Tours))]
		place := other.Travel.Places[a.IntN(len(other.Travel.Places))]
		added := plans.NewStop{Truck: other.Truck, Stop: plans.Stop{
			Name: plans.StopName(fmt.Sprintf("new%d-%d", a.IntN(4), i)), Place: place, Service: a.minutes(10), Windows: a.windows(a.minutes(120)),
		}}
		if len(tour.Stops) == 0 {
			change.AddStops = append(change.AddStops, added)
			continue
		}
		switch stop := tour.Stops[a.IntN(len(tour.Stops))].Name; a.IntN(8) {
		case 0:
			change.AddStops = append(change.AddStops, added)
		case 1:
			delivery := added
			added.Stop.Pickup = plans.Load{1, 0}
			delivery.Stop.Name = added.Stop.Name + "-drop"
			delivery.Stop.Delivery = added.Stop.Pickup
			delivery.Stop.PickedUpAt = added.Stop.Name
			change.AddStops = append(change.AddStops, added, delivery)
		case 2:
			change.CancelStops = append(change.CancelStops, stop)
		case 3:
			added.Stop.Name = stop
			change.CancelStops, change.AddStops = append(change.CancelStops, stop), append(change.AddStops, added)
		case 4:
			change.MoveWindows = append(change.MoveWindows, plans.WindowMove{Stop: stop, Windows: added.Stop.Windows})
		case 5:
			change.Holds = append(change.Holds, plans.Hold{Event: stop.Go(), Until: a.minutes(60)})
		case 6:
			change.AddConstraints = append(change.AddConstraints, plans.Constraint{
				Name: fmt.Sprint("added ", seed, " ", i), Any: []plans.Disjunct{wait(plans.Start, stop.Begin(), a.minutes(60))},
			})
		default:
			if len(plan.Constraints) > 0 {
				change.RemoveConstraints = append(change.RemoveConstraints, plans.ConstraintRef{Name: plan.Constraints[a.IntN(len(plan.Constraints))].Name})
			}
		}
	}
	return change
}
