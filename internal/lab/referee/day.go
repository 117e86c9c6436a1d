package referee

import (
	"fmt"
	"maps"
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// Day is where the trucks went, and when.
type Day struct {
	Routes Routes
	Times  plans.Times
}

// Broken returns the sorted names of what a day breaks. Every event needs a time.
func (r *Rules) Broken(day Day) (names []string) {
	for truck, route := range day.Routes {
		names = append(names, r.brokenOnRoute(truck, route, day.Times)...)
	}
	for _, link := range r.links {
		if !holds(link, day.Times) {
			names = append(names, link.Name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// Beyond returns the names that are not among the others.
func Beyond(names, others []string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return slices.Contains(others, name) })
}

func (r *Rules) brokenOnRoute(truck plans.Agent, route []plans.StopName, times plans.Times) (names []string) {
	check := func(kept bool, name string) {
		if !kept {
			names = append(names, name)
		}
	}
	tour := r.tours[truck]
	at := tour.From
	for i, stop := range route {
		left, came, began, ended := times[event(stop, leave)], times[event(stop, arrive)], times[event(stop, begin)], times[event(stop, done)]
		windows := r.stops[stop].Windows
		check(left <= came && came <= began && began <= ended, fmt.Sprintf("steps of %s in order", stop))
		check(len(windows) == 0 || slices.ContainsFunc(windows, func(w plans.Interval) bool { return w.Min <= began && began <= w.Max }), windowName(stop))
		check(left >= tour.Shift.Min, shiftStartName(truck))
		for _, first := range r.after[stop] {
			check(slices.Contains(route[:i], first) && times[event(first, done)] <= came, fmt.Sprintf("%s before %s", first, stop))
		}
		if i > 0 && !tour.KeepOrder {
			check(times[event(route[i-1], done)] <= came, fmt.Sprintf("%s and %s one at a time", min(route[i-1], stop), max(route[i-1], stop)))
		}
		at = r.Leg(truck, at, stop).To
		if i == len(route)-1 {
			check(ended <= r.lastDone(truck, at), shiftEndName(truck))
		}
	}
	check(r.overloadAt(truck, route, route, 0) == len(route), capacityName(truck))
	return names
}

func holds(link plans.Constraint, times plans.Times) bool {
	return slices.ContainsFunc(link.Any, func(d plans.Disjunct) bool {
		return !slices.ContainsFunc(d, func(b plans.Bound) bool {
			gap := times[b.To] - times[b.From]
			return gap < b.Min || gap > b.Max
		})
	})
}

// Hurry returns the day on which the trucks finish their routes from now as
// early as they can, at nominal times. They wait for shifts and windows, but not for links.
func (r *Rules) Hurry(sofar Day, now plans.Time) Day {
	times := plans.Times{}
	maps.Copy(times, sofar.Times)
	for truck, route := range sofar.Routes {
		at, clock := r.tours[truck].From, plans.Time(0)
		reach := func(e plans.EventName, earliest plans.Time) {
			if _, known := times[e]; !known {
				times[e] = max(earliest, now)
			}
			clock = max(clock, times[e])
		}
		for _, stop := range route {
			leg := r.Leg(truck, at, stop)
			reach(event(stop, leave), max(clock, r.tours[truck].Shift.Min))
			reach(event(stop, arrive), clock+leg.Drive)
			reach(event(stop, begin), r.Opening(stop, max(clock, now)))
			reach(event(stop, done), clock+leg.Service)
			at = leg.To
		}
	}
	return Day{sofar.Routes, times}
}
