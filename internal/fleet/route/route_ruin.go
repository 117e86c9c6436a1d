package route

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/dispatcher/dispatcher/internal/fleet/timing"
	"github.com/dispatcher/dispatcher/internal/fleet/travel"
	"github.com/dispatcher/dispatcher/plans"
)

// routeRuin searches for an order that meets every deadline by ruin and
// recreate (after Christiaens and Vanden Berghe, 2020). Its route always meets
// the terms, and leaves out the stops that do not fit. Each round takes a few runs
// of stops out and puts all that it can back in. A stop that keeps being left out
// weighs more and more, until others make way for it.
type routeRuin struct {
	*Planner
	partial
	// kept is where rounds start from, and best leaves out least.
	kept, best partial
	random     *rand.Rand
	// absences counts the rounds that each stop has been left out of.
	absences []int64
	loads    *loadProfile

	// The rest follows from the route. ranks has -1 for a stop that is left out.
	ranks []int
	// slots holds the truck before each stop of the route, and after the last.
	slots []slot
}

// partial is a route of some of the open stops.
type partial struct {
	route, out []int
	driving    plans.Time
}

func (p *partial) set(to *partial) {
	*p = partial{append(p.route[:0], to.route...), append(p.out[:0], to.out...), to.driving}
}

func newRouteRuin(p *Planner) *routeRuin {
	r := &routeRuin{
		Planner: p, random: rand.New(rand.NewPCG(1, 1)), loads: newLoadProfile(p),
		absences: make([]int64, len(p.stops)), ranks: make([]int, len(p.stops)), slots: []slot{{Progress: *p.start()}},
	}
	r.route = slices.Clone(p.order)
	r.dropLate()
	r.recreate()
	r.kept.set(&r.partial)
	r.best.set(&r.partial)
	return r
}

// ruinAndRecreate searches on until the meter is down to a level. If it finds an order
// that works it makes that the planner's, and reports so.
func (p *Planner) ruinAndRecreate(stopAt int64) bool {
	if p.ruin == nil {
		p.ruin = newRouteRuin(p)
	}
	r := p.ruin
	for len(r.kept.out) > 0 || !p.works(r.kept.route) {
		if p.meter.Left <= stopAt || p.meter.Spent() {
			return false
		}
		r.round()
	}
	copy(p.order, r.kept.route)
	return true
}

// takeNearestMiss takes the best route of a failed ruin and recreate, and inserts the
// stops that it left out where they cost least. If that would take more than some
// steps, it does nothing and reports false.
func (p *Planner) takeNearestMiss(steps int64) bool {
	best, n := &p.ruin.best, int64(len(p.order))
	if int64(len(best.out))*n*n*stepsPerVisit/2 > steps {
		return false
	}
	out := slices.Sorted(slices.Values(best.out)) // pickups come first
	copy(p.order, best.route)
	copy(p.order[len(best.route):], out)
	p.sortByPrecedence()
	for _, stop := range out {
		p.relocate(slices.Index(p.order, stop), 1)
	}
	return true
}

// loss is the cost of the windows that a route leaves out, and of its driving.
func (r *routeRuin) loss(p *partial) float64 {
	loss := r.rates.driving * float64(p.driving)
	for _, stop := range p.out {
		loss += r.stops[stop].weight + 2*legCost
	}
	return loss
}

func (r *routeRuin) round() {
	r.set(&r.kept)
	r.update()
	r.removeRuns()
	r.recreate()
	weight := func(p *partial) (sum int64) {
		for _, stop := range p.out {
			sum += r.absences[stop] + 1
		}
		return sum
	}
	// Driving a little more is accepted now and then, so that the search does not freeze.
	tolerance := plans.Time(r.random.ExpFloat64() * float64(r.rates.leg) / 4)
	now, was := weight(&r.partial), weight(&r.kept)
	if len(r.out) < len(r.kept.out) || now < was || now == was && r.driving < r.kept.driving+tolerance {
		r.kept.set(&r.partial)
	}
	if r.loss(&r.partial) < r.loss(&r.best) {
		r.best.set(&r.partial)
	}
	for _, stop := range r.kept.out {
		r.absences[stop]++
	}
}

// longestRun is the most stops in a row that a round takes out.
const longestRun = 10

