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
		by, err := plans.ParseDuration(item.Get("duration").Text(), plans.Second)
		if err != nil {
			by = 0
		}
		r.violations = append(r.violations, violation{cmp.Or(item.Get("cause").Text(), item.Text()), step, by})
	}
}

// violates reports whether there is a route, and the solution says that it breaks a limit.
func (r *route) violates() bool { return r != nil && len(r.violations) > 0 }

// settleViolations makes a valid tour of a route with violations, and notes each.
// Other routes are left to the plan's checks: a fault there suggests the wrong files.
func (c *conversion) settleViolations(r *route) {
	// What VROOM reports is about the given order, which mending may change.
	var causes []string
	details := map[string]string{}
	for _, v := range r.violations {
		if _, seen := details[v.cause]; !seen {
			causes, details[v.cause] = append(causes, v.cause), r.describe(v.cause)
		}
	}
	// A solver that is not VROOM may break these without a word.
	for _, cause := range []string{"skills", "max_tasks", "max_travel_time", "max_load"} {
		if _, seen := details[cause]; !seen && len(r.visits) > 0 {
			if details[cause] = r.describe(cause); details[cause] != "" {
				causes = append(causes, cause)
			}
		}
	}
	mended := map[string]bool{}
	mended["precedence"] = c.mendShipments(r)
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
