package dispatch

import (
	"fmt"
	"maps"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/internal/fleet/route"
	"github.com/dispatcher/dispatcher/plans"
)

// arranger works out one change to the plan of a run, and orders the stops of the
// tours that it changes.
type arranger struct {
	machine *Machine
	now     plans.Time
	// routes holds the orders that it has given so far.
	routes map[plans.Agent][]plans.StopName
	// withdrawn lists the orders that it takes back, and erased the facts that go with them.
	withdrawn []Record
	erased    map[plans.EventName]bool
}

func (m *Machine) arranger(now plans.Time) *arranger {
	return &arranger{machine: m, now: max(now, 0), routes: map[plans.Agent][]plans.StopName{}}
}

// fork returns an arranger that can give other orders.
func (a *arranger) fork() *arranger {
	twin := *a
	twin.routes = maps.Clone(a.routes)
	return &twin
}

func (a *arranger) progress() plans.Progress {
	return plans.Progress{Now: a.now, Arrange: a.arrange, Time: func(event plans.EventName) (plans.Time, bool) {
		at, happened := a.machine.Time(event)
		return at, happened && !a.erased[event]
	}}
}

// amend applies an amendment to the machine's plan. Trucks are removed first, so
// that the rest of it finds their orders withdrawn.
func (a *arranger) amend(change plans.Amendment) (catalog *plans.Catalog, err error) {
	catalog = a.machine.Catalog()
	if removed := change.RemoveTrucks; len(removed) > 0 {
		if catalog, err = catalog.Amend(plans.Amendment{RemoveTrucks: removed}, a.progress()); err != nil {
			return nil, err
		}
		for _, truck := range removed {
			a.withdraw(truck)
		}
		if change.RemoveTrucks = nil; change.IsEmpty() {
			return catalog, nil
		}
	}
	return catalog.Amend(change, a.progress())
}

// withdraw takes back a truck's orders to go to stops whose service has not begun,
// and to take a break that is not over.
func (a *arranger) withdraw(truck plans.Agent) {
	t, m := a.former(truck), a.machine
	for rank := 0; t != nil && rank < t.Reached; rank++ {
		stop := t.Stop(rank).Name
		_, begun := m.Time(stop.Begin())
		_, done := m.Time(stop.Done())
		if begun && !t.Stop(rank).IsBreak() || done || !t.Visits[t.Order[rank]].Reached() || a.erased[stop.Go()] {
			continue
		}
		if a.erased == nil {
			a.erased = map[plans.EventName]bool{}
		}
		a.erased[stop.Go()], a.erased[stop.Arrive()] = true, true
		at, _ := m.form.Locate(stop.Go())
		r := m.eventRecord(TypeWithdraw, m.parts[at.Part], at.Node, a.now)
		r.Message = fmt.Sprintf("%s is taken out of the run, and is not to serve %s.", truck, stop)
		a.withdrawn = append(a.withdrawn, r)
	}
}

// former returns a truck as it was before the change, or nil if it had no stops.
func (a *arranger) former(agent plans.Agent) *fleet.Truck {
	p, truck := a.machine.truck(agent)
	if p == nil {
		return nil
	}
	return p.convoy.followed(truck)
}

// order returns a truck's route in the terms of its amended tour, and how many
// stops at its end are new.
func (a *arranger) order(tour *plans.Tour) (order []int, added int) {
	names, arranged := a.routes[tour.Truck]
	if old := a.former(tour.Truck); !arranged && old != nil {
		names = stopNames(old, 0)
	}
	if order, added = fleet.Reorder(tour, names); added == 0 {
		return order, 0
	}
	// A delivery that has gained a pickup must find its place anew.
	kept := slices.Clone(names)
	for _, p := range tour.Precedences() {
		if second := &tour.Stops[p.Second]; !second.IsBreak() && !slices.Contains(kept, tour.Stops[p.First].Name) {
			kept = slices.DeleteFunc(kept, func(name plans.StopName) bool { return name == second.Name })
		}
	}
	return fleet.Reorder(tour, kept)
}

// arrange keeps a truck's stops in their order, and puts new ones where they cost
// least. A rest comes before all that is yet to begin.
func (a *arranger) arrange(legs *plans.Legs) []int {
	order, added := a.order(legs.Tour)
	switch old := a.former(legs.Tour.Truck); {
	case added == 1 && old != nil && legs.Tour.Stops[order[len(order)-1]].Rest:
		place := min(old.Head.Rank, len(order)-1)
		if pause, _, found := old.Pause(); found {
			place = min(place, slices.Index(old.Order, pause))
		}
		order = slices.Insert(order[:len(order)-1], place, order[len(order)-1])
	case added > 0 && (old != nil || a.machine.hasTruck(legs.Tour.Truck)):
		start := route.Start{Free: a.now}
		if old != nil {
			start = old.Start(old.Timetable(fleet.Clock{Now: a.now, Wary: true}, nil, nil), a.now)
		}
		planner := route.New(legs, order, start, route.Terms{}, &search.Meter{Left: search.Unlimited})
		planner.Insert(added)
		order = planner.Order()
	}
	a.routes[legs.Tour.Truck] = stopNames(new(fleet.NewTruck(legs, order)), 0)
	return order
}

func (m *Machine) hasTruck(truck plans.Agent) bool {
	return slices.ContainsFunc(m.form.Plan().Tours, func(t plans.Tour) bool { return t.Truck == truck })
}

// trucks returns those of a plan as far as they have come, in the order of its tours.
func (a *arranger) trucks(plan *plans.Plan) []*fleet.Truck {
	known := make(map[plans.Agent]*fleet.Truck, len(plan.Tours))
	for _, p := range a.machine.parts {
		for i := 0; p.convoy != nil && i < len(p.convoy.news); i++ {
			t := p.convoy.followed(i)
			known[t.Tour.Truck] = t
		}
	}
	trucks := make([]*fleet.Truck, len(plan.Tours))
	for i := range plan.Tours {
		tour := &plan.Tours[i]
		_, changed := a.routes[tour.Truck]
		if trucks[i] = known[tour.Truck]; changed || trucks[i] == nil {
			trucks[i] = a.follow(tour, trucks[i])
		}
	}
	return trucks
}

// follow returns the truck of a changed tour. old is what it was, or nil.
func (a *arranger) follow(tour *plans.Tour, old *fleet.Truck) *fleet.Truck {
	if len(tour.Stops) == 0 {
		return &fleet.Truck{Legs: &plans.Legs{Tour: tour}}
	}
	order, _ := a.order(tour)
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

// checkDriving refuses more stops for a truck that they would take past its limit on driving.
func (a *arranger) checkDriving(c *convoy) error {
	for i := range c.board.Trucks {
		t := &c.board.Trucks[i]
		if t.Tour.MaxDriving == 0 || t.Driving() <= t.Tour.MaxDriving {
			continue
		}
		if old := a.former(t.Tour.Truck); old == nil || len(t.Order) > len(old.Order) && t.Driving() > old.Driving() {
			return fmt.Errorf("%s would drive for %s, past its max_driving of %s", t.Tour.Truck, about(t.Driving()), about(t.Tour.MaxDriving))
		}
	}
	return nil
}
