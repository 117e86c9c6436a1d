package vroom

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/internal/files/document"
	"github.com/dispatcher/dispatcher/plans"
)

// violation is a limit that a route breaks, as VROOM's plan mode reports it.
type violation struct {
	cause string
	// step is empty for the route as a whole.
	step string
	// by is the earliness or lateness, or 0 if there is none.
	by plans.Time
}

// readViolations reads those of a step or of the route. They are only
// reports, so nothing in them is an error.
func (r *route) readViolations(n document.Node, step string) {
	for _, item := range n.Get("violations").Items() {
		by, _ := plans.ParseDuration(item.Get("duration").Text(), plans.Second)
		r.violations = append(r.violations, violation{cmp.Or(item.Get("cause").Text(), item.Text()), step, by})
	}
}

// violates reports whether there is a route, and the solution says that it breaks a limit.
func (r *route) violates() bool { return r != nil && len(r.violations) > 0 }

// mendViolations makes a valid tour of a route with violations, and notes each.
// Other routes are left to the plan's checks: a fault there suggests the wrong files.
func (c *conversion) mendViolations(r *route) {
	// What VROOM reports is about the given order, which mending may change.
	var causes []string
	details := map[string]string{}
	for _, v := range r.violations {
		if _, seen := details[v.cause]; !seen {
			causes = append(causes, v.cause)
			details[v.cause] = r.describe(v.cause)
		}
	}
	// A solver that is not VROOM may break these without a word.
	for _, cause := range []string{"skills", "max_tasks", "max_travel_time", "max_load"} {
		if _, seen := details[cause]; !seen && len(r.visits) > 0 {
			details[cause] = r.describe(cause)
			if details[cause] != "" {
				causes = append(causes, cause)
			}
		}
	}
	mended := map[string]bool{"precedence": c.mendShipments(r)}
	if r.violates() || mended["precedence"] {
		mended["load"] = c.raiseCapacity(r)
	}
	r.allowAsRouted()
	for _, cause := range causes {
		switch {
		case details[cause] != "":
			c.Note("%s %s", r.tour.Truck, details[cause])
		case !mended[cause]:
			c.Note("the solution reports the violation %.40q for %s %s; the plan keeps the route", cause, r.tour.Truck, r.where(cause))
		}
	}
}

// describe says how a route breaks a limit, or nothing if the files do not show it.
// VROOM gives amounts only for times; the others are worked out.
func (r *route) describe(cause string) string {
	switch cause {
	case "delay":
		return "is late in the solution " + r.where(cause) + "; the plan keeps the problem's times, and may be infeasible"
	case "lead_time":
		return "is early in the solution " + r.where(cause) + "; in the plan it waits"
	case "max_tasks":
		return r.excessTasks()
	case "max_travel_time":
		return r.excessTravelTime()
	case "max_distance":
		return r.excessDistance()
	case "skills":
		return r.missingSkills()
	case "missing_break":
		return r.missingBreaks()
	case "max_load":
		return r.overloadedBreaks()
	}
	return ""
}

// where lists the steps that report a cause. Failing those, it gives the route's sum.
func (r *route) where(cause string) string {
	var steps []string
	whole := "on its route"
	for _, v := range r.violations {
		by := ""
		if v.by > 0 {
			by = fmt.Sprintf(" by %v", v.by)
		}
		if v.cause == cause && v.step != "" {
			steps = append(steps, "at "+v.step+by)
		} else if v.cause == cause {
			whole = "on its route" + by
		}
	}
	return cmp.Or(strings.Join(steps, ", "), whole)
}

// since names the first step that reports a running total to be past its limit.
func (r *route) since(cause string) string {
	first := slices.IndexFunc(r.violations, func(v violation) bool { return v.cause == cause && v.step != "" })
	if first < 0 {
		return ""
	}
	return ", first at " + r.violations[first].step
}

// mendShipments sees to it that no delivery waits for a pickup that comes later,
// or on another route, or never. It reports whether there was such a shipment.
func (c *conversion) mendShipments(r *route) (mended bool) {
	truck := r.tour.Truck
	for _, v := range slices.Clone(r.visits) {
		if v.stop.IsBreak() || c.tasks[v.stop.Name].partner == nil {
			continue
		}
		otherHalf := c.tasks[v.stop.Name].partner
		name, partner := v.stop.Name, otherHalf.stop.Name
		other, delivers := otherHalf.route, v.stop.PickedUpAt != ""
		elsewhere := "no route has"
		if other != nil {
			elsewhere = "is on " + string(other.tour.Truck)
		}
		switch {
		case other != r && delivers:
			r.visits[r.indexOf(name)].stop.PickedUpAt = ""
			c.Note("%s has %s without %s, which %s; the plan has its load of %v on board from the start", truck, name, partner, elsewhere, v.stop.Delivery)
		case other != r:
			c.Note("%s has %s without %s, which %s; the plan keeps its load of %v on board to the end", truck, name, partner, elsewhere, v.stop.Pickup)
		case !delivers || !r.violates() || r.indexOf(partner) < r.indexOf(name):
			continue
		case r.moveAfter(name, partner):
			c.Note("%s has %s before %s; the plan delivers its load of %v right after the pickup", truck, name, partner, v.stop.Delivery)
		default:
			r.visits[r.indexOf(name)].stop.PickedUpAt = ""
			c.Note("%s has %s before %s, and no drive times for the other order; the plan has its load of %v on board from the start", truck, name, partner, v.stop.Delivery)
		}
		mended = true
	}
	return mended
}

// moveAfter puts a visit right after a later one, unless that takes a drive that is not known.
func (r *route) moveAfter(name, later plans.StopName) bool {
	from, to := r.indexOf(name), r.indexOf(later)
	moved := slices.Concat(r.visits[:from], r.visits[from+1:to+1], r.visits[from:from+1], r.visits[to+1:])
	if slices.ContainsFunc(r.legTimes(moved), plans.Time.Open) {
		return false
	}
	r.visits = moved
	return true
}

// raiseCapacity lets the truck carry what its route loads, since a tour's
// listed order must fit. It reports whether the capacity was too small.
func (c *conversion) raiseCapacity(r *route) (raised bool) {
	for kind, capacity := range r.tour.Capacity {
		loads := r.loads(kind)
		peak, step := slices.Max(loads), "the start"
		if peak <= capacity {
			continue
		}
		if at := slices.Index(loads, peak); at > 0 {
			step = string(r.visits[at-1].stop.Name)
		}
		c.Note("%s leaves %s with a load of %d%s, %d over its capacity of %d; the plan raises the capacity to %d",
			r.tour.Truck, step, peak, ofKind(kind, r.tour.Capacity), peak-capacity, capacity, peak)
		r.tour.Capacity[kind] = peak
		raised = true
	}
	return raised
}

// loads returns how much of one kind is on board before each visit, and at the end.
func (r *route) loads(kind int) []int64 {
	loads := make([]int64, len(r.visits)+1)
	for _, v := range r.visits {
		if v.stop.PickedUpAt == "" && kind < len(v.stop.Delivery) {
			loads[0] += v.stop.Delivery[kind]
		}
	}
	for i, v := range r.visits {
		loads[i+1] = loads[i] + v.stop.Adds(kind)
	}
	return loads
}

// ofKind names a kind of goods, counting from 1, if the load has several.
func ofKind(kind int, load plans.Load) string {
	if len(load) == 1 {
		return ""
	}
	return fmt.Sprintf(" of kind %d", kind+1)
}
