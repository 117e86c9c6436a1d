package vroom

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/internal/files/document"
	"github.com/dispatcher/dispatcher/internal/files/importer"
	"github.com/dispatcher/dispatcher/plans"
)

// amount reads a limit or a total. One that is no whole number of 64 bits counts as not given.
func amount(n document.Node) (value int64, given bool) {
	var r reader
	value = r.Int(n, "an amount")
	return value, n.Given() && r.Err == nil
}

// distance returns that of the route, which its last step has too.
func (r *route) distance() (value int64, given bool) {
	if value, given = amount(r.node.Get("distance")); given {
		return value, true
	}
	for _, step := range r.node.Get("steps").Items() {
		if soFar, ok := amount(step.Get("distance")); ok {
			value, given = soFar, true
		}
	}
	return value, given
}

func (r *route) excessTasks() string {
	tasks := slices.DeleteFunc(slices.Clone(r.visits), func(v visit) bool { return v.stop.IsBreak() })
	most, given := amount(r.vehicle.Get("max_tasks"))
	count := int64(len(tasks))
	if !given || most < 0 || count <= most {
		return ""
	}
	return fmt.Sprintf("has %d tasks, %d over its max_tasks of %d, first at %s; the plan raises the limit", count, count-most, most, tasks[most].stop.Name)
}

func (r *route) excessTravelTime() string {
	most, driven := r.tour.MaxDriving/plans.Second*plans.Second, r.driving()
	// VROOM rounds to seconds, so less than one is not worth a word.
	if r.tour.MaxDriving == 0 || driven.Open() || driven < most+plans.Second {
		return ""
	}
	return fmt.Sprintf("drives for %v, %v over its max_travel_time of %v%s; the plan raises the limit", driven, driven-most, most, r.since("max_travel_time"))
}

func (r *route) excessDistance() string {
	most, given := amount(r.vehicle.Get("max_distance"))
	driven, known := r.distance()
	switch {
	case !given || known && driven <= most:
		return ""
	case !known:
		return fmt.Sprintf("drives more than its max_distance of %d m%s; the plan keeps the route", most, r.since("max_distance"))
	}
	return fmt.Sprintf("drives %d m, %d m over its max_distance of %d m%s; the plan keeps the route", driven, driven-most, most, r.since("max_distance"))
}

func (r *route) missingSkills() string {
	var stops []string
	for _, v := range r.visits {
		var missing []plans.Skill
		for _, need := range v.stop.Needs {
			if !slices.Contains(r.tour.Skills, need) {
				missing = append(missing, need)
			}
		}
		if missing != nil {
			stops = append(stops, fmt.Sprintf("%s needs %s", v.stop.Name, importer.Some(missing)))
		}
	}
	if stops == nil {
		return ""
	}
	return "lacks skills (" + strings.Join(stops, "; ") + "); the plan pins the stops to it, without those needs"
}

// breakNamed returns the name that one of the vehicle's breaks has as a stop.
func (r *route) breakNamed(n document.Node) plans.StopName {
	var lenient reader
	return plans.StopName(r.breakName(lenient.id(n, "a break", "id")))
}

func (r *route) indexOf(name plans.StopName) int {
	return slices.IndexFunc(r.visits, func(v visit) bool { return v.stop.Name == name })
}

func (r *route) missingBreaks() string {
	var missing []string
	var lenient reader
	for _, n := range r.vehicle.Get("breaks").Items() {
		if name := r.breakNamed(n); r.indexOf(name) < 0 {
			missing = append(missing, fmt.Sprintf("%s of %v", name, lenient.seconds(n.Get("service"), "service")))
		}
	}
	if missing == nil {
		return ""
	}
	return "skips " + strings.Join(missing, ", ") + " in the solution, and so in the plan"
}

func (r *route) overloadedBreaks() string {
	var excesses []string
	for _, n := range r.vehicle.Get("breaks").Items() {
		var lenient reader
		at := r.indexOf(r.breakNamed(n))
		limits := lenient.load(n.Get("max_load"), "max_load")
		for kind := 0; at >= 0 && kind < min(len(limits), plans.MaxLoadKinds); kind++ {
			if load, most := r.loads(kind)[at], limits[kind]; load > most {
				excesses = append(excesses, fmt.Sprintf("%d%s during %s, %d over its max_load of %d", load, ofKind(kind, limits), r.visits[at].stop.Name, load-most, most))
			}
		}
	}
	if excesses == nil {
		return ""
	}
	return "carries " + strings.Join(excesses, ", and ") + "; the plan raises the limit"
}
