package itinerary

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/plans"
)

// chart is a board as a problem for the engine. It has nodes of its own, for only
// the events that the engine has to see.
type chart struct {
	*Board
	events      []dtp.Event
	constraints []dtp.Constraint
	facts       stp.Schedule
	// nodes holds the part's node of each of the chart's, and local is the
	// reverse, with the origin for an event that is left out.
	nodes, local []stp.Node
	// joints is how many of the first nodes the links have brought in.
	joints int
	// chain holds the edges of the routes, which become one constraint.
	chain []stp.Edge

	// tables holds each truck's day if no link held it up.
	tables []fleet.Timetable
	// shown marks the trucks that are in the chart, or is nil if all are.
	shown []bool
	// lost lists the links that facts have broken.
	lost []Miss
}

// detail says how much of a truck a chart shows.
type detail uint8

const (
	// brief shows its next step and its joints, and sums up the stretches between.
	brief detail = iota
	// whole shows every step.
	whole
	// loose leaves the order of the stops ahead open, and shows those with joints.
	// It allows all that any route does, and more.
	loose
	// looseWhole shows all of those stops.
	looseWhole
)

// drawing says how to chart a board.
type drawing struct {
	// detail is that of each truck. Nil is brief.
	detail func(truck int) detail
	// lenient is for a board that will be driven whatever it misses.
	lenient bool
	// core, if set, keeps the chart to these trucks and those that are linked to
	// them. The others keep the days that the board's focus has for them.
	core []bool
}

func all(d detail) func(int) detail { return func(int) detail { return d } }

func newChart(b *Board) *chart {
	const usual = 8
	return &chart{
		Board: b, local: make([]stp.Node, len(b.spots)),
		events: append(make([]dtp.Event, 0, usual), b.Problem.Events[stp.Origin]),
		nodes:  make([]stp.Node, 1, usual), facts: make(stp.Schedule, 1, usual),
	}
}

func (b *Board) chart(how drawing, meter *search.Meter) *chart {
	c := newChart(b)
	c.shown = slices.Clone(how.core)
	for i := range b.links {
		switch state, by := b.state(&b.links[i]); {
		case state == open && c.draws(&b.links[i], how.core):
			c.addLink(&b.links[i])
		case state == broken && !b.links[i].Expectation:
			c.lost = append(c.lost, b.missOf(&b.links[i], by))
		}
	}
	c.joints = len(c.nodes)
	for _, n := range b.others {
		if !b.Facts.Known(n) {
			c.keep(n)
		}
	}
	for _, n := range b.others {
		if own := c.local[n]; own != stp.Origin {
			c.events[own].Trigger = c.local[b.Problem.Events[n].Trigger]
		}
	}
	c.tables = make([]fleet.Timetable, len(b.Trucks))
	stops := 0
	for i := range b.Trucks {
		if !c.shows(i) {
			c.tables[i] = b.Focus.Prior.Tables[i]
			continue
		}
		t, shown := &b.Trucks[i], brief
		stops += len(t.Order)
		if c.tables[i] = t.Timetable(b.Clock, nil, nil); how.lenient {
			c.tables[i] = t.Hurry(b.Clock, c.tables[i])
		}
		if how.detail != nil {
			shown = how.detail(i)
		}
		c.addTruck(i, shown, how.lenient)
	}
	c.constraints = append(c.constraints, firm(c.chain...))
	meter.Left -= chartSteps(stops, len(c.nodes), len(c.constraints)) + int64(len(b.links))
	return c
}

// chartSteps is what it costs on the meter to draw a chart and hand it to the engine.
func chartSteps(stops, nodes, constraints int) int64 {
	return int64(1500 + 30*stops + 300*nodes + 120*constraints)
}

func (c *chart) shows(truck int) bool { return c.shown == nil || c.shown[truck] }

// draws reports whether a link bears on the core or on an event that is on no
// tour, and if so shows all its trucks.
func (c *chart) draws(link *dtp.Constraint, core []bool) (bears bool) {
	if core == nil {
		return true
	}
	eachNode(link, func(n stp.Node) { bears = bears || c.spots[n].Truck == NoTruck || core[c.spots[n].Truck] })
	eachNode(link, func(n stp.Node) {
		if truck := c.spots[n].Truck; bears && truck != NoTruck {
			c.shown[truck] = true
		}
	})
	return bears
}

// keep returns the chart's node for one of the part's, and makes it if need be.
func (c *chart) keep(n stp.Node) stp.Node {
	if c.local[n] == stp.Origin && n != stp.Origin {
		event := c.Problem.Events[n]
		event.Trigger = stp.Origin
		c.local[n] = stp.Node(len(c.nodes))
		c.nodes, c.events, c.facts = append(c.nodes, n), append(c.events, event), append(c.facts, c.Fact(n))
	}
	return c.local[n]
}

func (c *chart) isJoint(n stp.Node) bool {
	return c.local[n] != stp.Origin && int(c.local[n]) < c.joints
}

func (c *chart) addLink(link *dtp.Constraint) {
	size := 0
	for _, d := range link.Disjuncts {
		size += len(d)
	}
	own, limits := *link, make([]dtp.Limit, 0, size)
	own.Disjuncts = make([]dtp.Disjunct, len(link.Disjuncts))
	for i, d := range link.Disjuncts {
		for _, l := range d {
			l.From, l.To = c.keep(l.From), c.keep(l.To)
			limits = append(limits, l)
		}
		own.Disjuncts[i], limits = slices.Clip(limits), limits[len(limits):]
	}
	own.Resource = link.Resource.Renumbered(c.keep)
	c.constraints = append(c.constraints, own)
}

func (c *chart) require(edges ...stp.Edge) { c.constraints = append(c.constraints, firm(edges...)) }

func (c *chart) problem() *dtp.Problem {
	return &dtp.Problem{Events: c.events, Constraints: c.constraints}
}

func (c *chart) moment() dtp.Moment { return dtp.Moment{Facts: c.facts, Now: c.Now} }

func (c *chart) hint() stp.Schedule {
	if c.Hint == nil {
		return nil
	}
	times := make(stp.Schedule, len(c.nodes))
	for own, n := range c.nodes[1:] {
		times[own+1] = c.Hint(n)
	}
	return times
}

// solve hands the chart to the engine.
func (c *chart) solve(meter *search.Meter) (*dtp.Space, search.Verdict) {
	return c.solveIn(dtp.NewSpace(c.problem(), c.moment(), meter))
}

func (c *chart) solveIn(space *dtp.Space) (*dtp.Space, search.Verdict) {
	space.Hint(c.hint())
	return space, space.Solve()
}

// timed returns each truck's day when its orders wait as in a schedule of the
// chart, and marks the trucks that wait longer than they would alone.
func (c *chart) timed(times stp.Schedule) (_ []fleet.Timetable, delayed []bool) {
	tables := slices.Clone(c.tables)
	delayed = make([]bool, len(tables))
	for own, n := range c.nodes {
		if spot := c.spots[n]; spot.Truck != NoTruck && !fleet.IsReport(spot.Step) {
			delayed[spot.Truck] = delayed[spot.Truck] || times[own] > tables[spot.Truck].Visits[spot.Stop][spot.Step]
		}
	}
	for i := range tables {
		if nodes := c.Tours[i].Nodes; delayed[i] {
			tables[i] = c.Trucks[i].Timetable(c.Clock, tables[i].NoWait, func(stop int, order plans.Step) plans.Time {
				return times[c.local[nodes[stop][order]]]
			})
		}
	}
	return tables, delayed
}
