package itinerary

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/internal/fleet/route"
	"github.com/dispatcher/dispatcher/internal/fleet/travel"
	"github.com/dispatcher/dispatcher/plans"
)

// verify asks the engine whether the state's routes miss nothing. The space may be recycled.
func (st *State) verify(detail func(int) detail, meter *search.Meter) (*encoding, *dtp.Space, search.Verdict) {
	enc := st.encode(encodeOptions{detail: detail}, meter)
	if len(enc.lost) > 0 {
		return enc, nil, search.Infeasible
	}
	for i := range st.Trucks {
		t, table := &st.Trucks[i], enc.tables[i]
		if detail(i) >= anyOrder && t.Movable() {
			table.Visits = slices.Clone(table.Visits)
			for _, stop := range t.Order[t.Reached:] {
				table.Visits[stop] = plans.NoVisit
			}
		} else if !st.knowsTheWay(i) {
			return enc, nil, search.Infeasible
		}
		if len(st.appendBreaches(nil, i, table)) > 0 {
			return enc, nil, search.Infeasible
		}
	}
	space := dtp.BorrowSpace(enc.problem(), enc.moment(), meter)
	space.Hint(enc.hint())
	verdict := space.Solve()
	for i := 0; i < len(st.Trucks) && verdict == search.Infeasible; i++ {
		if st.Trucks[i].PauseAhead() && (detail(i) < anyOrder || !st.Trucks[i].Movable()) {
			verdict = search.Undecided // the encoding knows only one way to take each pause
		}
	}
	return enc, space, verdict
}

func (st *State) anyPauseAhead() bool { return slices.ContainsFunc(st.Trucks, fleet.Truck.PauseAhead) }

// knowsTheWay reports whether every drive of a truck's route ahead has a time, or it has no other route.
func (st *State) knowsTheWay(truck int) bool {
	t := &st.Trucks[truck]
	return !t.Movable() || travel.Of(t.Legs).Knows(t.From(t.Reached), t.Order[t.Reached:])
}

func (st *State) works(meter *search.Meter) search.Verdict {
	_, space, verdict := st.verify(all(summary), meter)
	if space != nil {
		space.ReturnToPool()
	}
	return verdict
}

// FindRoutes looks for routes that miss nothing, beginning with the state's own. It
// returns the state on those, or else on the nearest miss.
func (st *State) FindRoutes(meter *search.Meter) (*State, search.Verdict) {
	verdict := st.works(meter)
	if verdict == search.Feasible || !st.movable() {
		return st, verdict
	}
	if !st.canAffordSearch(meter) {
		return st, search.Undecided
	}
	s, verdict := st.newRouteSearch(meter)
	if verdict != search.Feasible {
		return st, verdict
	}
	for truck, planner := range s.planners {
		if planner == nil {
			continue
		}
		verdict := planner.Find()
		s.Trucks[truck] = s.Trucks[truck].WithOrder(planner.Order())
		if verdict != search.Feasible {
			return s.State, verdict
		}
	}
	if s.works(meter) == search.Feasible {
		return s.State, search.Feasible
	}
	// Each route works alone, but the links do not let them work together. An exhaustive
	// search takes turns with one in which each truck adapts to the others.
	adapted := s.fork()
	adapted.Focus = nil
	for turn := int64(50_000); !meter.Spent(); turn += turn / 2 {
		withinSteps(meter, turn, func() { verdict = s.each(0, func() bool { return true }) })
		if verdict != search.Undecided {
			return s.State, verdict
		}
		withinSteps(meter, turn, func() { verdict = adapted.adaptInTurn(meter) })
		if verdict == search.Feasible {
			return adapted, verdict
		}
	}
	return s.State, search.Undecided
}

// canAffordSearch reports whether a meter has the steps to encode the state a few times,
// without which no search of its routes gets anywhere.
func (st *State) canAffordSearch(meter *search.Meter) bool {
	limits := 0
	for i := range st.links {
		limits += len(st.links[i].Disjuncts[0])
	}
	return !meter.Spent() && meter.Left > 3*encodingSteps(len(st.locations)/4, min(len(st.locations), 4*limits), len(st.links))
}

