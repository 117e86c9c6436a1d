package dispatch

import (
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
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
		stops := t.Legs.Tour.Stops
		r := Record{Type: TypeReroute, At: m.now, Agent: t.Legs.Tour.Truck}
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
			if t.Legs.Tour.Truck != r.Agent {
				continue
			}
			t.follow(p.at.Facts)
			rank := func(stop int) int { return slices.Index(r.Events, t.Legs.Tour.Stops[stop].Name.Go()) }
			t.told = slices.SortedStableFunc(slices.Values(t.route.Order), func(a, b int) int { return rank(a) - rank(b) })
			t.route.Order, p.router.along, p.since, p.snapshot = t.told, nil, upset, nil
		}
	}
}

// chosenStops returns the departures for the stops whose order the planner has
// chosen, where the plan would allow another.
func (w words) chosenStops() (departures []stp.Node) {
	if w.router == nil || !w.router.planned {
		return nil
	}
	for _, t := range w.router.trucks {
		var ahead []stp.Node
		for _, stop := range t.Stops {
			if !w.at.Facts.Known(stop.Go) {
				ahead = append(ahead, stop.Go)
			}
		}
		if len(ahead) > 1 && !t.Legs.Tour.KeepOrder {
			departures = append(departures, ahead...)
		}
	}
	return departures
}

// restsOnChosenOrder reports whether a conflict is one of the routes being
// driven, which the plan's constraints as written might not have.
func (w words) restsOnChosenOrder(conflict repair.Conflict) bool {
	chosen := w.chosenStops()
	leadsToChosen := func(l dtp.Limit) bool { return slices.Contains(chosen, l.To) }
	return slices.ContainsFunc(conflict.Constraints, func(c dtp.Constraint) bool {
		return c.Index != dtp.Unlisted && w.plan.Constraints[c.Index].Sequencing && slices.ContainsFunc(c.Disjuncts[0], leadsToChosen)
	})
}

func proviso(byChosenOrder bool) string {
	if byChosenOrder {
		return " with the stops in their present order"
	}
	return ""
}

// noteworthy leaves out of a sentence what goes without saying: that a truck
// does one thing after another.
func (w words) noteworthy(constraints []plans.ConstraintIndex) []plans.ConstraintIndex {
	return slices.DeleteFunc(slices.Clone(constraints), func(i plans.ConstraintIndex) bool {
		c := w.plan.Constraints[i]
		mereOrdering := func(d plans.Disjunct) bool { return len(d) > 0 && d[0].From != plans.Start }
		return c.Truck != "" && mereOrdering(c.Any[0])
	})
}
