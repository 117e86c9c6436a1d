package run

import (
	"fmt"
	"maps"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/internal/fleet/route"
	"github.com/dispatcher/dispatcher/internal/part"
	"github.com/dispatcher/dispatcher/internal/record"
	"github.com/dispatcher/dispatcher/plans"
)

// change is one change of plan while it is being worked out. It leaves the run as it is.
type change struct {
	fleet *Fleet
	now   plans.Time
	// routes holds the new order of stops of each truck that has one so far.
	routes map[plans.Agent][]plans.StopName
	// withdrawals are the records of the orders that it takes back, and withdrawn marks
	// the facts that go with those.
	withdrawals []record.Record
	withdrawn   map[plans.EventName]bool
}

func (f *Fleet) newChange(now plans.Time) *change {
	return &change{fleet: f, now: max(now, 0), routes: map[plans.Agent][]plans.StopName{}, withdrawn: map[plans.EventName]bool{}}
}

// fork returns a change whose routes can differ from this one's.
func (c *change) fork() *change {
	twin := *c
	twin.routes = maps.Clone(c.routes)
	return &twin
}

// progress tells the plan how far the run has come, and how to order the stops of a changed tour.
func (c *change) progress() plans.Progress {
	return plans.Progress{Now: c.now, Arrange: c.arrange, Time: func(event plans.EventName) (plans.Time, bool) {
		at, happened := c.fleet.set.Time(event)
		return at, happened && !c.withdrawn[event]
	}}
}

// amend returns the amended plan. Trucks are removed first, so that the rest of the
// amendment finds their orders withdrawn.
func (c *change) amend(a plans.Amendment) (*plans.Catalog, error) {
	catalog := c.fleet.set.Form.Catalog()
	if len(a.RemoveTrucks) == 0 {
		return catalog.Amend(a, c.progress())
	}
	catalog, err := catalog.Amend(plans.Amendment{RemoveTrucks: a.RemoveTrucks}, c.progress())
	if err != nil {
		return nil, err
	}
	for _, truck := range a.RemoveTrucks {
		c.withdraw(truck)
	}
	a.RemoveTrucks = nil
	if a.IsEmpty() {
		return catalog, nil
	}
	return catalog.Amend(a, c.progress())
}

// withdraw takes back a truck's orders to go to stops whose service has not begun, and to
// take a break that is not over.
func (c *change) withdraw(truck plans.Agent) {
	t, set := c.former(truck), c.fleet.set
	if t == nil {
		return
	}
	for rank := range t.Reached {
		stop := t.Stop(rank).Name
		_, begun := set.Time(stop.Begin())
		_, done := set.Time(stop.Done())
		if begun && !t.Stop(rank).IsBreak() || done || !t.Visits[t.Order[rank]].Reached() || c.withdrawn[stop.Go()] {
			continue
		}
		c.withdrawn[stop.Go()] = true
		c.withdrawn[stop.Arrive()] = true
		at, _ := set.Form.Locate(stop.Go())
		r := set.Parts[at.Part].Shared().Context(set.Form.Catalog()).Event(record.TypeWithdraw, at.Node, c.now)
		r.Message = fmt.Sprintf("%s is taken out of the run, and is not to serve %s.", truck, stop)
		c.withdrawals = append(c.withdrawals, r)
	}
}

// impose works out an amendment that applies whatever it makes the run miss. It places no orders.
func (c *change) impose(a plans.Amendment) (*Revision, error) {
	catalog, err := c.amend(a)
	if err != nil {
		return nil, err
	}
	r, _, err := c.build(catalog, imposed)
	return r, err
}

// build makes and validates the parts that differ under an amended plan. If a part with
// tours is the cause of an error, that is returned too.
func (c *change) build(catalog *plans.Catalog, how validation) (r *Revision, refused *Part, err error) {
	revised, err := c.fleet.set.Revise(catalog, c.now, c.withdrawn, func(d part.Draft) (part.Part, error) {
		if d.Source.Tours == nil {
			return c.fleet.buildPlain(d, how.force)
		}
		p, earlier := c.inherit(d)
		err := c.validate(p, catalog, earlier, how)
		if err != nil {
			refused = p
		}
		return p, err
	})
	if err != nil {
		return nil, refused, err
	}
	return &Revision{Revision: revised, Records: slices.Clip(c.withdrawals)}, nil, nil
}

