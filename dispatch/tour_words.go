package dispatch

import (
	"fmt"
	"slices"
)

// announceRoutes writes a record for each truck of a part whose order has changed.
func (m *Machine) announceRoutes(p *part) {
	if p.router == nil {
		return
	}
	for i := range p.router.trucks {
		t := &p.router.trucks[i]
		if slices.Equal(t.route.Order, t.told) {
			continue
		}
		stops := t.Tour.Tour.Stops
		r := Record{Type: TypeReroute, At: m.now, Agent: t.Tour.Tour.Truck}
		for _, stop := range t.route.Order[t.route.Fixed:] {
			r.Events = append(r.Events, stops[stop].Name.Go())
		}
		name := func(stop int) string { return string(stops[stop].Name) }
		r.Message = fmt.Sprintf("%s changes its order of stops to %s.", r.Agent, list(t.route.Order[t.route.Fixed:], name, "and"))
		m.emit(r)
		t.told = t.route.Order
	}
}

// adoptRoute gives a truck the order that a stored record tells of.
func (m *Machine) adoptRoute(r Record) {
	for _, p := range m.parts {
		for i := 0; p.router != nil && i < len(p.router.trucks); i++ {
			t := &p.router.trucks[i]
			if t.Tour.Tour.Truck != r.Agent {
				continue
			}
			t.follow(p.at.Facts)
			rank := func(stop int) int { return slices.Index(r.Events, t.Tour.Tour.Stops[stop].Name.Go()) }
			t.told = slices.SortedStableFunc(slices.Values(t.route.Order), func(a, b int) int { return rank(a) - rank(b) })
			t.route.Order, p.router.along, p.since, p.snapshot = t.told, nil, upset, nil
		}
	}
}
