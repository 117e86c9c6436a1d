package plans

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
)

// Fail returns the catalog once a stop has failed. The deliveries of its pickup
// become orders, and so do the pickups for which its delivery leaves no room.
func (c *Catalog) Fail(name StopName, run Progress) (*Catalog, error) {
	e := c.edit(run, 0)
	index := e.holder(name)
	if index < 0 {
		return nil, e.unknownStop(name)
	}
	tour := e.draft(index)
	failed := &tour.Stops[tour.indexOf(name)]
	failed.Failed = true
	e.goWithout(tour, *failed)
	e.makeRoom(tour)
	e.then(e.applyDrafts)
	return e.finish()
}

// goWithout takes from a tour the stops that deliver nothing but a pickup's goods.
// One that the truck has left for stays, and fails too.
func (e *editor) goWithout(tour *Tour, pickup Stop) {
	for _, name := range e.deliveriesOf(pickup.Name) {
		i := tour.indexOf(name)
		if i < 0 || tour.Stops[i].forgo(&pickup) {
			continue
		}
		stop := tour.Stops[i]
		if tour.visits(e.Time)[i].Reached() {
			tour.callOff(i)
			tour.Stops[i].Failed = true
		} else {
			tour.drop(i)
			e.strand(tour, stop, true)
		}
		e.goWithout(tour, stop)
	}
}

// makeRoom takes from a tour, one by one, the stops for which no order leaves room.
func (e *editor) makeRoom(tour *Tour) {
	for full := tour.firstWithoutRoom(e.Time); full != Origin; full = tour.firstWithoutRoom(e.Time) {
		stop := tour.Stops[full]
		tour.carryForGood(&stop)
		tour.drop(full)
		e.strand(tour, stop, true)
		e.goWithout(tour, stop)
	}
}

// firstWithoutRoom returns a stop ahead that does not fit however long it is put off, or Origin.
func (t *Tour) firstWithoutRoom(timeOf func(EventName) (Time, bool)) int {
	order, reached := t.follow(timeOf)
	for full := reached; full < len(order); full++ {
		if !t.fits(order[:full], order[full]) {
			return order[full]
		}
	}
	return Origin
}

// keepRoom sees to the pickups for which the goods of cancelled stops leave no room.
func (e *editor) keepRoom(force bool) error {
	for _, i := range slices.Sorted(maps.Keys(e.drafts)) {
		tour := e.drafts[i]
		if slices.Equal(tour.Capacity, e.Tours[i].Capacity) || e.Tours[i].Capacity == nil {
			continue
		}
		if full := tour.firstWithoutRoom(e.Time); full != Origin && !force {
			return tour.fault(tour.Stops[full].Name, "what was cancelled stays on board and leaves no room for this stop; cancel it too, or force the amendment")
		}
		e.makeRoom(tour)
	}
	return nil
}

// retry completes the second try of a failed stop, which takes over its goods.
func (e *editor) retry(s *NewStop) error {
	index := e.holder(s.RetryOf)
	if index < 0 {
		return e.unknownStop(s.RetryOf)
	}
	tour := e.draft(index)
	failed, again := &tour.Stops[tour.indexOf(s.RetryOf)], &s.Stop
	if !failed.Failed {
		return tour.fault(failed.Name, "it has not failed, so there is nothing to try again")
	}
	if len(again.Pickup)+len(again.Delivery) > 0 || again.PickedUpAt != "" {
		return tour.fault(again.Name, "a second try has the goods of the first, and none of its own")
	}
	if failed.LoadedAtStart() || failed.PickedUpAt != "" {
		if s.Truck = cmp.Or(s.Truck, tour.Truck); s.Truck != tour.Truck {
			return fmt.Errorf("the goods for %q are on %s", failed.Name, tour.Truck)
		}
	}
	if again.Place == Place(again.Name) && s.At == nil && len(s.DriveIn) == 0 {
		again.Place = failed.Place
	}
	again.Service, again.Setup = cmp.Or(again.Service, failed.Service), cmp.Or(again.Setup, failed.Setup)
	again.Priority, again.Pinned = cmp.Or(again.Priority, failed.Priority), again.Pinned || failed.Pinned
	if again.Needs = slices.Concat(again.Needs, failed.Needs); again.Data == nil {
		again.Data = failed.Data
	}
	if again.Pinned {
		s.Truck = cmp.Or(s.Truck, tour.Truck)
	}
	again.Pickup, again.Delivery = failed.Pickup, failed.Delivery
	again.setPickups(failed.Pickups())
	failed.Pickup, failed.Delivery = nil, nil
	failed.setPickups(nil)
	for _, name := range e.deliveriesOf(failed.Name) {
		if e.orderOf(name) >= 0 {
			e.stop(name).PickedUpAt = again.Name
		}
	}
	return nil
}

// fetchDeliveries gives a tour the orders that deliver what one of its stops loads.
func (e *editor) fetchDeliveries(tour *Tour, pickup StopName) {
	for _, name := range e.deliveriesOf(pickup) {
		if e.orderOf(name) >= 0 {
			e.moved[name] = true
			tour.enlist(e.lift(name), e.Progress)
			e.fetchDeliveries(tour, name)
		}
	}
}
