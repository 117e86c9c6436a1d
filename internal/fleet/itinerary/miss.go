package itinerary

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/internal/fleet/route"
	"github.com/dispatcher/dispatcher/plans"
)

// Miss is a constraint that is broken, or will be on the present routes.
type Miss struct {
	Index plans.ConstraintIndex
	// Key is zero for a link.
	Key plans.TourKey
	// Truck and Stop say where it shows. A link on no tour has NoTruck.
	Truck, Stop int
	By          plans.Time
	Priority    int
	// Settled is set once the facts alone break it.
	Settled bool
}

// Misses is a list that is sorted by index.
type Misses []Miss

// Has reports whether a constraint is among the misses.
func (m Misses) Has(index plans.ConstraintIndex) bool {
	_, found := slices.BinarySearchFunc(m, index, func(m Miss, index plans.ConstraintIndex) int { return int(m.Index - index) })
	return found
}

// Beyond returns the misses that are not among the others.
func (m Misses) Beyond(others Misses) (rest Misses) {
	for _, miss := range m {
		if !others.Has(miss.Index) {
			rest = append(rest, miss)
		}
	}
	return rest
}

func sorted(m Misses) Misses {
	slices.SortStableFunc(m, func(a, b Miss) int { return int(a.Index - b.Index) })
	return slices.CompactFunc(m, func(a, b Miss) bool { return a.Index == b.Index })
}

// harm adds up the misses at the rates of a route's cost.
func (m Misses) harm(priorities route.Priorities) (total float64) {
	for _, miss := range m {
		weight := priorities.Weight(miss.Priority)
		if miss.Key.Rule == plans.RuleShiftEnd {
			weight = route.OvertimeWeight
		}
		total += route.Harm(weight, miss.By)
	}
	return total
}

// appendBreaches appends what a truck's own tour has against a timetable.
func (b *Board) appendBreaches(misses Misses, truck int, table fleet.Timetable) Misses {
	t := &b.Trucks[truck]
	for _, breach := range t.Breaches(t.Order, table.Visits, table.Rests) {
		index, listed := b.Tours[truck].Indexes.Of(breach.Key)
		if !listed || slices.Contains(b.excused, index) {
			continue
		}
		miss, shows := Miss{Index: index, Key: breach.Key, Truck: truck, Stop: breach.Stop, By: breach.By}, plans.StepArrive
		switch breach.Key.Rule {
		case plans.RuleWindow:
			miss.Priority, shows = t.Tour.Stops[breach.Stop].Priority, plans.StepBegin
		case plans.RuleShiftEnd, plans.RuleCapacity:
			shows = plans.StepDone
		}
		miss.Settled = t.Visits[breach.Stop][shows] != plans.Forever
		misses = append(misses, miss)
	}
	return misses
}

// missOf returns a link's miss. It shows at the event that comes too late, or
// else at the first that is on a tour.
func (b *Board) missOf(link *dtp.Constraint, by plans.Time) Miss {
	miss := Miss{Index: link.Index, Truck: NoTruck, By: by, Priority: link.Priority, Settled: true}
	show := func(n stp.Node) {
		if spot := b.spots[n]; miss.Truck == NoTruck {
			miss.Truck, miss.Stop = int(spot.Truck), int(spot.Stop)
		}
	}
	for _, l := range link.Disjuncts[0] {
		if l.Deadline {
			show(l.From)
		}
	}
	eachNode(link, func(n stp.Node) {
		show(n)
		miss.Settled = miss.Settled && b.Fact(n) != stp.Pending
	})
	if link.Resource != nil {
		return b.showOverload(link, miss)
	}
	return miss
}

// Broken returns what the facts break, whatever else happens.
func (b *Board) Broken() (misses Misses) {
	for i := range b.Trucks {
		misses = b.appendBreaches(misses, i, fleet.Timetable{Visits: b.Trucks[i].Visits})
	}
	breaks := func(l dtp.Limit) bool {
		from, to := b.Fact(l.From), b.Fact(l.To)
		return from != stp.Pending && to != stp.Pending && from+l.Gap > to
	}
	alive := func(d dtp.Disjunct) bool { return !slices.ContainsFunc(d, breaks) }
	for i := range b.links {
		if link := &b.links[i]; !link.Expectation && !slices.ContainsFunc(link.Disjuncts, alive) || b.overloaded(link) {
			_, by := b.state(link)
			misses = append(misses, b.missOf(link, by))
		}
	}
	return sorted(misses)
}

// Resigned returns the board of a run that has given some misses up for good.
func (b *Board) Resigned(misses Misses) *Board {
	c := b.conceding(misses, true)
	c.patient = true
	return c
}

// conceding returns the board with each deadline among some misses moved by as
// much as it is missed, or without it if forGood. The other misses do not count.
func (b *Board) conceding(misses Misses, forGood bool) *Board {
	c := b.fork()
	c.Focus = nil
	c.links, c.excused = slices.Clone(b.links), slices.Clip(b.excused)
	for _, miss := range misses {
		move := func(deadline plans.Time) plans.Time {
			if forGood {
				return plans.Forever
			}
			return deadline + miss.By
		}
		switch {
		case miss.Key.Rule == 0:
			c.concedeLink(miss, forGood)
		case miss.Settled || miss.Key.Rule != plans.RuleWindow && miss.Key.Rule != plans.RuleShiftEnd:
			c.excused = append(c.excused, miss.Index)
		case miss.Key.Rule == plans.RuleShiftEnd:
			tour := c.ownTour(b, miss.Truck)
			tour.Shift.Max = move(tour.LatestReturn())
		default:
			stop := &c.ownTour(b, miss.Truck).Stops[miss.Stop]
			var windows plans.Intervals
			for _, window := range stop.Windows {
				windows = windows.Add(plans.Interval{Min: window.Min, Max: min(move(window.Max), plans.Forever)})
			}
			stop.Windows = windows
		}
	}
	return c
}

func (b *Board) concedeLink(miss Miss, forGood bool) {
	link := b.link(miss.Index)
	if link == nil {
		return
	}
	if link.Resource != nil {
		b.concedeResource(link)
		return
	}
	yields := slices.ContainsFunc(slices.Concat(link.Disjuncts...), func(l dtp.Limit) bool { return l.Deadline })
	*link = link.Without(func(l dtp.Limit) bool {
		return miss.Settled || !yields || l.Deadline && forGood || !l.Deadline && b.Fact(l.To) != stp.Pending
	})
	link.Disjuncts = slices.Clone(link.Disjuncts)
	for k, d := range link.Disjuncts {
		link.Disjuncts[k] = slices.Clone(d)
		for j, l := range d {
			if l.Deadline {
				link.Disjuncts[k][j].Gap -= miss.By
			}
		}
	}
}

// ownTour returns a truck's tour as a copy that a fork of a board may change,
// but for its places and goods.
func (b *Board) ownTour(forkOf *Board, truck int) *plans.Tour {
	t := &b.Trucks[truck]
	if t.Legs == forkOf.Trucks[truck].Legs {
		t.Legs = new(*t.Legs)
		t.Tour = new(*t.Tour)
		t.Tour.Stops = slices.Clone(t.Tour.Stops)
	}
	return t.Tour
}
