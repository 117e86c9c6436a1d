package plans

import (
	"maps"
	"slices"
)

// draft returns the copy of tour i that the amendment may change. The stops that
// its truck has reached come first.
func (e *editor) draft(i int) *Tour {
	if e.drafts[i] == nil {
		tour := e.Tours[i]
		tour.Stops = slices.Clone(tour.Stops)
		if order, reached := tour.follow(e.Time); reached > 0 && !tour.KeepOrder {
			tour.relist(order, reached, e.rows.of(tour.Travel))
		}
		e.drafts[i] = &tour
	}
	return e.drafts[i]
}

// current returns tour i as the amendment has it so far.
func (e *editor) current(i int) *Tour {
	if e.drafts[i] != nil {
		return e.drafts[i]
	}
	return &e.Tours[i]
}

// tourHolding returns the index of the tour that has a stop by now, or -1.
func (e *editor) tourHolding(stop StopName) int {
	for i := range e.Tours {
		if e.current(i).indexOf(stop) >= 0 {
			return i
		}
	}
	return -1
}

func (t *Tour) listed(order []int) []Stop {
	stops := make([]Stop, len(order))
	for rank, stop := range order {
		stops[rank] = t.Stops[stop]
	}
	return stops
}

// relist lists the stops in another order, of which the truck has reached the first few,
// unless the tour would then be invalid. It reports whether it did.
func (t *Tour) relist(order []int, reached int, rows placeRows) bool {
	if len(order) != len(t.Stops) {
		return false
	}
	other := *t
	other.Stops = t.listed(order)
	breaks := func(t *Tour) (names []StopName) {
		for i := range t.Stops {
			if stop := &t.Stops[i]; stop.IsBreak() && !stop.Rest {
				names = append(names, stop.Name)
			}
		}
		return names
	}
	if !slices.Equal(breaks(t), breaks(&other)) {
		return false
	}
	// The reached stops are excused from the checks only if they need to be.
	for _, made := range slices.Compact([]int{0, reached}) {
		other.Made = made
		if other.checkLoads() == nil && newLegs(&other, rows).checkPlannedWay() == nil {
			*t = other
			return true
		}
	}
	return false
}

// insertStop adds a stop after its pickups and the stops that the truck has reached:
// at the last position that keeps the listed order in time, or else drivable. If the
// run will arrange the tour anyway, drivable is enough.
func (e *editor) insertStop(t *Tour, stop Stop) {
	stops, rows, visits, first := t.Stops, e.rows.of(t.Travel), t.visits(e.Time), 0
	for i := range stops {
		if visits[i].Reached() || slices.Contains(stop.Pickups(), stops[i].Name) {
			first = i + 1
		}
	}
	t.Stops = append(slices.Clip(stops), stop)
	visits = append(visits, NoVisit)
	legs, order := newLegs(t, rows), t.plannedOrder()
	var drivable []int
	for rank := len(stops); rank >= first; rank-- {
		if legs.Admits(order) {
			if e.Arrange != nil || len(legs.Breaches(order, legs.Drives(order, visits), 0)) == 0 {
				drivable = order
				break
			}
			if drivable == nil {
				drivable = slices.Clone(order)
			}
		}
		if rank > 0 {
			order[rank-1], order[rank] = order[rank], order[rank-1]
		}
	}
	if !slices.IsSorted(drivable) {
		t.relist(drivable, 0, rows)
	}
}

// noteReturn marks that a truck which has made all its stops has set off home since.
func (e *editor) noteReturn(t *Tour) {
	if stop, unpaused, _ := e.returnOf(t); stop != Origin {
		t.Stops[stop].HomeAt = max(1, unpaused)
	}
}

// returnOf finds the stop from which a truck has set off home, and when it is back, without
// and with its pauses. The stop is Origin if the truck has not set off, or that is noted already.
func (e *editor) returnOf(t *Tour) (last int, unpaused, home Time) {
	visits := t.visits(e.Time)
	order, _ := t.Follow(t.plannedOrder(), visits)
	order = slices.DeleteFunc(order, func(stop int) bool { return t.isPause(stop) && visits[stop][StepDone] == Forever })
	if slices.ContainsFunc(order, func(stop int) bool { return visits[stop][StepDone] == Forever }) {
		return Origin, 0, 0
	}
	legs := newLegs(t, e.rows.of(t.Travel))
	at := legs.lastPlace(order)
	if at == Origin || t.To == "" || visits[at][StepDone] >= e.Now || t.Stops[at].HomeAt > 0 {
		return Origin, 0, 0
	}
	home = legs.Home(order, visits, legs.Return(at))
	return at, legs.Home(slices.DeleteFunc(order, t.isPause), visits, legs.Return(at)), home
}

