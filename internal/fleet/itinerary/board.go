package itinerary

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/internal/fleet/travel"
	"github.com/dispatcher/dispatcher/plans"
)

// Board is the trucks of one part on their routes, at one time.
type Board struct {
	*Layout
	fleet.Clock
	// Trucks goes with Layout.Tours.
	Trucks []fleet.Truck
	// Facts are as the records have them, and Implied marks those that nobody
	// fired or reported. After a change to a truck's, call Follow.
	Facts   stp.Schedule
	Implied []bool
	// Hint is a schedule whose choices the engine tries first. It may be nil.
	Hint func(stp.Node) plans.Time

	// Focus lets an outlook leave alone the trucks that nothing has happened to.
	// It may be nil.
	Focus *Focus

	// Pace, if set, is that of the whole fleet, and stands for each truck's own.
	Pace *travel.Pace

	links []dtp.Constraint
	// excused lists the constraints whose breach does not count.
	excused []plans.ConstraintIndex
	// patient lets a drive or service that is under way take longer than it should.
	patient bool
}

// Routes holds an order of the stops for each tour of a layout.
type Routes [][]int

// Fits reports whether routes hold every stop of each tour once.
func (l *Layout) Fits(routes Routes) bool {
	return slices.EqualFunc(l.Tours, routes, func(t Tour, order []int) bool {
		return slices.Equal(slices.Sorted(slices.Values(order)), fleet.NewTruck(t.Legs, nil).Order)
	})
}

// RoutesOf returns the routes that a full schedule drives.
func (l *Layout) RoutesOf(times stp.Schedule) Routes {
	b := l.NewBoard(nil)
	b.Facts = times
	for i := range b.Trucks {
		b.Follow(i)
	}
	return b.Routes()
}

// NewBoard returns the board at time zero. Nil routes are the planned ones.
func (l *Layout) NewBoard(routes Routes) *Board {
	nodes := len(l.Problem.Events)
	b := &Board{Layout: l, Facts: stp.NoFacts(nodes), Implied: make([]bool, nodes), links: l.Problem.Constraints}
	for i, tour := range l.Tours {
		var order []int
		if routes != nil {
			order = routes[i]
		}
		b.Trucks = append(b.Trucks, fleet.NewTruck(tour.Legs, order))
	}
	return b
}

// Routes returns the trucks' orders.
func (b *Board) Routes() (routes Routes) {
	for i := range b.Trucks {
		routes = append(routes, b.Trucks[i].Order)
	}
	return routes
}

// Clone returns a board that can change without this one.
func (b *Board) Clone() *Board {
	c := b.fork()
	c.Facts, c.Implied = slices.Clone(b.Facts), slices.Clone(b.Implied)
	return c
}

// fork returns a board whose routes and clock can change without this one's.
func (b *Board) fork() *Board {
	c := *b
	c.Trucks = slices.Clone(b.Trucks)
	return &c
}

// with returns the board under one more link, which says all the edges.
func (b *Board) with(edges ...stp.Edge) *Board {
	c := b.fork()
	c.links = append(slices.Clip(b.links), firm(edges...))
	return c
}

func firm(edges ...stp.Edge) dtp.Constraint {
	d := make(dtp.Disjunct, len(edges))
	for i, e := range edges {
		d[i].Edge = e
	}
	return dtp.Constraint{Index: dtp.Unlisted, Firm: true, Disjuncts: []dtp.Disjunct{d}}
}

// Fact returns when an event took place as the day was driven, or [stp.Pending].
func (b *Board) Fact(n stp.Node) plans.Time {
	if spot := b.spots[n]; spot.Truck != NoTruck {
		return b.Trucks[spot.Truck].Visits[spot.Stop][spot.Step]
	}
	return b.Facts[n]
}

// Log returns what the records say of a stop.
func (b *Board) Log(truck, stop int) (log fleet.Log) {
	for step, n := range b.Tours[truck].Nodes[stop] {
		log.Times[step], log.Implied[step] = b.Facts[n], b.Implied[n]
	}
	return log
}

// Head returns the node of an unfinished truck's next step.
func (b *Board) Head(truck int) stp.Node {
	t := &b.Trucks[truck]
	return b.Tours[truck].Nodes[t.Order[t.Head.Rank]][t.Head.Step]
}

