package vroom

import (
	"cmp"

	"github.com/dispatcher/dispatcher/internal/files/document"
	"github.com/dispatcher/dispatcher/plans"
)

// route is a vehicle and what the solution gives it to do. Its times are VROOM's.
type route struct {
	// tour gets its shift, its stops and its matrix last.
	tour plans.Tour
	// vehicle is in the problem, and node in the solution.
	vehicle, node document.Node
	shift         plans.Interval
	start, end    location
	profile       string
	// durations is nil if the problem has no matrix for the profile.
	durations [][]uint32
	// pace is how long the vehicle takes for a second of the matrix.
	pace plans.Time
	// departure is when the solution has the vehicle leave, or 0 if it does not say.
	departure  plans.Time
	visits     []visit
	violations []violation
	// rows holds the row of each location in the matrix, and legs the solution's drives if there is no matrix.
	rows map[plans.Place]int
	legs map[[2]plans.Place]plans.Time
	// lastLeg leads from the last visit to the end.
	lastLeg plans.Time
}

// visit is a task or a break.
type visit struct {
	stop     plans.Stop
	location location
	// driven is the drive from the step before, by the solution; Forever if it does not say.
	driven plans.Time
	// arrival is 0 if the solution does not say.
	arrival plans.Time
}

func (c *conversion) readSolution(root document.Node) []*route {
	r := &c.solution
	if code := r.Int(root.Get("code"), "code"); code != 0 {
		r.Fail(root, "VROOM found no solution: code %d, %.200q", code, root.Get("error").Text())
	}
	var routes []*route
	for _, n := range r.List(r.Need(root, "a VROOM solution", "routes"), "routes") {
		v := c.vehicleOf(n)
		if c.err() != nil {
			return nil
		}
		rt := c.readVehicle(v)
		rt.node = n
		c.readSteps(rt, n)
		routes = append(routes, rt)
	}
	for _, t := range c.order {
		if t.partner != nil && t.route != t.partner.route && !t.route.violates() && !t.partner.route.violates() {
			r.Fail(root, "%s and %s are one shipment, but are not on one route", t.stop.Name, t.partner.stop.Name)
		}
	}
	if len(routes) == 0 {
		r.Fail(root, "the solution has no routes")
	}
	return routes
}

func (c *conversion) readSteps(rt *route, n document.Node) {
	r := &c.solution
	var previous document.Node
	rt.lastLeg = plans.Forever
	for i, step := range r.List(r.Need(n, "a route", "steps"), "steps") {
		driven, arrival := plans.Time(0), r.seconds(step.Get("arrival"), "arrival")
		if i > 0 {
			driven = r.driven(previous, step, rt.shift.Min)
		}
		kind := r.Scalar(r.Need(step, "a step", "type"), "type")
		name := "the " + kind
		switch kind {
		case "start":
			rt.departure = arrival
		case "end":
			rt.lastLeg = driven
		case "job", "pickup", "delivery":
			if i == 0 && rt.start.given() {
				driven = plans.Forever
			}
			stop, at := c.visitTask(rt, kind, step)
			rt.visits = append(rt.visits, visit{stop, at, driven, arrival})
			name = string(stop.Name)
		case "break":
			stop := c.breakOf(rt, step)
			rt.visits = append(rt.visits, visit{stop, location{index: -1}, driven, arrival})
			name = string(stop.Name)
		default:
			r.Fail(step, "unknown type of step %.40q", kind)
		}
		rt.readViolations(step, name)
		previous = step
	}
	rt.readViolations(n, "")
	c.checkLocations(rt, n)
}

// driven works out the drive between two steps. An arrival of 0 is a blank, and
// stands for the start of the shift.
func (r *reader) driven(from, to document.Node, shiftStarts plans.Time) plans.Time {
	value := func(n document.Node, key string) plans.Time { return r.seconds(n.Get(key), key) }
	switch {
	case to.Get("duration").Given() && (from.Get("duration").Given() || from.Get("type").Text() == "start"):
		return max(0, value(to, "duration")-value(from, "duration"))
	case to.Get("arrival").Given() && from.Get("arrival").Given():
		left := cmp.Or(value(from, "arrival"), shiftStarts) + value(from, "waiting_time") + value(from, "setup") + value(from, "service")
		if drive := value(to, "arrival") - left; drive < unixFrom {
			return max(0, drive)
		}
	}
	return plans.Forever
}

func (c *conversion) visitTask(rt *route, kind string, step document.Node) (plans.Stop, location) {
	r, key := &c.solution, "id"
	if !step.Get(key).Given() && step.Get("job").Given() {
		key = "job" // as older releases of VROOM write it
	}
	name := plans.StopName(kind + r.id(step, "a step", key))
	t := c.tasks[name]
	switch {
	case t == nil:
		r.Fail(step, "the problem has no %s; are the two files of the same run?", name)
		return plans.Stop{}, location{index: -1}
	case t.route != nil:
		r.Fail(step, "%s is visited twice", name)
	}
	t.route = rt
	return c.stopFor(t, rt.vehicle.Get("type").Text()), t.location
}

func (c *conversion) breakOf(rt *route, step document.Node) plans.Stop {
	r, id := &c.problem, c.solution.id(step, "a break", "id")
	for _, n := range r.List(rt.vehicle.Get("breaks"), "breaks") {
		if r.id(n, "a break", "id") != id {
			continue
		}
		name := rt.breakName(id)
		c.noteUnknownKeys(n, name, breakKeys)
		return plans.Stop{
			Name: plans.StopName(name), Service: r.seconds(n.Get("service"), "service"),
			Windows: r.windows(n.Get("time_windows")), Data: stopData(n),
			Anywhere: true, MaxLoad: r.load(n.Get("max_load"), "max_load"),
		}
	}
	c.solution.Fail(step, "%s has no break %s in the problem", rt.tour.Truck, id)
	return plans.Stop{}
}

func (r *route) breakName(id string) string { return string(r.tour.Truck) + "-break" + id }

// checkLocations makes sure that every leg of the route has a time.
func (c *conversion) checkLocations(rt *route, n document.Node) {
	locations, timed := []location{rt.start, rt.end}, !rt.end.given() || !rt.lastLeg.Open()
	for _, v := range rt.visits {
		locations = append(locations, v.location)
		timed = timed && !v.driven.Open()
	}
	if rt.durations == nil && !timed {
		c.solution.Fail(n, "the problem has no matrix for the profile %.40q, so the route needs its start and end, and duration or arrival on every step", rt.profile)
	}
	c.checkIndexes(rt, locations...)
}

// checkIndexes makes sure that the route's matrix, if it has one, has the locations.
func (c *conversion) checkIndexes(rt *route, locations ...location) {
	for _, l := range locations {
		if rt.durations != nil && l.given() && (l.index < 0 || l.index >= len(rt.durations)) {
			c.problem.Fail(l.owner, "with this matrix a location needs an index from 0 to %d", len(rt.durations)-1)
		}
	}
}
