package dispatch

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/fleet/route"
	"github.com/dispatcher/dispatcher/plans"
)

// A quote names up to mostQuotes other trucks. An order that its best truck cannot
// serve in time is offered to up to mostOffers before it is refused.
const mostQuotes, mostOffers = 3, 32

// placement is one try to find trucks for the orders of an amended plan.
type placement struct {
	*arranger
	amendment *plans.Amendment
	// barred holds the moves that earlier tries have ruled out.
	barred map[Move]bool
	// moves are those that it has made, and offers the trucks that were asked, by stop.
	moves  []Move
	offers map[plans.StopName][]Offer
}

// placeOrders makes the revision of an amended plan, with its orders given to the
// trucks that serve them best.
func (a *arranger) placeOrders(catalog *plans.Catalog, amendment *plans.Amendment, quotes bool) (revision, error) {
	how := scrutiny{force: amendment.Force || amendment.IsFact(), trusting: amendment.IsFact()}
	barred, proved := map[Move]bool{}, true
	var refusal error
	var placed int
	// fallback breaks a constraint of the plan, and is for when every other truck would too.
	var fallback *revision
	for range mostOffers {
		try := placement{arranger: a.fork(), amendment: amendment, barred: barred}
		amended, err := try.place(catalog)
		if err != nil {
			return revision{}, err
		}
		if placed = max(placed, len(try.moves)); len(try.moves) < placed {
			break
		}
		change, refused, err := try.build(amended, how)
		if err != nil && refusal == nil && catalog.Compact().Handover {
			if relieved, found := try.relieve(amended, quotes); found {
				return relieved, nil
			}
		}
		if err == nil {
			try.describe(&change, quotes)
			if refused = try.entangled(change); refused == nil {
				return change, nil
			}
			fallback = cmp.Or(fallback, &change)
		}
		refusal, how.quiet, proved = cmp.Or(refusal, err), true, proved && !errors.Is(err, ErrUndecided)
		if !try.bar(refused) {
			placed, proved = 1, true // the orders are not at fault
			break
		}
	}
	if fallback != nil {
		return *fallback, nil
	}
	return revision{}, undecidedUnless(proved && placed == 1 && len(barred) < mostOffers, refusal)
}

// relieve looks for handovers that let an amendment miss nothing after all.
func (p placement) relieve(catalog *plans.Catalog, quotes bool) (change revision, found bool) {
	plan, m := catalog.Compact(), p.machine
	named := func(stop plans.StopName) bool {
		return slices.ContainsFunc(p.amendment.MoveStops, func(s plans.StopMove) bool { return s.Stop == stop }) ||
			slices.ContainsFunc(p.amendment.AddStops, func(s plans.NewStop) bool { return s.Stop.Name == stop && s.Truck != "" })
	}
	p.arranger = p.fork()
	e := p.openExchange(catalog, route.NewPool(plan), func(move Move) bool { return named(move.Stop) || m.ledger.bars(p.now, move) },
		&search.Meter{Left: int64(m.options.Budget)})
	for i := range plan.Tours {
		if _, changed := p.routes[plan.Tours[i].Truck]; changed {
			e.Trade(i, true)
		}
	}
	catalog, moves, err := p.settle(e)
	if err == nil && len(moves) > 0 {
		change, _, err = p.build(catalog, scrutiny{quiet: true})
	}
	if found = err == nil && len(moves) > 0; found {
		p.moves = append(slices.Clip(p.moves), moves...)
		p.describe(&change, quotes)
	}
	return change, found
}

// entangled returns a part in which a placed order makes a link fail, or nil.
func (p *placement) entangled(change revision) *part {
	for _, part := range change.parts {
		if part.convoy == nil || len(part.source.Problem.Constraints) == 0 {
			continue
		}
		for _, miss := range part.convoy.misses {
			about := func(move Move) bool {
				return miss.Key.Rule == 0 && names(change.form.Catalog().Constraint(miss.Index), move.Stop)
			}
			if i := slices.IndexFunc(p.moves, about); i >= 0 {
				p.moves = p.moves[i : i+1]
				return part
			}
		}
	}
	return nil
}

// names reports whether a constraint is about a stop.
func names(c plans.Constraint, stop plans.StopName) bool {
	events := stop.Events()
	return slices.ContainsFunc(c.Events(), func(event plans.EventName) bool { return slices.Contains(events[:], event) })
}

