package vroom

import (
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// mendShipments sees to it that no delivery waits for a pickup that comes later,
// or on another route, or never. It reports whether there was such a shipment.
func (c *conversion) mendShipments(r *route) (mended bool) {
	truck := r.tour.Truck
	for _, v := range slices.Clone(r.visits) {
		if v.stop.IsBreak() || c.tasks[v.stop.Name].partner == "" {
			continue
		}
		name, partner := v.stop.Name, c.tasks[v.stop.Name].partner
		other, delivers := c.tasks[partner].route, v.stop.PickedUpAt != ""
		elsewhere := "no route has"
		if other != nil {
			elsewhere = "is on " + string(other.tour.Truck)
		}
		switch {
		case other != r && delivers:
			r.visits[r.indexOf(name)].stop.PickedUpAt = ""
			c.Note("%s has %s without %s, which %s; the plan has its load of %v on board from the start", truck, name, partner, elsewhere, v.stop.Delivery)
		case other != r:
			c.Note("%s has %s without %s, which %s; the plan keeps its load of %v on board to the end", truck, name, partner, elsewhere, v.stop.Pickup)
		case !delivers || !r.violates() || r.indexOf(partner) < r.indexOf(name):
			continue
		case r.moveAfter(name, partner):
			c.Note("%s has %s before %s; the plan delivers its load of %v right after the pickup", truck, name, partner, v.stop.Delivery)
		default:
			r.visits[r.indexOf(name)].stop.PickedUpAt = ""
			c.Note("%s has %s before %s, and no drive times for the other order; the plan has its load of %v on board from the start", truck, name, partner, v.stop.Delivery)
		}
		mended = true
	}
	return mended
}

// moveAfter puts a visit right after a later one, unless that takes a drive that is not known.
func (r *route) moveAfter(name, later plans.StopName) bool {
	from, to := r.indexOf(name), r.indexOf(later)
	moved := slices.Concat(r.visits[:from], r.visits[from+1:to+1], r.visits[from:from+1], r.visits[to+1:])
	if slices.ContainsFunc(r.legTimes(moved), plans.Time.Open) {
		return false
	}
	r.visits = moved
	return true
}

// raiseCapacity lets the truck carry what its route loads, since a tour's
// listed order must fit. It reports whether the capacity was too small.
func (c *conversion) raiseCapacity(r *route) (raised bool) {
	for kind, capacity := range r.tour.Capacity {
		loads := r.loads(kind)
		peak, step := slices.Max(loads), "the start"
		if peak <= capacity {
			continue
		}
		if at := slices.Index(loads, peak); at > 0 {
			step = string(r.visits[at-1].stop.Name)
		}
		c.Note("%s leaves %s with a load of %d%s, %d over its capacity of %d; the plan raises the capacity to %d",
			r.tour.Truck, step, peak, ofKind(kind, r.tour.Capacity), peak-capacity, capacity, peak)
		r.tour.Capacity[kind], raised = peak, true
	}
	return raised
}

// loads returns how much of one kind is on board before each visit, and at the end.
func (r *route) loads(kind int) []int64 {
	of := func(load plans.Load) int64 {
		if kind < len(load) {
			return load[kind]
		}
		return 0
	}
	loads := make([]int64, len(r.visits)+1)
	for _, v := range r.visits {
		if v.stop.PickedUpAt == "" {
			loads[0] += of(v.stop.Delivery)
		}
	}
	for i, v := range r.visits {
		loads[i+1] = loads[i] + of(v.stop.Pickup) - of(v.stop.Delivery)
	}
	return loads
}

// ofKind names a kind of goods, counting from 1, if the load has several.
func ofKind(kind int, load plans.Load) string {
	if len(load) == 1 {
		return ""
	}
	return fmt.Sprintf(" of kind %d", kind+1)
}
