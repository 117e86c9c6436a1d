package itinerary

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/plans"
)

// encoding is a state as a problem for the engine. It has nodes of its own, for only
// the events that the engine has to see.
type encoding struct {
	*State
	events      []dtp.Event
	constraints []dtp.Constraint
	facts       stp.Schedule
	// nodes maps the encoding's nodes to the part's. local is the reverse, with the
	// origin for an event that is left out.
	nodes, local []stp.Node
	// The first linkedNodes nodes are the origin and the linked events.
	linkedNodes int
	// edges holds the bounds of the routes, which become one constraint.
	edges []stp.Edge

	// tables holds each truck's day if no link held it up.
	tables []fleet.Timetable
	// shown marks the trucks that are in the encoding, or is nil if all are.
	shown []bool
	// lost lists the links that facts have broken.
	lost []Miss
}

// detail says how much of a truck an encoding shows.
type detail uint8

const (
	// summary shows its next step and its linked events, and sums up the stretches between.
	summary detail = iota
	// whole shows every step.
	whole
	// anyOrder leaves the order of the stops ahead open, and shows those with linked events.
	// It allows all that any route does, and more.
	anyOrder
	// anyOrderWhole is anyOrder with all of those stops shown.
	anyOrderWhole
)

// encodeOptions says how to encode a state.
type encodeOptions struct {
	// detail says how much to show of each truck.
	detail func(truck int) detail
	// bestEffort is for a state that will be driven whatever it misses.
	bestEffort bool
	// core, if set, limits the encoding to these trucks and those that are linked to
	// them. The others keep their timetables from the focus.
	core []bool
}

func all(d detail) func(int) detail { return only(NoTruck, d) }

// only shows one truck, or for NoTruck all, in some detail, and sums up the others.
func only(truck int, d detail) func(int) detail {
	return func(i int) detail {
		if i == truck || truck == NoTruck {
			return d
		}
		return summary
	}
}

func newEncoding(st *State) *encoding {
	const usual = 8
	return &encoding{
		State: st, local: make([]stp.Node, len(st.locations)),
		events: append(make([]dtp.Event, 0, usual), st.Problem.Events[stp.Origin]),
		nodes:  make([]stp.Node, 1, usual), facts: make(stp.Schedule, 1, usual),
	}
}

func (st *State) encode(how encodeOptions, meter *search.Meter) *encoding {
	enc := newEncoding(st)
	enc.shown = slices.Clone(how.core)
	for i := range st.links {
		link := &st.links[i]
		switch status, by := st.status(link); {
		case status == open && how.core == nil:
			enc.addLink(link)
		case status == open && st.bearsOn(link, how.core):
			st.markTrucks(link, enc.shown)
			enc.addLink(link)
		case status == broken && !link.Expectation:
			enc.lost = append(enc.lost, st.missOf(link, by))
		}
	}
	enc.linkedNodes = len(enc.nodes)
	for _, n := range st.others {
		if !st.Facts.Known(n) {
			enc.keep(n)
		}
	}
	for _, n := range st.others {
		if own := enc.local[n]; own != stp.Origin {
			enc.events[own].Trigger = enc.local[st.Problem.Events[n].Trigger]
		}
	}
	enc.tables = make([]fleet.Timetable, len(st.Trucks))
	stops := 0
	for i := range st.Trucks {
		if !enc.shows(i) {
			enc.tables[i] = st.Focus.Prior.Tables[i]
			continue
		}
		t := &st.Trucks[i]
		stops += len(t.Order)
		enc.tables[i] = t.Timetable(st.Clock, nil, nil)
		if how.bestEffort {
			enc.tables[i] = t.SkipWaits(st.Clock, enc.tables[i])
		}
		enc.addTruck(i, how.detail(i), how.bestEffort)
	}
	enc.constraints = append(enc.constraints, firm(enc.edges...))
	meter.Left -= encodingSteps(stops, len(enc.nodes), len(enc.constraints)) + int64(len(st.links))
	return enc
}

