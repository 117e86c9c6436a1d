package itinerary

import (
	"math/big"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Explain returns constraints that leave an infeasible state no schedule in any
// order of the stops, and whether it is proved that none of them can be spared. It
// never lists that a truck does one thing at a time, or a pickup before its delivery.
func (st *State) Explain(meter *search.Meter) (conflict []Cause, irreducible bool) {
	if broken := st.Broken(); len(broken) > 0 {
		return []Cause{broken[0].Cause}, true
	}
	conflict, irreducible = st.causes(), true
	var spared []Cause
	// Try to spare half of the causes at a time, then a quarter, and in the end each alone.
	for size := max(2, len(conflict)); size > 1; {
		size = (size + 1) / 2
		for i := 0; i < len(conflict); {
			end, verdict := min(i+size, len(conflict)), search.Undecided
			if !meter.Spent() {
				without := st.without(slices.Concat(spared, conflict[i:end]))
				withinSteps(meter, max(meter.Left/8, 1), func() { _, verdict = without.FindRoutes(meter) })
			}
			if verdict == search.Infeasible {
				spared = append(spared, conflict[i:end]...)
				conflict = slices.Delete(conflict, i, end)
				continue
			}
			i = end
			irreducible = irreducible && (size > 1 || verdict == search.Feasible)
		}
	}
	slices.SortFunc(conflict, func(a, b Cause) int { return int(a.Index - b.Index) })
	return conflict, irreducible
}

// Overload returns the resource that a conflict leaves more work than time in any
// order of the stops, or nil.
func (st *State) Overload(conflict []Cause, budget int64) *repair.Overload {
	cited := func(index plans.ConstraintIndex) bool {
		return slices.ContainsFunc(conflict, func(c Cause) bool { return c.Index == index })
	}
	shares := func(link dtp.Constraint) bool { return cited(link.Index) && (link.Resource != nil || !link.Plain()) }
	if !slices.ContainsFunc(st.links, shares) {
		return nil
	}
	meter := &search.Meter{Left: budget}
	enc := st.without(slices.DeleteFunc(st.causes(), func(c Cause) bool { return cited(c.Index) })).encode(encodeOptions{detail: all(anyOrder)}, meter)
	found := repair.FindOverload(enc.problem(), repair.Setting{Moment: enc.moment()}, meter)
	if found == nil {
		return nil
	}
	found.Starts = enc.partNodes(found.Starts)
	slices.Sort(found.Starts)
	return found
}

// causes lists the constraints that a conflict could do without.
func (st *State) causes() (causes []Cause) {
	for i := range st.Trucks {
		t := &st.Trucks[i]
		add := func(rule plans.TourRule, stop int) {
			key := st.Tours[i].key(rule, stop)
			if index, listed := st.Tours[i].Indexes.Of(key); listed {
				causes = append(causes, Cause{index, key, i, stop})
			}
		}
		add(plans.RuleCapacity, plans.Origin)
		add(plans.RuleShiftStart, plans.Origin)
		add(plans.RuleShiftEnd, plans.Origin)
		for _, stop := range slices.Backward(t.Order[t.Head.Rank:]) {
			add(plans.RuleWindow, stop)
		}
	}
	for _, link := range st.links {
		if !link.Firm && !link.Expectation {
			causes = append(causes, Cause{Index: link.Index, Truck: NoTruck})
		}
	}
	return causes
}

func (st *State) without(causes []Cause) *State {
	fork := st.fork()
	fork.links = slices.Clone(st.links)
	for _, cause := range causes {
		if cause.Truck == NoTruck {
			fork.links = slices.DeleteFunc(fork.links, func(link dtp.Constraint) bool { return link.Index == cause.Index })
			continue
		}
		tour := fork.ownTour(st, cause.Truck)
		switch cause.Key.Rule {
		case plans.RuleCapacity:
			tour.Capacity = nil
		case plans.RuleShiftStart:
			tour.Shift = plans.Interval{Max: tour.LatestReturn()}
		case plans.RuleShiftEnd:
			tour.Shift.Max = plans.Forever
		default:
			tour.Stops[cause.Stop].Windows = nil
		}
	}
	return fork
}

// WithEventNow returns a fork in which an event takes place now, and the other awaited reports later.
func (st *State) WithEventNow(n stp.Node) *State {
	edges := []stp.Edge{{From: n, Gap: -st.Now}}
	for _, report := range st.Awaited() {
		if report != n {
			edges = append(edges, stp.Edge{To: report, Gap: st.Now + 1})
		}
	}
	state := st.with(edges...)
	state.mayOverrun = !st.Problem.Events[n].Observed || st.mayOverrun
	return state
}

// Count returns how many labelings there are: for each set of routes, the ways to pick
// windows and the disjuncts of links. Unless it is complete, that is a lower bound.
func (st *State) Count(meter *search.Meter) (count *big.Int, complete bool) {
	count = new(big.Int)
	if st.movable() && !st.canAffordSearch(meter) {
		return count, false
	}
	s, verdict := st.newRouteSearch(meter)
	if verdict != search.Feasible {
		return count, verdict == search.Infeasible
	}
	choices := len(st.links) > 0 || slices.ContainsFunc(st.Tours, func(t Tour) bool {
		return slices.ContainsFunc(t.Tour.Stops, func(s plans.Stop) bool { return len(s.Windows) > 1 })
	})
	complete, one := true, big.NewInt(1)
	verdict = s.each(0, func() bool {
		meter.Left -= int64(len(st.locations))
		if !choices {
			count.Add(count, one)
		} else if _, space, verdict := s.verify(all(whole), meter); verdict == search.Feasible {
			set := space.Labelings()
			count.Add(count, set.Count())
			complete = complete && set.Complete()
		} else {
			complete = false
		}
		return false
	})
	return count, complete && verdict == search.Infeasible && !st.anyPauseAhead()
}

// Relaxation returns a problem that allows every schedule of every route.
func (st *State) Relaxation() *dtp.Problem {
	return st.encode(encodeOptions{detail: all(anyOrderWhole)}, new(search.Meter)).problem()
}

// Control looks for a dynamically controllable labeling along the state's routes,
// which must work. A truck's legs count as taking their nominal times.
func (st *State) Control(meter *search.Meter) search.Verdict {
	if !slices.ContainsFunc(st.others, func(n stp.Node) bool { return st.Problem.Events[n].Observed }) {
		return search.Feasible
	}
	enc := st.encode(encodeOptions{detail: all(summary)}, meter)
	space := dtp.NewSpace(enc.asIfFired(), enc.moment(), meter)
	verdict := space.Solve()
	if verdict == search.Feasible {
		_, verdict = space.FindControllable(space.Labeling(dtp.Labeling{}), search.Unlimited)
	}
	if verdict == search.Infeasible && st.movable() {
		return search.Undecided
	}
	return verdict
}
