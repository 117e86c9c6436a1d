package itinerary

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/plans"
)

// Space is the set of a state's remaining schedules over all routes. Its methods
// are those of a [dtp.Space], in the part's nodes.
//
// The engine answers for one set of routes. The fleet is then asked for routes
// that would add to the answer, until it has shown that there are none.
type Space struct {
	state   *State
	meter   *search.Meter
	present routed
	pending []stp.Node
	// pauses lists the pending events of pauses. Those are not encoded, so answers take
	// their times from the timetable, and are not exact.
	pauses []stp.Node
	// truck is the one that the space tells of, or NoTruck.
	truck int
	// borrowed is the space that findRoutes last found, or nil. It is recycled for the next.
	borrowed *dtp.Space
}

// routed is the engine's space of one set of routes.
type routed struct {
	*encoding
	*dtp.Space
}

// NewSpace returns the space of a state whose routes work. It tells of the events
// of one truck, or for NoTruck of all.
func (st *State) NewSpace(truck int, meter *search.Meter) (*Space, search.Verdict) {
	s := &Space{state: st, meter: meter, truck: truck}
	for n := stp.Node(1); int(n) < len(st.locations); n++ {
		if st.Fact(n) == stp.Pending && (truck == NoTruck || int(st.locations[n].Truck) == truck) {
			s.pending = append(s.pending, n)
			if st.isPause(n) {
				s.pauses = append(s.pauses, n)
			}
		}
	}
	enc, space, verdict := st.verify(only(truck, whole), meter)
	s.present = routed{enc, space}
	return s, verdict
}

// RelaxedSpace returns the space of the state without what its evaluation gives up, and that state.
func (ev *Evaluation) RelaxedSpace(truck int, meter *search.Meter) (*Space, *State, search.Verdict) {
	state := ev.encoding.relaxing(ev.Misses, false)
	state.Hint = ev.Time
	space, verdict := state.NewSpace(truck, meter)
	if verdict != search.Feasible {
		state.mayOverrun = true
		space, verdict = state.NewSpace(truck, meter)
	}
	if verdict != search.Feasible {
		state.links = nil // they contradict each other, or their repair rests on a report that is not overdue yet
		space, verdict = state.NewSpace(truck, meter)
	}
	return space, state, verdict
}

// Pending returns the events still to come, in plan order.
func (s *Space) Pending() []stp.Node { return s.pending }

// findRoutes looks for routes that work on a narrower state, and returns their space, which
// has every schedule of those routes. It is valid until the next are found.
func (s *Space) findRoutes(state *State) (routed, search.Verdict) {
	if !state.movable() {
		return routed{}, search.Infeasible
	}
	if !state.canAffordSearch(s.meter) {
		return routed{}, search.Undecided
	}
	found, verdict := state.FindRoutes(s.meter)
	if verdict != search.Feasible {
		return routed{}, verdict
	}
	if s.borrowed != nil {
		s.borrowed.ReturnToPool()
	}
	found = found.fork()
	found.links = s.state.links
	found.HoldUntil = 0
	enc, space, verdict := found.verify(only(s.truck, whole), s.meter)
	s.borrowed = space
	if verdict != search.Feasible {
		return routed{}, search.Undecided
	}
	return routed{enc, space}, verdict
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

// fill completes set, the known values of to - from. For each hole at or above least it
// looks for routes with a value in it. add adds all their values, and reports whether that was exact.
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
		found, verdict := s.findRoutes(s.state.with(between(from, to, hole)...))
		if verdict == search.Infeasible {
			least = hole.Max + 1
			continue
		}
		exact = verdict == search.Feasible && add(found)
		if !exact {
			return false
		}
	}
}

