package vroom

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/internal/files/document"
	"github.com/dispatcher/dispatcher/internal/files/importer"
	"github.com/dispatcher/dispatcher/plans"
)

// readLimits reads what limits the work that a vehicle is given.
func (r *reader) readLimits(rt *route) {
	n := rt.vehicle
	rt.tour.Skills = r.skills(n.Get("skills"))
	// A number that no plan can reach stands for "no limit".
	if most, given := amount(n.Get("max_tasks")); given && most > 0 && most < plans.MaxEvents {
		rt.tour.MaxStops = int(most)
	}
	if most, given := amount(n.Get("max_travel_time")); given && most >= 0 && most < int64(unixFrom/plans.Second) {
		rt.tour.MaxDriving = max(plans.Millisecond, plans.Time(most)*plans.Second)
	}
}

func (r *route) tasks() []visit {
	return slices.DeleteFunc(slices.Clone(r.visits), func(v visit) bool { return v.stop.IsBreak() })
}

func (r *route) driving() (driven plans.Time) {
	for _, leg := range r.legTimes(r.visits) {
		driven = min(plans.Forever, driven+leg)
	}
	return driven
}

// allowAsRouted widens the limits that the route breaks by just enough, since a
// tour's listed order must keep them.
func (r *route) allowAsRouted() {
	tour := &r.tour
	if most, given := amount(r.vehicle.Get("max_tasks")); tour.MaxStops > 0 || given && most == 0 {
		tour.MaxStops = max(tour.MaxStops, len(r.tasks()))
	}
	if driven := r.driving(); tour.MaxDriving > 0 && len(r.visits) > 0 && !driven.Open() {
		tour.MaxDriving = max(tour.MaxDriving, driven)
	}
	for i := range r.visits {
		stop := &r.visits[i].stop
		for kind, most := range stop.MaxLoad {
			stop.MaxLoad[kind] = max(most, r.loads(kind)[i])
		}
		// Giving the truck the skill would let it be handed more such work. So the need
		// is dropped, and the stop is pinned so that it goes to no other truck.
		if tour.Lacks(stop) != "" {
			stop.Needs = slices.DeleteFunc(slices.Clone(stop.Needs), func(need plans.Skill) bool { return !r.hasSkill(need) })
			stop.Pinned = true
		}
	}
}

// amount reads a limit or a total. One that is no whole number of 64 bits counts as not given.
func amount(n document.Node) (value int64, given bool) {
	var r reader
	value = r.Int(n, "an amount")
	return value, n.Given() && r.Err == nil
}

// distance returns the route's distance, or else the last that a step gives.
func (r *route) distance() (value int64, given bool) {
	if total, ok := amount(r.node.Get("distance")); ok {
		return total, true
	}
	for _, step := range r.node.Get("steps").Items() {
		if soFar, ok := amount(step.Get("distance")); ok {
			value, given = soFar, true
		}
	}
	return value, given
}

func (r *route) excessTasks() string {
	tasks := r.tasks()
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

func (r *route) hasSkill(need plans.Skill) bool { return slices.Contains(r.tour.Skills, need) }

func (r *route) missingSkills() string {
	var stops []string
	for _, v := range r.visits {
		if missing := slices.DeleteFunc(slices.Clone(v.stop.Needs), r.hasSkill); len(missing) > 0 {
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