// Follow brings a truck up to date with the facts. It returns the events that
// its reports have overtaken and that are pending or need another implied time,
// in order. Their times are those of Fact.
func (b *Board) Follow(truck int) (overtaken []stp.Node) {
	nodes := b.Tours[truck].Nodes
	logs := make([]fleet.Log, len(nodes))
	for stop := range logs {
		logs[stop] = b.Log(truck, stop)
	}
	var guesses []fleet.Guess
	b.Trucks[truck], guesses = b.Trucks[truck].Follow(logs)
	b.reconcile(truck, guesses)
	for _, g := range guesses {
		if n := nodes[g.Stop][g.Step]; b.Facts[n] == stp.Pending || b.Implied[n] && b.Facts[n] != b.Fact(n) {
			overtaken = append(overtaken, n)
		}
	}
	return overtaken
}

// Take puts the trucks on other routes, which begin with the same reached stops.
func (b *Board) Take(routes Routes) {
	for i, order := range routes {
		if !slices.Equal(order, b.Trucks[i].Order) {
			b.Trucks[i] = b.Trucks[i].Along(order)
		}
	}
}

// Warily returns the board as it is expected to go, and not as it can at best.
func (b *Board) Warily() *Board {
	c := b.fork()
	c.Wary = true
	return c
}

// LastFact returns the node of a truck's latest step, if it has taken one.
func (b *Board) LastFact(truck int) (stp.Node, bool) {
	t := &b.Trucks[truck]
	switch {
	case t.Head.Step > plans.StepGo:
		return b.Tours[truck].Nodes[t.Order[t.Head.Rank]][t.Head.Step-1], true
	case t.Before(t.Head.Rank) >= 0:
		return b.Tours[truck].Nodes[t.Order[t.Before(t.Head.Rank)]][plans.StepDone], true
	}
	return stp.Origin, false
}

// WaitsFor returns a step of another truck that the board's hint has a truck wait for.
func (b *Board) WaitsFor(truck int) (other Spot, waits bool) {
	for i := 0; i < len(b.links) && b.Hint != nil; i++ {
		link := &b.links[i]
		limits := slices.Concat(link.Disjuncts...)
		if link.Resource != nil {
			limits = link.Binding(b.timesOf(link, b.Hint))
		}
		for _, l := range limits {
			from, to := b.spots[l.From], b.spots[l.To]
			if int(to.Truck) == truck && from.Truck != to.Truck && from.Truck != NoTruck && !l.Deadline &&
				b.Fact(l.From) == stp.Pending && b.Hint(l.From)+l.Gap == b.Hint(l.To) {
				return b.spots[b.headOfQueue(link, limits, l.From, truck)], true
			}
		}
	}
	return other, false
}

// movable reports whether any truck could take another route.
func (b *Board) movable() bool {
	return slices.ContainsFunc(b.Trucks, func(t fleet.Truck) bool { return t.Movable() })
}

// link returns the link with an index, or nil.
func (b *Board) link(index plans.ConstraintIndex) *dtp.Constraint {
	for i := range b.links {
		if b.links[i].Index == index {
			return &b.links[i]
		}
	}
	return nil
}

// linkState is how a link stands to the facts.
type linkState uint8

const (
	open   linkState = iota
	met              // whatever happens
	broken           // and all its events have taken place
)

// state also returns by how much a broken link is.
func (b *Board) state(c *dtp.Constraint) (linkState, plans.Time) {
	if c.Resource != nil {
		return b.resourceState(c)
	}
	least, known := plans.Forever, true
	for _, d := range c.Disjuncts {
		var worst plans.Time
		for _, l := range d {
			from, to := b.Fact(l.From), b.Fact(l.To)
			known = known && from != stp.Pending && to != stp.Pending
			switch {
			case from == stp.Pending:
				worst = plans.Forever
			case to == stp.Pending:
				worst = max(worst, from+l.Gap-b.Now)
			default:
				worst = max(worst, from+l.Gap-to)
			}
		}
		if least = min(least, worst); least == 0 {
			return met, 0
		}
	}
	if known {
		return broken, least
	}
	return open, 0
}

// eachNode calls visit with both ends of each of a link's limits and uses, but the origin.
func eachNode(c *dtp.Constraint, visit func(stp.Node)) {
	for n := range c.Nodes {
		if n != stp.Origin {
			visit(n)
		}
	}
}
