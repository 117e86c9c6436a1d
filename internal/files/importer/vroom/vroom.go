// Package vroom turns a problem and its solution, in the formats of the VROOM
// route optimiser, into a plan with a tour for each route.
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
	// Starts is the instant of time 0 if the times are relative. If they are Unix
	// times, it is when the plan starts, by default with the first shift.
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

	tasks    map[plans.StopName]*task
	order    []plans.StopName
	vehicles map[string]document.Node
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
		tasks:   map[plans.StopName]*task{}, vehicles: map[string]document.Node{},
		matrices: map[string]document.Node{}, durations: map[string][][]uint32{}, lacking: map[string][]string{},
	}
	c.Plan = &plans.Plan{Name: problem.PlanName(), Unit: plans.Second}
	problemRoot, solutionRoot := c.problem.open(problem), c.solution.open(solution)
	if c.err() == nil {
		c.readProblem(problemRoot)
	}
	if c.err() != nil {
		return importer.Result{}, c.err()
	}
	routes := c.readSolution(solutionRoot)
	if c.err() != nil {
		return importer.Result{}, c.err()
	}
	origin := c.placeInTime(routes)
	err := c.addTours(routes, origin)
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
				return r.line
			}
		}
	}
	return 0
}

// unixFrom tells Unix times from relative ones: no plan looks three years
// ahead, and none is from before March 1973.
const unixFrom = 100_000_000 * plans.Second

// placeInTime sets the plan's Starts, and returns what VROOM calls that instant.
func (c *conversion) placeInTime(routes []*route) plans.Time {
	first := plans.Forever
	for _, r := range routes {
		first = min(first, r.unixDeparture())
	}
	c.Plan.Starts = c.options.Starts
	if first.Open() {
		if c.options.Starts.IsZero() && c.options.Zone != nil {
			c.Note("--zone has no effect: the times are relative, and --starts is not given")
		}
		c.noteClockChange(routes)
		return 0
	}
	if c.options.Starts.IsZero() {
		c.Plan.Starts = time.UnixMilli(int64(first)).UTC()
		if c.options.Zone != nil {
			c.Plan.Starts = c.Plan.Starts.In(c.options.Zone)
		}
		c.Note("the times are Unix times, so the plan starts at %s", c.Plan.Starts.Format(time.RFC3339))
	}
	return plans.Time(c.Plan.Starts.UnixMilli())
}

// unixDeparture returns when the route can begin if its times are Unix times, else Forever.
func (r *route) unixDeparture() plans.Time {
	for _, t := range []plans.Time{r.tour.Shift.Min, r.departure} {
		if t >= unixFrom {
			return t
		}
	}
	first := plans.Forever
	for _, v := range r.visits {
		if len(v.stop.Windows) > 0 && v.stop.Windows[0].Min >= unixFrom {
			first = min(first, v.stop.Windows[0].Min)
		}
	}
	return first
}

// noteClockChange warns those whose relative times are seconds on the clock since
// midnight: they are read as elapsed time, which differs on two days a year.
func (c *conversion) noteClockChange(routes []*route) {
	_, change := c.Plan.Starts.ZoneBounds()
	if change.IsZero() {
		return
	}
	after := plans.Time(change.Sub(c.Plan.Starts).Milliseconds())
	passes := func(w plans.Interval) bool {
		return w.Min >= after || !w.Max.Open() && w.Max >= after && w.Max < unixFrom
	}
	if slices.ContainsFunc(routes, func(r *route) bool {
		return passes(r.tour.Shift) || slices.ContainsFunc(r.visits, func(v visit) bool { return slices.ContainsFunc(v.stop.Windows, passes) })
	}) {
		c.Note("the clocks change at %s, and the times count real seconds from --starts; if they mean the time on the clock, move --starts by the change", change.Format(time.RFC3339))
	}
}
