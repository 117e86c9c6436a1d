package itinerary

import (
	"math/big"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/labelset"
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
}

// routed is the engine's space of one set of routes.
type routed struct {
	*chart
	*dtp.Space
}

// NewSpace returns the space of a board whose routes work. It tells of the events
// of one truck, or for NoTruck of all.
func (b *Board) NewSpace(truck int, meter *search.Meter) (*Space, search.Verdict) {
	s := &Space{board: b, meter: meter, detail: func(i int) detail {
		if i == truck || truck == NoTruck {
			return whole
		}
		return brief
	}}
	for n := stp.Node(1); int(n) < len(b.spots); n++ {
		if b.Fact(n) == stp.Pending && (truck == NoTruck || int(b.spots[n].Truck) == truck) {
			s.pending = append(s.pending, n)
		}
	}
	var verdict search.Verdict
	s.present.chart, s.present.Space, verdict = b.verify(s.detail, meter)
	return s, verdict
}

// Conceded returns the board without what an outlook of it gives up. Its routes work.
func (o *Outlook) Conceded(meter *search.Meter) *Board {
	board := o.chart.conceding(o.Misses, false)
	if board.Hint = o.Time; board.works(meter) != search.Feasible {
		board.patient = true
	}
	if board.works(meter) != search.Feasible {
		board.links = nil // they contradict each other, or a way has no time
	}
	return board
}

// Pending returns the events still to come, in plan order.
func (s *Space) Pending() []stp.Node { return s.pending }

// seek looks for routes that allow some edges, and returns their space, which
// has every schedule of those routes.
func (s *Space) seek(edges ...stp.Edge) (routed, search.Verdict) {
	if !s.board.movable() {
		return routed{}, search.Infeasible
	}
	if s.meter.Spent() {
		return routed{}, search.Undecided
	}
	found, verdict := s.board.with(edges...).Seek(s.meter)
	if verdict != search.Feasible {
		return routed{}, verdict
	}
	found = found.fork()
	found.links = s.board.links
	c, space, verdict := found.verify(s.detail, s.meter)
	if verdict != search.Feasible {
		return routed{}, search.Undecided
	}
	return routed{c, space}, verdict
}

func (r routed) own(nodes []stp.Node) []stp.Node {
	own := make([]stp.Node, len(nodes))
	for i, n := range nodes {
		own[i] = r.local[n]
	}
	return own
}

