package vroom

import "github.com/dispatcher/dispatcher/plans"

// driveFrom returns when each visit begins, and then when the route ends, if it is
// driven in its given order with no needless wait. Until a break's window opens
// the truck drives on.
func (r *route) driveFrom(departure plans.Time) []plans.Time {
	begins := make([]plans.Time, 0, len(r.visits)+1)
	now, rested, at := departure, departure, r.tour.From
	reach := func(place plans.Place) plans.Time {
		if leg := r.between(at, place); !leg.Open() {
			return max(now+leg, rested)
		}
		return max(now, rested) // the plan's own check names the leg
	}
	for i := range r.visits {
		stop := &r.visits[i].stop
		if stop.IsBreak() {
			begins = append(begins, stop.Opens(max(now, rested)))
			now, rested = now+stop.Service, begins[i]+stop.Service
			continue
		}
		begins = append(begins, stop.Opens(reach(stop.Place)))
		if now = begins[i] + stop.Service; stop.Place != at {
			now += stop.Setup
		}
		at = stop.Place
	}
	return append(begins, reach(r.tour.To))
}

// deadlines returns how late each time of a schedule may be: the close of its last
// window or, if even leaving with the shift misses that, no later than it must be.
func (r *route) deadlines() []plans.Time {
	limits := r.driveFrom(r.shift.Min)
	for i, v := range r.visits {
		limits[i] = max(limits[i], closes(v.stop.Windows))
	}
	limits[len(r.visits)] = max(limits[len(r.visits)], r.shift.Max)
	return limits
}

func closes(windows plans.Intervals) plans.Time {
	if len(windows) == 0 {
		return plans.Forever
	}
	return windows[len(windows)-1].Max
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
