package itinerary

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/fleet/route"
	"github.com/dispatcher/dispatcher/plans"
)

// fewJoints is the most stops with joints of which every pair is tried for a precedence.
const fewJoints = 8

// planner returns one for a truck that the chart shows loose, with all that the
// engine can tell it of the links. space must have a witness, or be nil for no terms.
func (c *chart) planner(truck int, space *dtp.Space, meter *search.Meter) *route.Planner {
	t := &c.Trucks[truck]
	start := t.Start(c.tables[truck], max(c.Now, c.HoldUntil))
	if c.Pace != nil {
		start.Pace = *c.Pace
	}
	var terms route.Terms
	if space != nil {
		terms, start.Busy = c.terms(truck, space), nil
		if t.Reached > 0 {
			tables, _ := c.timed(c.earliest(space))
			start.Free = max(start.Free, tables[truck].Visits[t.Order[t.Reached-1]][plans.StepDone])
		}
	}
	meter.Left -= int64(10 * len(t.Order))
	return route.New(t.Legs, t.Order, start, terms, meter)
}

func (c *chart) earliest(space *dtp.Space) stp.Schedule {
	times := make(stp.Schedule, len(c.nodes))
	for own := range times {
		times[own] = space.Bounds(stp.Node(own)).Min
	}
	return times
}

func (c *chart) terms(truck int, space *dtp.Space) (terms route.Terms) {
	t, nodes := &c.Trucks[truck], c.Tours[truck].Nodes
	var stops []int
	for _, stop := range t.Order[t.Reached:] {
		if slices.ContainsFunc(nodes[stop][:], c.isJoint) {
			stops = append(stops, stop)
		}
		for step, n := range nodes[stop] {
			if c.isJoint(n) {
				terms.Limit(stop, plans.Step(step), space.Bounds(c.local[n]))
			}
		}
	}
	tried := map[plans.Precedence]bool{}
	try := func(p plans.Precedence) {
		reversed := stp.Edge{From: c.local[nodes[p.Second][plans.StepDone]], To: c.local[nodes[p.First][plans.StepGo]]}
		if !tried[p] && p.First != p.Second && space.Allows(reversed) == search.Infeasible {
			terms.Precedences = append(terms.Precedences, p)
		}
		tried[p] = true
	}
	for i := 0; i < len(stops) && len(stops) <= fewJoints; i++ {
		for _, second := range stops {
			try(plans.Precedence{First: stops[i], Second: second})
		}
	}
	ahead := func(s Spot) bool { return int(s.Truck) == truck && !t.Visits[s.Stop].Reached() }
	for i := range c.links {
		for _, l := range c.links[i].Disjuncts[0] {
			from, to := c.spots[l.From], c.spots[l.To]
			switch {
			case !c.links[i].Plain() || !ahead(from) || !ahead(to) || from.Stop == to.Stop:
			case l.Gap >= 0:
				try(plans.Precedence{First: int(from.Stop), Second: int(to.Stop)})
			default:
				terms.Rides = append(terms.Rides, route.Ride{From: int(to.Stop), To: int(from.Stop), FromStep: to.Step, ToStep: from.Step, Most: -l.Gap})
			}
		}
	}
	return terms
}

// plannerAmongOthers returns a planner for one truck, given that the others keep
// their routes. If that leaves it no way, it is told only what it must wait for.
func (b *Board) plannerAmongOthers(truck int, meter *search.Meter) *route.Planner {
	c := b.chart(drawing{lenient: true, core: b.core(truck), detail: func(i int) detail {
		if i == truck {
			return loose
		}
		return brief
	}}, meter)
	space, verdict := c.solve(meter)
	if verdict != search.Feasible {
		for i, link := range c.constraints {
			c.constraints[i] = link.Without(func(l dtp.Limit) bool { return l.Deadline || l.To == stp.Origin })
		}
		if space, verdict = c.solve(meter); verdict != search.Feasible {
			space = nil
		}
	}
	return c.planner(truck, space, meter)
}
