package route

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// bounds holds what is true of every order, to cut a rescue short.
type bounds struct {
	// ways[from+1][to] is the least time from leaving one stop, or the origin,
	// to reaching another, through any others.
	ways [][]plans.Time
	// approach is the shortest drive to each stop.
	approach []plans.Time
	// due is when each stop must be done for its window, the shift and the stops
	// that must follow it, and byDue lists the stops in that order.
	due   []plans.Time
	byDue []int
}

func newBounds(p *Planner) *bounds {
	n := len(p.stops)
	b := &bounds{ways: shortestWays(p.legs), approach: make([]plans.Time, n), due: make([]plans.Time, n), byDue: make([]int, n)}
	for i, stop := range slices.Backward(p.stops) {
		b.byDue[i], b.approach[i] = i, unknownWay
		for row, ways := range b.ways {
			if row != i+1 && (row == 0 || !p.stops[row-1].IsBreak()) {
				b.approach[i] = min(b.approach[i], ways[i])
			}
		}
		b.due[i] = min(stop.closes+stop.Service, p.legs.Tour.LatestReturn())
		for later := i + 1; later < n; later++ {
			if p.precedes[i*n+later] {
				b.due[i] = min(b.due[i], b.due[later]-p.stops[later].Service-b.ways[i+1][later])
			}
		}
	}
	slices.SortStableFunc(b.byDue, func(i, j int) int { return cmp.Compare(b.due[i], b.due[j]) })
	return b
}

func shortestWays(legs *plans.Legs) [][]plans.Time {
	stops := legs.Tour.Stops
	ways := make([][]plans.Time, len(stops)+1)
	for row := range ways {
		ways[row] = make([]plans.Time, len(stops))
		for to := range stops {
			ways[row][to] = min(legs.Drive(row-1, to), unknownWay)
		}
	}
	for via, stop := range stops {
		if stop.IsBreak() {
			continue
		}
		for _, row := range ways {
			for to, onward := range ways[via+1] {
				row[to] = min(row[to], row[via]+stop.Service+onward)
			}
		}
	}
	return ways
}

// soonestDone returns a time before which a truck that is free at one stop
// cannot be done with another.
func (p *Planner) soonestDone(at int, free plans.Time, next int) plans.Time {
	return p.stops[next].Opens(free+p.bounds.ways[at+1][next]) + p.stops[next].Service
}

// doomed reports whether some stop is out of reach by the time it is due, alone
// or after those that are due before it.
func (p *Planner) doomed(f *forecast, made *visits) bool {
	busy := f.onPlan
	for _, stop := range p.bounds.byDue {
		if made.has(stop) {
			continue
		}
		busy += p.bounds.approach[stop] + p.stops[stop].Service
		if max(busy, p.soonestDone(f.at, f.onPlan, stop)) > p.bounds.due[stop] {
			return true
		}
	}
	return false
}

// anyPairClashes reports whether two stops can be made in neither order.
func (p *Planner) anyPairClashes(f *forecast) bool {
	fails := func(first, second int) bool {
		return p.precedes[second*len(p.stops)+first] ||
			p.soonestDone(first, p.soonestDone(f.at, f.onPlan, first), second) > p.bounds.due[second]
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
