// Package itinerary is the seam between the fleet and the temporal engine. The
// fleet proposes a route for each truck. This package writes the routes down as
// chains of bounds, adds the plan's own constraints, and has the engine verify,
// time and fire them. Verdicts, amendments, queries and runs all go this way.
//
// A link is a constraint that is not a tour's own, and a linked event is one that a
// link still bears on. A [State] holds the trucks of one part, their routes, the facts
// and now. Its encoding is the problem that the engine is given, and its [Evaluation] says
// when each event will take place and what will be missed.
//
// Routes that work prove a state feasible. Only an exhaustive search proves the
// opposite. Anything in between is undecided.
package itinerary

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/internal/fleet/route"
	"github.com/dispatcher/dispatcher/internal/fleet/travel"
	"github.com/dispatcher/dispatcher/plans"
)

// Layout says where the tours of one part are among its nodes. It never changes.
type Layout struct {
	// Problem has all the part's events, and its links.
	Problem *dtp.Problem
	Tours   []Tour
	// locations holds where each node is, and others lists the nodes that are on no tour.
	locations []Location
	others    []stp.Node
}

// Tour is a truck's legs, the nodes of its stops and the indexes of its constraints.
type Tour form.Tour

// Location is a step of a stop of one of a layout's tours.
type Location struct {
	// Truck is NoTruck for an event that is on no tour.
	Truck, Stop int32
	Step        plans.Step
}

// NoTruck stands where a truck's number is expected, and there is none.
const NoTruck = -1

// NewLayout returns the layout of a part with tours.
func NewLayout(part *form.Part) *Layout {
	l := &Layout{Problem: part.Problem, locations: make([]Location, len(part.Problem.Events))}
	for n := range l.locations {
		l.locations[n].Truck = NoTruck
	}
	for truck, tour := range part.Tours {
		l.Tours = append(l.Tours, Tour(tour))
		for stop, nodes := range tour.Nodes {
			for step, n := range nodes {
				l.locations[n] = Location{int32(truck), int32(stop), plans.Step(step)}
			}
		}
	}
	for n, loc := range l.locations {
		if n > 0 && loc.Truck == NoTruck {
			l.others = append(l.others, stp.Node(n))
		}
	}
	return l
}

// Locate returns where a node is.
func (l *Layout) Locate(n stp.Node) Location { return l.locations[n] }

// Truck returns the number of an agent's tour, or NoTruck.
func (l *Layout) Truck(agent plans.Agent) int {
	return slices.IndexFunc(l.Tours, func(t Tour) bool { return t.Tour.Truck == agent })
}

// key names a constraint on one stop or, for [plans.Origin], on the whole tour.
func (t *Tour) key(rule plans.TourRule, stop int) plans.TourKey {
	if stop == plans.Origin {
		return plans.TourKey{Rule: rule}
	}
	return plans.TourKey{Rule: rule, Stop: t.Tour.Stops[stop].Name}
}

// index returns the index of such a constraint, or [dtp.Unlisted].
func (t *Tour) index(rule plans.TourRule, stop int) plans.ConstraintIndex {
	if index, listed := t.Indexes.Of(t.key(rule, stop)); listed {
		return index
	}
	return dtp.Unlisted
}

// State is the trucks of one part on their routes, at one time.
type State struct {
	*Layout
	fleet.Clock
	// Trucks is indexed like Layout.Tours.
	Trucks []fleet.Truck
	// Facts are as the records have them, and Implied marks those that nobody
	// fired or reported. Call Follow when a truck's facts change.
	Facts   stp.Schedule
	Implied []bool
	// Hint is a schedule whose choices the engine tries first. It may be nil.
	Hint func(stp.Node) plans.Time
	// Focus, if set, lets an evaluation skip the trucks that nothing has happened to.
	Focus *Focus
	// Pace, if set, is the whole fleet's, and is used in place of each truck's own.
	Pace *travel.Pace

	links []dtp.Constraint
	// excused lists the constraints whose breach does not count.
	excused []plans.ConstraintIndex
	// mayOverrun lets a drive or service that is under way take longer than it should.
	mayOverrun bool
}

// Routes holds an order of the stops for each tour of a layout.
type Routes [][]int

