package plans

import "slices"

// replaceTour makes tour the tour of its truck, or adds it, in a plan whose
// tours are expanded. facts are the events that have taken place: the stops that
// the truck has left for move to the front, and cannot be removed. Constraints
// keep their indexes. Slices that the plan may share with another are not
// written to, and on an error the plan is unchanged.
func (p *Plan) replaceTour(tour Tour, facts Times) error {
	tour.Stops, _ = tour.visitedFirst(facts)
	tours := slices.Clone(p.Tours)
	index := slices.IndexFunc(tours, func(t Tour) bool { return t.Truck == tour.Truck })
	if index < 0 {
		index, tours = len(tours), append(tours, Tour{})
	}
	former := map[EventName]bool{}
	for _, stop := range tours[index].Stops {
		for _, event := range stop.Name.Events() {
			former[event] = true
			if _, happened := facts[event]; happened && tour.indexOf(stop.Name) < 0 {
				return tour.fault(stop.Name, "cannot be cancelled: %s has taken place", event)
			}
		}
	}
	tours[index] = tour
	if err := checkTours(tours); err != nil {
		return err
	}
	p.Tours = tours
	legs := newLegs(&p.Tours[index], tour.Travel.rowsByPlace(), p.namedOutsideTours())
	p.Events = mergeEvents(p.Events, former, legs.expandEvents())
	p.Constraints = mergeConstraints(p.Constraints, tour.Truck, legs.expandConstraints())
	return nil
}

// visitedFirst returns a copy of the stops in the order that Order gives.
func (t *Tour) visitedFirst(facts Times) (stops []Stop, visited int) {
	order, visited := t.Order(facts)
	for _, stop := range order {
		stops = append(stops, t.Stops[stop])
	}
	return stops, visited
}

// mergeEvents puts a tour's fresh events in the places of its former ones, and
// the rest at the end.
func mergeEvents(events []Event, former map[EventName]bool, fresh []Event) []Event {
	unplaced := make(map[EventName]Event, len(fresh))
	for _, event := range fresh {
		unplaced[event.Name] = event
	}
	merged := make([]Event, 0, len(events)+4)
	for _, event := range events {
		if !former[event.Name] {
			merged = append(merged, event)
		} else if successor, stays := unplaced[event.Name]; stays {
			merged = append(merged, successor)
		}
	}
	for _, event := range fresh {
		if !former[event.Name] {
			merged = append(merged, event)
		}
	}
	return merged
}

// mergeConstraints puts a truck's fresh constraints in the places of their
// namesakes, and the rest at the end. Those without a successor are emptied.
func mergeConstraints(constraints []Constraint, truck Agent, fresh []Constraint) []Constraint {
	merged := slices.Clone(constraints)
	places := map[string]int{}
	for i, c := range merged {
		if c.Truck == truck {
			places[c.Name] = i
			merged[i] = Constraint{Name: c.Name, Any: []Disjunct{{}}, Truck: truck}
		}
	}
	for _, c := range fresh {
		if i, known := places[c.Name]; known {
			merged[i] = c
		} else {
			merged = append(merged, c)
		}
	}
	return merged
}

// withStop returns the tour with one more stop, at the place in the planned order
// that adds least lateness, and then least driving. It comes after its pickup and
// after the stops that the facts show the truck to have left for.
func (t Tour) withStop(stop Stop, facts Times) Tour {
	stops, visited := t.visitedFirst(facts)
	t.Stops = stops
	first := max(visited, t.indexOf(stop.PickedUpAt)+1)
	rows := t.Travel.rowsByPlace()
	best, least := t, [2]Time{Forever, Forever}
	best.Stops = append(slices.Clone(stops), stop)
	for place := len(stops); place >= first; place-- {
		t.Stops = slices.Insert(slices.Clone(stops), place, stop)
		if !t.Carries(t.plannedOrder()) {
			continue
		}
		if cost := newLegs(&t, rows, nil).plannedCost(facts); slices.Compare(cost[:], least[:]) < 0 {
			best, least = t, cost
		}
	}
	return best
}

// plannedCost returns the lateness and the driving of the planned order.
func (l *Legs) plannedCost(facts Times) [2]Time {
	var late, driven Time
	now, at := max(0, l.Tour.Shift.Min), Origin
	for i := range l.Tour.Stops {
		stop, drive := &l.Tour.Stops[i], l.Drive(at, i)
		if drive.Open() {
			return [2]Time{Forever, Forever}
		}
		begin := stop.Opens(now + drive)
		late, driven = late+stop.Lateness(begin), driven+drive
		now, at = begin+l.Service(at, i), l.Past(at, i)
		if done, ok := facts[l.events[i].done]; ok {
			now = done
		}
	}
	back := l.Return(at)
	return [2]Time{late + max(0, now+back-l.Tour.LatestReturn()), driven + back}
}