// draftDepartures drafts the tours whose departures c names, to have them numbered again:
// a truck that may have to wait before it leaves needs more constraints.
func (e *editor) draftDepartures(c Constraint) {
	if len(e.Tours) == 0 {
		return
	}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(c.Events()))) {
		if stop, tour := e.stopOfEvent(name); tour >= 0 && name == stop.Go() {
			e.draft(tour)
		}
	}
}

// applyDrafts puts the changed tours in their places, with their events and indexes.
func (e *editor) applyDrafts() error {
	ordersChanged := len(e.applied) != len(e.Orders) || len(e.Orders) > 0 && &e.applied[0] != &e.Orders[0]
	if len(e.drafts) == 0 && !ordersChanged {
		return nil
	}
	named := e.namedOutsideTours()
	var trucks []Agent
	var former []StopName
	var fresh []Event
	e.Tours = slices.Clone(e.Tours)
	e.tours = slices.Clone(e.tours)
	for _, i := range slices.Sorted(maps.Keys(e.drafts)) {
		tour := &e.Tours[i]
		for k := range tour.Stops {
			former = append(former, tour.Stops[k].Name)
		}
		trucks = append(trucks, tour.Truck)
		*tour = *e.drafts[i]
		rows := e.rows.of(tour.Travel)
		e.arrange(tour, rows)
		if e.fact {
			e.avoidClosures(tour, rows)
		}
		if err := tour.check(rows); err != nil {
			return err
		}
		legs := newLegs(tour, rows)
		legs.markWaits(named)
		fresh = append(fresh, legs.expandEvents()...)
		e.renumber(i, legs, e.moved)
	}
	if ordersChanged {
		for i := range e.applied {
			former = append(former, e.applied[i].Name)
		}
		e.applied = e.Orders
		trucks = append(trucks, "")
		fresh = append(fresh, e.orderEvents()...)
	}
	e.Events = mergeEvents(e.Events, trucks, former, fresh)
	clear(e.drafts)
	return e.checkOrders()
}

// arrange lists a changed tour's stops as the run will drive them, or else so
// that there is room for each: goods that stay on board may put a pickup off.
func (e *editor) arrange(tour *Tour, rows placeRows) {
	order, reached := tour.follow(e.Time)
	if e.Arrange != nil {
		arranged := e.Arrange(newLegs(tour, rows))
		if tour.KeepOrder {
			// That a driver has not kept to the order does not change what the order is.
			if !slices.ContainsFunc(arranged[:reached], func(stop int) bool { return tour.Stops[stop].Rest }) {
				slices.Sort(arranged[:reached])
			}
			tour.relist(arranged, reached, rows)
			return
		}
		tour.MakeRoom(arranged, reached)
		if tour.relist(arranged, reached, rows) {
			return
		}
	}
	if (!tour.KeepOrder || slices.IsSorted(order)) && tour.check(rows) != nil {
		tour.relist(order, reached, rows)
	}
}

// mergeEvents replaces the events of the former stops of some trucks. A fresh event takes
// the position of the one with its name, or else goes at the end.
func mergeEvents(events []Event, trucks []Agent, former []StopName, fresh []Event) []Event {
	successors := map[EventName]*Event{}
	for _, stop := range former {
		for _, name := range stop.Events() {
			successors[name] = nil
		}
	}
	var added []Event
	for i, event := range fresh {
		if _, known := successors[event.Name]; known {
			successors[event.Name] = &fresh[i]
		} else {
			added = append(added, event)
		}
	}
	merged, kept := make([]Event, 0, len(events)+len(added)), 0
	for i := range events {
		if !slices.Contains(trucks, events[i].Agent) {
			continue
		}
		if successor, ofTour := successors[events[i].Name]; ofTour {
			merged = append(merged, events[kept:i]...)
			kept = i + 1
			if successor != nil {
				merged = append(merged, *successor)
			}
		}
	}
	return append(append(merged, events[kept:]...), added...)
}
