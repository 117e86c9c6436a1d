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
	e.fact = true
	index := e.tourHolding(name)
	if index < 0 {
		return nil, e.unknownStop(name)
	}
	tour := e.draft(index)
	failed := tour.stop(name)
	failed.Failed = true
	e.dropDeliveries(tour, *failed)
	e.strandOverflow(tour)
	e.then(e.applyDrafts)
	return e.finish()
}

// dropDeliveries takes from a tour the stops that deliver nothing but a pickup's goods.
// One that the truck has left for stays, and fails too.
func (e *editor) dropDeliveries(tour *Tour, pickup Stop) {
	for _, name := range e.deliveriesOf(pickup.Name) {
		i := tour.indexOf(name)
		if i < 0 || tour.Stops[i].forgo(&pickup) {
			continue
		}
		stop := tour.Stops[i]
		if tour.visits(e.Time)[i].Reached() {
			e.markCancelled(&tour.Stops[i])
			tour.Stops[i].Failed = true
		} else {
			e.drop(tour, i)
			e.strand(tour, stop, true)
		}
		e.dropDeliveries(tour, stop)
	}
}

// strandOverflow takes from a tour, one by one, the stops for which no order leaves room.
func (e *editor) strandOverflow(tour *Tour) {
	for full := tour.firstWithoutRoom(e.Time); full != Origin; full = tour.firstWithoutRoom(e.Time) {
		e.strandShipment(tour, full, true)
	}
}

// firstWithoutRoom returns a stop ahead that does not fit however long it is put off, or Origin.
func (t *Tour) firstWithoutRoom(timeOf func(EventName) (Time, bool)) int {
	order, reached := t.follow(timeOf)
	if t.KeepOrder {
		order, _ = t.Follow(t.plannedOrder(), t.visits(timeOf))
	}
	for full := reached; full < len(order); full++ {
		if !t.fits(order[:full], order[full]) {
			return order[full]
		}
	}
	return Origin
}

// checkRoomAfterCancelling refuses, or if forced strands, the pickups for which the goods of cancelled stops leave no room.
func (e *editor) checkRoomAfterCancelling(force bool) error {
	for _, i := range slices.Sorted(maps.Keys(e.drafts)) {
		tour := e.drafts[i]
		if slices.Equal(tour.Capacity, e.Tours[i].Capacity) || e.Tours[i].Capacity == nil {
			continue
		}
		if full := tour.firstWithoutRoom(e.Time); full != Origin && !force {
			return tour.fault(tour.Stops[full].Name, "what was cancelled stays on board and leaves no room for this stop; cancel it too, or force the amendment")
		}
		e.strandOverflow(tour)
	}
	return nil
}

// strandShipment makes orders of a stop that its truck cannot serve, and of the stops ahead
// that share its goods, so that they can move together.
func (e *editor) strandShipment(tour *Tour, i int, underWay bool) {
	stop := tour.Stops[i]
	if underWay {
		tour.keepGoodsOnBoard(&stop)
	}
	e.drop(tour, i)
	e.strand(tour, stop, underWay)
	for _, name := range slices.Concat(stop.Pickups(), e.deliveriesOf(stop.Name)) {
		if k := tour.indexOf(name); k >= 0 && !tour.visits(e.Time)[k].Reached() {
			e.strandShipment(tour, k, underWay)
		}
	}
	e.dropDeliveries(tour, stop)
}

