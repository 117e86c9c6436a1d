package route

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/fleet/timing"
	"github.com/dispatcher/dispatcher/internal/fleet/travel"
	"github.com/dispatcher/dispatcher/plans"
)

// slot is a place in a route where a stop could go.
type slot struct {
	timing.Progress
	// The rest of the route works if the truck is free here by latest. That does not hold with pauses.
	latest plans.Time
}

// dropLate removes the stops that are marked as left out, and then those that the route
// cannot make. Removing one can make others late, since a detour may be quicker than the direct way.
func (r *routeRuin) dropLate() {
	for {
		r.route = slices.DeleteFunc(r.route, func(stop int) bool { return r.ranks[stop] < 0 })
		late := r.update()
		if late < 0 {
			return
		}
		r.leaveOut(r.route[late])
	}
}

// update works out all that follows from the route. It returns the rank of the
// first stop that fails, or -1.
func (r *routeRuin) update() (late int) {
	n := len(r.route)
	r.meter.Left -= int64(4*n + 10)
	for _, stop := range r.out {
		r.ranks[stop] = -1
	}
	t := *r.start()
	r.slots = append(r.slots[:0], slot{Progress: t})
	r.driving = 0
	for i, stop := range r.route {
		r.ranks[stop] = i
		r.driving += r.timer.Visit(&t, stop, r.stops[stop].given).Drive
		r.slots = append(r.slots, slot{Progress: t})
	}
	r.slots[n].latest = travel.Of(r.legs).ReturnBy(t.At, r.end)
	r.driving += r.timer.Return(&t, plans.Forever).Drive
	for i := n - 1; i >= 0; i-- {
		r.slots[i].latest = r.latestFree(r.slots[i].At, r.route[i], r.slots[i+1].latest)
	}
	overloaded := r.loads.update(r.route, r.ranks)
	if t.Missed == 0 || n == 0 {
		return overloaded
	}
	for late < n-1 && r.slots[late+1].Missed == 0 {
		late++
	}
	return late
}

// latestFree returns by when a truck must be free at one stop to be done with the next by some time.
func (p *Planner) latestFree(at, next int, doneBy plans.Time) plans.Time {
	stop, service := &p.stops[next], p.legs.Service(at, next)
	begin := min(doneBy-service, stop.closes, stop.given.OrderSpan(plans.StepBegin, service).Max)
	for i := len(stop.Windows) - 1; i > 0 && begin < stop.Windows[i].Min; i-- {
		begin = min(begin, stop.Windows[i-1].Max)
	}
	arrive := min(begin, stop.given.Limits[plans.StepArrive].Max)
	return min(travel.Of(p.legs).LeaveBy(at, next, arrive), stop.given.Limits[plans.StepGo].Max)
}

// bestSlot returns where a stop fits with least driving. It skips a slot now
// and then, so that rounds differ.
func (r *routeRuin) bestSlot(stop int) (best int, found bool) {
	first, last := r.loads.span(stop, r.ranks, len(r.route))
	for _, predecessor := range r.stops[stop].predecessors {
		first = max(first, r.ranks[predecessor]+1)
	}
	for _, successor := range r.stops[stop].successors {
		if rank := r.ranks[successor]; rank >= 0 {
			last = min(last, rank)
		}
	}
	least, closes := plans.Forever, r.stops[stop].closes
	for i := first; i <= last && r.slots[i].Free() <= closes; i++ {
		r.meter.Left--
		s, after := &r.slots[i], r.legs.Past(r.slots[i].At, stop)
		detour := r.driveFrom(&s.Progress, stop) + r.onward(after, i) - r.onward(s.At, i)
		if detour < least && r.fits(stop, i) && r.loads.fits(stop, i) && r.random.IntN(64) > 0 && r.ridesFit(stop, i) {
			best, least = i, detour
		}
	}
	return best, least < plans.Forever
}

// onward returns the drive from a stop to the one at a rank of the route, or past any breaks there.
func (r *routeRuin) onward(from, rank int) plans.Time {
	for ; rank < len(r.route); rank++ {
		if next := r.route[rank]; !r.stops[next].IsBreak() {
			return r.minDrive(from, next)
		}
	}
	return minReturn(r.legs, from)
}

// fits reports whether the route is in time with a stop in a slot.
func (r *routeRuin) fits(stop, slot int) bool {
	r.meter.Left -= 2
	t := r.slots[slot].Progress
	inTime := r.advance(&t, stop)
	// Once the truck is back on the old route, the slot's latest time tells the rest.
	for ; inTime && (t.At != r.slots[slot].At || r.legs.Pauses()); slot++ {
		if slot == len(r.route) {
			return r.homeInTime(t)
		}
		inTime = r.advance(&t, r.route[slot])
		if r.legs.Pauses() {
			r.meter.Left--
		}
	}
	return inTime && t.Done <= r.slots[slot].latest
}

func (r *routeRuin) ridesFit(stop, slot int) bool {
	return len(r.rides) == 0 || r.excessRideTime(slices.Insert(slices.Clone(r.route), slot, stop)) == 0
}
