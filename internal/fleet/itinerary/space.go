package itinerary

import (
	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Space is the set of a board's remaining schedules over all routes. Its methods
// are those of a [dtp.Space], in the part's nodes.
//
// The engine answers for one set of routes. The fleet is then asked for routes
// that would add to the answer, until it has shown that there are none.
type Space struct {
	board   *Board
	meter   *search.Meter
	detail  func(int) detail
	present routed
	pending []stp.Node
	// pauses lists the pending events of pauses. Those are not in the chart, so
	// answers take them as the timetable has them, and are not exact.
	pauses []stp.Node
	// truck is the one that the space tells of, or NoTruck.
	truck int
	// sought is what seek last returned, or nil.
	sought *dtp.Space
}

// routed is the engine's space of one set of routes.
type routed struct {
	*chart
	*dtp.Space
}

// NewSpace returns the space of a board whose routes work. It tells of the events
// of one truck, or for NoTruck of all.
func (b *Board) NewSpace(truck int, meter *search.Meter) (*Space, search.Verdict) {
	s := &Space{board: b, meter: meter, truck: truck, detail: func(i int) detail {
		if i == truck || truck == NoTruck {
			return whole
		}
		return brief
	}}
	for n := stp.Node(1); int(n) < len(b.spots); n++ {
		if b.Fact(n) == stp.Pending && (truck == NoTruck || int(b.spots[n].Truck) == truck) {
			if s.pending = append(s.pending, n); b.isPause(n) {
				s.pauses = append(s.pauses, n)
			}
		}
	}
	var verdict search.Verdict
	s.present.chart, s.present.Space, verdict = b.verify(s.detail, meter)
	return s, verdict
}

// Conceded returns the space of the board without what its outlook gives up, and that board.
func (o *Outlook) Conceded(truck int, meter *search.Meter) (*Space, *Board, search.Verdict) {
	board := o.chart.conceding(o.Misses, false)
	board.Hint = o.Time
	space, verdict := board.NewSpace(truck, meter)
	if verdict != search.Feasible {
		board.patient = true
		space, verdict = board.NewSpace(truck, meter)
	}
	if verdict != search.Feasible {
		board.links = nil // they contradict each other, or their repair rests on a report that is not overdue yet
		space, verdict = board.NewSpace(truck, meter)
	}
	return space, board, verdict
}

// Pending returns the events still to come, in plan order.
func (s *Space) Pending() []stp.Node { return s.pending }

// seek looks for routes that work on a narrower board, and returns their space, which
// has every schedule of those routes. It is valid until the next are found.
func (s *Space) seek(board *Board) (routed, search.Verdict) {
	if !board.movable() {
		return routed{}, search.Infeasible
	}
	if !board.affords(s.meter) {
		return routed{}, search.Undecided
	}
	found, verdict := board.Seek(s.meter)
	if verdict != search.Feasible {
		return routed{}, verdict
	}
	if s.sought != nil {
		s.sought.Recycle()
	}
	found = found.fork()
	found.links, found.HoldUntil = s.board.links, 0
	c, space, verdict := found.verifyIn(dtp.BorrowSpace, s.detail, s.meter)
	if s.sought = space; verdict != search.Feasible {
		return routed{}, search.Undecided
	}
	return routed{c, space}, verdict
}

// between returns the edges that put to - from within a span.
func between(from, to stp.Node, span plans.Interval) (edges []stp.Edge) {
	if !span.Min.Open() {
		edges = append(edges, stp.Edge{From: from, To: to, Gap: span.Min})
	}
	if !span.Max.Open() {
		edges = append(edges, stp.Edge{From: to, To: from, Gap: -span.Max})
	}
	return edges
}

// fill seeks routes for each hole in the values of to - from, from some value
// on. add must add all that a found space has, and say whether it did.
func (s *Space) fill(set *plans.Intervals, from, to stp.Node, least plans.Time, add func(routed) bool) (exact bool) {
	for {
		hole := plans.Interval{Min: least, Max: plans.Forever}
		for _, known := range *set {
			if known.Min > hole.Min {
				hole.Max = known.Min - 1
				break
			}
			hole.Min = max(hole.Min, known.Max+1)
		}
		if hole.Min >= plans.Forever {
			return true
		}
		switch found, verdict := s.seek(s.board.with(between(from, to, hole)...)); {
		case verdict == search.Infeasible:
			least = hole.Max + 1
		case verdict == search.Undecided || !add(found):
			return false
		}
	}
}

// Windows returns, by node, every time that each pending event can have.
func (s *Space) Windows() (windows []plans.Intervals, exact bool) {
	windows = make([]plans.Intervals, len(s.board.spots))
	add := func(r routed) bool {
		own, exact := r.Windows()
		for _, n := range s.pending {
			for _, span := range own[r.local[n]] {
				windows[n] = windows[n].Add(span)
			}
		}
		return exact
	}
	exact = add(s.present) && len(s.pauses) == 0
	for _, n := range s.pauses {
		windows[n] = plans.Intervals{{Min: s.timed(n), Max: s.timed(n)}}
	}
	for _, n := range s.pending {
		exact = exact && s.fill(&windows[n], stp.Origin, n, s.board.Now, add)
	}
	return windows, exact
}

// Gap returns every value of to - from.
func (s *Space) Gap(from, to stp.Node) (gap plans.Intervals, exact bool) {
	add := func(r routed) bool {
		own, exact := r.Gap(r.local[from], r.local[to])
		for _, span := range own {
			gap = gap.Add(span)
		}
		return exact
	}
	if s.board.isPause(from) || s.board.isPause(to) {
		times := s.present.forecast(s.present.Witness())
		return plans.Intervals{{Min: times.Time(to) - times.Time(from), Max: times.Time(to) - times.Time(from)}}, false
	}
	exact = add(s.present) && len(s.pauses) == 0 && s.fill(&gap, from, to, -plans.Forever, add)
	return gap, exact
}

// Allows tells whether a remaining schedule meets e.
func (s *Space) Allows(e stp.Edge) search.Verdict {
	if s.board.isPause(e.From) || s.board.isPause(e.To) {
		if gap, _ := s.Gap(e.From, e.To); gap[0].Min >= e.Gap {
			return search.Feasible
		}
		return search.Undecided
	}
	_, verdict := s.board.with(e).Seek(s.meter)
	return verdict
}

// timed returns when the present routes have an event of a tour.
func (s *Space) timed(n stp.Node) plans.Time {
	spot := s.board.spots[n]
	return s.present.tables[spot.Truck].Visits[spot.Stop][spot.Step]
}

func (b *Board) isPause(n stp.Node) bool {
	spot := b.spots[n]
	return spot.Truck != NoTruck && b.Trucks[spot.Truck].Tour.Stops[spot.Stop].Anywhere
}