// removeRuns takes out a run of stops where one that is left out could go, and some
// runs that are near to that.
func (r *routeRuin) removeRuns() {
	if len(r.route) == 0 {
		return
	}
	seed := r.route[r.random.IntN(len(r.route))]
	if len(r.out) > 0 && r.random.IntN(2) == 0 {
		seed = r.out[r.random.IntN(len(r.out))]
	}
	for run := range 1 + r.random.IntN(3) {
		centre := r.ranks[seed]
		switch windows := r.stops[seed].Windows; {
		case run == 0 && centre >= 0:
		case len(windows) > 0 && r.random.IntN(2) == 0:
			window := windows[r.random.IntN(len(windows))]
			from, to := max(window.Min, r.slots[0].Free()), min(window.Max, r.slots[len(r.route)].Free())
			at := from + plans.Time(r.random.Int64N(int64(max(1, to-from))))
			centre, _ = slices.BinarySearchFunc(r.slots, at, func(s slot, t plans.Time) int { return cmp.Compare(s.Free(), t) })
		default:
			centre = r.near(seed)
		}
		size := 1 + r.random.IntN(min(longestRun, len(r.route)))
		first := min(max(0, centre-r.random.IntN(size)), len(r.route)-size)
		for _, stop := range r.route[first : first+size] {
			r.leaveOut(stop)
		}
	}
	r.dropLate()
}

// near samples the route, and returns the rank of the stop that is nearest to another.
func (r *routeRuin) near(stop int) (rank int) {
	least := plans.Forever
	for range 1 + len(r.route)/4 {
		i := r.random.IntN(len(r.route))
		if drive := r.minDrive(r.route[i], stop); r.ranks[r.route[i]] >= 0 && drive < least {
			rank, least = i, drive
		}
	}
	return rank
}

// leaveOut marks a stop as left out, with those that share its goods.
func (r *routeRuin) leaveOut(stop int) {
	if r.ranks[stop] < 0 {
		return
	}
	r.ranks[stop] = -1
	r.out = append(r.out, stop)
	if source := r.loads.sources[stop]; source != noSource {
		r.leaveOut(source)
	}
	for _, delivery := range r.loads.deliveries[stop] {
		r.leaveOut(delivery)
	}
}

// recreate puts back the stops that fit, each where it adds least driving.
func (r *routeRuin) recreate() {
	waiting := slices.Clone(r.out)
	r.random.Shuffle(len(waiting), func(i, j int) { waiting[i], waiting[j] = waiting[j], waiting[i] })
	if r.random.IntN(2) == 0 {
		slices.SortStableFunc(waiting, func(a, b int) int { return cmp.Compare(r.absences[b], r.absences[a]) })
	}
	for _, stop := range waiting {
		if r.loads.sources[stop] == noSource {
			r.putBack(stop)
		}
	}
}

// putBack inserts a stop and those that deliver its goods, or none of them.
func (r *routeRuin) putBack(stop int) bool {
	place, found := r.bestSlot(stop)
	if !found {
		return false
	}
	r.route = slices.Insert(r.route, place, stop)
	r.out = slices.DeleteFunc(r.out, func(other int) bool { return other == stop })
	r.update()
	for _, delivery := range r.loads.deliveries[stop] {
		if placed := r.putBack(delivery); !placed {
			r.leaveOut(stop)
			r.dropLate()
			return false
		}
	}
	return true
}

// slot is a place in a route where a stop could go.
type slot struct {
	timing.Progress
	// The rest of the route works if the truck is free here by latest. That does not hold with pauses.
	latest plans.Time
	// after is the stop before the slot, and driving the sum of the drives up to there.
	after   int
	driving plans.Time
	// onward is the drive that a stop in the slot would replace, or -1 until it is asked for.
	onward plans.Time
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
	// The slots before the first change to the route stay as they are.
	same := 0
	for same < min(n, len(r.slots)-1) && r.slots[same+1].after == r.route[same] {
		same++
	}
	r.slots = r.slots[:same+1]
	for i := same; i == same || i >= 0 && r.stops[r.route[i]].IsBreak(); i-- {
		r.slots[i].onward = -1
	}
	last := r.slots[same]
	for i, stop := range r.route {
		r.ranks[stop] = i
		if i >= same {
			last.after = stop
			last.driving += r.timer.Visit(&last.Progress, stop, r.stops[stop].given).Drive
			r.slots = append(r.slots, last)
		}
	}
	r.slots[n].latest = travel.Of(r.legs).ReturnBy(last.At, r.end)
	r.driving = last.driving + r.timer.Return(&last.Progress, plans.Forever).Drive
	for i := n - 1; i >= 0; i-- {
		r.slots[i].latest = r.latestFree(r.slots[i].At, r.route[i], r.slots[i+1].latest)
	}
	overloaded := r.loads.update(r.route, r.ranks)
	if last.Missed == 0 || n == 0 {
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
	begin := min(doneBy-service, stop.closes)
	if stop.limited() {
		begin = min(begin, stop.given.OrderSpan(plans.StepBegin, service).Max)
	}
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
		if s.onward < 0 {
			s.onward = r.onward(s.At, i)
		}
		detour := r.driveFrom(&s.Progress, stop) + r.onward(after, i) - s.onward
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
