package route

import "github.com/dispatcher/dispatcher/plans"

const (
	// A move carries at most shortRun stops past others.
	shortRun = 3
	// worthAMove is the least gain for which a move is made.
	worthAMove = 0.01
)

// scope says how far a descent looks: a move begins within horizon stops of the
// truck, and carries stops past at most reach others.
type scope struct {
	horizon, reach int
	steps          int64
}

// nearby suits a truck that is about to leave, since later moves can wait.
var nearby = scope{horizon: 12, reach: 16, steps: 80_000}

// descent makes the best small change to an order, again and again, while one
// lowers the cost.
type descent struct {
	*Planner
	scope
	// strained is the order's strain, which no move may add to.
	strained plans.Time
	// best replaces the stops from one place of the order on, for a total of cost.
	best, trial, tried []int
	from               int
	cost               float64
}

// descend returns the final forecast.
func (p *Planner) descend(within scope) forecast {
	n, stopAt := len(p.order), p.meter.Left-within.steps
	d := descent{Planner: p, scope: within}
	for p.foresee(0); p.meter.Left > stopAt; p.foresee(d.from) {
		d.from, d.cost, d.strained = -1, p.ahead[n+1].cost()-worthAMove, p.strain(p.order)
		for from := 0; from < min(n-1, d.horizon) && p.meter.Left > stopAt; from++ {
			d.tryShifts(from)
		}
		if d.from < 0 {
			break
		}
		copy(p.order[d.from:], d.best)
	}
	return p.ahead[n+1]
}

// tryShifts lets two adjoining runs of stops, one of them short, trade places.
// The first begins at from.
func (d *descent) tryShifts(from int) {
	n := len(d.order)
	for mid := from + 1; mid < n && mid-from <= d.reach; mid++ {
		for to := mid + 1; to <= n && to-mid <= d.reach && min(mid-from, to-mid) <= shortRun; to++ {
			if d.leads(d.order[from:mid], d.order[to-1]) {
				break
			}
			d.trial = append(append(d.trial[:0], d.order[mid:to]...), d.order[from:mid]...)
			d.try(from)
		}
	}
}

// try makes the trial, put in at from, the best move if it is that.
func (d *descent) try(from int) {
	to := from + len(d.trial)
	f, cheaper := d.splice(from, to, d.trial, d.cost, true)
	if !cheaper {
		return
	}
	d.tried = append(append(append(d.tried[:0], d.order[:from]...), d.trial...), d.order[to:]...)
	if d.strain(d.tried) <= d.strained {
		d.from, d.cost, d.best = from, f.cost(), append(d.best[:0], d.trial...)
	}
}
