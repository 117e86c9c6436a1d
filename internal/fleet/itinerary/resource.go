package itinerary

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// timesOf returns a schedule that has just the events of a link.
func (st *State) timesOf(link *dtp.Constraint, time func(stp.Node) plans.Time) stp.Schedule {
	times := make(stp.Schedule, len(st.locations))
	for n := range link.Nodes {
		times[n] = time(n)
	}
	return times
}

// resourceStatus is status for a link with a resource.
func (st *State) resourceStatus(link *dtp.Constraint) (linkStatus, plans.Time) {
	facts := st.timesOf(link, st.Fact)
	by := link.Resource.ForcedOverload(facts, 0)
	for _, l := range link.Disjuncts[0] {
		by = max(by, facts.KnownShortfall(l.Edge))
	}
	for n := range link.Nodes {
		if !facts.Known(n) {
			return open, by
		}
	}
	if by > 0 {
		return broken, by
	}
	return met, 0
}

// overloaded reports whether the facts break a link with a resource, whatever else happens.
func (st *State) overloaded(link *dtp.Constraint) bool {
	return link.Resource != nil && link.ViolatedByFacts(st.timesOf(link, st.Fact))
}

// showOverload puts a resource's miss at the use that began last. It is final as soon
// as the facts overload the resource.
func (st *State) showOverload(link *dtp.Constraint, miss Miss) Miss {
	var last plans.Time
	for _, u := range link.Resource.Uses {
		if at, loc := st.Fact(u.From), st.locations[u.From]; at != stp.Pending && at >= last && loc.Truck != NoTruck {
			last = at
			miss.Truck, miss.Stop = int(loc.Truck), int(loc.Stop)
		}
	}
	miss.Final = st.overloaded(link)
	return miss
}

// relaxResource gives up what has happened at a resource. The uses ahead still wait for room.
func (st *State) relaxResource(link *dtp.Constraint) {
	facts := st.timesOf(link, st.Fact)
	link.Resource = link.Resource.Remaining(facts)
	*link = link.Without(func(l dtp.Limit) bool { return facts.Known(l.To) })
}

// expectAtResource expects a report on time if it starts a use. Otherwise another
// truck could be sent there on the chance that this one is late. That is only an expectation,
// which a repair gives up before any deadline.
func (enc *encoding) expectAtResource(report stp.Node, at plans.Time) {
	starts := func(u stp.Use) bool { return u.From == enc.local[report] }
	takes := func(link dtp.Constraint) bool {
		return link.Resource != nil && slices.ContainsFunc(link.Resource.Uses, starts)
	}
	if enc.isLinked(report) && slices.ContainsFunc(enc.constraints, takes) {
		onTime := dtp.Disjunct{{Edge: stp.Edge{From: enc.local[report], Gap: -at}}}
		enc.constraints = append(enc.constraints, dtp.Constraint{Index: dtp.Unlisted, Expectation: true, Disjuncts: []dtp.Disjunct{onTime}})
	}
}

// hasRoom reports whether each use that an order starts finds room now, once some
// other orders are given. A report that is due this very instant has not made any yet.
func (ev *Evaluation) hasRoom(order stp.Node, given []stp.Node) bool {
	enc := ev.encoding
	for _, link := range ev.space.Problem.Constraints {
		if link.Resource == nil || !slices.ContainsFunc(link.Resource.Uses, func(u stp.Use) bool { return u.From == order }) {
			continue
		}
		held := 0
		for _, u := range link.Resource.Uses {
			begun := u.From == order || enc.facts.Known(u.From) || slices.Contains(given, u.From)
			if over := u.Lasts == 0 && (u.To == order || slices.Contains(given, u.To)) || u.End(enc.facts) <= enc.Now; begun && !over {
				held += u.Amount
			}
		}
		if held > link.Resource.Capacity {
			return false
		}
	}
	return true
}

// Need says that one of some reports must come by a time.
type Need struct {
	Reports []stp.Node
	By      plans.Time
}

// NeededReports returns which of some awaited reports the routes need by a horizon, and when
// they next need one. It is for plans with a resource, where the bounds that
// [Evaluation.LatestReport] reads do not show who waits for whom.
func (ev *Evaluation) NeededReports(awaited []stp.Node, horizon plans.Time, budget int64) (needs []Need, next plans.Time) {
	if !ev.space.Problem.HasResources() {
		return nil, plans.Forever
	}
	var silent []stp.Node
	for _, n := range awaited {
		if own := ev.encoding.local[n]; own != stp.Origin {
			silent = append(silent, own)
		}
	}
	for space := ev.overrunSpace(ev.space.Problem, budget); ; {
		deadline, exact := space.Deadline(silent)
		if deadline > horizon {
			return needs, deadline
		}
		sets := space.DueSets(silent, deadline)
		if !exact || len(sets) == 0 {
			return needs, plans.Forever
		}
		for _, set := range sets {
			needs = append(needs, Need{ev.encoding.partNodes(set), deadline})
			silent = slices.DeleteFunc(silent, func(own stp.Node) bool { return slices.Contains(set, own) })
		}
	}
}

// Holds reports whether a truck holds a resource until some event.
func (st *State) Holds(until stp.Node) bool {
	ends := func(u stp.Use) bool { return u.To == until && st.Fact(u.From) != stp.Pending }
	return slices.ContainsFunc(st.links, func(link dtp.Constraint) bool {
		return link.Resource != nil && slices.ContainsFunc(link.Resource.Uses, ends)
	})
}

// headOfQueue finds who holds up a queue at a resource. Given the end of the use that a
// truck waits for, it goes on to the use which that one waits for, and so on.
func (st *State) headOfQueue(link *dtp.Constraint, lanes dtp.Disjunct, end stp.Node, waiting int) stp.Node {
	for step := 0; link.Resource != nil && step < len(link.Resource.Uses); step++ {
		use := slices.IndexFunc(link.Resource.Uses, func(u stp.Use) bool { return u.To == end && st.Fact(u.From) == stp.Pending })
		if use < 0 {
			break
		}
		before := slices.IndexFunc(lanes, func(l dtp.Limit) bool { return l.To == link.Resource.Uses[use].From && st.waitsOnOther(l, waiting) })
		if before < 0 {
			break
		}
		end = lanes[before].From
	}
	return end
}
