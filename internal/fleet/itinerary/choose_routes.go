package itinerary

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/fleet/route"
	"github.com/dispatcher/dispatcher/plans"
)

// RouteOptions says how a run chooses its routes at one instant.
type RouteOptions struct {
	// Budget is the steps for the whole decision.
	Budget int64
	// Earliest sends an idle truck to the first stop in the plan that it can
	// leave for soonest without a miss. Otherwise the cost decides.
	Earliest bool
	// Known lists what was missed at the last decision.
	Known Misses
	// News marks the trucks that have reported since then.
	News []bool
}

// The parts of a decision's budget that its searches get.
const (
	timingShare = 20
	// A truck's first trouble is worth a long search. While it stays in trouble,
	// each departure gets a short one.
	rescueShare, retryShare = 6, 150
)

// TimingBudget returns the part of a decision's budget that goes to one evaluation.
func TimingBudget(budget int64) int64 { return budget / timingShare }

// ChooseRoutes changes the routes where that is worth it, and returns their evaluation.
func (st *State) ChooseRoutes(how RouteOptions) *Evaluation {
	s := routeChoice{State: st, RouteOptions: how, meter: search.Meter{Left: how.Budget / 4}}
	s.evaluation = st.Evaluate(TimingBudget(how.Budget))
	troubled := s.troubled()
	// The trucks with news go first, and even if the steps have run out.
	for _, urgent := range []bool{true, false} {
		for i := range st.Trucks {
			t := &st.Trucks[i]
			leaving := t.Idle() && (how.News[i] || s.evaluation.Linked() && s.evaluation.Shows(i) && (how.Earliest || s.evaluation.AnyOverdue()))
			if t.Movable() && (leaving || troubled[i]) && urgent == how.News[i] && (urgent || !s.meter.Spent()) {
				s.chooseFor(i, troubled[i])
			}
		}
	}
	if s.evaluation.Linked() && (len(s.newMisses()) > 0 || s.evaluation.deadlocked) && st.movable() {
		s.chooseTogether()
	}
	return s.evaluation
}

type routeChoice struct {
	*State
	RouteOptions
	meter      search.Meter
	evaluation *Evaluation
	// departures lists what leaveFirst has chosen in this decision.
	departures []departure
}

// departure is where a truck goes next, and when.
type departure struct {
	truck, stop int
	at          plans.Time
}

// newMisses returns the misses that are new and still ahead.
func (s *routeChoice) newMisses() Misses {
	return slices.DeleteFunc(slices.Clone(s.evaluation.Misses), func(m Miss) bool { return m.Final || s.Known.Has(m.Index) })
}

// inTrouble reports whether a truck was known to have a miss ahead.
func (s *routeChoice) inTrouble(truck int) bool {
	return slices.ContainsFunc(s.Known, func(m Miss) bool { return m.Truck == truck && !m.Final })
}

// troubled marks the trucks that have run into trouble, and those that are linked to them.
func (s *routeChoice) troubled() []bool {
	own := make([]bool, len(s.Trucks))
	for _, miss := range s.newMisses() {
		if miss.Truck != NoTruck && !s.inTrouble(miss.Truck) {
			own[miss.Truck] = true
		}
	}
	troubled := slices.Clone(own)
	for i := 0; i < len(s.links) && slices.Contains(own, true); i++ {
		link := &s.links[i]
		if status, _ := s.status(link); status != open || !s.touches(link, own) {
			continue
		}
		for n := range link.Nodes {
			if truck := s.locations[n].Truck; truck != NoTruck && s.Fact(n) == stp.Pending {
				troubled[truck] = true
			}
		}
	}
	for i := range troubled {
		troubled[i] = troubled[i] || s.News[i] && !s.knowsTheWay(i)
	}
	return troubled
}

func (s *routeChoice) chooseFor(truck int, troubled bool) {
	t := &s.Trucks[truck]
	// The encoding knows neither a limit on driving nor every way to take a pause.
	if s.Earliest && t.Idle() && t.Tour.MaxDriving == 0 && !t.PauseAhead() {
		if sent := s.leaveFirst(truck); sent {
			return
		}
	}
	why := route.Occasion{Busy: !t.Idle(), Effort: s.Budget / retryShare}
	if troubled {
		why.Effort = s.Budget / rescueShare
	}
	var planner *route.Planner
	if s.evaluation.Linked() {
		state := s.fork()
		state.Pessimistic = t.Idle()
		planner = state.plannerAmongOthers(truck, &s.meter)
	} else {
		planner = s.evaluation.encoding.planner(truck, nil, &s.meter)
	}
	if changed := planner.Improve(why); changed {
		proposal := s.fork()
		proposal.Trucks[truck] = t.WithOrder(planner.Order())
		s.consider(proposal, !s.evaluation.Linked() || !s.knowsTheWay(truck))
	}
}

