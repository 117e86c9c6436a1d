// Package itinerary is the seam between the fleet and the temporal engine. The
// fleet proposes a route for each truck. This package writes the routes down as
// chains of bounds, adds the plan's own constraints, and has the engine verify,
// time and fire them. Verdicts, amendments, queries and runs all go this way.
//
// Words used here:
//   - A link is a constraint that is not a tour's own. A joint is an event that a
//     link still bears on.
//   - A board is the trucks of one part, their routes, the facts and now.
//   - A chart is a board as a problem for the engine.
//   - An outlook is how a board will fare, and what it will miss.
//
// Routes that work prove a board feasible. Only an exhaustive search proves the
// opposite. Anything in between is undecided.
package itinerary

import (
	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Layout says where the tours of one part are among its nodes. It never changes.
type Layout struct {
	// Problem has all the part's events, and its links.
	Problem *dtp.Problem
	Tours   []Tour
	// spots holds the place of each node on a tour, and others lists the nodes that have none.
	spots  []Spot
	others []stp.Node
}

// Tour is a truck's legs, the nodes of its stops and the indexes of its constraints.
type Tour form.Tour

// Spot is a step of a stop of one of a layout's tours.
type Spot struct {
	// Truck is NoTruck for an event that is on no tour.
	Truck, Stop int32
	Step        plans.Step
}

// NoTruck stands where a truck's number is expected, and there is none.
const NoTruck = -1

// NewLayout returns the layout of a part with tours.
func NewLayout(part *form.Part) *Layout {
	l := &Layout{Problem: part.Problem, spots: make([]Spot, len(part.Problem.Events))}
	for n := range l.spots {
		l.spots[n].Truck = NoTruck
	}
	for truck, tour := range part.Tours {
		l.Tours = append(l.Tours, Tour(tour))
		for stop, nodes := range tour.Nodes {
			for step, n := range nodes {
				l.spots[n] = Spot{int32(truck), int32(stop), plans.Step(step)}
			}
		}
	}
	for n := 1; n < len(l.spots); n++ {
		if l.spots[n].Truck == NoTruck {
			l.others = append(l.others, stp.Node(n))
		}
	}
	return l
}

// Spot returns where a node is.
func (l *Layout) Spot(n stp.Node) Spot { return l.spots[n] }

// Truck returns the number of an agent's tour, or NoTruck.
func (l *Layout) Truck(agent plans.Agent) int {
	for i := range l.Tours {
		if l.Tours[i].Tour.Truck == agent {
			return i
		}
	}
	return NoTruck
}

// index returns that of a constraint on one stop or, for no stop, on the whole tour.
func (t *Tour) index(rule plans.TourRule, stop int) plans.ConstraintIndex {
	key := plans.TourKey{Rule: rule}
	if stop != plans.Origin {
		key.Stop = t.Tour.Stops[stop].Name
	}
	if index, listed := t.Indexes.Of(key); listed {
		return index
	}
	return dtp.Unlisted
}
