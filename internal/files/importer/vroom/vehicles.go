package vroom

import (
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/internal/files/document"
	"github.com/dispatcher/dispatcher/plans"
)

// vehicle is one entry of the problem's list. Those with one id are the shifts of one truck.
type vehicle struct {
	node  document.Node
	truck plans.Agent
	shift plans.Interval
	// routed is set once a route of the solution has been matched to it.
	routed bool
}

func (c *conversion) addVehicle(n document.Node) {
	id := c.problem.id(n, "a vehicle", "id")
	v := &vehicle{node: n, truck: plans.Agent("truck" + id), shift: always}
	if shift := n.Get("time_window"); shift.Given() {
		v.shift = c.problem.window(shift)
	}
	if earlier := c.shifts[id]; earlier != nil {
		v.truck += plans.Agent(fmt.Sprintf("-shift%d", len(earlier)+1))
		if slices.ContainsFunc(earlier, func(other *vehicle) bool { return other.shift.Min < v.shift.Max && v.shift.Min < other.shift.Max }) {
			c.lack(lacksSeparateShifts, string(v.truck))
		}
	}
	c.vehicles = append(c.vehicles, v)
	c.shifts[id] = append(c.shifts[id], v)
}

// vehicleOf matches a route to the free shift of its vehicle that its arrivals
// stray from least. Of equals it takes the first, since VROOM keeps their order.
func (c *conversion) vehicleOf(route document.Node) *vehicle {
	r := &c.solution
	id := r.id(route, "a route", "vehicle")
	var best *vehicle
	var least plans.Time
	for _, v := range c.shifts[id] {
		if v.routed {
			continue
		}
		var strays plans.Time
		for _, step := range route.Get("steps").Items() {
			// An arrival of 0 may be a blank.
			if arrival := r.seconds(step.Get("arrival"), "arrival"); arrival > 0 {
				strays = max(strays, v.shift.Min-arrival, arrival-v.shift.Max)
			}
		}
		if best == nil || strays < least {
			best, least = v, strays
		}
	}
	switch shifts := len(c.shifts[id]); {
	case best != nil:
		best.routed = true
	case shifts == 0:
		r.Fail(route, "the problem has no vehicle %s", id)
	case shifts == 1:
		r.Fail(route, "vehicle %s has two routes", id)
	default:
		r.Fail(route, "vehicle %s has more routes than its %d shifts", id, shifts)
	}
	return best
}

// readSpares returns an empty route for each vehicle that the solution does not use.
func (c *conversion) readSpares() (spares []*route) {
	for _, v := range c.vehicles {
		if !v.routed && c.err() == nil {
			spare := c.readVehicle(v)
			c.checkIndexes(spare, spare.start, spare.end)
			spare.lastLeg = plans.Forever
			spare.mapRoads()
			spares = append(spares, spare)
		}
	}
	return spares
}

// keepUsable drops the empty routes that can never be given work. A plan cannot
// hold their limits, since it reads a limit of zero as none.
func (c *conversion) keepUsable(routes []*route) []*route {
	return slices.DeleteFunc(routes, func(r *route) bool {
		if len(r.visits) > 0 {
			return false
		}
		if most, given := amount(r.vehicle.Get("max_tasks")); given && most == 0 || r.shift.Max <= 0 {
			c.lack(lacksUse, string(r.tour.Truck))
			return true
		}
		if r.vehicle.Get("breaks").Len() > 0 {
			c.lack(lacksSpareBreaks, string(r.tour.Truck))
		}
		return false
	})
}