// Windows returns, by node, every time that each pending event can have.
func (s *Space) Windows() (windows []plans.Intervals, exact bool) {
	windows = make([]plans.Intervals, len(s.state.locations))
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
		exact = exact && s.fill(&windows[n], stp.Origin, n, s.state.Now, add)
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
	if s.state.isPause(from) || s.state.isPause(to) {
		times := s.present.forecast(s.present.Witness())
		return plans.Intervals{{Min: times.Time(to) - times.Time(from), Max: times.Time(to) - times.Time(from)}}, false
	}
	exact = add(s.present) && len(s.pauses) == 0 && s.fill(&gap, from, to, -plans.Forever, add)
	return gap, exact
}

// Allows tells whether a remaining schedule meets e.
func (s *Space) Allows(e stp.Edge) search.Verdict {
	if s.state.isPause(e.From) || s.state.isPause(e.To) {
		if gap, _ := s.Gap(e.From, e.To); gap[0].Min >= e.Gap {
			return search.Feasible
		}
		return search.Undecided
	}
	_, verdict := s.state.with(e).FindRoutes(s.meter)
	return verdict
}

// timed returns when the present routes have an event of a tour.
func (s *Space) timed(n stp.Node) plans.Time {
	loc := s.state.locations[n]
	return s.present.tables[loc.Truck].Visits[loc.Stop][loc.Step]
}

func (st *State) isPause(n stp.Node) bool {
	loc := st.locations[n]
	return loc.Truck != NoTruck && st.Trucks[loc.Truck].Tour.Stops[loc.Stop].Anywhere
}

// putOff returns the state on which no event of the space comes before a time.
func (s *Space) putOff(until plans.Time) *State {
	var edges []stp.Edge
	for _, n := range s.firsts(s.truck != NoTruck) {
		edges = append(edges, stp.Edge{To: n, Gap: until})
	}
	state := s.state.with(edges...)
	if s.truck == NoTruck {
		state.HoldUntil = until
	}
	return state
}

// firsts returns the events of the space that can be a truck's next, on the present
// routes or on any.
func (s *Space) firsts(anyRoute bool) []stp.Node {
	firsts := s.state.heads(s.truck)
	for i := range s.state.Trucks {
		if t := &s.state.Trucks[i]; anyRoute && t.Idle() && t.Movable() && (s.truck == NoTruck || s.truck == i) {
			for _, stop := range t.Order[t.Head.Rank+1:] {
				if !t.Tour.Stops[stop].Anywhere {
					firsts = append(firsts, s.state.Tours[i].Nodes[stop][plans.StepGo])
				}
			}
		}
	}
	return firsts
}

// Deadline returns the latest time until which all the space's pending events can be put off.
func (s *Space) Deadline([]stp.Node) (deadline plans.Time, exact bool) {
	deadline = -plans.Forever
	for found := s.present; ; {
		heads := found.heads(s.truck)
		for i, n := range heads {
			heads[i] = found.local[n]
		}
		latest, exact := found.Deadline(heads)
		for _, n := range s.pauses {
			latest = min(latest, s.timed(n))
			exact = false
		}
		deadline = max(deadline, latest)
		if !exact || deadline.Open() {
			return deadline, exact
		}
		var verdict search.Verdict
		found, verdict = s.findRoutes(s.putOff(deadline + 1))
		if verdict != search.Feasible {
			return deadline, verdict == search.Infeasible
		}
	}
}

// Due returns the events that can take place at the deadline, all having been put off until then.
func (s *Space) Due(_ []stp.Node, deadline plans.Time) (due []stp.Node, exact bool) {
	state := s.putOff(deadline)
	return s.leading(func(n stp.Node, _ bool) *State { return state.with(stp.Edge{From: n, Gap: -deadline}) })
}

// Enabled returns the events that can be the next to take place, by the given time.
func (s *Space) Enabled(by plans.Time, _ []plans.Intervals) (enabled []stp.Node, exact bool) {
	return s.leading(func(n stp.Node, anyRoute bool) *State {
		edges := between(stp.Origin, n, plans.Interval{Max: by})
		for _, first := range s.firsts(anyRoute) {
			if first != n {
				edges = append(edges, stp.Edge{From: n, To: first})
			}
		}
		return s.state.with(edges...)
	})
}