// former returns a truck as it was before the change, or nil if it had no stops.
func (c *change) former(agent plans.Agent) *fleet.Truck {
	p, truck := findTruck(c.fleet.set, agent)
	if p == nil {
		return nil
	}
	return p.truck(truck)
}

// existed reports whether the plan had a truck before the change, with stops or without.
func (c *change) existed(truck plans.Agent) bool {
	return slices.ContainsFunc(c.fleet.set.Form.Plan().Tours, func(t plans.Tour) bool { return t.Truck == truck })
}

// route returns a truck's route as indexes into its amended tour. Stops that have no place
// on it yet come last, and it also returns how many those are.
func (c *change) route(tour *plans.Tour) (order []int, unplaced int) {
	names, rerouted := c.routes[tour.Truck]
	if old := c.former(tour.Truck); !rerouted && old != nil {
		names = stopNames(old)
	}
	order, unplaced = fleet.Reorder(tour, names)
	if unplaced == 0 {
		return order, 0
	}
	// A delivery that has gained a pickup must be placed anew.
	kept := slices.Clone(names)
	for _, p := range tour.Precedences() {
		if second := &tour.Stops[p.Second]; !second.IsBreak() && !slices.Contains(kept, tour.Stops[p.First].Name) {
			kept = slices.DeleteFunc(kept, func(name plans.StopName) bool { return name == second.Name })
		}
	}
	return fleet.Reorder(tour, kept)
}

// arrange keeps a truck's stops in their order, and inserts new ones where they cost least.
// A rest comes before all that is yet to begin.
func (c *change) arrange(legs *plans.Legs) []int {
	order, unplaced := c.route(legs.Tour)
	last := len(order) - 1
	switch old := c.former(legs.Tour.Truck); {
	case unplaced == 1 && old != nil && legs.Tour.Stops[order[last]].Rest:
		rank := min(old.Head.Rank, last)
		if pause, _, found := old.Pause(); found {
			rank = min(rank, slices.Index(old.Order, pause))
		}
		order = slices.Insert(order[:last], rank, order[last])
	case unplaced > 0 && c.existed(legs.Tour.Truck):
		start := route.Start{Free: c.now}
		if old != nil {
			start = old.Start(old.Timetable(fleet.Clock{Now: c.now, Pessimistic: true}, nil, nil), c.now)
		}
		planner := route.New(legs, order, start, route.Terms{}, &search.Meter{Left: search.Unlimited})
		planner.Insert(unplaced)
		order = planner.Order()
	}
	c.routes[legs.Tour.Truck] = stopNames(new(fleet.NewTruck(legs, order)))
	return order
}

// trucks returns those of an amended plan as far as they have come, in the order of its tours.
func (c *change) trucks(plan *plans.Plan) []*fleet.Truck {
	before := make(map[plans.Agent]*fleet.Truck, len(plan.Tours))
	for p := range withTours(c.fleet.set) {
		for i := range p.drivers {
			before[p.agent(i)] = p.truck(i)
		}
	}
	trucks := make([]*fleet.Truck, len(plan.Tours))
	for i := range plan.Tours {
		tour := &plan.Tours[i]
		trucks[i] = before[tour.Truck]
		if _, rerouted := c.routes[tour.Truck]; rerouted || trucks[i] == nil {
			trucks[i] = c.onAmendedTour(tour, trucks[i])
		}
	}
	return trucks
}

// onAmendedTour returns the truck of a changed tour. old is what it was before, or nil.
func (c *change) onAmendedTour(tour *plans.Tour, old *fleet.Truck) *fleet.Truck {
	if len(tour.Stops) == 0 {
		return &fleet.Truck{Legs: &plans.Legs{Tour: tour}}
	}
	order, _ := c.route(tour)
	t := fleet.NewTruck(tour.Legs(), order)
	if old == nil {
		return &t
	}
	logs := slices.Repeat([]fleet.Log{{Times: plans.NoVisit}}, len(order))
	for _, was := range old.Order[:old.Reached] {
		if stop := slices.IndexFunc(tour.Stops, func(s plans.Stop) bool { return s.Name == old.Tour.Stops[was].Name }); stop >= 0 {
			logs[stop].Times = old.Visits[was]
		}
	}
	t.Expects = old.Expects
	t, _ = t.Follow(logs)
	return &t
}
