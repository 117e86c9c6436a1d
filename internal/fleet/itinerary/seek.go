package itinerary

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/fleet/route"
	"github.com/dispatcher/dispatcher/internal/fleet/travel"
	"github.com/dispatcher/dispatcher/plans"
)

// verify asks the engine whether the board's routes miss nothing.
func (b *Board) verify(detail func(int) detail, meter *search.Meter) (*chart, *dtp.Space, search.Verdict) {
	return b.verifyIn(dtp.NewSpace, detail, meter)
}

func (b *Board) verifyIn(
	newSpace func(*dtp.Problem, dtp.Moment, *search.Meter) *dtp.Space, detail func(int) detail, meter *search.Meter,
) (*chart, *dtp.Space, search.Verdict) {
	c := b.chart(drawing{detail: detail}, meter)
	if len(c.lost) > 0 {
		return c, nil, search.Infeasible
	}
	for i := range b.Trucks {
		t, table := &b.Trucks[i], c.tables[i]
		if detail != nil && detail(i) >= loose && t.Movable() {
			table.Visits = slices.Clone(table.Visits)
			for _, stop := range t.Order[t.Reached:] {
				table.Visits[stop] = plans.NoVisit
			}
		} else if !b.knowsTheWay(i) {
			return c, nil, search.Infeasible
		}
		if len(b.appendBreaches(nil, i, table)) > 0 {
			return c, nil, search.Infeasible
		}
	}
	space, verdict := c.solveIn(newSpace(c.problem(), c.moment(), meter))
	for i := 0; i < len(b.Trucks) && verdict == search.Infeasible; i++ {
		if b.pauses(i) && (detail == nil || detail(i) < loose || !b.Trucks[i].Movable()) {
			verdict = search.Undecided // the chart knows only one way to take each pause
		}
	}
	return c, space, verdict
}

// pauses reports whether a truck, or for NoTruck any, has a break by the roadside ahead.
func (b *Board) pauses(truck int) bool {
	for i := range b.Trucks {
		t := &b.Trucks[i]
		ahead := func(stop int) bool {
			return t.Tour.Stops[stop].Anywhere && t.Visits[stop][plans.StepDone] == plans.Forever
		}
		if (truck == NoTruck || truck == i) && t.Pauses() && slices.ContainsFunc(t.Order, ahead) {
			return true
		}
	}
	return false
}

// knowsTheWay reports whether every drive of a truck's route ahead has a time.
func (b *Board) knowsTheWay(truck int) bool {
	t := &b.Trucks[truck]
	from := t.From(t.Reached)
	for _, stop := range t.Order[t.Reached:] {
		if travel.Of(t.Legs).MinDrive(from, stop).Open() {
			return !t.Movable()
		}
		from = t.Past(from, stop)
	}
	return !travel.Of(t.Legs).MinReturn(from).Open() || !t.Movable()
}

func (b *Board) works(meter *search.Meter) search.Verdict {
	_, space, verdict := b.verifyIn(dtp.BorrowSpace, nil, meter)
	if space != nil {
		space.Recycle()
	}
	return verdict
}

// Seek looks for routes that miss nothing, beginning with the board's own. It
// returns the board on those, or else on the nearest miss.
func (b *Board) Seek(meter *search.Meter) (*Board, search.Verdict) {
	verdict := b.works(meter)
	if verdict == search.Feasible || !b.movable() {
		return b, verdict
	}
	if !b.affords(meter) {
		return b, search.Undecided
	}
	s, verdict := b.newSeeker(meter)
	if verdict != search.Feasible {
		return b, verdict
	}
	for truck, planner := range s.planners {
		if planner == nil {
			continue
		}
		verdict := planner.Find()
		if s.Trucks[truck] = s.Trucks[truck].Along(planner.Order()); verdict != search.Feasible {
			return s.Board, verdict
		}
	}
	if s.works(meter) == search.Feasible {
		return s.Board, search.Feasible
	}
	// Each route works alone, but the links do not let them work together.
	talks := s.fork()
	talks.Focus = nil
	for turn := int64(50_000); !meter.Spent(); turn += turn / 2 {
		ration(meter, turn, func() { verdict = s.each(0, func() bool { return true }) })
		if verdict != search.Undecided {
			return s.Board, verdict
		}
		if ration(meter, turn, func() { verdict = talks.negotiate(meter) }); verdict == search.Feasible {
			return talks, verdict
		}
	}
	return s.Board, search.Undecided
}

