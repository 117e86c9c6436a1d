package referee

import (
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

func (j *job) fromStart() bool { return len(j.pickups) == 0 && amount(j.Delivery, 0) > 0 }

// setOff takes in that a truck leaves for a stop. The first time, it loads what its stops get from the start.
func (a *Audit) setOff(v *van, to *job) {
	v.sent = append(v.sent, to)
	if v.begun {
		return
	}
	v.begun = true
	for _, j := range a.jobs {
		if j.truck == v.Truck && j.fromStart() && j.aboard == "" {
			j.aboard, v.load = v.Truck, v.load+amount(j.Delivery, 0)
		}
	}
	a.weigh(v, "the start")
}

func (a *Audit) weigh(v *van, where plans.StopName) {
	if v.Capacity != nil && v.load > v.Capacity[0] {
		a.fault("%s carries %d after %s, over its capacity of %d", v.Truck, v.load, where, v.Capacity[0])
	}
}

// serve moves the goods of a stop that is done.
func (a *Audit) serve(v *van, j *job) {
	if j.Place == "" {
		return
	}
	if j.fromStart() && j.aboard != v.Truck {
		a.fault("%s serves %s, whose goods are on %q", v.Truck, j.Name, j.aboard)
	}
	var brought int64
	for _, name := range j.pickups {
		switch pickup := a.jobs[name]; {
		case pickup.failed, pickup.truck == "" && len(j.pickups) > 1:
		case !pickup.ended || pickup.truck != v.Truck:
			a.fault("%s serves %s, but has not made its pickup %s", v.Truck, j.Name, name)
		default:
			brought += pickup.loaded
		}
	}
	if j.failed {
		return
	}
	if len(j.pickups) > 0 && brought == 0 {
		a.fault("%s serves %s with nothing to deliver", v.Truck, j.Name)
	}
	if j.fromStart() {
		brought = amount(j.Delivery, 0)
	}
	j.loaded = amount(j.Pickup, 0)
	v.load += j.loaded - brought
	a.weigh(v, j.Name)
	v.served++
	if v.MaxStops > 0 && v.served > v.MaxStops {
		a.fault("%s has served more than its %d stops", v.Truck, v.MaxStops)
	}
}

// shipment returns the stops that share goods with one, itself included.
func (a *Audit) shipment(j *job) []*job {
	for _, delivery := range a.jobs {
		if len(delivery.pickups) > 0 && (delivery == j || slices.Contains(delivery.pickups, j.Name)) {
			all := []*job{delivery}
			for _, name := range delivery.pickups {
				all = append(all, a.jobs[name])
			}
			return all
		}
	}
	return []*job{j}
}

// movable reports whether the dispatcher may give a stop to any truck.
func (a *Audit) movable(j *job) bool {
	return !slices.ContainsFunc(a.shipment(j), func(o *job) bool { return o.Pinned || o.aboard != "" || a.has(o, begin) })
}
