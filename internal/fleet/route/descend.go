package route

const (
	// descentSteps bounds the stops that one call of Improve may try out.
	descentSteps = 50_000
	// A move begins within horizon stops of the truck; later ones can wait. It
	// carries at most shortRun stops past at most reach others.
	horizon, shortRun, reach = 12, 3, 16
	// worthAMove is the least gain for which a move is made.
	worthAMove = 0.01
)

// move replaces the stops from one place of the order on with Planner.best.
type move struct {
	from int
	cost float64
}

// descend makes the best small change to the order, again and again, while one
// lowers the cost. It returns the final forecast.
func (p *Planner) descend() forecast {
	n := len(p.order)
	for p.steps < descentSteps {
		best := move{from: -1, cost: p.ahead[n+1].cost() - worthAMove}
		for from := range min(n-1, horizon) {
			p.tryShifts(from, &best)
		}
		if best.from < 0 {
			break
		}
		copy(p.order[best.from:], p.best)
		p.foresee(best.from)
	}
	return p.ahead[n+1]
}

// tryShifts lets two adjoining runs of stops, one of them short, trade places.
// The first begins at from.
func (p *Planner) tryShifts(from int, best *move) {
	n := len(p.order)
	for mid := from + 1; mid < n && mid-from <= reach; mid++ {
		for to := mid + 1; to <= n && to-mid <= reach && min(mid-from, to-mid) <= shortRun; to++ {
			if p.anyPrecedes(p.order[from:mid], p.order[to-1]) {
				break
			}
			p.trial = append(append(p.trial[:0], p.order[mid:to]...), p.order[from:mid]...)
			p.try(from, best)
		}
	}
}

// try makes Planner.trial, put in at from, the best move if it is that.
func (p *Planner) try(from int, best *move) {
	n, to := len(p.order), from+len(p.trial)
	f, end := p.ahead[from], &p.ahead[n+1]
	hopeless := func(yetToCome float64) bool {
		return f.cost()+yetToCome >= best.cost || f.broken > 0 && end.broken == 0
	}
	for _, stop := range p.trial {
		if p.visit(&f, stop); hopeless(end.driven - p.ahead[min(to+1, n+1)].driven) {
			return
		}
	}
	for i := to; i < n; i++ {
		p.visit(&f, p.order[i])
		was := &p.ahead[i+1]
		yetToCome := end.driven - was.driven
		// A truck that is no earlier here will fare no better from here on.
		if f.free.mean >= was.free.mean && f.free.variance >= 0.9*was.free.variance {
			yetToCome += end.risk - was.risk
		}
		if hopeless(yetToCome) {
			return
		}
	}
	if p.goHome(&f); !hopeless(0) && p.carriesTrial(from) {
		*best = move{from, f.cost()}
		p.best = append(p.best[:0], p.trial...)
	}
}

// carriesTrial reports whether the truck has room for Planner.trial at from.
func (p *Planner) carriesTrial(from int) bool {
	if !p.canOverload {
		return true
	}
	kept := p.whole[:len(p.whole)-len(p.order)+from]
	p.loaded = append(append(p.loaded[:0], kept...), p.trial...)
	return p.legs.Tour.Carries(p.loaded)
}
