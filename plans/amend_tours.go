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

// holder returns the index of the tour that has a stop by now, or -1.
func (e *editor) holder(stop StopName) int {
	for i := range e.Tours {
		if e.current(i).indexOf(stop) >= 0 {
			return i
		}
	}
	return -1
}

// listed returns the stops in an order.
func (t *Tour) listed(order []int) []Stop {
	stops := make([]Stop, len(order))
	for rank, stop := range order {
		stops[rank] = t.Stops[stop]
	}
	return stops
}

// relist puts the stops in another order, of which the first have been reached,
// and reports whether a tour may list them so.
func (t *Tour) relist(order []int, reached int, rows placeRows) bool {
	if len(order) != len(t.Stops) {
		return false
	}
	other := *t
	other.Stops, other.Made = t.listed(order), 0
	breaks := func(t *Tour) (names []StopName) {
		for i := range t.Stops {
			if stop := &t.Stops[i]; stop.IsBreak() && !stop.Rest {
				names = append(names, stop.Name)
			}
		}
		return names
	}
	lists := func() bool { return other.checkLoads() == nil && newLegs(&other, rows).checkPlannedWay() == nil }
	if !slices.Equal(breaks(t), breaks(&other)) {
		return false
	}
	if !lists() {
		if other.Made = reached; reached == 0 || !lists() {
			return false
		}
	}
	*t = other
	return true
}

// enlist adds a stop after its pickups and the stops that the truck has reached:
// at the last place that keeps the listed order in time, or else drivable. If the
// run will arrange the tour anyway, drivable is enough.
func (e *editor) enlist(t *Tour, stop Stop) {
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
	for place := len(stops); place >= first; place-- {
		if legs.Admits(order) {
			if e.Arrange != nil || len(legs.Breaches(order, legs.Drives(order, visits), 0)) == 0 {
				drivable = order
				break
			}
			if drivable == nil {
				drivable = slices.Clone(order)
			}
		}
		if place > 0 {
			order[place-1], order[place] = order[place], order[place-1]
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

// returns finds the stop from which the truck has set off home, or Origin if there is
// none to mark, and when it is back without its pauses and with them.
func (e *editor) returnOf(t *Tour) (last int, unpaused, home Time) {
	visits := t.visits(e.Time)
	order, _ := t.Follow(t.plannedOrder(), visits)
	pause := func(stop int) bool { return t.Stops[stop].Anywhere }
	order = slices.DeleteFunc(order, func(stop int) bool { return pause(stop) && visits[stop][StepDone] == Forever })
	legs, at := newLegs(t, e.rows.of(t.Travel)), Origin
	for _, stop := range order {
		if at = legs.Past(at, stop); visits[stop][StepDone] == Forever {
			return Origin, 0, 0
		}
	}
	if at == Origin || t.To == "" || visits[at][StepDone] >= e.Now || t.Stops[at].HomeAt > 0 {
		return Origin, 0, 0
	}
	home = legs.Home(order, visits, legs.Return(at))
	return at, legs.Home(slices.DeleteFunc(order, pause), visits, legs.Return(at)), home
}

// redraftDepartures marks the tours whose departures c names. Written out, they
// have more constraints, so that the truck can wait where c may ask it to.
func (e *editor) redraftDepartures(c Constraint) {
	if len(e.Tours) == 0 {
		return
	}
	seen := map[EventName]bool{}
	for _, name := range c.Events() {
		if seen[name] {
			continue
		}
		seen[name] = true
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
	former, trucks := map[EventName]*Event{}, []Agent(nil)
	var fresh []Event
	note := func(stop StopName) {
		for _, name := range stop.Events() {
			former[name] = nil
		}
	}
	e.Tours, e.tours = slices.Clone(e.Tours), slices.Clone(e.tours)
	for _, i := range slices.Sorted(maps.Keys(e.drafts)) {
		tour := &e.Tours[i]
		for k := range tour.Stops {
			note(tour.Stops[k].Name)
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
			note(e.applied[i].Name)
		}
		e.applied, trucks, fresh = e.Orders, append(trucks, ""), append(fresh, e.orderEvents()...)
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
			tour.relist(tour.keptOrder(arranged, reached), reached, rows)
			return
		}
		if tour.MakeRoom(arranged, reached); tour.relist(arranged, reached, rows) {
			return
		}
	}
	if (!tour.KeepOrder || slices.IsSorted(order)) && tour.check(rows) != nil {
		tour.relist(order, reached, rows)
	}
}

// keptOrder returns an order with its reached stops as they are listed. That a
// driver has not kept to the order does not change what the order is.
func (t *Tour) keptOrder(order []int, reached int) []int {
	if !slices.ContainsFunc(order[:reached], func(stop int) bool { return t.Stops[stop].Rest }) {
		slices.Sort(order[:reached])
	}
	return order
}

// mergeEvents puts some trucks' fresh events in the places of their former ones,
// and the rest at the end. successors names the former, and is written to.
func mergeEvents(events []Event, trucks []Agent, successors map[EventName]*Event, fresh []Event) []Event {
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
			if merged, kept = append(merged, events[kept:i]...), i+1; successor != nil {
				merged = append(merged, *successor)
			}
		}
	}
	return append(append(merged, events[kept:]...), added...)
}