// withinSteps lets some work use no more than so many of a meter's steps.
func withinSteps(meter *search.Meter, steps int64, work func()) {
	kept := max(0, meter.Left-steps)
	meter.Left -= kept
	work()
	meter.Left += kept
}

// routeSearch goes through the routes of a state's trucks.
type routeSearch struct {
	*State
	meter *search.Meter
	// planners has nil for a truck that has only one route.
	planners []*route.Planner
	// linked is set if the engine may refuse routes that the planners accept.
	linked bool
}

// newRouteSearch returns a search, unless the engine shows without one that no routes work.
func (st *State) newRouteSearch(meter *search.Meter) (*routeSearch, search.Verdict) {
	enc, space, verdict := st.verify(all(anyOrder), meter)
	if space != nil {
		defer space.ReturnToPool()
	}
	if verdict != search.Feasible {
		return nil, verdict
	}
	s := &routeSearch{State: st.fork(), meter: meter, planners: make([]*route.Planner, len(st.Trucks)), linked: enc.linkedNodes > 1 || st.anyPauseAhead()}
	for i := range st.Trucks {
		if st.Trucks[i].Movable() {
			s.planners[i] = enc.planner(i, space, meter)
		}
	}
	return s, verdict
}

// each tries all routes of the trucks from a given one on, and calls accept
// whenever the engine finds that they work. The verdict is as for [route.Planner.Each].
func (s *routeSearch) each(truck int, accept func() bool) search.Verdict {
	next := truck + slices.IndexFunc(s.planners[truck:], func(p *route.Planner) bool { return p != nil })
	if next < truck {
		verdict := search.Feasible
		if s.linked {
			verdict = s.works(s.meter)
		}
		if verdict == search.Feasible && !accept() {
			return search.Infeasible
		}
		return verdict
	}
	if truck > 0 && s.linked {
		_, _, verdict := s.verify(func(i int) detail {
			if i < next {
				return summary
			}
			return anyOrder
		}, s.meter)
		if verdict != search.Feasible {
			return verdict
		}
	}
	was, sure := s.Trucks[next], true
	verdict := s.planners[next].Each(func(order []int) bool {
		s.Trucks[next] = was.WithOrder(order)
		verdict := s.each(next+1, accept)
		sure = sure && verdict != search.Undecided
		return verdict == search.Feasible
	})
	if verdict == search.Feasible {
		return verdict
	}
	s.Trucks[next] = was
	if !sure {
		return search.Undecided
	}
	return verdict
}

// adaptInTurn lets each truck in turn fit its route to those of the others.
func (st *State) adaptInTurn(meter *search.Meter) search.Verdict {
	share := meter.Left / int64(len(st.Trucks))
	for i := 0; i < len(st.Trucks) && !meter.Spent(); i++ {
		t := &st.Trucks[i]
		if !t.Movable() {
			continue
		}
		planner := st.plannerAmongOthers(i, meter)
		withinSteps(meter, share, func() { planner.Find() })
		if slices.Equal(planner.Order(), t.Order) {
			continue
		}
		*t = t.WithOrder(planner.Order())
		if st.works(meter) == search.Feasible {
			return search.Feasible
		}
	}
	return search.Undecided
}

// BestRoutes is for a state that will miss something. It returns a fork on the cheapest routes
// that local search finds, from its own and from those of a nearest miss.
func (st *State) BestRoutes(nearest *State, meter *search.Meter) *State {
	best, budget := st.fork(), meter.Left
	best.Focus = nil
	evaluation := best.Evaluate(budget)
	for i := range best.Trucks {
		t := &best.Trucks[i]
		if !t.Movable() || !evaluation.Linked() && len(evaluation.Misses) == 0 && st.knowsTheWay(i) || meter.Spent() {
			continue
		}
		planner, was := best.plannerAmongOthers(i, meter), *t
		planner.Polish(nearest.Trucks[i].Order)
		*t = t.WithOrder(planner.Order())
		if next := best.Evaluate(budget); next.noWorseThan(evaluation) {
			evaluation = next
		} else {
			*t = was
		}
	}
	return best
}