// leading returns the events that can come first. first returns a fork in which one
// does. That is tried on the present routes, which is cheap, and then on others.
func (s *Space) leading(first func(n stp.Node, anyRoute bool) *State) (events []stp.Node, exact bool) {
	var others []stp.Node
	for _, n := range s.pending {
		pause := s.state.isPause(n)
		now, ever := s.state.mayLead(n)
		if pause && s.pauseLeads(n) || !pause && now && s.allows(first(n, false)) {
			events = append(events, n)
		} else if ever {
			others = append(others, n)
		}
	}
	if len(s.pauses) > 0 {
		return events, false
	}
	exact = true
	for _, n := range others {
		if s.state.movable() && !s.state.canAffordSearch(s.meter) || s.meter.Spent() {
			return events, false
		}
		_, verdict := first(n, true).FindRoutes(s.meter)
		if verdict == search.Feasible {
			events = append(events, n)
		}
		exact = exact && verdict != search.Undecided
	}
	return events, exact
}

// pauseLeads reports whether an event of a pause comes first on the present routes.
func (s *Space) pauseLeads(n stp.Node) bool {
	times := s.present.Witness()
	return !slices.ContainsFunc(s.pauses, func(other stp.Node) bool { return s.timed(other) < s.timed(n) }) &&
		!slices.ContainsFunc(s.state.heads(s.truck), func(head stp.Node) bool { return times[s.present.local[head]] < s.timed(n) })
}

// allows reports whether the present routes are known to work in a fork with more
// edges. Their witness often shows that with no search.
func (s *Space) allows(narrower *State) bool {
	var edges []stp.Edge
	for _, link := range narrower.links[len(s.state.links):] {
		for _, l := range link.Disjuncts[0] {
			edges = append(edges, stp.Edge{From: s.present.local[l.From], To: s.present.local[l.To], Gap: l.Gap})
		}
	}
	times := s.present.Witness()
	if !slices.ContainsFunc(edges, func(e stp.Edge) bool { return times.Shortfall(e) > 0 }) {
		return true
	}
	return !s.meter.Spent() && narrower.works(s.meter) == search.Feasible
}

// mayLead reports whether an event could come at the same time as its truck's next
// step, on the present route and on any.
func (st *State) mayLead(n stp.Node) (now, ever bool) {
	loc := st.locations[n]
	if loc.Truck == NoTruck {
		return true, true
	}
	t, stop := &st.Trucks[loc.Truck], int(loc.Stop)
	for at := t.Head; at.Rank < len(t.Order); {
		if t.Order[at.Rank] == stop && at.Step == loc.Step {
			return true, true
		}
		// Once a stop is done with, any other may follow.
		ever = ever || at == fleet.Position{Rank: t.Reached} && t.Movable() && t.MayBeInstant(stop, loc.Step)
		if !fleet.IsReport(at.Step) && fleet.LegTime(t.Legs, t.From(at.Rank), t.Order[at.Rank], at.Step, st.Now) > 0 {
			return false, ever
		}
		at.Step++
		if at.Step > plans.StepDone {
			at = fleet.Position{Rank: at.Rank + 1}
		}
	}
	return false, ever
}

// heads returns the next step of one truck. For NoTruck it returns those of all, and
// the pending events that are on no tour.
func (st *State) heads(truck int) (heads []stp.Node) {
	for i := range st.Trucks {
		if !st.Trucks[i].Finished() && (truck == NoTruck || truck == i) {
			heads = append(heads, st.Head(i))
		}
	}
	for _, n := range st.others {
		if truck == NoTruck && !st.Facts.Known(n) {
			heads = append(heads, n)
		}
	}
	return heads
}
