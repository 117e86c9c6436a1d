package route

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/fleet/timing"
	"github.com/dispatcher/dispatcher/plans"
)

// visits is a state of the exhaustive search: the stops made, and where the truck is.
type visits struct {
	set [(plans.MaxOpenStops + 63) / 64]uint64
	at  int
}

func (v *visits) add(stop int)      { v.set[stop/64] |= 1 << (stop % 64) }
func (v *visits) has(stop int) bool { return v.set[stop/64]&(1<<(stop%64)) != 0 }

// Each offers accept every order that meets all terms at nominal times, those most
// like the present one first. If accept takes one, that becomes the planner's order
// and the verdict is Feasible. It is Infeasible if accept has refused them all, and
// Undecided if the meter ran out first.
func (p *Planner) Each(accept func(order []int) bool) search.Verdict { return p.each(0, accept) }

// each is Each that stops when the meter is down to a level.
func (p *Planner) each(stopAt int64, accept func(order []int) bool) search.Verdict {
	if acyclic := p.sortByPrecedence(); !acyclic {
		return search.Infeasible
	}
	var boundsSteps int64
	if n := int64(len(p.order)); p.bounds == nil {
		boundsSteps = n * n * n / 3
	}
	if p.meter.Left-boundsSteps <= stopAt {
		return search.Undecided
	}
	if p.bounds == nil {
		p.meter.Left -= boundsSteps
		p.bounds = newBounds(p)
		p.bounds.clash = p.anyPairClashes()
	}
	if p.bounds.clash {
		return search.Infeasible
	}
	w := depthFirst{Planner: p, stopAt: stopAt, accept: accept, left: slices.Clone(p.room)}
	found := w.extend(0, *p.start(), visits{at: p.start().At})
	switch {
	case found:
		return search.Feasible
	case w.cut:
		return search.Undecided
	}
	return search.Infeasible
}

// depthFirst goes through the orders depth first.
type depthFirst struct {
	*Planner
	stopAt int64
	accept func([]int) bool
	// left is the room after the stops so far.
	left []int64
	// ends counts the orders that were timed to the end. cut is set once the steps have run out.
	ends int
	cut  bool
}

// stepsPerLookup pays for the table of dead ends, which outgrows the caches.
const stepsPerLookup = 16

// extend completes the order after its first k stops, or leaves it as it was.
func (w *depthFirst) extend(k int, t timing.Progress, made visits) bool {
	rest, free := w.order[k:], t.Free()
	if len(rest) == 0 {
		if !w.homeInTime(t) {
			return false
		}
		w.ends++
		return w.excess(w.order) == 0 && w.accept(w.whole)
	}
	if w.outOfTime(free, &made) {
		return false
	}
	w.meter.Left -= int64(stepsPerLookup + 2*len(rest))
	if since, known := w.bounds.deadEnds[made]; known && since <= free {
		return false
	}
	ends := w.ends
	for i := range rest {
		w.cut = w.cut || w.meter.Left <= w.stopAt || w.meter.Spent()
		if w.cut {
			return false
		}
		stop, done := rest[i], t
		w.advance(&done, stop)
		if done.Missed > 0 || w.anyPrecedes(rest, stop) {
			continue
		}
		more := visits{made.set, done.At}
		more.add(stop)
		rotate(rest[:i+1], i)
		fits := w.load(stop, 1)
		if fits && w.extend(k+1, done, more) {
			return true
		}
		w.load(stop, -1)
		rotate(rest[:i+1], 1)
	}
	// This state is a dead end for any way to get here, unless an order from it was
	// in time and refused for another reason, or pauses could fall differently.
	if ends == w.ends && !w.cut && !w.legs.Pauses() {
		w.bounds.deadEnds[made] = free
	}
	return false
}

// load takes on a stop's goods, or with -1 undoes that, and reports whether they fit.
func (w *depthFirst) load(stop int, sign int64) (fits bool) {
	fits = true
	for kind := range w.left {
		w.left[kind] -= sign * w.stops[stop].Adds(kind)
		fits = fits && w.left[kind] >= 0
	}
	return fits
}

// Find makes the order one that meets every term at nominal times, if it is not.
// The exhaustive search takes turns with ruin and recreate. If neither can tell, the
// order is the nearest miss.
func (p *Planner) Find() search.Verdict {
	allowed := p.meter.Left
	verdict := p.find(0)
	if verdict == search.Undecided && p.ruin != nil {
		p.takeNearestMiss(allowed / 8)
	}
	return verdict
}

// find searches until the meter is down to a level.
func (p *Planner) find(stopAt int64) search.Verdict {
	const ruinShare = 5
	if p.works(p.order) {
		return search.Feasible
	}
	if slices.ContainsFunc(p.order, func(stop int) bool { return p.stops[stop].closes < p.start().Done }) {
		return search.Infeasible
	}
	for turn := int64(4000); p.meter.Left > stopAt && !p.meter.Spent(); turn += turn / 2 {
		// On a long tour the exhaustive search passes until it can afford its bounds.
		if verdict := p.each(max(stopAt, p.meter.Left-turn), func([]int) bool { return true }); verdict != search.Undecided {
			return verdict
		}
		if found := p.ruinAndRecreate(max(stopAt, p.meter.Left-ruinShare*turn)); found {
			return search.Feasible
		}
	}
	return search.Undecided
}