// affords reports whether a meter has the steps to chart the board a few times,
// without which no search of its routes gets anywhere.
func (b *Board) affords(meter *search.Meter) bool {
	limits := 0
	for i := range b.links {
		limits += len(b.links[i].Disjuncts[0])
	}
	return !meter.Spent() && meter.Left > 3*chartSteps(len(b.spots)/4, min(len(b.spots), 4*limits), len(b.links))
}

// ration lets some work use no more than so many of a meter's steps.
func ration(meter *search.Meter, steps int64, work func()) {
	kept := max(0, meter.Left-steps)
	meter.Left -= kept
	work()
	meter.Left += kept
}

// seeker goes through the routes of a board's trucks.
type seeker struct {
	*Board
	meter *search.Meter
	// planners has none for a truck with one route.
	planners []*route.Planner
	// linked is set if the engine may refuse routes that the planners accept.
	linked bool
}

// newSeeker's verdict is Infeasible if no routes could work.
func (b *Board) newSeeker(meter *search.Meter) (*seeker, search.Verdict) {
	c, space, verdict := b.verifyIn(dtp.BorrowSpace, all(loose), meter)
	if space != nil {
		defer space.Recycle()
	}
	if verdict != search.Feasible {
		return nil, verdict
	}
	s := &seeker{Board: b.fork(), meter: meter, planners: make([]*route.Planner, len(b.Trucks)), linked: c.joints > 1 || b.pauses(NoTruck)}
	for i := range b.Trucks {
		if b.Trucks[i].Movable() {
			s.planners[i] = c.planner(i, space, meter)
		}
	}
	return s, verdict
}

// each puts the trucks from one on through all their routes, and calls accept
// whenever the engine finds that they work. Its verdict is that of [route.Planner.Each].
func (s *seeker) each(truck int, accept func() bool) search.Verdict {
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
				return brief
			}
			return loose
		}, s.meter)
		if verdict != search.Feasible {
			return verdict
		}
	}
	was, sure := s.Trucks[next], true
	verdict := s.planners[next].Each(func(order []int) bool {
		s.Trucks[next] = was.Along(order)
		verdict := s.each(next+1, accept)
		sure = sure && verdict != search.Undecided
		return verdict == search.Feasible
	})
	if verdict == search.Feasible {
		return verdict
	}
	if s.Trucks[next] = was; !sure {
		return search.Undecided
	}
	return verdict
}

// negotiate lets each truck in turn fit its route to those of the others.
func (b *Board) negotiate(meter *search.Meter) search.Verdict {
	share := meter.Left / int64(len(b.Trucks))
	for i := 0; i < len(b.Trucks) && !meter.Spent(); i++ {
		t := &b.Trucks[i]
		if !t.Movable() {
			continue
		}
		planner := b.plannerAmongOthers(i, meter)
		ration(meter, share, func() { planner.Find() })
		if slices.Equal(planner.Order(), t.Order) {
			continue
		}
		if *t = t.Along(planner.Order()); b.works(meter) == search.Feasible {
			return search.Feasible
		}
	}
	return search.Undecided
}

// Best returns the board on the routes that cost least as far as small moves
// tell, from its own or from those of a nearest miss.
func (b *Board) Best(nearest *Board, meter *search.Meter) *Board {
	best, budget := b.fork(), meter.Left
	best.Focus = nil
	outlook := best.Outlook(budget)
	for i := range best.Trucks {
		t := &best.Trucks[i]
		if !t.Movable() || !outlook.Linked() && len(outlook.Misses) == 0 && b.knowsTheWay(i) || meter.Spent() {
			continue
		}
		planner, was := best.plannerAmongOthers(i, meter), *t
		planner.Polish(nearest.Trucks[i].Order)
		*t = t.Along(planner.Order())
		if next := best.Outlook(budget); next.noWorseThan(outlook) {
			outlook = next
		} else {
			*t = was
		}
	}
	return best
}

// Witness has the engine verify and time every step of the board's routes.
func (b *Board) Witness(meter *search.Meter) (*Forecast, search.Verdict) {
	c, space, verdict := b.verify(all(whole), meter)
	if verdict != search.Feasible {
		return nil, verdict
	}
	return c.forecast(space.Witness()), verdict
}
