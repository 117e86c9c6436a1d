package referee

import (
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// State is how far a day has got. A drive or a service that is over took what
// the facts say, and any other takes exactly its nominal time.
type State struct {
	Now   plans.Time
	Facts plans.Times
	// Reached holds the stops that have facts, in the order driven.
	Reached Routes
	// Waived names the [Rules.Terms] that need not hold.
	Waived []string
}

// brute tries every order of the stops, with every window and disjunct.
type brute struct {
	*Rules
	State
	number map[plans.EventName]int
	listed Routes
	routes Routes
	// found takes each way that works, and returns false to end the search.
	found func(network) bool
}

func (r *Rules) newBrute(s State) *brute {
	b := &brute{Rules: r, State: s, number: map[plans.EventName]int{plans.Start: 0}, listed: r.Listed(), routes: Routes{}}
	for i, e := range r.plan.Events {
		b.number[e.Name] = i + 1
	}
	return b
}

func (b *brute) counts(term string) bool { return !slices.Contains(b.Waived, term) }

func (b *brute) known(e plans.EventName) bool {
	_, known := b.Facts[e]
	return known
}

// search, like each of its parts, returns false if found has ended it.
func (b *brute) search(found func(network) bool) bool {
	b.found = found
	n := newNetwork(len(b.number))
	for i, e := range b.plan.Events {
		if at, known := b.Facts[e.Name]; known {
			n.bound(0, i+1, at, at)
		} else {
			n.bound(0, i+1, b.Now, plans.Forever)
		}
	}
	return b.chooseLinks(n, b.links)
}

func (b *brute) chooseLinks(n network, links []plans.Constraint) bool {
	if len(links) == 0 {
		return b.startTour(n, 0)
	}
	if !b.counts(links[0].Name) {
		return b.chooseLinks(n, links[1:])
	}
	for _, disjunct := range links[0].Any {
		next, works := n.clone(), true
		for _, bound := range disjunct {
			works = works && next.bound(b.number[bound.From], b.number[bound.To], bound.Min, bound.Max)
		}
		if works && !b.chooseLinks(next, links[1:]) {
			return false
		}
	}
	return true
}

func (b *brute) startTour(n network, tour int) bool {
	if tour == len(b.plan.Tours) {
		return b.found(n)
	}
	return b.extend(n, tour, nil, b.plan.Tours[tour].From, 0)
}

// extend goes on from a truck that has made some stops, and is at a place since an event.
func (b *brute) extend(n network, tour int, made []plans.StopName, at plans.Place, since int) bool {
	truck := b.plan.Tours[tour].Truck
	all, reached := b.listed[truck], b.Reached[truck]
	if len(made) == len(all) {
		if b.counts(shiftEndName(truck)) && !n.limit(0, since, b.lastDone(truck, at)) {
			return true
		}
		b.routes[truck] = made
		return b.startTour(n, tour+1)
	}
	for _, stop := range all {
		if len(made) < len(reached) && stop != reached[len(made)] || slices.Contains(made, stop) || !b.Ready(made, stop) ||
			b.counts(capacityName(truck)) && !b.fits(truck, all, made, stop) {
			continue
		}
		leg, windows := b.Leg(truck, at, stop), b.stops[stop].Windows
		if len(windows) == 0 || !b.counts(windowName(stop)) {
			windows = plans.Intervals{{Max: plans.Forever}}
		}
		for _, window := range windows {
			if next := n.clone(); b.visit(next, truck, since, stop, leg, window) &&
				!b.extend(next, tour, append(slices.Clip(made), stop), leg.To, b.number[event(stop, done)]) {
				return false
			}
		}
	}
	return true
}

// visit adds the bounds of one stop, and reports whether they can hold.
func (b *brute) visit(n network, truck plans.Agent, since int, stop plans.StopName, leg Leg, window plans.Interval) bool {
	node := func(step string) int { return b.number[event(stop, step)] }
	takes := func(from, to string, nominal plans.Time) bool {
		return b.known(event(stop, to)) || n.bound(node(from), node(to), nominal, nominal)
	}
	return (!b.counts(shiftStartName(truck)) || n.bound(0, node(leave), b.tours[truck].Shift.Min, plans.Forever)) &&
		n.bound(since, node(leave), 0, plans.Forever) && takes(leave, arrive, leg.Drive) &&
		n.bound(node(arrive), node(begin), 0, plans.Forever) && takes(begin, done, leg.Service) &&
		n.bound(0, node(begin), window.Min, window.Max)
}
