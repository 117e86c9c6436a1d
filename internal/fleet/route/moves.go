package route

import (
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// stepsPerMove is what pricing a move costs on the meter.
const stepsPerMove = 8

// move rearranges route[from:to]. It is priced before it is applied.
type move struct {
	kind          moveKind
	from, mid, to int
	// aims holds the stops that it means for another window, or none.
	aims  [2]aim
	price plans.Time
}

type moveKind uint8

const (
	// relocate lets route[from:mid] and route[mid:to] trade places.
	relocate moveKind = iota + 1
	// swap lets the first and the last trade places.
	swap
	reverse
)

type aim struct {
	set          bool
	stop, window int
}

// moveFrom makes the best move that involves the stop at one place, if one helps.
func (m *mender) moveFrom(i int) bool {
	best := move{price: m.price(&m.before[len(m.route)+1])}
	for size := 1; size <= shortRun && i+size <= len(m.route); size++ {
		m.tryLater(i, size, &best)
		m.tryEarlier(i, size, &best)
	}
	m.trySwaps(i, &best)
	m.tryReversals(i, &best)
	return best.kind != 0 && m.apply(best)
}

// apply makes a move, and takes it back if it does not help. Its price is blind
// to rides, to other kinds of goods, and to where a break leaves the truck.
func (m *mender) apply(mv move) bool {
	was, stops := m.penalty, m.route[mv.from:mv.to]
	m.undo = append(m.undo[:0], stops...)
	switch mv.kind {
	case relocate:
		rotate(stops, mv.mid-mv.from)
	case swap:
		stops[0], stops[len(stops)-1] = stops[len(stops)-1], stops[0]
	case reverse:
		slices.Reverse(stops)
	}
	m.exchangeAims(&mv)
	if m.update(); m.penalty < was {
		m.queueAround(mv.from, mv.to-(mv.mid-mv.from), mv.to)
		return true
	}
	copy(stops, m.undo)
	m.exchangeAims(&mv)
	m.update()
	return false
}

func (m *mender) exchangeAims(mv *move) {
	for i := range mv.aims {
		if a := &mv.aims[i]; a.set {
			m.windows[a.stop], a.window = a.window, m.windows[a.stop]
		}
	}
}

// tryLater prices moving route[i:i+size] to each later place, and for a single
// stop also to another window where it is.
func (m *mender) tryLater(i, size int, best *move) {
	run := m.piece(m.route[i : i+size])
	passed := m.before[i]
	for to := i + size; m.price(&passed) < best.price; to++ {
		if to > i+size || size == 1 {
			now, aimed := passed, aim{}
			if size == 1 {
				aimed = m.serveAimed(&now, run.first, &m.after[to])
			} else {
				m.follow(&now, &run)
			}
			m.offer(&now, to, move{kind: relocate, from: i, mid: i + size, to: to, aims: [2]aim{aimed}}, best)
		}
		if to == len(m.route) || m.leads(m.route[i:i+size], m.route[to]) {
			return
		}
		m.serve(&passed, m.route[to])
	}
}

// tryEarlier prices moving route[i:i+size] to each earlier place.
func (m *mender) tryEarlier(i, size int, best *move) {
	run, rest := m.piece(m.route[i:i+size]), m.after[i+size]
	for from := i - 1; from >= 0 && !m.trails(m.route[i:i+size], m.route[from]); from-- {
		if rest = m.prepend(m.route[from], m.before[from+1].at, &rest); warpWeight*rest.rest.warp >= best.price {
			return
		}
		now, aimed := m.before[from], aim{}
		if size == 1 {
			aimed = m.serveAimed(&now, run.first, &rest)
		} else {
			m.follow(&now, &run)
		}
		m.meter.Left -= stepsPerMove
		if m.follow(&now, &rest); m.price(&now) < best.price {
			*best = move{kind: relocate, from: from, mid: i, to: i + size, aims: [2]aim{aimed}, price: m.price(&now)}
		}
	}
}

// trySwaps prices swapping the stop at i with each other that is not its neighbour.
func (m *mender) trySwaps(i int, best *move) {
	between := piece{first: home}
	for j := i + 2; j < len(m.route) && !m.leads(m.route[i:i+1], m.route[j-1]); j++ {
		between = m.extend(between, m.route[j-1])
		m.trySwap(i, j, &between, best)
	}
	for j := i - 2; j >= 0 && !m.trails(m.route[i:i+1], m.route[j+1]); j-- {
		if j == i-2 {
			between = m.piece(m.route[j+1 : i])
		} else {
			between = m.prepend(m.route[j+1], m.before[j+2].at, &between)
		}
		m.trySwap(j, i, &between, best)
	}
}

func (m *mender) trySwap(i, j int, between *piece, best *move) {
	m.meter.Left -= stepsPerMove
	now := m.before[i]
	early := m.serveAimed(&now, m.route[j], between)
	if m.follow(&now, between); m.price(&now) >= best.price || m.leads(m.route[i:j], m.route[j]) || m.trails(m.route[i+1:j], m.route[i]) {
		return
	}
	late := m.serveAimed(&now, m.route[i], &m.after[j+1])
	m.offer(&now, j+1, move{kind: swap, from: i, mid: i, to: j + 1, aims: [2]aim{early, late}}, best)
}

// tryReversals prices driving backwards each run of stops that begins or ends at i.
func (m *mender) tryReversals(i int, best *move) {
	try := func(from, to int, back *piece) bool {
		now := m.before[from]
		m.follow(&now, back)
		m.offer(&now, to, move{kind: reverse, from: from, mid: from, to: to}, best)
		return warpWeight*back.rest.warp < best.price
	}
	back := m.piece(m.route[i : i+1])
	for j := i + 1; j < len(m.route) && !m.leads(m.route[i:j], m.route[j]); j++ {
		if back = m.prepend(m.route[j], m.before[j+1].at, &back); !try(i, j+1, &back) {
			break
		}
	}
	back = m.piece(m.route[i : i+1])
	for j := i - 1; j >= 0 && !m.trails(m.route[j+1:i+1], m.route[j]); j-- {
		if back = m.extend(back, m.route[j]); !try(j, i+1, &back) {
			break
		}
	}
}

// offer completes a route with the stops from one place on, and makes the move
// the best if it is that.
func (m *mender) offer(now *progress, from int, mv move, best *move) {
	m.meter.Left -= stepsPerMove
	m.follow(now, &m.after[from])
	if mv.price = m.price(now); mv.price < best.price {
		*best = mv
	}
}

func (m *mender) price(p *progress) plans.Time {
	warp := p.warp
	if m.hull != nil {
		warp += m.overloadAsTime(m.kind, p.peak)
	}
	return warpWeight*warp + p.drive
}
