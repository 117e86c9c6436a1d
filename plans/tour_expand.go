package plans

import (
	"encoding/json"
	"slices"
)

// ExpandTours checks the plan's tours and appends their events and constraints.
// Parse does that; a plan that is built in Go calls it once, when its own events
// and constraints are in place. A fault in a tour is a *TourError.
func (p *Plan) ExpandTours() error {
	if err := p.AddTourEvents(); err != nil {
		return err
	}
	for _, legs := range p.Legs() {
		p.Constraints = append(p.Constraints, legs.expandConstraints()...)
	}
	return nil
}

// AddTourEvents is ExpandTours without the constraints. It leaves the plan
// compact, as [ParseCompact] does.
func (p *Plan) AddTourEvents() error {
	if err := checkTours(p.Tours); err != nil {
		return err
	}
	for _, legs := range p.Legs() {
		p.Events = append(p.Events, legs.expandEvents()...)
	}
	err := p.checkOrders()
	if err == nil {
		p.Events = append(p.Events, p.orderEvents()...)
	}
	return err
}

func (p *Plan) orderEvents() (events []Event) {
	for i := range p.Orders {
		events = append(events, p.Orders[i].events("", Interval{})...)
	}
	return events
}

func (l *Legs) expandEvents() []Event {
	all := make([]Event, 0, 4*len(l.rows))
	for i := range l.Tour.Stops {
		all = append(all, l.Tour.Stops[i].events(l.Tour.Truck, l.driveRange(i))...)
	}
	return all
}

func (s *Stop) events(truck Agent, drive Interval) []Event {
	data, leave, begin := s.recordData(), s.Name.Go(), s.Name.Begin()
	return []Event{
		{Name: leave, Agent: truck, Data: data},
		{Name: s.Name.Arrive(), Agent: truck, Data: data, Observed: true, After: &After{leave, drive.Min, drive.Max}},
		{Name: begin, Agent: truck, Data: data},
		{Name: s.Name.Done(), Agent: truck, Data: data, Observed: true, After: &After{begin, s.Service, s.Service + s.Setup}},
	}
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
	if drive.Open() {
		drive = 0 // the truck went a way that has no known time
	}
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

// listConstraints lists the tour's constraints in the order that gives them their indexes.
func (l *Legs) listConstraints(add func(indexedKey)) {
	l.listOrderless(add)
	l.newSequence(l.Tour.plannedOrder(), 0).list(add)
}

// listOrderless lists the constraints that are the same in every order of the stops.
func (l *Legs) listOrderless(add func(indexedKey)) {
	tour := l.Tour
	for i := range tour.Stops {
		add(indexedKey{RuleSteps, i, noStop})
		if len(tour.Stops[i].Windows) > 0 {
			add(indexedKey{RuleWindow, i, noStop})
		}
	}
	if tour.Shift.Min > 0 && len(tour.Stops) > 0 {
		add(indexedKey{RuleShiftStart, noStop, noStop})
	}
	if !tour.KeepOrder {
		for _, p := range l.precedences {
			add(indexedKey{RuleBefore, p.First, p.Second})
		}
	}
}

func (l *Legs) expandConstraints() (all []Constraint) {
	l.listOrderless(func(e indexedKey) { all = append(all, l.Tour.constraint(e, l.Tour.orderlessDisjuncts(e))) })
	return append(all, l.Sequence(l.Tour.plannedOrder(), 0)...)
}

func (t *Tour) constraint(e indexedKey, disjuncts []Disjunct) Constraint {
	key := t.key(e)
	c := Constraint{Name: key.Title(t.Truck), Any: disjuncts, Truck: t.Truck, Key: key}
	if e.rule == RuleWindow {
		c.Priority = t.Stops[e.stop].Priority
	}
	return c
}

func (t *Tour) orderlessDisjuncts(e indexedKey) (disjuncts []Disjunct) {
	switch e.rule {
	case RuleShiftStart:
		var inShift Disjunct
		for _, stop := range t.Stops {
			inShift = append(inShift, Bound{Start, stop.Name.Go(), t.Shift.Min, Forever})
		}
		return []Disjunct{inShift}
	case RuleWindow:
		for _, window := range t.Stops[e.stop].Windows {
			disjuncts = append(disjuncts, Disjunct{{Start, t.Stops[e.stop].Name.Begin(), window.Min, window.Max}})
		}
		return disjuncts
	case RuleBefore:
		return []Disjunct{{{t.Stops[e.stop].Name.Done(), t.Stops[e.other].Name.Go(), 0, Forever}}}
	}
	steps := t.Stops[e.stop].Name.Events()
	return []Disjunct{{{steps[0], steps[1], 0, Forever}, {steps[1], steps[2], 0, Forever}, {steps[2], steps[3], 0, Forever}}}
}

// ExpansionCaveats says, a sentence each, where the constraints that the plan's
// tours expand to differ from what a run does with the tours. Runs and verdicts
// go by the tours, so this matters only to those who solve the constraints.
func (p *Plan) ExpansionCaveats() (caveats []string) {
	ofTour := func(has func(Tour) bool) bool { return slices.ContainsFunc(p.Tours, has) }
	ofStop := func(has func(Stop) bool) bool {
		return ofTour(func(t Tour) bool { return slices.ContainsFunc(t.Stops, has) })
	}
	const stricter, looser = ", so a feasible plan may have no solution", ", so an infeasible plan may have a solution"
	if ofStop(func(s Stop) bool { return s.Anywhere }) {
		caveats = append(caveats, "a break that may be taken anywhere is written as one between two stops"+stricter)
	}
	if ofTour(func(t Tour) bool { return t.Rest != Rest{} }) {
		caveats = append(caveats, "the rests that driving calls for are left out"+looser)
	}
	if ofTour(func(t Tour) bool { return t.MaxDriving > 0 }) {
		caveats = append(caveats, "max_driving is left out, so a solution may drive for longer")
	}
	if ofStop(func(s Stop) bool { return s.MaxLoad != nil }) {
		caveats = append(caveats, "max_load is left out, so a solution may take a break with more on board")
	}
	if p.Handover {
		caveats = append(caveats, "handovers are left out: each stop stays on its truck")
	}
	if len(p.Orders) > 0 {
		caveats = append(caveats, "orders have their events, but no truck and no window")
	}
	return caveats
}