// consider takes a proposal's routes if the engine finds that they give up no
// more than the present ones, or if force is set.
func (s *routeChoice) consider(proposal *State, force bool) {
	was := slices.Clone(s.Trucks)
	s.SetRoutes(proposal.Routes())
	for i := range was {
		if s.Focus != nil && !slices.Equal(was[i].Order, s.Trucks[i].Order) {
			s.Focus.Trucks[i] = true
		}
	}
	evaluation := s.Evaluate(TimingBudget(s.Budget))
	s.meter.Left -= evaluation.Steps
	if force || evaluation.noWorseThan(s.evaluation) {
		s.evaluation = evaluation
	} else {
		copy(s.Trucks, was)
	}
}

// chooseTogether looks for routes of all the trucks that miss nothing new.
func (s *routeChoice) chooseTogether() {
	meter := &search.Meter{Left: s.Budget / rescueShare / 2}
	if slices.ContainsFunc(s.Known, func(m Miss) bool { return !m.Final }) && !s.evaluation.deadlocked {
		meter.Left = s.Budget / retryShare
	}
	if !s.canAffordSearch(meter) {
		return
	}
	lost := slices.DeleteFunc(slices.Clone(s.evaluation.Misses), func(m Miss) bool { return !m.Final && !s.Known.Has(m.Index) })
	if found, verdict := s.WithoutMisses(lost).FindRoutes(meter); verdict == search.Feasible {
		s.consider(found, false)
	}
}

// leaveFirst sends an idle truck to the stop that it can leave for soonest with no
// miss ahead, and of those to the first in the plan. It reports whether there is one.
func (s *routeChoice) leaveFirst(truck int) (found bool) {
	final := slices.DeleteFunc(slices.Clone(s.evaluation.Misses), func(m Miss) bool { return !m.Final })
	t := &s.Trucks[truck]
	free := max(t.Start(s.evaluation.Tables[truck], s.Now).Free, t.Ready())
	// Keep the choices of the trucks that leave no later than this one.
	keeping := func(until plans.Time) *State {
		state := s.WithoutMisses(final)
		for _, d := range s.departures {
			if d.at <= until {
				state = state.leavingFor(d.truck, d.stop, d.at)
			}
		}
		return state
	}
	best, soonest := s.leaveSoonest(keeping(free), truck, free)
	if best != nil && slices.ContainsFunc(s.departures, func(d departure) bool { return free < d.at && d.at <= soonest }) {
		best, soonest = s.leaveSoonest(keeping(soonest), truck, soonest)
	}
	if best == nil {
		return false
	}
	s.departures = append(s.departures, departure{truck, best.Trucks[truck].Order[t.Reached], soonest})
	if !slices.EqualFunc(best.Routes(), s.Routes(), slices.Equal) {
		s.consider(best, true)
	}
	return true
}

// leaveSoonest returns the state on the routes that let a truck leave soonest, and
// when that is. It cannot be before free. The state is nil if no routes work.
func (s *routeChoice) leaveSoonest(state *State, truck int, free plans.Time) (best *State, soonest plans.Time) {
	t := s.Trucks[truck]
	soonest = plans.Forever
	ahead := slices.Sorted(slices.Values(t.Order[t.Reached:]))
	meter := &search.Meter{Left: s.Budget / rescueShare / 2}
	for i := 0; i < len(ahead) && soonest > free; i++ {
		// The stop that is next anyway needs no search, and is the one to fall back on.
		if ahead[i] != t.Order[t.Reached] && meter.Spent() || !t.MayGo(ahead[i]) {
			continue
		}
		for verdict := search.Feasible; verdict == search.Feasible && soonest > free; {
			var routed *State
			withinSteps(meter, max(meter.Left/4, 1), func() { routed, verdict = state.leavingFor(truck, ahead[i], soonest-1).FindRoutes(meter) })
			if verdict == search.Feasible {
				best, soonest = routed, routed.soonestLeave(truck, meter)
			}
		}
	}
	return best, soonest
}

// leavingFor returns the state on which an idle truck makes a stop next, and leaves for it by some time.
func (st *State) leavingFor(truck, stop int, by plans.Time) *State {
	state := st.with(stp.Edge{From: st.Tours[truck].Nodes[stop][plans.StepGo], Gap: -min(by, plans.Forever/2)})
	t := &state.Trucks[truck]
	rest := slices.DeleteFunc(slices.Clone(t.Order[t.Reached:]), func(other int) bool { return other == stop })
	t.Order = slices.Concat(t.Order[:t.Reached], []int{stop}, rest)
	t.Reached++
	return state
}

// soonestLeave returns when a truck is given its next order, on routes that work.
func (st *State) soonestLeave(truck int, meter *search.Meter) plans.Time {
	enc, space, _ := st.verify(all(summary), &search.Meter{Left: search.Unlimited, Stop: meter.Stop})
	return space.Witness()[enc.local[st.Head(truck)]]
}