// retry completes the second try of a failed stop, which takes over its goods and its uses of resources.
func (e *editor) retry(s *NewStop) error {
	index := e.tourHolding(s.RetryOf)
	if index < 0 {
		return e.unknownStop(s.RetryOf)
	}
	tour := e.draft(index)
	failed, again := tour.stop(s.RetryOf), &s.Stop
	if !failed.Failed {
		return tour.fault(failed.Name, "it has not failed, so there is nothing to try again")
	}
	if failed.RetriedBy != "" && max(e.tourHolding(failed.RetriedBy), e.orderOf(failed.RetriedBy)) >= 0 {
		return tour.fault(failed.Name, "%q is its second try already", failed.RetriedBy)
	} else if failed.RetriedBy != "" {
		return tour.fault(failed.Name, "its goods went with the second try %q, which was cancelled", failed.RetriedBy)
	}
	if len(again.Pickup)+len(again.Delivery) > 0 || again.PickedUpAt != "" {
		return tour.fault(again.Name, "a second try has the goods of the first, and none of its own")
	}
	if failed.LoadedAtStart() || failed.PickedUpAt != "" {
		s.Truck = cmp.Or(s.Truck, tour.Truck)
		if s.Truck != tour.Truck {
			return fmt.Errorf("the goods for %q are on %s", failed.Name, tour.Truck)
		}
	}
	if again.Place == Place(again.Name) && s.At == nil && len(s.DriveIn) == 0 {
		again.Place = failed.Place
	}
	again.takeOver(failed)
	if again.Pinned {
		s.Truck = cmp.Or(s.Truck, tour.Truck)
	}
	for _, name := range e.deliveriesOf(failed.Name) {
		if e.orderOf(name) >= 0 {
			e.stop(name).PickedUpAt = again.Name
		}
	}
	e.repeatUses(s.RetryOf, again.Name)
	return e.restorePickup(s)
}

// takeOver gives a second try the goods of the failed stop, and the settings that it leaves out.
func (s *Stop) takeOver(failed *Stop) {
	s.Service = cmp.Or(s.Service, failed.Service)
	s.Setup = cmp.Or(s.Setup, failed.Setup)
	s.Priority = cmp.Or(s.Priority, failed.Priority)
	s.Pinned = s.Pinned || failed.Pinned
	s.Needs = slices.Concat(s.Needs, failed.Needs)
	if s.Data == nil {
		s.Data = failed.Data
	}
	s.Pickup, failed.Pickup = failed.Pickup, nil
	s.Delivery, failed.Delivery = failed.Delivery, nil
	s.Forgone, failed.Forgone = failed.Forgone, nil
	s.setPickups(failed.Pickups())
	failed.setPickups(nil)
	failed.RetriedBy = s.Name
}

// restorePickup gives the goods of a second try to each delivery that was to do without
// them. The second try then has to go to that delivery's truck.
func (e *editor) restorePickup(s *NewStop) error {
	forgoes := func(stop *Stop) bool { return slices.Contains(stop.Forgone, s.RetryOf) }
	for _, name := range e.stopsWhere(forgoes) {
		if _, left := e.Time(name.Go()); left {
			return fmt.Errorf("the truck has left for %q without the goods from %q: add a new pickup and delivery", name, s.RetryOf)
		}
		if index := e.tourHolding(name); index >= 0 {
			truck := e.Tours[index].Truck
			s.Truck = cmp.Or(s.Truck, truck)
			if s.Truck != truck {
				return fmt.Errorf("the goods from %q are for %q, which %s has", s.RetryOf, name, truck)
			}
		}
		delivery := e.stop(name)
		delivery.Forgone = slices.DeleteFunc(slices.Clone(delivery.Forgone), func(name StopName) bool { return name == s.RetryOf })
		delivery.setPickups(append(delivery.Pickups(), s.Stop.Name))
		delivery.Delivery = slices.Clone(delivery.Delivery)
		for kind := range delivery.Delivery {
			delivery.Delivery[kind] += s.Stop.Pickup.of(kind)
		}
	}
	return nil
}

// insertDeliveries gives a tour the orders that deliver what one of its stops loads.
func (e *editor) insertDeliveries(tour *Tour, pickup StopName) {
	for _, name := range e.deliveriesOf(pickup) {
		// One that the tour has already is listed again, after its new pickup.
		e.moved[name] = true
		e.insertStop(tour, e.takeStop(name))
		e.insertDeliveries(tour, name)
	}
}
