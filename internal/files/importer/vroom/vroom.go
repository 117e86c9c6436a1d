// Package vroom turns a problem and its solution, in the formats of the VROOM
// route optimiser, into a plan with a tour for each vehicle.
package vroom

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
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
	order []*task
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
		c.mendViolations(rt)
	}
	c.placeInTime(routes, append(slices.Clip(spares), waiting))
	for _, v := range waiting.visits {
		c.Plan.Orders = append(c.Plan.Orders, plans.Order{Stop: v.stop})
	}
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

func (c *conversion) err() error { return cmp.Or(c.problem.Err, c.solution.Err) }

func lineOfRoute(routes []*route, err error) int {
	fault, ok := errors.AsType[*plans.TourError](err)
	for _, r := range routes {
		if ok && r.tour.Truck == fault.Truck {
			return r.node.Line()
		}
	}
	return 0
}

// The keys of VROOM's API document.
var (
	problemKeys  = []string{"jobs", "shipments", "vehicles", "matrices", "matrix", "options"}
	taskKeys     = []string{"id", "description", "location", "location_index", "setup", "service", "setup_per_type", "service_per_type", "time_windows"}
	jobKeys      = slices.Concat(taskKeys, []string{"amount", "delivery", "pickup", "skills", "priority"})
	shipmentKeys = []string{"pickup", "delivery", "amount", "skills", "priority"}
	breakKeys    = []string{"id", "time_windows", "service", "description", "max_load"}
	matrixKeys   = []string{"durations", "distances", "costs"}
	vehicleKeys  = []string{
		"id", "profile", "description", "start", "start_index", "end", "end_index", "capacity", "costs", "skills", "type",
		"time_window", "breaks", "speed_factor", "max_tasks", "max_travel_time", "max_distance", "steps",
	}
)

const (
	lacksCosts          = "costs are not used: a change of order weighs driving time and lateness"
	lacksMatrix         = "there is no matrix, so the order is kept and the solution's leg times are used"
	lacksDrives         = "there is no matrix, so a spare can only be given a new stop that comes with its drives"
	lacksDistance       = "max_distance is not enforced once a route changes, which --keep-order without --handover prevents"
	lacksPlace          = "unassigned tasks are left out where no matrix has their places"
	lacksOtherHalf      = "half a shipment is left out where a route has only the other half"
	lacksUse            = "a vehicle is left out if it may take no task, or its shift is over when the plan starts"
	lacksSpareBreaks    = "a vehicle with no route has no breaks in the plan, even if it is given work"
	lacksSeparateShifts = "shifts of one vehicle overlap, and the plan takes them for different trucks"
	lacksTimesPerType   = "a task keeps its service and setup when it goes to another type of vehicle"
	// mostOmissions keeps a file of nothing but unknown keys from flooding the output.
	mostOmissions = 50
)

// lack records something that the plan does not honour for one subject.
func (c *conversion) lack(what, subject string) {
	if subjects := c.lacking[what]; len(subjects) == 0 || subjects[len(subjects)-1] != subject {
		c.lacking[what] = append(subjects, subject)
	}
}

func (c *conversion) noteUnknownKeys(n document.Node, subject string, known []string) {
	for key := range n.Pairs() {
		if !slices.Contains(known, key.Text()) && len(c.lacking) < mostOmissions {
			c.lack(fmt.Sprintf("the unknown key %.40q is ignored", key.Text()), subject)
		}
	}
}

func (c *conversion) noteVehicle(rt *route, spare bool) {
	n, truck := rt.vehicle, string(rt.tour.Truck)
	c.noteUnknownKeys(n, truck, vehicleKeys)
	switch {
	case rt.durations != nil:
	case spare:
		c.lack(lacksDrives, truck)
	default:
		c.lack(lacksMatrix, truck)
	}
	for _, key := range []string{"service_at", "service_after", "service_before"} {
		for _, step := range n.Get("steps").Items() {
			if step.Get(key).Given() {
				c.lack(key+" in a vehicle's steps is not enforced: give the task a time window instead", truck)
			}
		}
	}
	if rt.tour.KeepOrder && !c.options.Handover {
		return
	}
	if n.Get("max_distance").Given() {
		c.lack(lacksDistance, truck)
	}
	if perKm := n.Get("costs").Get("per_km"); perKm.Given() && perKm.Text() != "0" {
		c.lack(lacksCosts, truck)
	}
}

func (c *conversion) noteOmissions() {
	for _, what := range slices.Sorted(maps.Keys(c.lacking)) {
		c.Note("%s (%s)", what, importer.Some(c.lacking[what]))
	}
}
