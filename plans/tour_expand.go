package plans

import "encoding/json"

// ExpandTours checks the plan's tours and appends their events and constraints.
// Parse does that; a plan that is built in Go calls it once, when its own events
// and constraints are in place. A fault in a tour is a *TourError.
func (p *Plan) ExpandTours() error {
	if err := checkTours(p.Tours); err != nil {
		return err
	}
	for _, legs := range p.Legs() {
		p.Events = append(p.Events, legs.expandEvents()...)
		p.Constraints = append(p.Constraints, legs.expandConstraints()...)
	}
	return nil
}

func (l *Legs) expandEvents() []Event {
	truck := l.Tour.Truck
	all := make([]Event, 0, 4*len(l.events))
	for i, events := range l.events {
		stop := &l.Tour.Stops[i]
		data, drive := stop.recordData(), l.driveRange(i)
		all = append(all,
			Event{Name: events.leave, Agent: truck, Data: data},
			Event{Name: events.arrive, Agent: truck, Data: data, Observed: true, After: &After{events.leave, drive.Min, drive.Max}},
			Event{Name: events.begin, Agent: truck, Data: data},
			Event{Name: events.done, Agent: truck, Data: data, Observed: true, After: &After{events.begin, stop.Service, stop.Service + stop.Setup}},
		)
	}
	return all
}

// recordData tells the truck where the stop is, beside the stop's own data.
func (s *Stop) recordData() json.RawMessage {
	if s.IsBreak() && s.Data == nil && !s.Cancelled {
		return nil
	}
	data, _ := json.Marshal(struct { // cannot fail: the stop's data was checked
		Place     Place           `json:"place,omitempty"`
		Cancelled bool            `json:"cancelled,omitempty"`
		Stop      json.RawMessage `json:"stop,omitempty"`
	}{s.Place, s.Cancelled, s.Data})
	return data
}

// driveRange spans the drives that can lead to a stop.
func (l *Legs) driveRange(stop int) Interval {
	planned := stop - 1
	for planned != Origin && l.rows[planned] == nowhere {
		planned--
	}
	drive := l.Drive(planned, stop)
	span := Interval{drive, drive}
	for from := Origin; from < len(l.rows) && !l.Tour.KeepOrder; from++ {
		if from == stop || from != Origin && l.rows[from] == nowhere {
			continue
		}
		if drive := l.Drive(from, stop); !drive.Open() {
			span = Interval{min(span.Min, drive), max(span.Max, drive)}
		}
	}
	return span
}

func (l *Legs) expandConstraints() []Constraint {
	tour := l.Tour
	var all []Constraint
	add := func(name string, priority int, ways ...Disjunct) {
		all = append(all, Constraint{Name: name, Priority: priority, Any: ways, Truck: tour.Truck})
	}
	var inShift Disjunct
	for i, events := range l.events {
		stop := &tour.Stops[i]
		add("steps of "+string(stop.Name)+" in order", 0, Disjunct{
			{events.leave, events.arrive, 0, Forever},
			{events.arrive, events.begin, 0, Forever},
			{events.begin, events.done, 0, Forever},
		})
		var windows []Disjunct
		for _, window := range stop.Windows {
			windows = append(windows, Disjunct{{Start, events.begin, window.Min, window.Max}})
		}
		if windows != nil {
			add("window of "+string(stop.Name), stop.Priority, windows...)
		}
		if tour.Shift.Min > 0 {
			inShift = append(inShift, Bound{Start, events.leave, tour.Shift.Min, Forever})
		}
	}
	if inShift != nil {
		add("start of the shift of "+string(tour.Truck), 0, inShift)
	}
	if !tour.KeepOrder {
		for _, p := range tour.Precedences() {
			name := string(tour.Stops[p.First].Name) + " before " + string(tour.Stops[p.Second].Name)
			add(name, 0, Disjunct{l.precedes(p.First, p.Second)})
		}
	}
	return append(all, l.Sequence(tour.plannedOrder(), 0)...)
}