func (r routed) ofPart(own []stp.Node) []stp.Node {
	for i, n := range own {
		own[i] = r.nodes[n]
	}
	return own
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
		switch found, verdict := s.seek(between(from, to, hole)...); {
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
	exact = add(s.present)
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
	exact = add(s.present) && s.fill(&gap, from, to, -plans.Forever, add)
	return gap, exact
}

// Allows tells whether a remaining schedule meets e.
func (s *Space) Allows(e stp.Edge) search.Verdict {
	_, verdict := s.board.with(e).Seek(s.meter)
	return verdict
}

// putOff returns the edges that keep events from coming before a time.
func putOff(events []stp.Node, until plans.Time) (edges []stp.Edge) {
	for _, n := range events {
		edges = append(edges, stp.Edge{To: n, Gap: until})
	}
	return edges
}

// Deadline returns the latest time until which all the given pending events can be put off.
func (s *Space) Deadline(events []stp.Node) (deadline plans.Time, exact bool) {
	deadline = -plans.Forever
	for found := s.present; ; {
		latest, exact := found.Deadline(found.own(events))
		if deadline = max(deadline, latest); !exact || deadline.Open() {
			return deadline, exact
		}
		var verdict search.Verdict
		if found, verdict = s.seek(putOff(events, deadline+1)...); verdict != search.Feasible {
			return deadline, verdict == search.Infeasible
		}
	}
}

// Due returns those of the events that can take place at their deadline, all
// having been put off until then.
func (s *Space) Due(events []stp.Node, deadline plans.Time) (due []stp.Node, exact bool) {
	due, exact = s.present.Due(s.present.own(events), deadline)
	return s.widen(s.present.ofPart(due), exact, func(n stp.Node) []stp.Edge {
		return append(putOff(events, deadline), stp.Edge{From: n, Gap: -deadline})
	})
}

// Enabled returns the events that can be the next to take place, by the given time.
func (s *Space) Enabled(by plans.Time, windows []plans.Intervals) (enabled []stp.Node, exact bool) {
	enabled, exact = s.present.enabled(by)
	enabled = slices.DeleteFunc(enabled, func(n stp.Node) bool { return windows[n] == nil })
	return s.widen(enabled, exact, func(n stp.Node) (edges []stp.Edge) {
		for other := stp.Node(1); int(other) < len(windows); other++ {
			if other != n && s.board.Fact(other) == stp.Pending {
				edges = append(edges, stp.Edge{From: n, To: other})
			}
		}
		return append(edges, between(stp.Origin, n, plans.Interval{Max: by})...)
	})
}

func (r routed) enabled(by plans.Time) ([]stp.Node, bool) {
	// The engine takes a window's first time as possible, so these are those of its witness.
	windows := make([]plans.Intervals, len(r.nodes))
	for n, at := range r.Space.Witness() {
		windows[n] = plans.Intervals{{Min: at, Max: at}}
	}
	enabled, exact := r.Enabled(by, windows)
	return r.ofPart(enabled), exact
}

// widen adds to some events each other pending one for which routes allow some edges.
func (s *Space) widen(events []stp.Node, exact bool, edges func(stp.Node) []stp.Edge) ([]stp.Node, bool) {
	for _, n := range s.pending {
		if !s.board.movable() || slices.Contains(events, n) || !s.board.mayLead(n) {
			continue
		}
		if s.meter.Spent() {
			return events, false
		}
		_, verdict := s.board.with(edges(n)...).Seek(s.meter)
		if verdict == search.Feasible {
			events = append(events, n)
		}
		exact = exact && verdict != search.Undecided
	}
	return events, exact
}

// mayLead is false for the end of a service that takes time and has not begun.
func (b *Board) mayLead(n stp.Node) bool {
	spot := b.spots[n]
	if spot.Truck == NoTruck || spot.Step != plans.StepDone {
		return true
	}
	t := &b.Trucks[spot.Truck]
	return t.Tour.Stops[spot.Stop].Service == 0 || t.Visits[spot.Stop][plans.StepBegin] != plans.Forever
}

// Count returns how many labelings there are: routes, times the windows and the
// disjuncts of links that go with them. Unless it is complete, that is a lower bound.
func (b *Board) Count(meter *search.Meter) (count *big.Int, complete bool) {
	count = new(big.Int)
	s, verdict := b.newSeeker(meter)
	if verdict != search.Feasible {
		return count, verdict == search.Infeasible
	}
	choices := len(b.links) > 0 || slices.ContainsFunc(b.Tours, func(t Tour) bool {
		return slices.ContainsFunc(t.Tour.Stops, func(s plans.Stop) bool { return len(s.Windows) > 1 })
	})
	complete, one := true, big.NewInt(1)
	verdict = s.each(0, func() bool {
		if meter.Left -= int64(len(b.spots)); !choices {
			count.Add(count, one)
		} else if _, space, verdict := s.verify(all(whole), meter); verdict == search.Feasible {
			set := space.List(labelset.Unexplored(), nil)
			count.Add(count, set.Count())
			complete = complete && set.Complete()
		} else {
			complete = false
		}
		return false
	})
	return count, complete && verdict == search.Infeasible
}

// Sketch returns a problem that allows every schedule of every route.
func (b *Board) Sketch() *dtp.Problem {
	return b.chart(drawing{detail: all(looseWhole)}, new(search.Meter)).problem()
}

// Control looks for a dynamically controllable labeling along the board's routes,
// which must work. A truck's legs count as taking their nominal times.
func (b *Board) Control(meter *search.Meter) search.Verdict {
	if !slices.ContainsFunc(b.others, func(n stp.Node) bool { return b.Problem.Events[n].Observed }) {
		return search.Feasible
	}
	c := b.chart(drawing{}, meter)
	space := dtp.NewSpace(c.asIfFired(), c.moment(), meter)
	verdict := space.Solve()
	if verdict == search.Feasible {
		_, verdict = space.Control(space.Labeling(nil))
	}
	if verdict == search.Infeasible && b.movable() {
		return search.Undecided
	}
	return verdict
}
