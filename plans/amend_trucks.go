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
	e.Tours = append(slices.Clip(e.Tours), Tour{Truck: tour.Truck, Travel: tour.Travel})
	e.tours = append(slices.Clip(e.tours), newNumbering())
	return nil
}

func (e *editor) moveShift(m ShiftMove) error {
	index, err := e.workingTour(m.Truck)
	if err != nil {
		return err
	}
	tour := e.draft(index)
	for _, visit := range tour.visits(e.Time) {
		// A departure that was within the old shift must not become too early.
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
	visits, underWay := tour.visits(e.Time), e.underWay(tour)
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
		tour.Removed = true
		tour.Stops, tour.Made = kept, len(kept)
		tour.To = ""
		tour.Rest = Rest{}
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
	var all []Stop
	if i := e.tourHolding(name); i >= 0 {
		all = e.current(i).Stops
	} else {
		for i := range e.Orders {
			all = append(all, e.Orders[i].Stop)
		}
	}
	found := map[StopName]bool{name: true}
	for before := 0; before < len(found); {
		before = len(found)
		for i := range all {
			if names := append(all[i].Pickups(), all[i].Name); slices.ContainsFunc(names, func(name StopName) bool { return found[name] }) {
				for _, name := range names {
					found[name] = true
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
		if i := slices.IndexFunc(all, func(s Stop) bool { return s.Name == name }); i >= 0 {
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
	type transfer struct {
		stop Stop
		to   int
	}
	var transfers []transfer
	for _, m := range moves {
		to, err := e.workingTour(m.Truck)
		if err != nil {
			return err
		}
		if i := slices.IndexFunc(transfers, func(p transfer) bool { return p.stop.Name == m.Stop }); i >= 0 {
			if transfers[i].to != to {
				return fmt.Errorf("the stop %q cannot go to two trucks: a shipment moves whole", m.Stop)
			}
			continue
		}
		if from := e.tourHolding(m.Stop); from == to {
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
			if e.tourHolding(name) != to {
				transfers = append(transfers, transfer{e.takeStop(name), to})
			}
		}
	}
	for _, p := range transfers {
		e.moved[p.stop.Name] = true
		e.insertStop(e.draft(p.to), p.stop)
	}
	return nil
}

// checkMovable says why a stop cannot move to a tour. asked is the stop of its shipment that the amendment names.
func (e *editor) checkMovable(name, asked StopName, to int) error {
	refuse := func(format string, args ...any) error {
		return fmt.Errorf("cannot move %q to %s: %s", asked, e.Tours[to].Truck, fmt.Sprintf(format, args...))
	}
	var stop *Stop
	if i := e.orderOf(name); i >= 0 {
		stop = &e.Orders[i].Stop
		if e.Orders[i].Aboard != "" {
			return refuse("the goods for %q are on %s", name, e.Orders[i].Aboard)
		}
	} else {
		from := e.tourHolding(name)
		tour := e.current(from)
		stop = tour.stop(name)
		switch visit := tour.visits(e.Time)[tour.indexOf(name)]; {
		case stop.Failed:
			return refuse("the pickup at %q failed", name)
		case from == to:
			return nil
		case visit.Reached() && name == asked:
			return refuse("%s has left for it", tour.Truck)
		case visit.Reached():
			return refuse("%s has left for %q, and goods never change truck", tour.Truck, name)
		case stop.LoadedAtStart() && e.underWay(tour):
			return refuse("the goods for %q are on %s", name, tour.Truck)
		case stop.IsBreak():
			return refuse("a break belongs to its driver")
		}
	}
	if stop.LoadedAtStart() && e.underWay(e.current(to)) {
		return refuse("it has set off without the goods for %q", name)
	}
	return nil
}

// takeStop takes a stop off its tour, or from among the orders.
func (e *editor) takeStop(name StopName) Stop {
	if i := e.orderOf(name); i >= 0 {
		stop := e.Orders[i].Stop
		e.Orders = slices.Delete(slices.Clone(e.Orders), i, i+1)
		return stop
	}
	tour := e.draft(e.tourHolding(name))
	i := tour.indexOf(name)
	stop := tour.Stops[i]
	e.drop(tour, i)
	return stop
}