// encodingSteps is what it costs on the meter to encode a state and hand it to the engine.
func encodingSteps(stops, nodes, constraints int) int64 {
	return int64(1500 + 30*stops + 300*nodes + 120*constraints)
}

func (enc *encoding) shows(truck int) bool { return enc.shown == nil || enc.shown[truck] }

// bearsOn reports whether a link has an event on a truck of the core, or on no tour.
func (l *Layout) bearsOn(link *dtp.Constraint, core []bool) bool {
	for n := range link.Nodes {
		if n != stp.Origin && l.locations[n].Truck == NoTruck {
			return true
		}
	}
	return l.touches(link, core)
}

// keep returns the encoding's node for one of the part's, and makes it if need be.
func (enc *encoding) keep(n stp.Node) stp.Node {
	if enc.local[n] == stp.Origin && n != stp.Origin {
		event := enc.Problem.Events[n]
		event.Trigger = stp.Origin
		enc.local[n] = stp.Node(len(enc.nodes))
		enc.nodes = append(enc.nodes, n)
		enc.events = append(enc.events, event)
		enc.facts = append(enc.facts, enc.Fact(n))
	}
	return enc.local[n]
}

func (enc *encoding) partNodes(own []stp.Node) (nodes []stp.Node) {
	for _, n := range own {
		nodes = append(nodes, enc.nodes[n])
	}
	return nodes
}

func (enc *encoding) isLinked(n stp.Node) bool {
	return enc.local[n] != stp.Origin && int(enc.local[n]) < enc.linkedNodes
}

func (enc *encoding) addLink(link *dtp.Constraint) {
	own := *link
	own.Disjuncts = make([]dtp.Disjunct, len(link.Disjuncts))
	for i, d := range link.Disjuncts {
		own.Disjuncts[i] = slices.Clone(d)
		for k, l := range d {
			own.Disjuncts[i][k].Edge = stp.Edge{From: enc.keep(l.From), To: enc.keep(l.To), Gap: l.Gap}
		}
	}
	own.Resource = link.Resource.Renumbered(enc.keep)
	enc.constraints = append(enc.constraints, own)
}

func (enc *encoding) problem() *dtp.Problem {
	return &dtp.Problem{Events: enc.events, Constraints: enc.constraints}
}

func (enc *encoding) moment() dtp.Moment { return dtp.Moment{Facts: enc.facts, Now: enc.Now} }

func (enc *encoding) hint() stp.Schedule {
	if enc.Hint == nil {
		return nil
	}
	times := make(stp.Schedule, len(enc.nodes))
	for own, n := range enc.nodes[1:] {
		times[own+1] = enc.Hint(n)
	}
	return times
}

func (enc *encoding) solve(meter *search.Meter) (*dtp.Space, search.Verdict) {
	space := dtp.NewSpace(enc.problem(), enc.moment(), meter)
	space.Hint(enc.hint())
	return space, space.Solve()
}

// timed returns each truck's timetable with its orders put off as in a schedule of the
// encoding. delayed marks the trucks that wait longer than they would alone.
func (enc *encoding) timed(times stp.Schedule) (tables []fleet.Timetable, delayed []bool) {
	tables = slices.Clone(enc.tables)
	delayed = make([]bool, len(tables))
	for own, n := range enc.nodes {
		if loc := enc.locations[n]; loc.Truck != NoTruck && !fleet.IsReport(loc.Step) {
			delayed[loc.Truck] = delayed[loc.Truck] || times[own] > tables[loc.Truck].Visits[loc.Stop][loc.Step]
		}
	}
	for i := range tables {
		if nodes := enc.Tours[i].Nodes; delayed[i] {
			tables[i] = enc.Trucks[i].Timetable(enc.Clock, tables[i].NoWait, func(stop int, order plans.Step) plans.Time {
				return times[enc.local[nodes[stop][order]]]
			})
		}
	}
	return tables, delayed
}
