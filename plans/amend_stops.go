package plans

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

func (e *editor) cancelStop(name StopName) error {
	index := e.tourHolding(name)
	switch {
	case e.orderOf(name) >= 0:
		e.removeEvents(name)
		return e.cancelDeliveries(new(e.takeStop(name)))
	case index < 0 && e.removed[name.Go()]:
		return nil // it went with its pickup
	case index < 0:
		return e.unknownStop(name)
	}
	tour := e.draft(index)
	i := tour.indexOf(name)
	if at, begun := e.Time(name.Begin()); begun {
		return tour.fault(name, "cannot be cancelled: its service began at %s", e.when(at))
	}
	stop := tour.Stops[i]
	if e.underWay(tour) {
		tour.keepGoodsOnBoard(&stop)
		if stop.LoadedAtStart() {
			e.aboard[name] = tour.Truck
		}
	}
	if _, left := e.Time(name.Go()); left {
		e.markCancelled(&tour.Stops[i])
	} else {
		e.drop(tour, i)
		e.removeEvents(name)
	}
	return e.cancelDeliveries(&stop)
}

// keepGoodsOnBoard takes from the capacity the goods that the truck set off with for a stop that it will not serve.
func (t *Tour) keepGoodsOnBoard(stop *Stop) {
	if stop.PickedUpAt == "" {
		t.Capacity = slices.Clone(t.Capacity)
		for kind := range t.Capacity {
			t.Capacity[kind] -= stop.Delivery.of(kind)
		}
	}
}

// markCancelled leaves nothing to do at a stop that the truck has already left for, and so no resource to wait for.
func (e *editor) markCancelled(stop *Stop) {
	*stop = Stop{Name: stop.Name, Place: stop.Place, Data: stop.Data, Anywhere: stop.Anywhere, Rest: stop.Rest, Cancelled: true}
	if _, begun := e.Time(stop.Name.Begin()); !begun {
		e.dropUses(func(u Use) bool { return u.From == stop.Name.Begin() })
	}
}

func (e *editor) underWay(tour *Tour) bool {
	return slices.ContainsFunc(tour.visits(e.Time), Visit.Reached)
}

func (e *editor) drop(t *Tour, i int) {
	e.bypass(t, i)
	t.Stops = slices.Delete(t.Stops, i, i+1)
	t.Made = min(t.Made, len(t.Stops))
}

func (e *editor) removeEvents(stop StopName) {
	for _, event := range stop.Events() {
		e.removed[event] = true
	}
}

// cancelDeliveries cancels the stops that deliver nothing but a pickup's goods.
func (e *editor) cancelDeliveries(pickup *Stop) error {
	for _, name := range e.deliveriesOf(pickup.Name) {
		if delivery := e.stop(name); delivery == nil || !delivery.forgo(pickup) {
			if err := e.cancelStop(name); err != nil {
				return err
			}
		}
	}
	return nil
}

// deliveriesOf returns the stops and orders that deliver what a stop loads.
func (e *editor) deliveriesOf(pickup StopName) []StopName {
	return e.stopsWhere(func(stop *Stop) bool {
		return stop.PickedUpAt == pickup || slices.Contains(stop.AlsoPickedUpAt, pickup)
	})
}

func (e *editor) stopsWhere(wanted func(*Stop) bool) (names []StopName) {
	current := &Plan{Tours: slices.Clone(e.Tours), Orders: e.Orders}
	for i, draft := range e.drafts {
		current.Tours[i] = *draft
	}
	for stop := range current.stops {
		if wanted(stop) {
			names = append(names, stop.Name)
		}
	}
	return names
}

// stop returns a stop or an order that the amendment may change, or nil.
func (e *editor) stop(name StopName) *Stop {
	if i := e.orderOf(name); i >= 0 {
		e.Orders = slices.Clone(e.Orders)
		return &e.Orders[i].Stop
	}
	if i := e.tourHolding(name); i >= 0 {
		return e.draft(i).stop(name)
	}
	return nil
}

// forgo has a stop do without the goods of one of its pickups. It reports false,
// and does nothing, if the stop has no other.
func (s *Stop) forgo(pickup *Stop) bool {
	if len(s.AlsoPickedUpAt) == 0 {
		return false
	}
	s.setPickups(slices.DeleteFunc(s.Pickups(), func(name StopName) bool { return name == pickup.Name }))
	s.Delivery = slices.Clone(s.Delivery)
	if pickup.Failed {
		s.Forgone = append(slices.Clip(s.Forgone), pickup.Name)
	}
	for kind := range s.Delivery {
		s.Delivery[kind] = max(0, s.Delivery[kind]-pickup.Pickup.of(kind))
	}
	return true
}

