package vroom

import "github.com/dispatcher/dispatcher/plans"

// schedule is a route driven in its given order, with no needless wait.
type schedule struct {
	// begins holds when each visit begins, and then when the route ends.
	begins []plans.Time
	// breaks holds where the visits are that are breaks in the middle of a leg.
	breaks map[int]spot
}

// driveFrom works out the schedule for a departure. Where the solution takes a
// break under way, the truck drives on until the break's window opens.
func (r *route) driveFrom(departure plans.Time) schedule {
	day := schedule{make([]plans.Time, len(r.visits)+1), map[int]spot{}}
	now, at := departure, r.tour.From
	for first := 0; first <= len(r.visits); {
		last, next := first, r.tour.To
		for last < len(r.visits) && r.visits[last].stop.IsBreak() {
			last++
		}
		if last < len(r.visits) {
			next = r.visits[last].stop.Place
		}
		leg, driven, underWay := r.between(at, next), plans.Time(0), false
		if leg.Open() {
			leg = 0 // the plan's own check names the leg
		}
		for i := first; i < last; i++ {
			pause := &r.visits[i]
			underWay = underWay || pause.driven > 0
			day.begins[i] = pause.stop.Opens(now)
			if further := min(leg-driven, day.begins[i]-now); further > 0 && underWay {
				driven += further
				day.breaks[i] = spot{at, next, driven, leg - driven}
			}
			now = day.begins[i] + pause.stop.Service
		}
		day.begins[last] = now + leg - driven
		if last < len(r.visits) {
			stop := &r.visits[last].stop
			day.begins[last] = stop.Opens(day.begins[last])
			if now = day.begins[last] + stop.Service; next != at {
				now += stop.Setup
			}
		}
		first, at = last+1, next
	}
	return day
}

// deadlines returns how late each time of a schedule may be: the close of its last
// window or, if even leaving with the shift misses that, no later than it must be.
func (r *route) deadlines() []plans.Time {
	limits := r.driveFrom(r.shift.Min).begins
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
		for i, begin := range r.driveFrom(departure).begins {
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
