package itinerary

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/fleet/route"
	"github.com/dispatcher/dispatcher/plans"
)

// Steering says how a run chooses its routes at one instant.
type Steering struct {
	// Budget is that of the whole decision.
	Budget int64
	// Earliest sends an idle truck to the first stop in the plan that it can
	// leave for soonest without a miss. Otherwise the cost decides.
	Earliest bool
	// Known lists what was missed at the last decision.
	Known Misses
	// News marks the trucks that have reported since.
	News []bool
}

// The parts of a decision's budget that its searches get.
const (
	timingShare = 20
	// A truck's first trouble is worth a long search. While it stays in trouble,
	// each departure gets a short one.
	rescueShare, retryShare = 6, 150
)

// TimingBudget returns the part of a decision's budget that goes to one outlook.
func TimingBudget(budget int64) int64 { return budget / timingShare }

// Steer changes the routes where that is worth it, and returns their outlook.
func (b *Board) Steer(how Steering) *Outlook {
	s := steerer{Board: b, Steering: how, meter: search.Meter{Left: how.Budget / 4}}
	s.outlook = b.Outlook(TimingBudget(how.Budget))
	troubled := s.troubled()
	for _, urgent := range []bool{true, false} {
		for i := range b.Trucks {
			t := &b.Trucks[i]
			leaving := t.Idle() && (how.News[i] || s.outlook.Linked() && s.outlook.Shows(i) && (how.Earliest || s.outlook.AnyOverdue()))
			if t.Movable() && (leaving || troubled[i]) && urgent == how.News[i] && (urgent || !s.meter.Spent()) {
				s.steer(i, troubled[i])
			}
		}
	}
	if fresh := s.fresh(); s.outlook.Linked() && (len(fresh) > 0 || s.outlook.deadlocked) && b.movable() {
		s.steerTogether()
	}
	return s.outlook
}

type steerer struct {
	*Board
	Steering
	meter   search.Meter
	outlook *Outlook
	// departures holds those that leaveFirst has chosen in this decision.
	departures []departure
}

// departure is where a truck goes next, and when.
type departure struct {
	truck, stop int
	at          plans.Time
}

// fresh returns the misses that are new and still ahead.
func (s *steerer) fresh() Misses {
	return slices.DeleteFunc(s.outlook.Misses.Beyond(s.Known), func(m Miss) bool { return m.Settled })
}

// inTrouble reports whether a truck was known to have a miss ahead.
func (s *steerer) inTrouble(truck int) bool {
	return slices.ContainsFunc(s.Known, func(m Miss) bool { return m.Truck == truck && !m.Settled })
}

// troubled marks the trucks that have run into trouble, and those that are linked to them.
func (s *steerer) troubled() []bool {
	own := make([]bool, len(s.Trucks))
	for _, miss := range s.fresh() {
		if miss.Truck != NoTruck && !s.inTrouble(miss.Truck) {
			own[miss.Truck] = true
		}
	}
	troubled := slices.Clone(own)
	for i := 0; i < len(s.links) && slices.Contains(own, true); i++ {
		bears := false
		eachNode(&s.links[i], func(n stp.Node) { bears = bears || s.spots[n].Truck != NoTruck && own[s.spots[n].Truck] })
		if state, _ := s.state(&s.links[i]); bears && state == open {
			eachNode(&s.links[i], func(n stp.Node) {
				if truck := s.spots[n].Truck; truck != NoTruck && s.Fact(n) == stp.Pending {
					troubled[truck] = true
				}
			})
		}
	}
	for i := range troubled {
		troubled[i] = troubled[i] || s.News[i] && !s.knowsTheWay(i)
	}
	return troubled
}

func (s *steerer) steer(truck int, troubled bool) {
	t := &s.Trucks[truck]
	// The chart knows neither a limit on driving nor every way to take a pause.
	if s.Earliest && t.Idle() && t.Tour.MaxDriving == 0 && !s.pauses(truck) && s.leaveFirst(truck) {
		return
	}
	why := route.Occasion{Busy: !t.Idle(), Effort: s.Budget / retryShare}
	if troubled {
		why.Effort = s.Budget / rescueShare
	}
	var planner *route.Planner
	if s.outlook.Linked() {
		board := s.fork()
		board.Wary = t.Idle()
		planner = board.plannerAmongOthers(truck, &s.meter)
	} else {
		planner = s.outlook.chart.planner(truck, nil, &s.meter)
	}
	if planner.Improve(why) {
		proposal := s.fork()
		proposal.Trucks[truck] = t.Along(planner.Order())
		s.consider(proposal, !s.outlook.Linked() || !s.knowsTheWay(truck))
	}
}