// Fits reports whether routes hold every stop of each tour once.
func (l *Layout) Fits(routes Routes) bool {
	return slices.EqualFunc(l.Tours, routes, func(t Tour, order []int) bool {
		return slices.Equal(slices.Sorted(slices.Values(order)), route.Listed(t.Tour))
	})
}

// RoutesOf returns the routes that a full schedule drives.
func (l *Layout) RoutesOf(times stp.Schedule) Routes {
	st := l.NewState(nil)
	st.Facts = times
	for i := range st.Trucks {
		st.Follow(i)
	}
	return st.Routes()
}

// NewState returns the state at time zero. Nil routes are the planned ones.
func (l *Layout) NewState(routes Routes) *State {
	nodes := len(l.Problem.Events)
	st := &State{Layout: l, Facts: stp.NoFacts(nodes), Implied: make([]bool, nodes), links: l.Problem.Constraints}
	if routes == nil {
		routes = make(Routes, len(l.Tours))
	}
	for i, tour := range l.Tours {
		st.Trucks = append(st.Trucks, fleet.NewTruck(tour.Legs, routes[i]))
	}
	return st
}

// Routes returns the trucks' orders.
func (st *State) Routes() (routes Routes) {
	for i := range st.Trucks {
		routes = append(routes, st.Trucks[i].Order)
	}
	return routes
}

// Clone returns a state that can change without this one.
func (st *State) Clone() *State {
	fork := st.fork()
	fork.Facts, fork.Implied = slices.Clone(st.Facts), slices.Clone(st.Implied)
	return fork
}

// fork returns a state whose routes and clock can change without this one's.
func (st *State) fork() *State {
	fork := *st
	fork.Trucks = slices.Clone(st.Trucks)
	return &fork
}

// with returns a fork in which some more edges must hold.
func (st *State) with(edges ...stp.Edge) *State {
	fork := st.fork()
	fork.links = append(slices.Clip(st.links), firm(edges...))
	return fork
}

func firm(edges ...stp.Edge) dtp.Constraint {
	d := make(dtp.Disjunct, len(edges))
	for i, e := range edges {
		d[i].Edge = e
	}
	return dtp.Constraint{Index: dtp.Unlisted, Firm: true, Disjuncts: []dtp.Disjunct{d}}
}

// Fact returns when an event took place as the day was driven, or [stp.Pending].
func (st *State) Fact(n stp.Node) plans.Time {
	if loc := st.locations[n]; loc.Truck != NoTruck {
		return st.Trucks[loc.Truck].Visits[loc.Stop][loc.Step]
	}
	return st.Facts[n]
}

// Log returns what the records say of a stop.
func (st *State) Log(truck, stop int) (log fleet.Log) {
	for step, n := range st.Tours[truck].Nodes[stop] {
		log.Times[step], log.Implied[step] = st.Facts[n], st.Implied[n]
	}
	return log
}

// Head returns the node of an unfinished truck's next step.
func (st *State) Head(truck int) stp.Node {
	t := &st.Trucks[truck]
	return st.Tours[truck].Nodes[t.Order[t.Head.Rank]][t.Head.Step]
}

// Follow brings a truck up to date with the facts. It returns, in order, the events
// that later reports imply and that the records lack or have at another time.
// [State.Fact] has their times.
func (st *State) Follow(truck int) (overtaken []stp.Node) {
	nodes := st.Tours[truck].Nodes
	logs := make([]fleet.Log, len(nodes))
	for stop := range logs {
		logs[stop] = st.Log(truck, stop)
	}
	var guesses []fleet.Guess
	st.Trucks[truck], guesses = st.Trucks[truck].Follow(logs)
	st.fitGuessesToLinks(truck, guesses)
	for _, g := range guesses {
		if n := nodes[g.Stop][g.Step]; st.Facts[n] == stp.Pending || st.Implied[n] && st.Facts[n] != st.Fact(n) {
			overtaken = append(overtaken, n)
		}
	}
	return overtaken
}

// SetRoutes puts the trucks on other routes, which begin with the same reached stops.
func (st *State) SetRoutes(routes Routes) {
	for i, order := range routes {
		if !slices.Equal(order, st.Trucks[i].Order) {
			st.Trucks[i] = st.Trucks[i].WithOrder(order)
		}
	}
}

