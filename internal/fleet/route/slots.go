package route

import (
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// slot is a place in a route where a stop could go.
type slot struct {
	progress
	// The rest works if the truck is free there by latest, unless it pauses.
	latest plans.Time
}

// settle leaves out the stops that the route cannot make. Taking one out can do
// that to others, since a detour may be quicker than the direct way.
func (r *rebuilder) settle() {
	for late := r.update(); late >= 0; late = r.update() {
		r.leaveOut(r.route[late])
		r.route = slices.DeleteFunc(r.route, func(stop int) bool { return r.ranks[stop] < 0 })
	}
}

// update works out all that follows from the route. It returns the place of the
// first stop that fails, or -1.
func (r *rebuilder) update() (late int) {
	n := len(r.route)
	r.meter.Left -= int64(4*n + 10)
	for _, stop := range r.out {
		r.ranks[stop] = -1
	}
	r.slots, r.driving, late = append(r.slots[:0], slot{progress: r.ahead[0].onPlan}), 0, -1
	for i, stop := range r.route {
		from, done := &r.slots[i], r.slots[i].progress
		if r.ranks[stop] = i; !r.nominal(&done, stop) && late < 0 {
			late = i
		}
		r.driving += min(r.legs.Drive(from.at, stop), unknownWay)
		r.slots = append(r.slots, slot{progress: done})
	}
	last := &r.slots[n]
	if late < 0 && n > 0 && !r.homeInTime(last.progress) {
		late = n - 1
	}
	r.driving += min(r.legs.Return(last.at), unknownWay)
	last.latest = r.end - min(r.legs.Return(last.at), unknownWay)
	for i := n - 1; i >= 0; i-- {
		r.slots[i].latest = r.latestFree(r.slots[i].at, r.route[i], r.slots[i+1].latest)
	}
	if overloaded := r.cargo.stow(r.route, r.ranks); late < 0 {
		return overloaded
	}
	return late
}

// latestFree returns by when a truck must be free at one stop to be done with the next by some time.
func (p *Planner) latestFree(at, next int, doneBy plans.Time) plans.Time {
	stop, drive, service := &p.stops[next], min(p.legs.Drive(at, next), unknownWay), p.legs.Service(at, next)
	begin, leave := min(doneBy-service, stop.closes), plans.Forever
	if stop.limits != nil {
		begin, leave = min(begin, stop.limits.ofOrder(plans.StepBegin, service).Max), stop.limits.ofOrder(plans.StepGo, drive).Max
	}
	for i := len(stop.Windows) - 1; i > 0 && begin < stop.Windows[i].Min; i-- {
		begin = min(begin, stop.Windows[i-1].Max)
	}
	return min(begin-drive, leave)
}

// bestSlot returns where a stop fits with least driving. It overlooks a slot now
// and then, so that rounds differ.
func (r *rebuilder) bestSlot(stop int) (best int, found bool) {
	first, last := r.cargo.span(stop, r.ranks, len(r.route))
	for _, leader := range r.stops[stop].leaders {
		first = max(first, r.ranks[leader]+1)
	}
	for _, follower := range r.stops[stop].followers {
		if rank := r.ranks[follower]; rank >= 0 {
			last = min(last, rank)
		}
	}
	least, closes := plans.Forever, r.stops[stop].closes
	for i := first; i <= last && r.slots[i].free <= closes; i++ {
		r.meter.Left--
		s, after := &r.slots[i], r.legs.Past(r.slots[i].at, stop)
		detour := min(r.legs.Drive(s.at, stop), unknownWay) + r.onward(after, i) - r.onward(s.at, i)
		if detour < least && r.fits(stop, i) && r.cargo.fits(stop, i) && r.random.IntN(64) > 0 && r.ridesFit(stop, i) {
			best, least, found = i, detour, true
		}
	}
	return best, found
}

// onward returns the drive from a stop to the first place at or after a rank of the route.
func (r *rebuilder) onward(from, rank int) plans.Time {
	for ; rank < len(r.route); rank++ {
		if next := r.route[rank]; !r.stops[next].IsBreak() {
			return min(r.legs.Drive(from, next), unknownWay)
		}
	}
	return min(r.legs.Return(from), unknownWay)
}

// fits reports whether the route is in time with a stop in a slot.
func (r *rebuilder) fits(stop, slot int) bool {
	r.meter.Left -= 2
	t := r.slots[slot].progress
	inTime := r.nominal(&t, stop)
	// Once the truck is at a place of the old route again, that tells the rest.
	for ; inTime && (t.at != r.slots[slot].at || r.legs.Pauses()); slot++ {
		if slot == len(r.route) {
			return r.homeInTime(t)
		}
		if inTime = r.nominal(&t, r.route[slot]); r.legs.Pauses() {
			r.meter.Left--
		}
	}
	return inTime && t.free <= r.slots[slot].latest
}

func (r *rebuilder) ridesFit(stop, slot int) bool {
	return len(r.rides) == 0 || r.overlongRides(slices.Insert(slices.Clone(r.route), slot, stop)) == 0
}
