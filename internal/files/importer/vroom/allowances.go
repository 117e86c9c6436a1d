package vroom

import (
	"slices"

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

func (r *route) taskCount() (count int) {
	for i := range r.visits {
		if !r.visits[i].stop.IsBreak() {
			count++
		}
	}
	return count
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
		tour.MaxStops = max(tour.MaxStops, r.taskCount())
	}
	if driven := r.driving(); tour.MaxDriving > 0 && len(r.visits) > 0 && !driven.Open() {
		tour.MaxDriving = max(tour.MaxDriving, driven)
	}
	for i := range r.visits {
		stop := &r.visits[i].stop
		for kind, most := range stop.MaxLoad {
			stop.MaxLoad[kind] = max(most, r.loads(kind)[i])
		}
		// With the skill added, the truck could be handed more such work. With only
		// the need dropped, the stop could be handed to any truck.
		if tour.Lacks(stop) != "" {
			stop.Needs = slices.DeleteFunc(slices.Clone(stop.Needs), func(need plans.Skill) bool { return !slices.Contains(tour.Skills, need) })
			stop.Pinned = true
		}
	}
}