// Pessimistically returns a fork that expects overdue reports to take longer still.
func (st *State) Pessimistically() *State {
	fork := st.fork()
	fork.Pessimistic = true
	return fork
}

// LastFact returns the node of a truck's latest step, if it has taken one.
func (st *State) LastFact(truck int) (stp.Node, bool) {
	t := &st.Trucks[truck]
	switch {
	case t.Head.Step > plans.StepGo:
		return st.Tours[truck].Nodes[t.Order[t.Head.Rank]][t.Head.Step-1], true
	case t.Before(t.Head.Rank) >= 0:
		return st.Tours[truck].Nodes[t.Order[t.Before(t.Head.Rank)]][plans.StepDone], true
	}
	return stp.Origin, false
}

// WaitsFor returns a step of another truck that a truck waits for, at the hinted times.
func (st *State) WaitsFor(truck int) (other Location, waits bool) {
	for i := 0; i < len(st.links) && st.Hint != nil; i++ {
		link := &st.links[i]
		limits := slices.Concat(link.Disjuncts...)
		if link.Resource != nil {
			limits = link.Binding(st.timesOf(link, st.Hint))
		}
		for _, l := range limits {
			if int(st.locations[l.To].Truck) == truck && !l.Deadline && st.waitsOnOther(l, truck) {
				return st.locations[st.headOfQueue(link, limits, l.From, truck)], true
			}
		}
	}
	return other, false
}

// waitsOnOther reports whether a limit is tight at the hinted times, and starts at a
// pending step of another truck than the given one.
func (st *State) waitsOnOther(l dtp.Limit, truck int) bool {
	from := int(st.locations[l.From].Truck)
	return from != NoTruck && from != truck && st.Fact(l.From) == stp.Pending && st.Hint(l.From)+l.Gap == st.Hint(l.To)
}

func (st *State) movable() bool {
	return slices.ContainsFunc(st.Trucks, func(t fleet.Truck) bool { return t.Movable() })
}

// link returns the link with an index, or nil.
func (st *State) link(index plans.ConstraintIndex) *dtp.Constraint {
	if i := slices.IndexFunc(st.links, func(link dtp.Constraint) bool { return link.Index == index }); i >= 0 {
		return &st.links[i]
	}
	return nil
}

type linkStatus uint8

const (
	open   linkStatus = iota
	met               // whatever happens
	broken            // and all its events have taken place
)

// status returns how a link stands to the facts, and by how much it is broken.
func (st *State) status(link *dtp.Constraint) (linkStatus, plans.Time) {
	if link.Resource != nil {
		return st.resourceStatus(link)
	}
	least, known := plans.Forever, true
	for _, d := range link.Disjuncts {
		var worst plans.Time
		for _, l := range d {
			from, to := st.Fact(l.From), st.Fact(l.To)
			known = known && from != stp.Pending && to != stp.Pending
			switch {
			case from == stp.Pending:
				worst = plans.Forever
			case to == stp.Pending:
				worst = max(worst, from+l.Gap-st.Now)
			default:
				worst = max(worst, from+l.Gap-to)
			}
		}
		if worst == 0 {
			return met, 0
		}
		least = min(least, worst)
	}
	if known {
		return broken, least
	}
	return open, 0
}

// touches reports whether a link has an event on one of the marked trucks.
func (l *Layout) touches(link *dtp.Constraint, trucks []bool) bool {
	for n := range link.Nodes {
		if truck := l.locations[n].Truck; truck != NoTruck && trucks[truck] {
			return true
		}
	}
	return false
}

func (l *Layout) markTrucks(link *dtp.Constraint, trucks []bool) {
	for n := range link.Nodes {
		if truck := l.locations[n].Truck; truck != NoTruck {
			trucks[truck] = true
		}
	}
}

// PauseOrder returns the next order of a truck's pauses, and when to give it, or
// Forever if a report must come first. No link bears on a pause, so the
// timetable alone says when.
func (st *State) PauseOrder(truck int) (order stp.Node, at plans.Time) {
	t := &st.Trucks[truck]
	stop, step, found := t.Pause()
	if !found || fleet.IsReport(step) {
		return stp.Origin, plans.Forever
	}
	return st.Tours[truck].Nodes[stop][step], t.Timetable(fleet.Clock{Now: st.Now}, nil, nil).Visits[stop][step]
}