// undecidedUnless keeps the refusal of one truck from passing for a proof about all.
func undecidedUnless(proved bool, refusal error) error {
	if infeasible, ok := errors.AsType[*InfeasibleError](refusal); ok && !proved {
		return fmt.Errorf("%w: no trucks were found that serve the new stops in time. With the best: %s", ErrUndecided, infeasible.Conflict.Message)
	}
	return refusal
}

// place returns the plan with the orders placed that the amendment adds, and with
// handover those that may go to any truck.
func (p *placement) place(catalog *plans.Catalog) (*plans.Catalog, error) {
	plan := catalog.Compact()
	added := func(o *plans.Order) bool {
		return slices.ContainsFunc(p.amendment.AddStops, func(s plans.NewStop) bool { return s.Stop.Name == o.Name || s.Stop.Name == o.PickedUpAt })
	}
	// Work that was stranded before is worth a miss only if the amendment may make one.
	wanted := func(o *plans.Order) bool {
		return added(o) || plan.Handover && !o.Pinned && (p.amendment.Force || p.amendment.IsFact())
	}
	if !slices.ContainsFunc(plan.Orders, func(o plans.Order) bool { return wanted(&o) }) {
		return catalog, nil
	}
	e := p.openExchange(catalog, route.NewPool(plan), func(m Move) bool { return p.barred[m] }, &search.Meter{Left: search.Unlimited})
	p.offers = map[plans.StopName][]Offer{}
	for _, order := range e.shipments(wanted) {
		for _, offer := range e.place(order, nil) {
			for i, call := range offer.Calls {
				stop := e.Stop(e.Shipment(order)[i])
				p.offers[stop.Name] = append(p.offers[stop.Name], Offer{plan.Tours[offer.Truck].Truck, call.Place + 1, call.Begin, stop.Lateness(call.Begin)})
			}
		}
	}
	var err error
	catalog, p.moves, err = p.settle(e)
	return catalog, err
}

// bar rules out the last move to a part that was refused, and reports whether there was one.
func (p *placement) bar(refused *part) bool {
	for _, move := range slices.Backward(p.moves) {
		if refused.convoy != nil && refused.convoy.board.Truck(move.To) >= 0 {
			p.barred[move] = true
			return true
		}
	}
	return false
}

// describe says in a revision which stops have another truck than before, or none.
func (p *placement) describe(change *revision, quotes bool) {
	old := p.machine.form
	for _, part := range change.parts {
		for i := 0; part.convoy != nil && i < len(part.convoy.drivers); i++ {
			t := &part.convoy.board.Trucks[i]
			if _, changed := p.routes[t.Tour.Truck]; !changed || !p.machine.hasTruck(t.Tour.Truck) && len(p.moves)+len(p.amendment.MoveStops) == 0 {
				continue
			}
			for place, stop := range t.Order[t.Reached:] {
				s := &t.Tour.Stops[stop]
				move := Move{s.Name, holder(old, s.Name), t.Tour.Truck}
				if move.From == move.To || s.Rest {
					continue
				}
				begin := part.convoy.forecast.Tables[i].Visits[stop][plans.StepBegin]
				placed := Placement{Stop: s.Name, Offer: Offer{move.To, place + 1, begin, s.Lateness(begin)}}
				offers, chosen := p.offers[s.Name]
				if quotes && chosen {
					placed.Others = slices.DeleteFunc(slices.Clone(offers[:min(len(offers), 1+mostQuotes)]), func(o Offer) bool { return o.Truck == move.To })
				}
				if change.placing.Placed = append(change.placing.Placed, placed); move.From != "" || chosen || hasOrder(old.Plan(), s.Name) {
					change.moves = append(change.moves, move)
				}
			}
		}
	}
	change.placing.Stranded = strandings(old, change.form.Plan(), len(p.amendment.Legs) > 0)
}

// holder returns the truck that has a stop, if one has.
func holder(f *form.Form, stop plans.StopName) plans.Agent {
	at, found := f.Locate(stop.Go())
	if !found {
		return ""
	}
	return f.Plan().Events[f.Parts()[at.Part].Problem.Events[at.Node].Index].Agent
}
