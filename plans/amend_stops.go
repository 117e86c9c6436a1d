package plans

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/internal/files/nearmiss"
)

func (e *editor) cancelStop(name StopName) error {
	index := e.holder(name)
	switch order := e.orderOf(name); {
	case order >= 0:
		return e.cancelOrder(order)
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
	if _, reached := tour.follow(e.Time); reached > 0 {
		if tour.carryForGood(&stop); stop.LoadedAtStart() {
			e.aboard[name] = tour.Truck
		}
	}
	if _, left := e.Time(name.Go()); left {
		tour.callOff(i)
		e.dropServiceUses(name)
	} else {
		e.drop(tour, i)
		e.removeEvents(name)
	}
	return e.cancelDeliveries(&stop)
}

// carryForGood notes that what a truck has had on board for a stop from the start stays there.
func (t *Tour) carryForGood(stop *Stop) {
	if stop.PickedUpAt == "" {
		t.Capacity = slices.Clone(t.Capacity)
		for kind := range t.Capacity {
			t.Capacity[kind] -= stop.Delivery.of(kind)
		}
	}
}

// callOff leaves a stop that the truck has left for with nothing to do there.
func (t *Tour) callOff(i int) {
	stop := &t.Stops[i]
	*stop = Stop{Name: stop.Name, Place: stop.Place, Data: stop.Data, Anywhere: stop.Anywhere, Rest: stop.Rest, Cancelled: true}
}

// drop takes a stop off the tour.
func (e *editor) drop(t *Tour, i int) {
	e.bridge(t, i)
	t.Stops = slices.Delete(t.Stops, i, i+1)
	t.Made = min(t.Made, len(t.Stops))
}

func (e *editor) removeEvents(stop StopName) {
	for _, event := range stop.Events() {
		e.removed[event] = true
	}
}

func (e *editor) cancelOrder(i int) error {
	stop := e.Orders[i].Stop
	e.Orders = slices.Delete(slices.Clone(e.Orders), i, i+1)
	e.removeEvents(stop.Name)
	return e.cancelDeliveries(&stop)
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

// stopsWhere returns the stops and orders that are wanted.
func (e *editor) stopsWhere(wanted func(*Stop) bool) (names []StopName) {
	note := func(stop *Stop) {
		if wanted(stop) {
			names = append(names, stop.Name)
		}
	}
	for i := range e.Tours {
		for k := range e.current(i).Stops {
			note(&e.current(i).Stops[k])
		}
	}
	for i := range e.Orders {
		note(&e.Orders[i].Stop)
	}
	return names
}

// stop returns a stop or an order that the amendment may change, or nil.
func (e *editor) stop(name StopName) *Stop {
	if i := e.orderOf(name); i >= 0 {
		e.Orders = slices.Clone(e.Orders)
		return &e.Orders[i].Stop
	}
	if i := e.holder(name); i >= 0 {
		tour := e.draft(i)
		return &tour.Stops[tour.indexOf(name)]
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
	if s.Delivery = slices.Clone(s.Delivery); pickup.Failed {
		s.Forgone = append(slices.Clip(s.Forgone), pickup.Name)
	}
	for kind := range s.Delivery {
		s.Delivery[kind] = max(0, s.Delivery[kind]-pickup.Pickup.of(kind))
	}
	return true
}

// bridge makes sure of a way from the stop before stop i to the one after it.
// If the matrix has none, the truck drives past stop i.
func (e *editor) bridge(t *Tour, i int) {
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
	index, err := e.takerOf(s)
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
	e.enlist(tour, s.Stop)
	if s.RetryOf != "" {
		e.fetchDeliveries(tour, s.Stop.Name)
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

// takerOf returns the tour that a new stop joins, or -1 if the run is to pick one.
func (e *editor) takerOf(s NewStop) (int, error) {
	if pickup := e.holder(s.Stop.PickedUpAt); s.Truck == "" && pickup >= 0 && !e.current(pickup).Stops[e.current(pickup).indexOf(s.Stop.PickedUpAt)].Failed {
		s.Truck = e.Tours[pickup].Truck
	}
	if s.Truck == "" && e.Arrange != nil && !s.Stop.IsBreak() && (len(e.Tours) > 1 || len(e.Tours) == 1 && e.mayDecline(&s.Stop)) {
		return -1, nil
	}
	return e.working(s.Truck)
}

// mayDecline reports whether a plan's only truck is asked for a stop, and not simply given it.
func (e *editor) mayDecline(stop *Stop) bool {
	tour := e.current(0)
	return e.Handover || tour.Removed || tour.MaxStops > 0 || tour.MaxDriving > 0 || tour.Lacks(stop) != ""
}

// working returns the tour of a truck that has not been removed.
func (e *editor) working(truck Agent) (int, error) {
	index, err := e.FindTour(truck)
	if err == nil && e.current(index).Removed {
		err = fmt.Errorf("the truck %q has been removed", e.Tours[index].Truck)
	}
	return index, err
}

// checkUnused makes sure that the plan has none of the events of a new stop.
func (e *editor) checkUnused(tour *Tour, stop StopName) error {
	events := stop.Events()
	if e.holder(stop) >= 0 || e.orderOf(stop) >= 0 {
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
	if stop.Windows = m.Windows; len(m.Windows) >= MaxDisjuncts {
		return fmt.Errorf("the stop %q has more than the limit of %d windows", m.Stop, MaxDisjuncts-1)
	}
	return nil
}

// orderOf returns the place of a stop among the orders, or -1.
func (p *Plan) orderOf(name StopName) int {
	for i := range p.Orders {
		if p.Orders[i].Name == name {
			return i
		}
	}
	return -1
}

// FindTour returns the place in [Plan.Tours] of a truck's tour, or of the only
// tour if no truck is named. An error suggests the nearest name.
func (p *Plan) FindTour(truck Agent) (int, error) {
	trucks := make([]Agent, len(p.Tours))
	for i := range p.Tours {
		trucks[i] = p.Tours[i].Truck
	}
	switch i := slices.Index(trucks, truck); {
	case i >= 0:
		return i, nil
	case len(trucks) == 0:
		return 0, errors.New("the plan has no tours")
	case truck != "":
		return 0, fmt.Errorf("unknown truck %.80q%s", truck, nearmiss.Hint(truck, slices.Values(trucks)))
	case len(trucks) > 1:
		return 0, fmt.Errorf("the plan has %d tours, so a new stop needs a truck", len(trucks))
	}
	return 0, nil
}

// tourOfStop returns the index of a stop's tour, or -1.
func (p *Plan) tourOfStop(name StopName) int {
	for i := range p.Tours {
		if p.Tours[i].indexOf(name) >= 0 {
			return i
		}
	}
	return -1
}

// stopOfEvent returns the stop that an event belongs to and the index of its tour, or -1.
func (p *Plan) stopOfEvent(event EventName) (StopName, int) {
	stop := StopName(event[:max(0, strings.LastIndexByte(string(event), '.'))])
	if events := stop.Events(); !slices.Contains(events[:], event) {
		return "", -1
	}
	return stop, p.tourOfStop(stop)
}

func (p *Plan) unknownStop(name StopName) error {
	var names []StopName
	for _, tour := range p.Tours {
		for _, stop := range tour.Stops {
			names = append(names, stop.Name)
		}
	}
	for i := range p.Orders {
		names = append(names, p.Orders[i].Name)
	}
	return fmt.Errorf("unknown stop %.200q%s", name, nearmiss.Hint(name, slices.Values(names)))
}
