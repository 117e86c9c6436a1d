package dispatch

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/fleet/route"
	"github.com/dispatcher/dispatcher/plans"
)

// truck is the state of one tour.
type truck struct {
	form.Tour
	// route has fixed the stops that the truck has left for. Its order is never
	// written to, so snapshots share it.
	route form.Route
	// told is the order that the records have told of, or else the planned one.
	told []int
	// planner is made when it is first needed.
	planner *route.Planner
}

// inherit puts the stops in the order that another truck has them in. A new
// stop stays behind the one that it was planned after.
func (t *truck) inherit(old *truck) {
	if t.Legs == old.Legs {
		t.route.Order, t.told = old.route.Order, old.told
		return
	}
	ranks := map[plans.StopName]int{}
	for rank, stop := range old.route.Order {
		ranks[old.Legs.Tour.Stops[stop].Name] = rank
	}
	tour := t.Legs.Tour
	keys, key := make([]int, len(tour.Stops)), -1
	for i, stop := range tour.Stops {
		if rank, known := ranks[stop.Name]; known {
			key = rank
		}
		keys[i] = key
	}
	order := slices.Clone(t.route.Order)
	slices.SortStableFunc(order, func(a, b int) int { return keys[a] - keys[b] })
	if !tour.KeepOrder && t.Admits(order) {
		t.route.Order, t.told = order, order
	}
}

// follow fixes the stops that the truck has reached, and reports whether those
// were others than the next in its order.
func (t *truck) follow(facts stp.Schedule) (reordered bool) {
	order := t.route.Order
	for t.route.Fixed < len(order) && facts.Known(t.Stops[order[t.route.Fixed]].Go) {
		t.route.Fixed++
	}
	if !slices.ContainsFunc(order[t.route.Fixed:], func(stop int) bool { return t.Reached(stop, facts) }) {
		return false
	}
	t.route = t.Follow(order, facts)
	t.told = t.route.Order
	return true
}

// replan lets the planner change the order, and reports whether it did.
func (t *truck) replan(at dtp.Moment, policy Policy, foreign []dtp.Constraint) bool {
	if t.Legs.Tour.KeepOrder || t.route.Fixed+1 >= len(t.Stops) {
		return false
	}
	if t.planner == nil {
		t.planner = route.New(t.Legs)
		t.teach(foreign)
	}
	choose := t.planner.Improve
	if policy == Earliest {
		choose = t.planner.First
	}
	order := choose(t.route.Order, t.progress(at))
	if order == nil {
		return false
	}
	t.route.Order = order
	return true
}

// progress works out from the facts how the truck has fared and when it is free.
func (t *truck) progress(at dtp.Moment) route.Truck {
	state := route.Truck{Visited: t.route.Fixed, Free: at.Now}
	// took returns when a drive or a service ended, or is expected to.
	took := func(began plans.Time, end stp.Node, nominal plans.Time) plans.Time {
		if state.Busy = !at.Facts.Known(end); state.Busy {
			return max(began+min(nominal, plans.MaxTime), at.Now)
		}
		if began != stp.Pending && began <= at.Facts[end] {
			state.Pace.Observe(nominal, at.Facts[end]-began)
		}
		return at.Facts[end]
	}
	from, done := plans.Origin, at.Now
	for _, stop := range t.route.Order[:t.route.Fixed] {
		nodes := t.Stops[stop]
		arrive := took(at.Facts[nodes.Go], nodes.Arrive, t.Drive(from, stop))
		begin := at.Facts[nodes.Begin]
		if !at.Facts.Known(nodes.Begin) {
			begin = t.planner.Begins(stop, max(arrive, at.Now))
		}
		from, done = t.Past(from, stop), took(begin, nodes.Done, t.Service(from, stop))
	}
	state.Free = max(done, at.Now)
	return state
}

// teach tells the planner what it can use of the constraints that are not the
// tour's own: fixed times for its events, and orderings between its stops.
func (t *truck) teach(foreign []dtp.Constraint) {
	find := func(n stp.Node) (stop, event int) {
		for stop, nodes := range t.Stops {
			if event := slices.Index([]stp.Node{nodes.Go, nodes.Arrive, nodes.Begin, nodes.Done}, n); event >= 0 {
				return stop, event
			}
		}
		return -1, -1
	}
	for _, c := range foreign {
		if !c.Plain() || c.Expectation {
			continue
		}
		for _, l := range c.Disjuncts[0] {
			first, firstEvent := find(l.From)
			second, secondEvent := find(l.To)
			switch {
			case l.From == stp.Origin && second >= 0:
				t.planner.Limit(second, secondEvent, plans.Interval{Min: l.Gap, Max: plans.Forever})
			case l.To == stp.Origin && first >= 0:
				t.planner.Limit(first, firstEvent, plans.Interval{Max: -l.Gap})
			case min(first, second) >= 0 && first != second && l.Gap >= 0:
				t.planner.Precede(first, second)
			}
		}
	}
}
