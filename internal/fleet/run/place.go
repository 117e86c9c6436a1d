package run

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/internal/fleet/itinerary"
	"github.com/dispatcher/dispatcher/internal/fleet/route"
	"github.com/dispatcher/dispatcher/internal/record"
	"github.com/dispatcher/dispatcher/plans"
)

// A quote names up to mostQuotes other trucks. An order that its best truck cannot
// serve in time is offered to up to mostTries before it is refused.
const mostQuotes, mostTries = 3, 32

// placement is one try to find trucks for the orders of an amended plan.
type placement struct {
	*change
	amendment *plans.Amendment
	quotes    bool
	// barred holds the moves that earlier tries have ruled out.
	barred map[record.Move]bool
	// moves are those that it has made, and offers how the trucks would serve each stop.
	moves  []record.Move
	offers map[plans.StopName][]record.Offer
}

// placeOrders builds an amended plan, with its orders given to the trucks that serve them
// best. The search for trucks knows nothing of the constraints between tours, so a truck may
// turn out not to work. That one is then barred, and the next is tried.
func (c *change) placeOrders(catalog *plans.Catalog, amendment *plans.Amendment, quotes bool) (*Revision, error) {
	how := validation{force: amendment.Force || amendment.IsFact(), trustRoutes: amendment.IsFact()}
	barred := map[record.Move]bool{}
	var (
		refusal error // that of the first try
		placed  int
		proved  = true
		// fallback breaks a constraint of the plan, and is for when every other truck would too.
		fallback *Revision
	)
	for range mostTries {
		try := placement{change: c.fork(), amendment: amendment, quotes: quotes, barred: barred}
		amended, err := try.place(catalog)
		if err != nil {
			return nil, err
		}
		if len(try.moves) < placed {
			break // some order has run out of trucks
		}
		placed = len(try.moves)
		r, refused, err := try.build(amended, how)
		suspects := try.moves
		if err == nil {
			try.describe(r)
			refused, suspects = try.brokenLink(r)
			if refused == nil {
				return r, nil
			}
			fallback = cmp.Or(fallback, r)
		} else if refusal == nil {
			if r := try.withHandovers(amended); r != nil {
				return r, nil
			}
			refusal = err
		}
		proved = proved && !errors.Is(err, form.ErrUndecided)
		how.quiet = true
		culprit, found := lastMoveTo(refused, suspects)
		if !found {
			// The choice of trucks is not at fault, so the refusal holds for every choice.
			return orRefusal(fallback, refusal, true)
		}
		barred[culprit] = true
	}
	// Only a single order has been offered to every truck in turn.
	return orRefusal(fallback, refusal, proved && placed == 1 && len(barred) < mostTries)
}

// orRefusal returns a revision if there is one. It calls a plan infeasible only if that is proved for all trucks.
func orRefusal(r *Revision, refusal error, proved bool) (*Revision, error) {
	if r != nil {
		return r, nil
	}
	if infeasible, ok := errors.AsType[*record.InfeasibleError](refusal); ok && !proved {
		return nil, fmt.Errorf("%w: no trucks were found that serve the new stops in time. With the best: %s", form.ErrUndecided, infeasible.Conflict.Message)
	}
	return nil, refusal
}

// lastMoveTo returns the last of some moves that gives a stop to a truck of a part, which may be nil.
func lastMoveTo(p *Part, moves []record.Move) (move record.Move, found bool) {
	for _, move := range slices.Backward(moves) {
		if p != nil && p.day.Truck(move.To) != itinerary.NoTruck {
			return move, true
		}
	}
	return move, false
}

// place returns the plan with trucks for the orders that the amendment adds.
func (p *placement) place(catalog *plans.Catalog) (*plans.Catalog, error) {
	plan := catalog.Compact()
	// Orders that were stranded before are offered again only if the amendment may cause misses.
	offerAgain := plan.Handover && (p.amendment.Force || p.amendment.IsFact())
	wanted := func(o *plans.Order) bool {
		added := func(s plans.NewStop) bool { return s.Stop.Name == o.Name || s.Stop.Name == o.PickedUpAt }
		return offerAgain && !o.Pinned || slices.ContainsFunc(p.amendment.AddStops, added)
	}
	if !slices.ContainsFunc(plan.Orders, func(o plans.Order) bool { return wanted(&o) }) {
		return catalog, nil
	}
	a := p.newAssignment(catalog, route.NewPool(plan), func(m record.Move) bool { return p.barred[m] }, &search.Meter{Left: search.Unlimited})
	p.offers = map[plans.StopName][]record.Offer{}
	for _, first := range a.unassigned(wanted) {
		for _, offer := range a.assign(first, nil) {
			for i, call := range offer.Stops {
				stop := a.Stop(a.Shipment(first)[i])
				p.offers[stop.Name] = append(p.offers[stop.Name], offerOf(plan.Tours[offer.Truck].Truck, stop, call.Place, call.Begin))
			}
		}
	}
	catalog, moves, err := p.reassign(a)
	p.moves = moves
	return catalog, err
}

