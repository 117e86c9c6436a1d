package itinerary

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/internal/fleet/route"
	"github.com/dispatcher/dispatcher/plans"
)

// Cause is a constraint that is missed, or that takes part in a conflict.
type Cause struct {
	Index plans.ConstraintIndex
	// Key is zero for a link.
	Key plans.TourKey
	// Truck and Stop say where it shows. A link on no tour has NoTruck.
	Truck, Stop int
}

// Miss is a constraint that is broken, or will be on the present routes.
type Miss struct {
	Cause
	By       plans.Time
	Priority int
	// Final is set once the facts alone break it.
	Final bool
}

// Misses is a list that is sorted by index.
type Misses []Miss

// Has reports whether a constraint is among the misses.
func (m Misses) Has(index plans.ConstraintIndex) bool {
	_, found := slices.BinarySearchFunc(m, index, func(m Miss, index plans.ConstraintIndex) int { return int(m.Index - index) })
	return found
}

func sorted(m Misses) Misses {
	slices.SortStableFunc(m, func(a, b Miss) int { return int(a.Index - b.Index) })
	return slices.CompactFunc(m, func(a, b Miss) bool { return a.Index == b.Index })
}

// cost adds up the misses at the rates of a route's cost.
func (m Misses) cost(priorities route.Priorities) (total float64) {
	for _, miss := range m {
		weight := priorities.Weight(miss.Priority)
		if miss.Key.Rule == plans.RuleShiftEnd {
			weight = route.OvertimeWeight
		}
		total += route.MissCost(weight, miss.By)
	}
	return total
}

// appendBreaches appends the constraints of a truck's own tour that a timetable breaks.
func (st *State) appendBreaches(misses Misses, truck int, table fleet.Timetable) Misses {
	t := &st.Trucks[truck]
	for _, breach := range t.Breaches(t.Order, table.Visits, table.Rests) {
		index, listed := st.Tours[truck].Indexes.Of(breach.Key)
		if !listed || slices.Contains(st.excused, index) {
			continue
		}
		miss, shows := Miss{Cause: Cause{index, breach.Key, truck, breach.Stop}, By: breach.By}, plans.StepArrive
		switch breach.Key.Rule {
		case plans.RuleWindow:
			miss.Priority = t.Tour.Stops[breach.Stop].Priority
			shows = plans.StepBegin
		case plans.RuleShiftEnd, plans.RuleCapacity:
			shows = plans.StepDone
		}
		miss.Final = t.Visits[breach.Stop][shows] != plans.Forever
		misses = append(misses, miss)
	}
	return misses
}

// missOf returns a link's miss. It shows at the event that comes too late, or
// else at the first that is on a tour.
func (st *State) missOf(link *dtp.Constraint, by plans.Time) Miss {
	miss := Miss{Cause: Cause{Index: link.Index, Truck: NoTruck}, By: by, Priority: link.Priority, Final: true}
	show := func(n stp.Node) {
		if loc := st.locations[n]; miss.Truck == NoTruck {
			miss.Truck, miss.Stop = int(loc.Truck), int(loc.Stop)
		}
	}
	for _, l := range link.Disjuncts[0] {
		if l.Deadline {
			show(l.From)
		}
	}
	for n := range link.Nodes {
		show(n)
		miss.Final = miss.Final && st.Fact(n) != stp.Pending
	}
	if link.Resource != nil {
		return st.showOverload(link, miss)
	}
	return miss
}

// Broken returns what the facts break, whatever else happens.
func (st *State) Broken() (misses Misses) {
	for i := range st.Trucks {
		misses = st.appendBreaches(misses, i, fleet.Timetable{Visits: st.Trucks[i].Visits})
	}
	breaks := func(l dtp.Limit) bool {
		from, to := st.Fact(l.From), st.Fact(l.To)
		return from != stp.Pending && to != stp.Pending && from+l.Gap > to
	}
	alive := func(d dtp.Disjunct) bool { return !slices.ContainsFunc(d, breaks) }
	for i := range st.links {
		if link := &st.links[i]; !link.Expectation && !slices.ContainsFunc(link.Disjuncts, alive) || st.overloaded(link) {
			_, by := st.status(link)
			misses = append(misses, st.missOf(link, by))
		}
	}
	return sorted(misses)
}

// WithoutMisses returns a fork without the constraints that a run has given up for good.
func (st *State) WithoutMisses(misses Misses) *State {
	fork := st.relaxing(misses, true)
	fork.mayOverrun = true
	return fork
}

// relaxing returns a fork in which some misses do not count. A deadline ahead moves by as
// much as it is missed, or goes if forGood. Any other constraint is excused.
func (st *State) relaxing(misses Misses, forGood bool) *State {
	fork := st.fork()
	fork.Focus = nil
	fork.links, fork.excused = slices.Clone(st.links), slices.Clip(st.excused)
	for _, miss := range misses {
		move := func(deadline plans.Time) plans.Time {
			if forGood {
				return plans.Forever
			}
			return deadline + miss.By
		}
		switch {
		case miss.Key.Rule == 0:
			fork.relaxLink(miss, forGood)
		case miss.Final || miss.Key.Rule != plans.RuleWindow && miss.Key.Rule != plans.RuleShiftEnd:
			fork.excused = append(fork.excused, miss.Index)
		case miss.Key.Rule == plans.RuleShiftEnd:
			tour := fork.ownTour(st, miss.Truck)
			tour.Shift.Max = move(tour.LatestReturn())
		default:
			stop := &fork.ownTour(st, miss.Truck).Stops[miss.Stop]
			var windows plans.Intervals
			for _, window := range stop.Windows {
				windows = windows.Add(plans.Interval{Min: window.Min, Max: min(move(window.Max), plans.Forever)})
			}
			stop.Windows = windows
		}
	}
	return fork
}

func (st *State) relaxLink(miss Miss, forGood bool) {
	link := st.link(miss.Index)
	if link == nil {
		return
	}
	if link.Resource != nil {
		st.relaxResource(link)
		return
	}
	yields := slices.ContainsFunc(slices.Concat(link.Disjuncts...), func(l dtp.Limit) bool { return l.Deadline })
	*link = link.Without(func(l dtp.Limit) bool {
		return miss.Final || !yields || l.Deadline && forGood || !l.Deadline && st.Fact(l.To) != stp.Pending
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

// ownTour gives a fork its own copy of a truck's tour, and returns that. Anything
// in it may be changed but its places and goods.
func (st *State) ownTour(forkOf *State, truck int) *plans.Tour {
	t := &st.Trucks[truck]
	if t.Legs == forkOf.Trucks[truck].Legs {
		t.Legs = new(*t.Legs)
		t.Tour = new(*t.Tour)
		t.Tour.Stops = slices.Clone(t.Tour.Stops)
	}
	return t.Tour
}
