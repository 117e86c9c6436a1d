// Package vroom turns a problem and its solution, in the formats of the VROOM
// route optimiser, into a plan with a tour for each vehicle.
package vroom

import (
	"errors"
	"slices"
	"time"

	"github.com/dispatcher/dispatcher/internal/files/document"
	"github.com/dispatcher/dispatcher/internal/files/importer"
	"github.com/dispatcher/dispatcher/plans"
)

// Options steer an import.
type Options struct {
	// KeepOrder fixes the order of every route.
	KeepOrder bool
	// Handover lets the dispatcher move work between trucks.
	Handover bool
	// Starts is the instant of time 0 if the times are relative. If they are Unix
	// times, it is when the plan starts, by default with the first shift or departure.
	Starts time.Time
	// Zone is the zone in which the plan shows clock times, or nil for UTC.
	Zone *time.Location
}

// conversion is one import under way.
type conversion struct {
	importer.Result
	options Options
	// problem and solution read the two files.
	problem, solution reader

	tasks map[plans.StopName]*task
	order []plans.StopName
	// vehicles are in the problem's order, and shifts has them by their id.
	vehicles []*vehicle
	shifts   map[string][]*vehicle
	// matrices holds the unread durations of each profile, and durations those that were needed.
	matrices  map[string]document.Node
	durations map[string][][]uint32
	// lacking says what the plan cannot honour, and for whom.
	lacking map[string][]string
}

// Import reads a problem and its solution.
func Import(problem, solution importer.File, options Options) (importer.Result, error) {
	c := &conversion{
		options: options,
		tasks:   map[plans.StopName]*task{}, shifts: map[string][]*vehicle{},
		matrices: map[string]document.Node{}, durations: map[string][][]uint32{}, lacking: map[string][]string{},
	}
	c.Plan = &plans.Plan{Name: problem.PlanName(), Unit: plans.Second, Handover: options.Handover}
	problemRoot, solutionRoot := c.problem.open(problem), c.solution.open(solution)
	if c.err() == nil {
		c.readProblem(problemRoot)
	}
	if c.err() != nil {
		return importer.Result{}, c.err()
	}
	routes := c.readSolution(solutionRoot)
	spares := c.readSpares()
	waiting := c.readUnassigned(slices.Concat(routes, spares))
	if c.err() != nil {
		return importer.Result{}, c.err()
	}
	for _, rt := range routes {
		rt.mapRoads()
		rt.inferDeparture()
		c.settleViolations(rt)
	}
	c.placeInTime(routes, append(slices.Clip(spares), waiting))
	c.addOrders(waiting)
	err := c.addTours(c.keepUsable(slices.Concat(routes, spares)))
	if err == nil {
		c.noteOmissions()
		err = c.Finish()
	}
	if err != nil {
		return importer.Result{}, &plans.FileError{File: solution.Name, Line: lineOfRoute(routes, err), Cause: err}
	}
	return c.Result, nil
}

func (c *conversion) err() error {
	if c.problem.Err != nil {
		return c.problem.Err
	}
	return c.solution.Err
}

func lineOfRoute(routes []*route, err error) int {
	if fault, ok := errors.AsType[*plans.TourError](err); ok {
		for _, r := range routes {
			if r.tour.Truck == fault.Truck {
				return r.node.Line()
			}
		}
	}
	return 0
}
