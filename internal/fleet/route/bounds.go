package route

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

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

// boundsSteps is what working out the bounds costs on the meter.
func (p *Planner) boundsSteps() int64 {
	if n := int64(len(p.order)); p.bounds == nil {
		return n * n * n / 3
	}
	return 0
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
