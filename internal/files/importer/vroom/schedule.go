package vroom

import (
	"slices"
	"strconv"

	"github.com/dispatcher/dispatcher/internal/fleet/timing"
	"github.com/dispatcher/dispatcher/plans"
)

// driveFrom returns when each visit begins, and then when the route ends, if it is
// driven in its given order. A drive that is not known takes no time, and is named by
// the plan's own check.
func (r *route) driveFrom(departure plans.Time) (times []plans.Time) {
	timer := timing.Timer{Legs: r.inGivenOrder(), Visits: slices.Repeat([]plans.Visit{plans.NoVisit}, len(r.visits))}
	truck := timing.Progress{At: plans.Origin, Done: departure}
	for i := range r.visits {
		timer.Visit(&truck, i, &timing.NothingGiven)
	}
	timer.Return(&truck, plans.Forever)
	for _, visit := range timer.Visits {
		times = append(times, visit[plans.StepBegin])
	}
	return append(times, truck.Done)
}

// inGivenOrder returns legs that hold only for the route's own order, and so need no
// whole matrix. Each visit is a place of its own, and all rows are one: the drives to each.
func (r *route) inGivenOrder() *plans.Legs {
	drives := append(r.legTimes(r.visits), 0)
	travel := &plans.Travel{Times: slices.Repeat([][]plans.Time{drives}, len(drives))}
	for i := range drives {
		travel.Places = append(travel.Places, plans.Place(strconv.Itoa(i)))
	}
	tour := plans.Tour{Travel: travel, From: travel.Places[len(drives)-1], To: travel.Places[len(drives)-2]}
	at, places := r.tour.From, travel.Places
	for _, v := range r.visits {
		stop := plans.Stop{Service: v.stop.Service, Windows: v.stop.Windows, Anywhere: v.stop.Anywhere}
		if !v.stop.IsBreak() {
			if v.stop.Place != at {
				stop.Service += v.stop.Setup
			}
			at = v.stop.Place
			stop.Place, places = places[0], places[1:]
		}
		tour.Stops = append(tour.Stops, stop)
	}
	return tour.Legs()
}

// deadlines returns how late each time of a schedule may be: the close of its last
// window or, if even leaving with the shift misses that, no later than it must be.
func (r *route) deadlines() []plans.Time {
	limits := r.driveFrom(r.shift.Min)
	for i, v := range r.visits {
		limits[i] = max(limits[i], timing.Closes(v.stop.Windows))
	}
	limits[len(r.visits)] = max(limits[len(r.visits)], r.shift.Max)
	return limits
}

// latestDeparture returns the latest departure within the shift, and up to most,
// whose schedule keeps the limits. Leaving later makes nothing earlier, so it bisects.
func (r *route) latestDeparture(most plans.Time, limits []plans.Time) plans.Time {
	keepsLimits := func(departure plans.Time) bool {
		for i, begin := range r.driveFrom(departure) {
			if begin > limits[i] {
				return false
			}
		}
		return true
	}
	low, high := r.shift.Min, min(most, r.shift.Max)
	for try := high; low < high; try = high - (high-low)/2 {
		if keepsLimits(try) {
			low = try
		} else {
			high = try - 1
		}
	}
	return low
}