// consider takes a proposal's routes if the engine finds that they give up no
// more than the present ones, or anyway.
func (s *steerer) consider(proposal *Board, anyway bool) {
	was := slices.Clone(s.Trucks)
	s.Take(proposal.Routes())
	for i := range was {
		if s.Focus != nil && !slices.Equal(was[i].Order, s.Trucks[i].Order) {
			s.Focus.Trucks[i] = true
		}
	}
	outlook := s.Outlook(TimingBudget(s.Budget))
	if s.meter.Left -= outlook.Steps; anyway || outlook.noWorseThan(s.outlook) {
		s.outlook = outlook
	} else {
		copy(s.Trucks, was)
	}
}

// steerTogether looks for routes of all the trucks that miss nothing new.
func (s *steerer) steerTogether() {
	meter := &search.Meter{Left: s.Budget / rescueShare / 2}
	if slices.ContainsFunc(s.Known, func(m Miss) bool { return !m.Settled }) && !s.outlook.deadlocked {
		meter.Left = s.Budget / retryShare
	}
	if !s.affords(meter) {
		return
	}
	lost := slices.DeleteFunc(slices.Clone(s.outlook.Misses), func(m Miss) bool { return !m.Settled && !s.Known.Has(m.Index) })
	if found, verdict := s.Resigned(lost).Seek(meter); verdict == search.Feasible {
		s.consider(found, false)
	}
}

// leaveFirst sends an idle truck to the stop that it can leave for soonest with no
// miss ahead, and of those to the first in the plan. It reports whether there is one.
func (s *steerer) leaveFirst(truck int) (found bool) {
	settled := slices.DeleteFunc(slices.Clone(s.outlook.Misses), func(m Miss) bool { return !m.Settled })
	t := &s.Trucks[truck]
	free := max(t.Start(s.outlook.Tables[truck], s.Now).Free, t.Ready())
	// A truck that leaves no later has had the first choice, and keeps it.
	keeping := func(until plans.Time) *Board {
		board := s.Resigned(settled)
		for _, d := range s.departures {
			if d.at <= until {
				board = board.leavingFor(d.truck, d.stop, d.at)
			}
		}
		return board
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

// leaveSoonest returns the board on the routes that let a truck leave soonest, and
// when that is. It cannot be before free. The board is nil if no routes work.
func (s *steerer) leaveSoonest(board *Board, truck int, free plans.Time) (best *Board, soonest plans.Time) {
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
			var routed *Board
			ration(meter, max(meter.Left/4, 1), func() { routed, verdict = board.leavingFor(truck, ahead[i], soonest-1).Seek(meter) })
			if verdict == search.Feasible {
				best, soonest = routed, routed.soonestLeave(truck, meter)
			}
		}
	}
	return best, soonest
}

// leavingFor returns the board on which an idle truck makes a stop next, and leaves for it by some time.
func (b *Board) leavingFor(truck, stop int, by plans.Time) *Board {
	board := b.with(stp.Edge{From: b.Tours[truck].Nodes[stop][plans.StepGo], Gap: -min(by, plans.Forever/2)})
	t := &board.Trucks[truck]
	rest := slices.DeleteFunc(slices.Clone(t.Order[t.Reached:]), func(other int) bool { return other == stop })
	t.Order = slices.Concat(t.Order[:t.Reached], []int{stop}, rest)
	t.Reached++
	return board
}

// soonestLeave returns when a truck is given its next order, on routes that work.
func (b *Board) soonestLeave(truck int, meter *search.Meter) plans.Time {
	c, space, _ := b.verify(nil, &search.Meter{Left: search.Unlimited, Stop: meter.Stop})
	return space.Witness()[c.local[b.Head(truck)]]
}
