package dispatch

import (
	"cmp"
	"maps"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/internal/fleet/route"
	"github.com/dispatcher/dispatcher/plans"
)

// exchange is a market with all the working trucks of a plan in it.
type exchange struct {
	*route.Market
	catalog *plans.Catalog
	trucks  []*fleet.Truck
	// pace is that of the whole fleet, which shows sooner than one truck's what kind of day it is.
	pace route.Pace
}

// openExchange lets a stop go to a truck unless that is barred.
func (a *arranger) openExchange(catalog *plans.Catalog, pool *route.Pool, barred func(Move) bool, meter *search.Meter) *exchange {
	plan := catalog.Compact()
	e := &exchange{catalog: catalog, trucks: a.trucks(plan)}
	e.Market = pool.Open(a.now, func(stop, tour int) bool {
		move := Move{Stop: pool.Stop(stop).Name}
		if tour >= 0 {
			move.To = plan.Tours[tour].Truck
		}
		return !barred(move)
	}, meter)
	entries := make([]route.Entry, len(e.trucks))
	for i, t := range e.trucks {
		entries[i] = t.Entry(a.now)
		e.pace.Add(entries[i].Start.Pace)
	}
	for i, entry := range entries {
		if entry.Start.Pace = e.pace; !plan.Tours[i].Removed {
			e.Enter(i, entry)
		}
	}
	return e
}

// shipments returns the first order of each shipment that is wanted and that
// could go to some truck, the most urgent first.
func (e *exchange) shipments(wanted func(*plans.Order) bool) (orders []int) {
	all, first := e.catalog.Compact().Orders, e.Order(0)
	stuck := func(stop int) bool { return stop < first || all[stop-first].Aboard != "" || !wanted(&all[stop-first]) }
	for i := range all {
		if shipment := e.Shipment(first + i); shipment[0] == first+i && !slices.ContainsFunc(shipment, stuck) {
			orders = append(orders, first+i)
		}
	}
	slices.SortStableFunc(orders, func(a, b int) int {
		return cmp.Or(cmp.Compare(e.Stop(b).Priority, e.Stop(a).Priority), cmp.Compare(route.Closes(e.Stop(a)), route.Closes(e.Stop(b))))
	})
	return orders
}

// place gives an order's shipment to the best of some trucks, or for nil of all,
// and returns their offers. One that the run was never meant to serve goes only
// where it makes nothing late.
func (e *exchange) place(order int, only []bool) []route.Offer {
	offers := e.Offers(order, only, e.catalog.Compact().Orders[order-e.Order(0)].Stranded)
	if len(offers) > 0 {
		e.Accept(offers[0])
	}
	return offers
}

// settle returns the plan with the stops where the market has put them, and those that moved.
func (a *arranger) settle(e *exchange) (*plans.Catalog, []Move, error) {
	tours, routes := e.catalog.Compact().Tours, e.Changed()
	var moves []Move
	for _, tour := range slices.Sorted(maps.Keys(routes)) {
		t := e.trucks[tour]
		names := stopNames(t, 0)[:t.Reached]
		for _, stop := range routes[tour] {
			move := Move{Stop: e.Stop(stop).Name, To: tours[tour].Truck}
			owner := e.Owner(stop)
			if owner >= 0 {
				move.From = tours[owner].Truck
			}
			if names = append(names, move.Stop); owner != tour {
				moves = append(moves, move)
			}
		}
		a.routes[tours[tour].Truck] = names
	}
	if len(moves) == 0 {
		return e.catalog, nil, nil
	}
	catalog, err := e.catalog.Amend(moving(moves), a.progress())
	return catalog, moves, err
}

func moving(moves []Move) (a plans.Amendment) {
	for _, move := range moves {
		a.MoveStops = append(a.MoveStops, plans.StopMove{Stop: move.Stop, Truck: move.To})
	}
	return a
}
