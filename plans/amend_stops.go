package plans

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/internal/files/nearmiss"
)

func (e *editor) cancelStop(name StopName) error {
	index := e.tourOfStop(name)
	if index < 0 {
		return e.unknownStop(name)
	}
	tour := e.draft(index)
	i := tour.indexOf(name)
	if i < 0 {
		return nil // it went with its pickup
	}
	if at, begun := e.Time(name.Begin()); begun {
		return tour.fault(name, "cannot be cancelled: its service began at %v", at)
	}
	stop := tour.Stops[i]
	if _, reached := tour.follow(e.Time); reached > 0 && stop.PickedUpAt == "" {
		tour.Capacity = slices.Clone(tour.Capacity)
		for kind := range tour.Capacity {
			tour.Capacity[kind] -= stop.Delivery.of(kind)
		}
	}
	if _, left := e.Time(name.Go()); left {
		tour.Stops[i] = Stop{Name: name, Place: stop.Place, Data: stop.Data, Cancelled: true}
	} else {
		tour.bridge(i)
		tour.Stops = slices.Delete(tour.Stops, i, i+1)
		for _, event := range name.Events() {
			e.removed[event] = true
		}
	}
	for _, delivery := range slices.Clone(tour.Stops) {
		if delivery.PickedUpAt == name {
			if err := e.cancelStop(delivery.Name); err != nil {
				return err
			}
		}
	}
	return nil
}

// bridge makes sure of a way from the stop before stop i to the one after it.
// If the matrix has none, the truck drives past stop i.
func (t *Tour) bridge(i int) {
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
	if before == "" || after == "" || t.Stops[i].IsBreak() {
		return
	}
	rows := t.Travel.rowsByPlace()
	from, past, to := rows[before], rows[t.Stops[i].Place], rows[after]
	if times := t.Travel.Times; times[from][to].Open() {
		t.Travel = t.Travel.with(before)
		t.Travel.Times[from][to] = min(Forever, times[from][past]+times[past][to])
	}
}

// with returns a copy of the matrix, which may be nil, that has the place.
func (t *Travel) with(place Place) *Travel {
	if t == nil {
		t = &Travel{}
	}
	places := slices.Clone(t.Places)
	if !slices.Contains(places, place) {
		places = append(places, place)
	}
	travel := NewTravel(places)
	for i, row := range t.Times {
		copy(travel.Times[i], row)
	}
	return travel
}

func (e *editor) addStop(s NewStop) error {
	index, err := e.FindTour(s.Truck)
	if err != nil {
		return err
	}
	tour := e.draft(index)
	if err := s.Stop.checkTexts(); err != nil {
		return err
	}
	if err := tour.checkStop(&s.Stop); err != nil {
		return err
	}
	events := s.Stop.Name.Events()
	if e.drafted(s.Stop.Name) {
		return tour.fault(s.Stop.Name, "the plan has an event %q already", events[StepGo])
	}
	for i := range e.Events {
		if name := e.Events[i].Name; strings.HasPrefix(string(name), string(s.Stop.Name)) && slices.Contains(events[:], name) {
			return tour.fault(s.Stop.Name, "the plan has an event %q already", name)
		}
	}
	if err := tour.learnDrives(s); err != nil {
		return err
	}
	tour.enlist(s.Stop, e.Progress)
	return nil
}

// learnDrives gives the tour a matrix of its own with the drives of a new stop.
func (t *Tour) learnDrives(s NewStop) error {
	if s.Stop.IsBreak() {
		return nil
	}
	given := len(s.DriveIn)+len(s.DriveOut) > 0
	if given {
		t.Travel = t.Travel.with(s.Stop.Place)
	}
	rows := t.Travel.rowsByPlace()
	unknown := func(place Place, advice string) error {
		hint := nearmiss.Hint(place, slices.Values(slices.Sorted(maps.Keys(rows))))
		return t.fault(s.Stop.Name, "the travel matrix has no place %.200q%s%s", place, advice, hint)
	}
	here, known := rows[s.Stop.Place]
	if !known {
		return unknown(s.Stop.Place, ", and no drives to it are given")
	}
	in, out := s.DriveIn, s.DriveOut
	if len(out) == 0 {
		out = in
	}
	for way, drives := range []map[Place]Time{in, out} {
		for _, place := range slices.Sorted(maps.Keys(drives)) {
			there, known := rows[place]
			switch drive := drives[place]; {
			case !known:
				return unknown(place, "")
			case drive != Forever && !isDuration(drive):
				return t.fault(s.Stop.Name, "a drive cannot take %v", drive)
			case way == 0:
				t.Travel.Times[there][here] = drive
			default:
				t.Travel.Times[here][there] = drive
			}
		}
	}
	return nil
}

func (e *editor) moveWindows(m WindowMove) error {
	index := e.tourOfStop(m.Stop)
	if index < 0 {
		return e.unknownStop(m.Stop)
	}
	tour := e.draft(index)
	tour.Stops[tour.indexOf(m.Stop)].Windows = m.Windows
	if len(m.Windows) >= MaxDisjuncts {
		return tour.fault(m.Stop, "it has more than the limit of %d windows", MaxDisjuncts-1)
	}
	return nil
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
	return fmt.Errorf("unknown stop %.200q%s", name, nearmiss.Hint(name, slices.Values(names)))
}