// Witness has the engine verify and time every step of the state's routes.
func (st *State) Witness(meter *search.Meter) (*Forecast, search.Verdict) {
	enc, space, verdict := st.verify(all(whole), meter)
	if verdict != search.Feasible {
		return nil, verdict
	}
	return enc.forecast(space.Witness()), verdict
}

// maxPairedStops is the most stops with linked events of which every pair is tried for a precedence.
const maxPairedStops = 8

// planner returns a route planner for a truck. If space is not nil, it must be solved and
// leave the truck's order open, and the planner gets all that it shows of the links.
func (enc *encoding) planner(truck int, space *dtp.Space, meter *search.Meter) *route.Planner {
	t := &enc.Trucks[truck]
	start := t.Start(enc.tables[truck], max(enc.Now, enc.HoldUntil))
	if enc.Pace != nil {
		start.Pace = *enc.Pace
	}
	var terms route.Terms
	if space != nil {
		terms = enc.terms(truck, space)
		start.Busy = nil
		if t.Reached > 0 {
			earliest := make(stp.Schedule, len(enc.nodes))
			for own := range earliest {
				earliest[own] = space.Bounds(stp.Node(own)).Min
			}
			tables, _ := enc.timed(earliest)
			start.Free = max(start.Free, tables[truck].Visits[t.Order[t.Reached-1]][plans.StepDone])
		}
	}
	meter.Left -= int64(10 * len(t.Order))
	return route.New(t.Legs, t.Order, start, terms, meter)
}

func (enc *encoding) terms(truck int, space *dtp.Space) (terms route.Terms) {
	t, nodes := &enc.Trucks[truck], enc.Tours[truck].Nodes
	var stops []int
	for _, stop := range t.Order[t.Reached:] {
		if slices.ContainsFunc(nodes[stop][:], enc.isLinked) {
			stops = append(stops, stop)
		}
		for step, n := range nodes[stop] {
			if enc.isLinked(n) {
				terms.Limit(stop, plans.Step(step), space.Bounds(enc.local[n]))
			}
		}
	}
	tried := map[plans.Precedence]bool{}
	try := func(p plans.Precedence) {
		reversed := stp.Edge{From: enc.local[nodes[p.Second][plans.StepDone]], To: enc.local[nodes[p.First][plans.StepGo]]}
		if !tried[p] && p.First != p.Second && space.Allows(reversed) == search.Infeasible {
			terms.Precedences = append(terms.Precedences, p)
		}
		tried[p] = true
	}
	for i := 0; i < len(stops) && len(stops) <= maxPairedStops; i++ {
		for _, second := range stops {
			try(plans.Precedence{First: stops[i], Second: second})
		}
	}
	ahead := func(s Location) bool { return int(s.Truck) == truck && !t.Visits[s.Stop].Reached() }
	for i := range enc.links {
		for _, l := range enc.links[i].Disjuncts[0] {
			from, to := enc.locations[l.From], enc.locations[l.To]
			switch {
			case !enc.links[i].Plain() || !ahead(from) || !ahead(to) || from.Stop == to.Stop:
			case l.Gap >= 0:
				try(plans.Precedence{First: int(from.Stop), Second: int(to.Stop)})
			default:
				terms.Rides = append(terms.Rides, route.Ride{From: int(to.Stop), To: int(from.Stop), FromStep: to.Step, ToStep: from.Step, Most: -l.Gap})
			}
		}
	}
	return terms
}

// plannerAmongOthers returns a planner for one truck, given that the others keep
// their routes. If that leaves it no way, it is told only what it must wait for.
func (st *State) plannerAmongOthers(truck int, meter *search.Meter) *route.Planner {
	enc := st.encode(encodeOptions{detail: only(truck, anyOrder), bestEffort: true, core: st.core(truck)}, meter)
	space, verdict := enc.solve(meter)
	if verdict != search.Feasible {
		for i, link := range enc.constraints {
			enc.constraints[i] = link.Without(func(l dtp.Limit) bool { return l.Deadline || l.To == stp.Origin })
		}
		space, verdict = enc.solve(meter)
	}
	if verdict != search.Feasible {
		space = nil
	}
	return enc.planner(truck, space, meter)
}
