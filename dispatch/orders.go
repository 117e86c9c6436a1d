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
	for range mostOffers {
		try := placement{arranger: a.fork(), amendment: amendment, barred: barred}
		amended, err := try.place(catalog)
		if err != nil {
			return revision{}, err
		}
		if placed = max(placed, len(try.moves)); len(try.moves) < placed {
			return revision{}, undecidedUnless(proved && placed == 1, refusal)
		}
		change, refused, err := try.build(amended, how)
		if err == nil {
			try.describe(&change, quotes)
			return change, nil
		}
		refusal, how.quiet, proved = cmp.Or(refusal, err), true, proved && !errors.Is(err, ErrUndecided)
		if !try.bar(refused) {
			return revision{}, refusal
		}
	}
	return revision{}, undecidedUnless(false, refusal)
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
					placed.Others = offers[1:min(len(offers), 1+mostQuotes)]
				}
				if change.placing.Placed = append(change.placing.Placed, placed); move.From != "" || chosen || hasOrder(old.Plan(), s.Name) {
					change.moves = append(change.moves, move)
				}
			}
		}
	}
	change.placing.Stranded = strandings(old, change.form.Plan())
}

// holder returns the truck that has a stop, if one has.
func holder(f *form.Form, stop plans.StopName) plans.Agent {
	at, found := f.Locate(stop.Go())
	if !found {
		return ""
	}
	return f.Plan().Events[f.Parts()[at.Part].Problem.Events[at.Node].Index].Agent
}

func hasOrder(plan *plans.Plan, stop plans.StopName) bool {
	return slices.ContainsFunc(plan.Orders, func(o plans.Order) bool { return o.Name == stop })
}

// strandings lists the orders that a plan has and had not, and says why no truck has them.
func strandings(old *form.Form, plan *plans.Plan) (stranded []Stranding) {
	for i := range plan.Orders {
		if order := &plan.Orders[i]; !hasOrder(old.Plan(), order.Name) {
			stranded = append(stranded, Stranding{order.Name, whyStranded(plan, order, holder(old, order.Name))})
		}
	}
	return stranded
}

// whyStranded is told the truck that had the order, unless that is new.
func whyStranded(plan *plans.Plan, order *plans.Order, former plans.Agent) string {
	working, skilled, full, isNew := false, false, false, former == ""
	for i := range plan.Tours {
		tour := &plan.Tours[i]
		for k := range tour.Stops {
			switch pickup := &tour.Stops[k]; {
			case !slices.Contains(order.Pickups(), pickup.Name):
			case pickup.Failed:
				return fmt.Sprintf("the pickup at %s failed", pickup.Name)
			default:
				return fmt.Sprintf("its goods are on %s", tour.Truck)
			}
		}
		full = full || tour.Truck == former && !tour.Removed
		working, skilled = working || !tour.Removed, skilled || !tour.Removed && tour.Lacks(&order.Stop) == ""
	}
	switch {
	case order.Aboard != "":
		return fmt.Sprintf("its goods are on %s", order.Aboard)
	case full:
		return fmt.Sprintf("goods that stay on board leave %s no room for it", former)
	case order.Pinned && !isNew:
		return "it is pinned to its truck"
	case !working:
		return "no truck is left"
	case !plan.Handover && !isNew:
		return "its truck is out of the run, and the plan has no handover"
	case !skilled:
		return "no truck has the skills that it needs"
	case order.LoadedAtStart():
		return "its goods are loaded at the start, and no truck with room is still there"
	}
	return "no truck has the room, the hours or a known way for it"
}

// unserved lists the stops that failed or that no truck could take, in plan order.
func unserved(plan *plans.Plan) (stops []plans.StopName) {
	left := map[plans.EventName]plans.StopName{}
	for i := range plan.Orders {
		if order := &plan.Orders[i]; order.Stranded || plan.Handover {
			left[order.Name.Go()] = order.Name
		}
	}
	for i := range plan.Tours {
		for k := range plan.Tours[i].Stops {
			if stop := &plan.Tours[i].Stops[k]; stop.Failed {
				left[stop.Name.Go()] = stop.Name
			}
		}
	}
	for i := 0; i < len(plan.Events) && len(stops) < len(left); i++ {
		if stop, found := left[plan.Events[i].Name]; found {
			stops = append(stops, stop)
		}
	}
	return stops
}
