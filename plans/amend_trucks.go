package plans

import (
	"errors"
	"fmt"
	"slices"
)

func (e *editor) addTruck(tour Tour) error {
	if slices.ContainsFunc(e.Tours, func(t Tour) bool { return t.Truck == tour.Truck }) {
		return tour.fault("", "the truck has a tour already; one that was removed comes back under another name")
	}
	if tour.Travel == nil {
		working := slices.DeleteFunc(slices.Clone(e.Tours), func(t Tour) bool { return t.Removed })
		if len(working) == 0 {
			working = e.Tours
		}
		tour.Travel, _ = commonTravel(working)
	}
	if err := (&Plan{Tours: []Tour{tour}}).validateTours(); err != nil {
		return err
	}
	for i := range tour.Stops {
		if err := e.checkUnused(&tour, tour.Stops[i].Name); err != nil {
			return err
		}
	}
	tour.Stops = slices.Clone(tour.Stops)
	e.drafts[len(e.Tours)] = &tour
	e.Tours, e.tours = append(slices.Clip(e.Tours), Tour{Truck: tour.Truck, Travel: tour.Travel}), append(slices.Clip(e.tours), newNumbering())
	return nil
}

func (e *editor) moveShift(m ShiftMove) error {
	index, err := e.working(m.Truck)
	if err != nil {
		return err
	}
	tour := e.draft(index)
	for _, visit := range tour.visits(e.Time) {
		// What the truck has done in its old shift stays in order.
		if left := min(visit[StepGo], visit.There()); left < m.Shift.Min && left >= tour.Shift.Min {
			return tour.fault("", "its shift cannot begin at %s, since it set off at %s", e.when(m.Shift.Min), e.when(left))
		}
	}
	tour.Shift = m.Shift
	return nil
}

// removeTruck leaves a truck the stops whose service has begun, and makes orders of
// the others. Its breaks go, unless they are over. Removing it again changes nothing.
func (e *editor) removeTruck(truck Agent) error {
	if truck == "" {
		return errors.New("a truck to remove needs a name")
	}
	index, err := e.FindTour(truck)
	if err != nil {
		return err
	}
	tour := e.draft(index)
	visits := tour.visits(e.Time)
	underWay := slices.ContainsFunc(visits, Visit.Reached)
	var kept []Stop
	for i, stop := range tour.Stops {
		switch {
		case visits[i][StepDone] != Forever, visits[i][StepBegin] != Forever && !stop.IsBreak():
			kept = append(kept, stop)
		case stop.IsBreak() || stop.Cancelled:
			e.removeEvents(stop.Name)
		default:
			e.strand(tour, stop, underWay)
		}
	}
	if !tour.Removed {
		tour.Stops, tour.Made, tour.Removed = kept, len(kept), true
		tour.To, tour.Rest = "", Rest{}
		if tour.Shift != (Interval{}) {
			tour.Shift.Max = Forever
		}
	}
	return nil
}

// strand makes an order of a stop that its truck will not serve.
func (e *editor) strand(tour *Tour, stop Stop, underWay bool) {
	order := Order{Stop: stop, Stranded: true}
	if underWay && stop.LoadedAtStart() {
		order.Aboard = tour.Truck
	}
	e.Orders = append(slices.Clip(e.Orders), order)
}

// shipment returns a stop's name, and those of the stops and orders that share
// goods with it, however indirectly. Pickups come before their deliveries.
func (e *editor) shipment(name StopName) []StopName {
	var all []*Stop
	if i := e.holder(name); i >= 0 {
		for k := range e.current(i).Stops {
			all = append(all, &e.current(i).Stops[k])
		}
	} else {
		for i := range e.Orders {
			all = append(all, &e.Orders[i].Stop)
		}
	}
	found := map[StopName]bool{name: true}
	for grown := true; grown; {
		grown = false
		for _, stop := range all {
			names := append(stop.Pickups(), stop.Name)
			if in := func(name StopName) bool { return found[name] }; slices.ContainsFunc(names, in) {
				for _, name := range names {
					grown, found[name] = grown || !found[name], true
				}
			}
		}
	}
	var names []StopName
	var add func(StopName)
	add = func(name StopName) {
		if !found[name] {
			return
		}
		found[name] = false
		if i := slices.IndexFunc(all, func(s *Stop) bool { return s.Name == name }); i >= 0 {
			for _, pickup := range all[i].Pickups() {
				add(pickup)
			}
		}
		names = append(names, name)
	}
	for _, stop := range all {
		add(stop.Name)
	}
	return names
}