// offerOf says how a truck would serve a stop that has some others ahead of it.
func offerOf(truck plans.Agent, stop *plans.Stop, ahead int, begin plans.Time) record.Offer {
	return record.Offer{Truck: truck, Place: ahead + 1, ETA: begin, Late: stop.Lateness(begin)}
}

// withHandovers looks for handovers that let a refused plan miss nothing after all. It
// returns nil if there are none, or the plan allows none.
func (p placement) withHandovers(catalog *plans.Catalog) *Revision {
	plan := catalog.Compact()
	if !plan.Handover {
		return nil
	}
	barred := func(move record.Move) bool {
		return slices.ContainsFunc(p.amendment.MoveStops, func(s plans.StopMove) bool { return s.Stop == move.Stop }) ||
			slices.ContainsFunc(p.amendment.AddStops, func(s plans.NewStop) bool { return s.Stop.Name == move.Stop && s.Truck != "" }) ||
			p.fleet.history.bars(p.now, move)
	}
	p.change = p.fork()
	a := p.newAssignment(catalog, route.NewPool(plan), barred, &search.Meter{Left: p.fleet.set.Settings.Budget})
	for i := range plan.Tours {
		if _, rerouted := p.routes[plan.Tours[i].Truck]; rerouted {
			a.Improve(i, true)
		}
	}
	catalog, moves, err := p.reassign(a)
	if err != nil || len(moves) == 0 {
		return nil
	}
	r, _, err := p.build(catalog, validation{quiet: true})
	if err != nil {
		return nil
	}
	p.moves = slices.Concat(p.moves, moves)
	p.describe(r)
	return r
}

// brokenLink returns a part that misses one of the plan's own constraints on a stop that has
// just been placed, and the move of that stop. The part is nil if there is none.
func (p *placement) brokenLink(r *Revision) (*Part, []record.Move) {
	for changed := range withTours(&r.Set) {
		for _, miss := range changed.misses {
			if miss.Key.Rule != 0 || len(changed.Source.Problem.Constraints) == 0 {
				continue
			}
			for i, move := range p.moves {
				if isAbout(r.Form.Catalog().Constraint(miss.Index), move.Stop) {
					return changed, p.moves[i : i+1]
				}
			}
		}
	}
	return nil, nil
}

func isAbout(c plans.Constraint, stop plans.StopName) bool {
	events := stop.Events()
	return slices.ContainsFunc(c.Events(), func(event plans.EventName) bool { return slices.Contains(events[:], event) })
}

// describe lists in a revision the stops that have another truck than before, or none.
func (p *placement) describe(r *Revision) {
	anyMoves := len(p.moves)+len(p.amendment.MoveStops) > 0
	for changed := range withTours(&r.Set) {
		for truck := range changed.drivers {
			// A truck that is added with its stops has had none placed.
			if _, rerouted := p.routes[changed.agent(truck)]; rerouted && (anyMoves || p.existed(changed.agent(truck))) {
				p.describeTruck(r, &changed.day.Trucks[truck], changed.forecast.Tables[truck].Visits)
			}
		}
	}
	r.Placing.Stranded = strandings(p.fleet.set.Form, r.Form.Plan(), len(p.amendment.Legs) > 0)
}

func (p *placement) describeTruck(r *Revision, t *fleet.Truck, expected []plans.Visit) {
	old := p.fleet.set.Form
	for ahead, index := range t.Order[t.Reached:] {
		stop := &t.Tour.Stops[index]
		move := record.Move{Stop: stop.Name, From: truckOf(old, stop.Name), To: t.Tour.Truck}
		if move.From == move.To || stop.Rest {
			continue
		}
		placed := record.Placement{Stop: stop.Name, Offer: offerOf(move.To, stop, ahead, expected[index][plans.StepBegin])}
		offers, assigned := p.offers[stop.Name]
		if p.quotes && assigned {
			best := slices.Clone(offers[:min(len(offers), 1+mostQuotes)])
			placed.Others = slices.DeleteFunc(best, func(o record.Offer) bool { return o.Truck == move.To })
		}
		r.Placing.Placed = append(r.Placing.Placed, placed)
		if move.From != "" || assigned || hasOrder(old.Plan(), stop.Name) {
			r.moves = append(r.moves, move)
		}
	}
}
