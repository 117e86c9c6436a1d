package route

import (
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

const (
	// A move relocates at most shortRun stops.
	shortRun = 3
	// minMoveGain is the least gain for which a move is made.
	minMoveGain = 0.01
)

// scope bounds a local search: a move begins within horizon stops of the truck,
// and carries stops past at most reach others.
type scope struct {
	horizon, reach int
	steps          int64
}

// nearby suits a truck that is about to leave, since later moves can wait.
var nearby = scope{horizon: 12, reach: 16, steps: 80_000}

// descent is a local search. It makes the best or-opt move, which relocates a short
// run of stops, for as long as one lowers the cost.
type descent struct {
	*Planner
	scope
	// maxExcess is the order's excess, which no move may add to.
	maxExcess plans.Time
	// The best move so far writes best over the order at from, for a total of cost.
	best []int
	from int
	cost float64
	// trial and tried are buffers.
	trial, tried []int
}

func (p *Planner) descend(within scope) {
	n, stopAt := len(p.order), p.meter.Left-within.steps
	d := descent{Planner: p, scope: within}
	p.forecastFrom(0)
	for p.meter.Left > stopAt {
		d.from, d.cost = -1, p.ahead[n+1].cost()-minMoveGain
		d.maxExcess = p.excess(p.order)
		for from := 0; from < min(n-1, d.horizon) && p.meter.Left > stopAt; from++ {
			d.tryShifts(from)
		}
		if d.from < 0 {
			break
		}
		copy(p.order[d.from:], d.best)
		p.forecastFrom(d.from)
	}
}

// tryShifts lets two adjoining runs of stops, one of them short, trade places.
// The first begins at from.
func (d *descent) tryShifts(from int) {
	n := len(d.order)
	for mid := from + 1; mid < n && mid-from <= d.reach; mid++ {
		for to := mid + 1; to <= n && to-mid <= d.reach && min(mid-from, to-mid) <= shortRun; to++ {
			if d.anyPrecedes(d.order[from:mid], d.order[to-1]) {
				break
			}
			d.trial = append(append(d.trial[:0], d.order[mid:to]...), d.order[from:mid]...)
			d.try(from)
		}
	}
}

// try prices the trial as written over the order at from, and keeps it if it is the best move so far.
func (d *descent) try(from int) {
	to := from + len(d.trial)
	var f forecast
	cheaper := d.splice(&f, from, to, d.trial, d.cost, true)
	if !cheaper {
		return
	}
	d.tried = append(append(append(d.tried[:0], d.order[:from]...), d.trial...), d.order[to:]...)
	if d.excess(d.tried) <= d.maxExcess {
		d.from, d.cost = from, f.cost()
		d.best = append(d.best[:0], d.trial...)
	}
}

// minSpread is the least variance of actual over nominal time that an insertion
// assumes, so that it leaves slack even before the first report.
const minSpread = 0.01

// Insert moves the last stops of the order, which are new, to where they cost
// least. The others keep their order. A pickup comes before its deliveries.
func (p *Planner) Insert(count int) {
	p.spread = max(p.spread, minSpread)
	added := slices.Clone(p.order[len(p.order)-count:])
	for left := slices.Clone(added); len(left) > 0; {
		// A shipment is placed as one, since a pickup alone would fill the truck for good.
		size := 1
		for size < len(left) && p.anyPrecedes(left[:size], left[size]) {
			size++
		}
		p.relocate(len(p.order)-len(left), size)
		left = left[size:]
	}
	for i := len(added) - 1; i >= 0 && len(added) > 1; i-- {
		p.relocate(slices.Index(p.order, added[i]), 1)
	}
}

// relocate moves a run of stops to the best place that its precedences allow.
func (p *Planner) relocate(from, size int) {
	run := slices.Clone(p.order[from : from+size])
	for ; from+size < len(p.order) && !p.anyPrecedes(run, p.order[from+size]); from++ {
		rotate(p.order[from:from+size+1], size)
	}
	best, least := slices.Clone(p.order), p.score()
	for ; from > 0 && !p.anySucceeds(run, p.order[from-1]); from-- {
		rotate(p.order[from-1:from+size], 1)
		now := score{p.forecastFrom(from - 1), p.excess(p.order)}
		if now.compare(least) < 0 {
			least = now
			copy(best, p.order)
		}
	}
	copy(p.order, best)
}
