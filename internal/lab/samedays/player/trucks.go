package main

import (
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// findStop returns the stop that an event belongs to. The tour is nil if no truck has one.
func findStop(plan *plans.Plan, event plans.EventName) (tour *plans.Tour, stop int, step plans.Step) {
	name := stopName(event)
	events := name.Events()
	if k := slices.Index(events[:], event); k >= 0 {
		for i := range plan.Tours {
			if stop := stopIndex(&plan.Tours[i], name); stop >= 0 {
				return &plan.Tours[i], stop, plans.Step(k)
			}
		}
	}
	return nil, 0, 0
}

func stopName(event plans.EventName) plans.StopName {
	return plans.StopName(event[:max(0, strings.LastIndexByte(string(event), '.'))])
}

// stopIndex returns [plans.Origin] if the tour has no such stop.
func stopIndex(tour *plans.Tour, name plans.StopName) int {
	return slices.IndexFunc(tour.Stops, func(s plans.Stop) bool { return s.Name == name })
}

func isOfOrder(plan *plans.Plan, event plans.EventName) bool {
	return slices.ContainsFunc(plan.Orders, func(o plans.Order) bool { return o.Name == stopName(event) })
}

// drive has a truck act on an order about one of its stops.
func (w *world) drive(machine *dispatch.Machine, record dispatch.Record, tour *plans.Tour, index int, step plans.Step) {
	stop := &tour.Stops[index]
	switch {
	case step == plans.StepGo && stop.Anywhere:
		w.pause(tour.Truck, record.At, stop.Service)
		w.post(tour.Truck, dispatch.Report{Event: stop.Name.Arrive(), At: record.At})
	case step == plans.StepGo:
		w.setOut(machine, tour, index, record.At)
	case step == plans.StepBegin:
		w.finish(tour.Truck, stop, record.At)
	}
}

// pause puts off what a truck had yet to do.
func (w *world) pause(truck plans.Agent, now, lasts plans.Time) {
	for i := range w.inbox {
		if m := &w.inbox[i]; m.truck == truck && m.At > now && !m.Expected {
			m.At += lasts
			m.received += lasts
		}
	}
}

func (w *world) setOut(machine *dispatch.Machine, tour *plans.Tour, index int, now plans.Time) {
	legs, from := tour.Legs(), stopIndex(tour, w.lastStop[tour.Truck])
	if other := w.IntN(len(tour.Stops)); w.chance(w.luck.outOfTurn) && other != index {
		if stop := &tour.Stops[other]; !stop.IsBreak() && !happened(machine, stop.Name.Go()) {
			now += w.vary(legs.Drive(from, other))
			w.post(tour.Truck, dispatch.Report{Event: stop.Name.Arrive(), At: now})
			now = w.finish(tour.Truck, stop, now)
			from = other
		}
	}
	stop := &tour.Stops[index]
	arrival := now + w.vary(legs.Drive(from, index))
	if !stop.IsBreak() {
		w.lastStop[tour.Truck] = stop.Name
	}
	w.foretell(tour.Truck, stop.Name.Arrive(), now, arrival)
	if w.chance(w.luck.lost) {
		// The driver serves the stop without waiting for the order.
		w.finish(tour.Truck, stop, stop.Opens(arrival))
		return
	}
	w.post(tour.Truck, dispatch.Report{Event: stop.Name.Arrive(), At: arrival})
}

// finish serves a stop once, and returns when that ends.
func (w *world) finish(truck plans.Agent, stop *plans.Stop, begin plans.Time) plans.Time {
	if w.started[stop.Name.Done()] {
		return begin
	}
	done := dispatch.Report{Event: stop.Name.Done(), At: begin + w.vary(stop.Service+stop.Setup)}
	if !stop.IsBreak() && w.chance(w.luck.failed) {
		done.Outcome = plans.Failed
		done.Note = pick(w.dice, "", "nobody home")
	}
	w.foretell(truck, done.Event, begin, done.At)
	w.post(truck, done)
	return done.At
}

// foretell now and then has a driver say when an event will take place, more or less rightly.
func (w *world) foretell(truck plans.Agent, event plans.EventName, now, at plans.Time) {
	if w.chance(w.luck.foretold) {
		expected := dispatch.Report{Event: event, At: at + pick(w.dice, 0, w.delay()), Expected: true}
		w.inbox = append(w.inbox, message{now + w.upTo((at-now)/2), truck, expected})
	}
}