// bounds holds what is true of every order, to cut an exhaustive search short.
type bounds struct {
	// ways[from+1][to] is the least time from leaving one stop to reaching another,
	// through any others. from is an open stop, or where the truck is.
	ways [][]plans.Time
	// approach is the shortest drive to each stop.
	approach []plans.Time
	// opens is a time before which a stop's service cannot begin.
	opens []plans.Time
	// due is when each stop must be done for its window, the shift and the stops
	// that must follow it, and byDue lists the open stops in that order.
	due   []plans.Time
	byDue []int
	// clash is set if two stops can be made in neither order.
	clash bool
	// deadEnds holds the earliest time at which a state has been found to lead nowhere.
	deadEnds map[visits]plans.Time
}

// newBounds needs an order that keeps the precedences.
func newBounds(p *Planner) *bounds {
	n := len(p.stops)
	b := &bounds{
		ways: p.shortestWays(), byDue: slices.Clone(p.order), deadEnds: map[visits]plans.Time{},
		approach: make([]plans.Time, n), opens: make([]plans.Time, n), due: make([]plans.Time, n),
	}
	back := minReturn(p.legs, p.start().At)
	for _, i := range p.order {
		if !p.stops[i].IsBreak() {
			back = min(back, minReturn(p.legs, i))
		}
	}
	for _, i := range slices.Backward(p.order) {
		stop := &p.stops[i]
		b.approach[i] = b.ways[p.start().At+1][i]
		for _, from := range p.order {
			if from != i && !p.stops[from].IsBreak() {
				b.approach[i] = min(b.approach[i], b.ways[from+1][i])
			}
		}
		longest := stop.Service + stop.Setup
		b.due[i] = min(stop.closes+longest, p.end-back)
		if stop.Anywhere {
			b.due[i] = min(stop.closes+longest, p.end)
		}
		if l := &stop.given.Limits; stop.limited() {
			b.opens[i] = max(l[plans.StepGo].Min+b.approach[i], l[plans.StepArrive].Min, l[plans.StepBegin].Min, l[plans.StepDone].Min-longest)
			b.due[i] = min(b.due[i], l[plans.StepBegin].Max+longest, l[plans.StepDone].Max)
		}
		for _, later := range stop.successors {
			b.due[i] = min(b.due[i], b.due[later]-p.stops[later].Service-b.ways[i+1][later])
		}
	}
	slices.SortStableFunc(b.byDue, func(i, j int) int { return cmp.Compare(b.due[i], b.due[j]) })
	return b
}

func (p *Planner) shortestWays() [][]plans.Time {
	ways := make([][]plans.Time, len(p.stops)+1)
	sources := append([]int{p.start().At}, p.order...)
	for _, from := range sources {
		row := make([]plans.Time, len(p.stops))
		for _, to := range p.order {
			row[to] = p.minDrive(from, to)
		}
		ways[from+1] = row
	}
	for _, via := range p.order {
		if p.stops[via].IsBreak() {
			continue
		}
		for _, from := range sources {
			row := ways[from+1]
			there := row[via] + p.stops[via].Service
			for to, onward := range ways[via+1] {
				row[to] = min(row[to], there+onward)
			}
		}
	}
	return ways
}

// soonestDone returns a time before which a truck that is free at one stop
// cannot be done with another.
func (p *Planner) soonestDone(at int, free plans.Time, next int) plans.Time {
	stop := &p.stops[next]
	begin := stop.Opens(max(free+p.bounds.ways[at+1][next], p.bounds.opens[next]))
	if begin > stop.closes {
		return plans.Forever + plans.MaxTime
	}
	return begin + stop.Service
}

// outOfTime reports whether some stop is out of reach by the time it is due, alone
// or after those that are due before it.
func (p *Planner) outOfTime(free plans.Time, made *visits) bool {
	p.meter.Left -= int64(len(p.order))
	busy := free
	for _, stop := range p.bounds.byDue {
		if made.has(stop) {
			continue
		}
		busy += p.bounds.approach[stop] + p.stops[stop].Service
		if max(busy, p.soonestDone(made.at, free, stop)) > p.bounds.due[stop] {
			return true
		}
	}
	return false
}

// anyPairClashes reports whether two stops can be made in neither order.
func (p *Planner) anyPairClashes() bool {
	t := p.start()
	fails := func(first, second int) bool {
		return slices.Contains(p.stops[first].predecessors, second) ||
			p.soonestDone(first, p.soonestDone(t.At, t.Done, first), second) > p.bounds.due[second]
	}
	for i, a := range p.order {
		for _, b := range p.order[:i] {
			if fails(b, a) && fails(a, b) {
				return true
			}
		}
	}
	return false
}