// moveStops takes all the shipments off their trucks before it gives them to
// others, so that two trucks can exchange stops.
func (e *editor) moveStops(moves []StopMove) error {
	type parcel struct {
		stop Stop
		to   int
	}
	var parcels []parcel
	for _, m := range moves {
		to, err := e.working(m.Truck)
		if err != nil {
			return err
		}
		if i := slices.IndexFunc(parcels, func(p parcel) bool { return p.stop.Name == m.Stop }); i >= 0 {
			if parcels[i].to != to {
				return fmt.Errorf("the stop %q cannot go to two trucks: a shipment moves whole", m.Stop)
			}
			continue
		}
		if from := e.holder(m.Stop); from == to {
			continue
		} else if from < 0 && e.orderOf(m.Stop) < 0 {
			return e.unknownStop(m.Stop)
		}
		e.noteReturn(e.draft(to))
		names := e.shipment(m.Stop)
		for _, name := range names {
			if err := e.checkMovable(name, m.Stop, to); err != nil {
				return err
			}
		}
		for _, name := range names {
			if e.holder(name) != to {
				parcels = append(parcels, parcel{e.lift(name), to})
			}
		}
	}
	for _, p := range parcels {
		e.moved[p.stop.Name] = true
		e.enlist(e.draft(p.to), p.stop)
	}
	return nil
}

// checkMovable refuses to move one stop of the shipment of another to a tour.
func (e *editor) checkMovable(name, asked StopName, to int) error {
	refuse := func(format string, args ...any) error {
		return fmt.Errorf("cannot move %q to %s: %s", asked, e.Tours[to].Truck, fmt.Sprintf(format, args...))
	}
	target := e.current(to)
	underWay := func(tour *Tour) bool { return slices.ContainsFunc(tour.visits(e.Time), Visit.Reached) }
	var stop *Stop
	if i := e.orderOf(name); i >= 0 {
		if stop = &e.Orders[i].Stop; e.Orders[i].Aboard != "" {
			return refuse("the goods for %q are on %s", name, e.Orders[i].Aboard)
		}
	} else {
		from := e.holder(name)
		tour := e.current(from)
		stop = &tour.Stops[tour.indexOf(name)]
		switch visit := tour.visits(e.Time)[tour.indexOf(name)]; {
		case stop.Failed:
			return refuse("the pickup at %q failed", name)
		case from == to:
			return nil
		case visit.Reached() && name == asked:
			return refuse("%s has left for it", tour.Truck)
		case visit.Reached():
			return refuse("%s has left for %q, and goods never change truck", tour.Truck, name)
		case stop.LoadedAtStart() && underWay(tour):
			return refuse("the goods for %q are on %s", name, tour.Truck)
		case stop.IsBreak():
			return refuse("a break belongs to its driver")
		}
	}
	if stop.LoadedAtStart() && underWay(target) {
		return refuse("it has set off without the goods for %q", name)
	}
	return nil
}

// lift takes a stop off its tour, or from among the orders.
func (e *editor) lift(name StopName) Stop {
	if i := e.orderOf(name); i >= 0 {
		stop := e.Orders[i].Stop
		e.Orders = slices.Delete(slices.Clone(e.Orders), i, i+1)
		return stop
	}
	tour := e.draft(e.holder(name))
	i := tour.indexOf(name)
	stop := tour.Stops[i]
	e.drop(tour, i)
	return stop
}
