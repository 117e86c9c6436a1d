package run

import (
	"cmp"
	"maps"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/internal/fleet/route"
	"github.com/dispatcher/dispatcher/internal/fleet/timing"
	"github.com/dispatcher/dispatcher/internal/fleet/travel"
	"github.com/dispatcher/dispatcher/internal/record"
	"github.com/dispatcher/dispatcher/plans"
)

// assignment is a search for which truck should have which stop, among all that are working.
type assignment struct {
	*route.FleetSearch
	catalog *plans.Catalog
	// trucks goes with the plan's tours.
	trucks []*fleet.Truck
	// pace is that of all trucks together, which tells what kind of day it is sooner than any one's.
	pace travel.Pace
}

// newAssignment lets any stop go to any truck, unless that move is barred.
func (c *change) newAssignment(catalog *plans.Catalog, pool *route.Pool, barred func(record.Move) bool, meter *search.Meter) *assignment {
	plan := catalog.Compact()
	allowed := func(stop, tour int) bool {
		move := record.Move{Stop: pool.Stop(stop).Name}
		if tour >= 0 {
			move.To = plan.Tours[tour].Truck
		}
		return !barred(move)
	}
	a := &assignment{FleetSearch: pool.NewSearch(c.now, allowed, meter), catalog: catalog, trucks: c.trucks(plan)}
	entries := make([]route.TruckState, len(a.trucks))
	for i, t := range a.trucks {
		entries[i] = t.SearchState(c.now)
		a.pace.Add(entries[i].Start.Pace)
	}
	for i, entry := range entries {
		if !plan.Tours[i].Removed {
			entry.Start.Pace = a.pace
			a.AddTruck(i, entry)
		}
	}
	return a
}

// unassigned returns the first stop of each shipment that has no truck, is wanted, and
// whose goods are on no truck. The most urgent comes first.
func (a *assignment) unassigned(wanted func(*plans.Order) bool) (stops []int) {
	orders, first := a.catalog.Compact().Orders, a.Order(0)
	stuck := func(stop int) bool {
		return stop < first || orders[stop-first].Aboard != "" || !wanted(&orders[stop-first])
	}
	for stop := first; stop < first+len(orders); stop++ {
		if shipment := a.Shipment(stop); shipment[0] == stop && !slices.ContainsFunc(shipment, stuck) {
			stops = append(stops, stop)
		}
	}
	slices.SortStableFunc(stops, func(i, j int) int {
		x, y := a.Stop(i), a.Stop(j)
		return cmp.Or(cmp.Compare(y.Priority, x.Priority), cmp.Compare(timing.Closes(x.Windows), timing.Closes(y.Windows)))
	})
	return stops
}

// assign gives a shipment to the best of the marked trucks, or for nil of all, and returns
// how each would have served it. Only an order that the run was meant to serve may make
// something late.
func (a *assignment) assign(stop int, candidates []bool) []route.Placement {
	offers := a.Placements(stop, candidates, a.catalog.Compact().Orders[stop-a.Order(0)].Stranded)
	if len(offers) > 0 {
		a.Accept(offers[0])
	}
	return offers
}

// reassign returns the plan with the stops where an assignment has put them, and those that changed truck.
func (c *change) reassign(a *assignment) (*plans.Catalog, []record.Move, error) {
	tours, routes := a.catalog.Compact().Tours, a.Changed()
	var moves []record.Move
	for _, tour := range slices.Sorted(maps.Keys(routes)) {
		t := a.trucks[tour]
		names := stopNames(t)[:t.Reached]
		for _, stop := range routes[tour] {
			move := record.Move{Stop: a.Stop(stop).Name, To: tours[tour].Truck}
			names = append(names, move.Stop)
			if owner := a.Owner(stop); owner >= 0 {
				move.From = tours[owner].Truck
			}
			if move.From != move.To {
				moves = append(moves, move)
			}
		}
		c.routes[tours[tour].Truck] = names
	}
	if len(moves) == 0 {
		return a.catalog, nil, nil
	}
	catalog, err := a.catalog.Amend(amendmentOf(moves), c.progress())
	return catalog, moves, err
}

func amendmentOf(moves []record.Move) (a plans.Amendment) {
	for _, move := range moves {
		a.MoveStops = append(a.MoveStops, plans.StopMove{Stop: move.Stop, Truck: move.To})
	}
	return a
}
