package route

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// warpWeight is how many times worse a millisecond of warp is than one of
// driving. Driving counts at all because a short route leaves more room.
const warpWeight = 16

// mender is a local search for an order that meets every deadline. It descends
// to a local optimum, kicks a few stops elsewhere, and descends again.
type mender struct {
	*Planner
	draft
	// best is the draft of least penalty so far, and kept the one that kicks start from.
	best, kept draft
	random     *rand.Rand
	// kind is that of the goods which fit least well. Moves are priced by it alone.
	kind int
	// descents counts the local optima, and idle those since the last better one.
	descents, idle int

	// The rest follows from the draft.
	ranks  []int
	before []progress // at each stop of the route, after the last, and at home
	after  []piece    // from each stop on, and from home
	// queued marks the stops whose moves are worth another look.
	queued []bool
	undo   []int
}

// draft is a route of the open stops, and the window that each is meant for.
type draft struct {
	route, windows []int
	penalty        plans.Time
}

func (d *draft) set(to draft) {
	d.route, d.windows, d.penalty = append(d.route[:0], to.route...), append(d.windows[:0], to.windows...), to.penalty
}

func newMender(p *Planner) *mender {
	m := &mender{
		Planner: p, random: rand.New(rand.NewPCG(1, 1)), queued: make([]bool, len(p.stops)), ranks: make([]int, len(p.stops)),
		before: make([]progress, len(p.order)+2), after: make([]piece, len(p.order)+1),
	}
	m.best.penalty, m.kept.penalty = plans.Forever, plans.Forever
	m.windows = make([]int, len(p.stops))
	for kind := range p.hull {
		if p.tightness(kind) > p.tightness(m.kind) {
			m.kind = kind
		}
	}
	m.begin(p.order)
	return m
}

// tightness is how many times over the pickups of a kind could fill the room.
func (p *Planner) tightness(kind int) (fills float64) {
	for _, stop := range p.order {
		fills += float64(max(0, p.stops[stop].Adds(kind))) / float64(max(1, p.hull[kind]))
	}
	return fills
}

// begin makes an order the draft, with each stop meant for the window nearest its arrival.
func (m *mender) begin(order []int) {
	m.route = append(m.route[:0], order...)
	now := progress{at: m.ahead[0].at, free: m.ahead[0].onPlan}
	for _, stop := range m.route {
		m.windows[stop], m.queued[stop] = m.nearestWindow(&now, stop), true
		m.serve(&now, stop)
	}
	m.update()
}

// mend searches on until the meter is down to a level. It leaves the planner
// with the best order so far, and reports whether that works.
func (m *mender) mend(stopAt int64) bool {
	for m.meter.Left > stopAt && !m.meter.Spent() {
		finished := m.settle(stopAt)
		if m.works(m.route) {
			copy(m.order, m.route)
			return true
		}
		if m.penalty < m.best.penalty {
			m.best.set(m.draft)
		}
		if finished {
			m.moveOn()
		}
	}
	if m.best.route != nil {
		copy(m.order, m.best.route)
	}
	return false
}

// settle makes moves until none helps or the route works, and reports false if
// the steps ran out first.
func (m *mender) settle(stopAt int64) bool {
	for again := true; again; {
		again = false
		for i := range m.route {
			if m.meter.Left <= stopAt {
				return false
			}
			if stop := m.route[i]; m.queued[stop] {
				if m.queued[stop] = false; !m.moveFrom(i) {
					continue
				}
				if again = true; m.works(m.route) {
					return true
				}
			}
		}
	}
	return true
}

// moveOn leaves a local optimum.
func (m *mender) moveOn() {
	const patience = 60
	m.descents++
	m.idle++
	if m.penalty < m.kept.penalty {
		m.idle = 0
	}
	// A slightly worse draft is kept now and then, to get out of a deep hollow.
	if m.penalty <= m.kept.penalty || m.idle%patience == 0 {
		m.kept.set(m.draft)
	}
	if m.descents == 1 {
		m.beginByDeadline()
		return
	}
	m.set(m.kept)
	m.update()
	m.kick()
}

