package referee

import (
	"slices"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

func (a *Audit) amend(r dispatch.Record) {
	change := r.Amendment
	if r.Agent == "" {
		a.asked = *change
	}
	for _, tour := range change.AddTrucks {
		a.addVan(tour)
	}
	for _, leg := range change.Legs {
		a.changeRoad(leg)
	}
	for _, truck := range change.RemoveTrucks {
		a.vans[truck].removed = true
	}
	for _, m := range change.MoveShifts {
		a.vans[m.Truck].Shift = m.Shift
	}
	for _, s := range change.AddStops {
		j := a.addJob(s.Stop, s.Truck)
		if s.At != nil {
			a.roads.points[j.Place] = *s.At
		}
		if s.RetryOf != "" {
			a.retry(j, a.jobs[s.RetryOf])
		}
		for _, placed := range r.Placed {
			if placed.Stop == j.Name && j.truck == "" {
				j.truck = placed.Truck
			}
		}
		// Who names a truck that is under way says that it has the goods. So does a plan with one truck.
		if v := a.vans[j.truck]; v != nil && v.begun && j.fromStart() && j.aboard == "" && (s.Truck != "" || len(a.vans) == 1) {
			j.aboard, v.load = v.Truck, v.load+amount(j.Delivery, 0)
		}
	}
	a.strand(r.Stranded)
}

// retry gives a second try the goods of the first.
func (a *Audit) retry(again, first *job) {
	again.Place = first.Place
	again.Needs = first.Needs
	again.Pinned = first.Pinned
	again.Pickup = first.Pickup
	again.Delivery = first.Delivery
	again.pickups = first.pickups
	again.aboard = first.aboard
	first.pickups = nil
	for _, j := range a.jobs {
		if i := slices.Index(j.pickups, first.Name); i >= 0 && (!a.has(j, leave) || j.failed) {
			j.pickups[i] = again.Name
		}
	}
}

func (a *Audit) strand(stranded []dispatch.Stranding) {
	for _, s := range stranded {
		if j := a.jobs[s.Stop]; a.has(j, begin) {
			a.fault("%s is stranded after its service began", s.Stop)
		} else {
			j.truck = ""
		}
	}
}

// move takes in a handover record. Each of its trucks gets the same moves.
func (a *Audit) move(r dispatch.Record) {
	for _, m := range r.Moves {
		j := a.jobs[m.Stop]
		if j.truck == m.To {
			continue
		}
		asked := slices.ContainsFunc(a.shipment(j), func(o *job) bool {
			return slices.ContainsFunc(a.asked.MoveStops, func(s plans.StopMove) bool { return s.Stop == o.Name }) ||
				slices.ContainsFunc(a.asked.AddStops, func(s plans.NewStop) bool { return s.Stop.Name == o.Name })
		})
		switch {
		case m.From != j.truck:
			a.fault("%s moves from %q, but %q has it", m.Stop, m.From, j.truck)
		case a.has(j, leave):
			a.fault("%s moves while the order to go there stands", m.Stop)
		case a.vans[m.To].removed:
			a.fault("%s goes to %s, which was removed", m.Stop, m.To)
		case !asked && !a.handover:
			a.fault("%s moves in a plan with no handover", m.Stop)
		case !asked && j.Pinned:
			a.fault("%s moves, though it is pinned", m.Stop)
		case r.Gain != nil && m.From != "" && slices.Contains(j.gaveUp, m.To):
			a.fault("%s returns to %s, which handed it over", m.Stop, m.To)
		}
		j.truck = m.To
		if r.Gain != nil {
			j.gaveUp = append(j.gaveUp, m.From)
		}
	}
}