// bypass makes sure of a way from the stop before stop i to the one after it.
// If the matrix has none, the truck drives past stop i.
func (e *editor) bypass(t *Tour, i int) {
	before, after := t.From, t.To
	for k, stop := range t.Stops {
		if k < i && !stop.IsBreak() {
			before = stop.Place
		}
		if k > i && !stop.IsBreak() {
			after = stop.Place
			break
		}
	}
	rows, travel := e.rows.of(t.Travel), t.Travel
	from, past, to := rows.of(before), rows.of(t.Stops[i].Place), rows.of(after)
	if min(from, past, to) >= 0 && travel.at(from, to).Open() {
		e.editTravel(t).set(from, to, min(Forever, travel.at(from, past)+travel.at(past, to)))
	}
}

func (e *editor) addStop(s NewStop) error {
	if s.RetryOf != "" {
		if err := e.retry(&s); err != nil {
			return err
		}
	}
	index, err := e.tourForNewStop(s)
	if err != nil {
		return err
	}
	tour := &Tour{}
	if index >= 0 {
		tour = e.draft(index)
	}
	if err := cmp.Or(s.Stop.checkTexts(), tour.checkStop(&s.Stop), e.checkUnused(tour, s.Stop.Name)); err != nil {
		return err
	}
	if truck, aboard := e.aboard[s.Stop.Name]; aboard && truck != tour.Truck && s.Stop.LoadedAtStart() {
		return fmt.Errorf("the goods for %q are on %s", s.Stop.Name, truck)
	}
	if !s.Stop.IsBreak() {
		if err := e.addDrives(tour, s); err != nil {
			return err
		}
	}
	if index < 0 {
		e.Orders = append(slices.Clip(e.Orders), Order{Stop: s.Stop, Stranded: true})
		return nil
	}
	if s.RetryOf == "" && s.Stop.LoadedAtStart() {
		if err := tour.checkRoomSoFar(s.Stop, e.Progress); err != nil {
			return err
		}
	}
	if !s.Stop.Rest {
		e.noteReturn(tour)
	}
	e.insertStop(tour, s.Stop)
	if s.RetryOf != "" {
		e.insertDeliveries(tour, s.Stop.Name)
	}
	return nil
}

// checkRoomSoFar refuses a new delivery from the start that a truck under way cannot have had on board.
func (t *Tour) checkRoomSoFar(stop Stop, run Progress) error {
	order, reached := t.follow(run.Time)
	laden := *t
	laden.Stops = append(slices.Clip(t.Stops), stop)
	if _, load, capacity, over := laden.overload(order[:reached]); over && reached > 0 && t.Carries(order[:reached]) {
		return t.fault(stop.Name, "with its goods on board from the start, the truck would have had a load of %d, over its capacity of %d", load, capacity)
	}
	return nil
}

// tourForNewStop returns the tour that a new stop joins, or -1 if the run is to pick one.
func (e *editor) tourForNewStop(s NewStop) (int, error) {
	if pickup := e.tourHolding(s.Stop.PickedUpAt); s.Truck == "" && pickup >= 0 && !e.current(pickup).stop(s.Stop.PickedUpAt).Failed {
		s.Truck = e.Tours[pickup].Truck
	}
	if s.Truck == "" && e.Arrange != nil && !s.Stop.IsBreak() && (len(e.Tours) > 1 || len(e.Tours) == 1 && e.mayDecline(&s.Stop)) {
		return -1, nil
	}
	return e.workingTour(s.Truck)
}

// mayDecline reports whether a plan's only truck might be unable to take a stop, so that the run has to decide.
func (e *editor) mayDecline(stop *Stop) bool {
	tour := e.current(0)
	return e.Handover || tour.Removed || tour.MaxStops > 0 || tour.MaxDriving > 0 || tour.Lacks(stop) != ""
}

// workingTour returns the tour of a truck that has not been removed.
func (e *editor) workingTour(truck Agent) (int, error) {
	index, err := e.FindTour(truck)
	if err == nil && e.current(index).Removed {
		err = fmt.Errorf("the truck %q has been removed", e.Tours[index].Truck)
	}
	return index, err
}

// checkUnused makes sure that the plan has none of the events of a new stop.
func (e *editor) checkUnused(tour *Tour, stop StopName) error {
	events := stop.Events()
	if e.tourHolding(stop) >= 0 || e.orderOf(stop) >= 0 {
		return tour.fault(stop, "the plan has an event %q already", events[StepGo])
	}
	for i := range e.Events {
		if name := e.Events[i].Name; strings.HasPrefix(string(name), string(stop)) && slices.Contains(events[:], name) {
			return tour.fault(stop, "the plan has an event %q already", name)
		}
	}
	return nil
}

func (e *editor) moveWindows(m WindowMove) error {
	stop := e.stop(m.Stop)
	if stop == nil {
		return e.unknownStop(m.Stop)
	}
	stop.Windows = m.Windows
	if len(m.Windows) >= MaxDisjuncts {
		return fmt.Errorf("the stop %q has more than the limit of %d windows", m.Stop, MaxDisjuncts-1)
	}
	return nil
}
