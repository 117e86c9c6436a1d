package plans

import (
	"maps"
	"slices"
)

// draft returns the copy of tour i that the amendment may change. The stops that
// its truck has reached come first, as long as that leaves the list valid.
func (e *editor) draft(i int) *Tour {
	if e.drafts[i] == nil {
		tour := e.Tours[i]
		tour.Stops = slices.Clone(tour.Stops)
		if order, reached := tour.follow(e.Time); reached > 0 && !tour.KeepOrder {
			tour.relist(order, tour.Travel.rowsByPlace())
		}
		e.drafts[i] = &tour
	}
	return e.drafts[i]
}

// drafted reports whether a changed tour has a stop.
func (e *editor) drafted(stop StopName) bool {
	for _, tour := range e.drafts {
		if tour.indexOf(stop) >= 0 {
			return true
		}
	}
	return false
}

// relist puts the stops in another order, unless a tour may not list them so.
func (t *Tour) relist(order []int, rows map[Place]int) {
	if len(order) != len(t.Stops) || slices.IsSorted(order) || !newLegs(t, rows, nil).Admits(order) {
		return
	}
	stops := make([]Stop, len(order))
	for rank, stop := range order {
		stops[rank] = t.Stops[stop]
	}
	t.Stops = stops
}

// enlist adds a stop after its pickup and the stops that the truck has reached:
// at the last place that keeps the listed order in time, or else drivable. If the
// run will arrange the tour anyway, drivable is enough.
func (t *Tour) enlist(stop Stop, run Progress) {
	stops, rows, first := t.Stops, t.Travel.rowsByPlace(), t.indexOf(stop.PickedUpAt)+1
	visits := t.visits(run.Time)
	for i := first; i < len(stops); i++ {
		if visits[i].Reached() {
			first = i + 1
		}
	}
	t.Stops = append(slices.Clip(stops), stop)
	visits = append(visits, NoVisit)
	legs, order := newLegs(t, rows, nil), t.plannedOrder()
	var drivable []int
	for place := len(stops); place >= first; place-- {
		if legs.Admits(order) {
			if run.Arrange != nil || len(legs.Breaches(order, legs.Drives(order, visits))) == 0 {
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
	t.relist(drivable, rows)
}

// redraftDepartures marks the tours whose departures c names. Written out, they
// have more constraints, so that the truck can wait where c may ask it to.
func (e *editor) redraftDepartures(c Constraint) {
	if len(e.Tours) == 0 {
		return
	}
	seen := map[EventName]bool{}
	for _, d := range c.Any {
		for _, b := range d {
			for _, name := range [...]EventName{b.From, b.To} {
				if seen[name] {
					continue
				}
				seen[name] = true
				if stop, tour := e.stopOfEvent(name); tour >= 0 && name == stop.Go() {
					e.draft(tour)
				}
			}
		}
	}
}

// applyDrafts puts the changed tours in their places, with their events and indexes.
func (e *editor) applyDrafts() error {
	if len(e.drafts) == 0 {
		return nil
	}
	former, named := e.Tours, e.namedOutsideTours()
	e.Tours, e.tours = slices.Clone(e.Tours), slices.Clone(e.tours)
	for _, i := range slices.Sorted(maps.Keys(e.drafts)) {
		tour := &e.Tours[i]
		*tour = *e.drafts[i]
		rows := tour.Travel.rowsByPlace()
		order, reached := tour.follow(e.Time)
		if e.Arrange != nil {
			order = e.Arrange(newLegs(tour, rows, nil))
		}
		// Goods that stay on board for a cancelled stop may put a pickup off.
		if e.Arrange != nil || !tour.Carries(tour.plannedOrder()) {
			if !tour.KeepOrder {
				tour.MakeRoom(order, reached)
			}
			tour.relist(order, rows)
		}
		if err := tour.check(rows); err != nil {
			return err
		}
		legs := newLegs(tour, rows, named)
		e.Events = mergeEvents(e.Events, &former[i], legs.expandEvents())
		e.renumber(i, legs)
	}
	clear(e.drafts)
	return nil
}

// mergeEvents puts a tour's fresh events in the places of its former ones, and
// the rest at the end.
func mergeEvents(events []Event, former *Tour, fresh []Event) []Event {
	successors := make(map[EventName]*Event, 4*len(former.Stops))
	for i := range former.Stops {
		for _, name := range former.Stops[i].Name.Events() {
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
		if events[i].Agent != former.Truck {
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
