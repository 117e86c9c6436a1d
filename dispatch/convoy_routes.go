package dispatch

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/plans"
)

// announceRoutes writes a record for each truck of a part whose order has changed,
// or that has paused or made a stop out of turn and is now to go on where it was sent.
func (m *Machine) announceRoutes(p *part) {
	for i := range p.convoy.drivers {
		t, d := &p.convoy.board.Trucks[i], &p.convoy.drivers[i]
		// An overdue truck's route may change again and again until it reports.
		if !p.convoy.news[i] && (t.Overdue(m.now) > 0 || slices.Equal(d.route, t.Order)) {
			continue
		}
		told := slices.DeleteFunc(slices.Clone(d.route), func(stop int) bool { return slices.Contains(t.Order[:t.Reached], stop) })
		d.route = t.Order
		switch {
		case t.Head == fleet.Position{Rank: t.Reached - 1, Step: plans.StepArrive} && t.Made() > d.made && !t.Pausing():
			d.made = t.Made()
			m.emit(m.reroute(t, t.Head.Rank, goesOnAfter(t)))
		case !slices.Equal(told, t.Order[t.Reached:]):
			m.emit(m.reroute(t, t.Reached, fmt.Sprintf("%s changes its order of stops to", t.Tour.Truck)))
		}
	}
}

// goesOnAfter says what a truck has done on its way to the stop that it was sent to.
func goesOnAfter(t *fleet.Truck) string {
	rank := t.Head.Rank - 1
	for rank > 0 && !t.Visits[t.Order[rank]].Reached() {
		rank--
	}
	if t.Stop(rank).Anywhere {
		return fmt.Sprintf("%s has had %s, and goes on to", t.Tour.Truck, t.Stop(rank).Name)
	}
	return fmt.Sprintf("%s made %s out of turn, and goes on to", t.Tour.Truck, t.Stop(rank).Name)
}

func (m *Machine) reroute(t *fleet.Truck, from int, opening string) Record {
	stops := stopNames(t, from)
	r := Record{Type: TypeReroute, At: m.now, Agent: t.Tour.Truck, Events: departures(stops)}
	r.Message = opening + " " + list(stops, func(s plans.StopName) string { return string(s) }, "and") + "."
	return r
}

// departures returns the go of each stop, and stopOfDeparture is the reverse for one.
func departures(stops []plans.StopName) (events []plans.EventName) {
	for _, stop := range stops {
		events = append(events, stop.Go())
	}
	return events
}

func stopOfDeparture(leave plans.EventName) plans.StopName {
	return plans.StopName(strings.TrimSuffix(string(leave), ".go"))
}

// stopNames returns a truck's stops from one place in its order on.
func stopNames(t *fleet.Truck, from int) (names []plans.StopName) {
	for rank := from; rank < len(t.Order); rank++ {
		names = append(names, t.Stop(rank).Name)
	}
	return names
}

// adoptRoute gives a truck the order that a stored record tells of.
func (m *Machine) adoptRoute(r Record) {
	p, truck := m.truck(r.Agent)
	if p == nil {
		return
	}
	c := p.convoy
	c.board.Follow(truck)
	t, ranks := &c.board.Trucks[truck], map[plans.EventName]int{}
	for rank, event := range r.Events {
		ranks[event] = rank + 1
	}
	order := slices.Clone(t.Order)
	slices.SortStableFunc(order[t.Reached:], func(a, b int) int { return ranks[t.Tour.Stops[a].Name.Go()] - ranks[t.Tour.Stops[b].Name.Go()] })
	*t, c.drivers[truck].route, p.snapshot = t.Along(order), order, nil
	if t.Reached > 0 && ranks[t.Stop(t.Reached-1).Name.Go()] > 0 {
		c.sent(truck)
	}
}

// truck returns the part that has an agent's tour and the tour's number in it, or nil.
func (m *Machine) truck(agent plans.Agent) (*part, int) {
	if number, truck, found := m.form.Truck(agent); found {
		return m.parts[number], truck
	}
	return nil, 0
}
