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
			stop.Place = places[0]
			places = places[1:]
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

// inferDeparture goes by the arrivals at the stops if that of the start is
// missing, 0 or outside the shift, as in solutions that VROOM did not write.
func (r *route) inferDeparture() {
	if r.departure > 0 && r.shift.Contains(r.departure) {
		return
	}
	busy, at := plans.Time(0), r.tour.From
	for _, v := range r.visits {
		if !v.stop.IsBreak() {
			busy = min(plans.Forever, busy+r.between(at, v.stop.Place))
			if v.arrival > 0 {
				if inferred := (v.arrival - busy) / plans.Second * plans.Second; r.shift.Contains(inferred) || r.departure == 0 {
					r.departure = max(0, inferred)
				}
				return
			}
			if at != v.stop.Place {
				busy += v.stop.Setup
			}
			at = v.stop.Place
		}
		busy += v.stop.Service
	}
}

// holdDeparture begins the shift at the solution's departure, which VROOM puts
// off to avoid waiting, as far as that makes nothing late.
func (c *conversion) holdDeparture(r *route) {
	leaves := r.latestDeparture(r.departure, r.deadlines())
	// VROOM rounds to seconds, so less than one is not worth a word.
	switch moved := leaves - r.departure; {
	case moved <= -plans.Second:
		c.Note("%s may leave %v earlier than in the solution, whose departure is too late for the windows or the shift", r.tour.Truck, -moved)
	case moved >= plans.Second && r.departure > 0 && (r.departure >= unixFrom) == (leaves >= unixFrom):
		c.Note("%s leaves with its shift, %v later than in the solution", r.tour.Truck, moved)
	}
	r.shift.Min = leaves
}

func (r *route) mapRoads() {
	r.rows, r.legs = map[plans.Place]int{}, map[[2]plans.Place]plans.Time{}
	at, driven := r.start.place(), plans.Time(0)
	r.rows[at] = r.start.index
	for _, v := range append(slices.Clone(r.visits), visit{location: r.end, driven: r.lastLeg}) {
		driven = min(plans.Forever, driven+v.driven)
		if !v.location.given() {
			continue
		}
		next := v.location.place()
		// VROOM rounds its output, so one leg may show two times. The shorter keeps the route feasible.
		if known, again := r.legs[[2]plans.Place{at, next}]; again {
			driven = min(driven, known)
		}
		r.rows[next] = v.location.index
		r.legs[[2]plans.Place{at, next}] = driven
		at, driven = next, 0
	}
}

func (r *route) cell(from, to int) plans.Time {
	// Matrices mark a way that does not exist with a huge number.
	if drive := plans.Time(r.durations[from][to]) * r.pace; drive < unixFrom {
		return drive
	}
	return plans.Forever
}

// between returns the drive from one location to another.
func (r *route) between(from, to plans.Place) plans.Time {
	switch leg, driven := r.legs[[2]plans.Place{from, to}]; {
	case from == "" || to == "":
		return 0
	case r.durations != nil:
		return r.cell(r.rows[from], r.rows[to])
	case driven:
		return leg
	case from == to:
		return 0
	}
	return plans.Forever
}

// legTimes returns the drives of the route if it made these visits, the way to its end included.
func (r *route) legTimes(visits []visit) []plans.Time {
	var legs []plans.Time
	at := r.tour.From
	for _, v := range visits {
		if !v.stop.IsBreak() {
			legs = append(legs, r.between(at, v.stop.Place))
			at = v.stop.Place
		}
	}
	return append(legs, r.between(at, r.tour.To))
}