// beginByDeadline starts afresh from the order in which the stops are due.
func (m *mender) beginByDeadline() {
	slices.SortStableFunc(m.order, func(a, b int) int { return cmp.Compare(m.stops[a].closes, m.stops[b].closes) })
	m.untangle()
	m.begin(m.order)
}

// kick moves a few stops at random, most of them from near where the route is in trouble.
func (m *mender) kick() {
	const near = 8
	n, trouble := len(m.route), m.troubles()
	centre := m.random.IntN(n)
	if len(trouble) > 0 && m.random.IntN(4) > 0 {
		centre = trouble[m.random.IntN(len(trouble))]
	}
	for _, i := range trouble {
		m.queued[m.route[i]] = true
	}
	for range 1 + m.random.IntN(4) {
		from := min(n-1, max(0, centre-m.random.IntN(near)))
		size := min(n-from, 1+m.random.IntN(2)*m.random.IntN(near))
		to := from + m.random.IntN(4*near) - 2*near
		if stop := m.route[from]; len(m.stops[stop].Windows) > 1 && m.random.IntN(2) == 0 {
			size, m.windows[stop] = 1, m.random.IntN(len(m.stops[stop].Windows))
			opens := m.stops[stop].Windows[m.windows[stop]].Min
			to, _ = slices.BinarySearchFunc(m.before[:n], opens, func(p progress, t plans.Time) int { return cmp.Compare(p.free, t) })
		}
		m.carry(from, size, min(max(to, 0), n-size))
		m.update()
	}
	m.shortenRide()
}

// carry moves a run of stops as near to a place as their precedences allow.
func (m *mender) carry(from, size, to int) {
	m.queueAround(from, from+size)
	for ; from < to && !m.leads(m.route[from:from+size], m.route[from+size]); from++ {
		rotate(m.route[from:from+size+1], size)
	}
	for ; from > to && !m.trails(m.route[from:from+size], m.route[from-1]); from-- {
		rotate(m.route[from-1:from+size], 1)
	}
	m.queueAround(from, from+size)
}

// shortenRide brings the two ends of an overlong ride together. No priced move aims at that.
func (m *mender) shortenRide() {
	if len(m.rides) == 0 {
		return
	}
	work := m.workUntil(m.route)
	long := slices.DeleteFunc(slices.Clone(m.rides), func(r Ride) bool { return r.excess(work) == 0 })
	if len(long) == 0 {
		return
	}
	ride := long[m.random.IntN(len(long))]
	if from, to := m.ranks[ride.From], m.ranks[ride.To]; from < to && m.random.IntN(2) == 0 {
		m.carry(from, 1, from+1+m.random.IntN(to-from))
	} else if from < to {
		m.carry(to, 1, from+m.random.IntN(to-from))
	}
	m.update()
}

// troubles lists the places in the route at which the truck is late or overloaded.
func (m *mender) troubles() (places []int) {
	for i := range m.route {
		was, now := &m.before[i], &m.before[i+1]
		if now.warp > was.warp || m.hull != nil && now.load > max(was.load, m.hull[m.kind]) {
			places = append(places, i)
		}
	}
	return places
}

// queueAround marks the stops on both sides of some cuts in the route.
func (m *mender) queueAround(cuts ...int) {
	for _, cut := range cuts {
		for _, stop := range m.route[max(0, cut-2):min(len(m.route), cut+1)] {
			m.queued[stop] = true
		}
	}
}

// update works out all that follows from the draft.
func (m *mender) update() {
	n := len(m.route)
	m.meter.Left -= int64(6 * n)
	m.before[0] = progress{at: m.ahead[0].at, free: m.ahead[0].onPlan}
	for i, stop := range m.route {
		m.ranks[stop], m.before[i+1] = i, m.before[i]
		m.serve(&m.before[i+1], stop)
	}
	m.after[n] = piece{first: home, rest: nothing, last: noPlace}
	for i := n - 1; i >= 0; i-- {
		m.after[i] = m.prepend(m.route[i], m.before[i+1].at, &m.after[i+1])
	}
	end := &m.before[n+1]
	*end = m.before[n]
	m.serve(end, home)
	m.penalty = warpWeight*(end.warp+m.strain(m.route)) + end.drive
}
