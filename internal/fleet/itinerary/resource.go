package itinerary

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// timesOf returns a schedule that has just the events of a link.
func (b *Board) timesOf(link *dtp.Constraint, time func(stp.Node) plans.Time) stp.Schedule {
	times := make(stp.Schedule, len(b.spots))
	eachNode(link, func(n stp.Node) { times[n] = time(n) })
	return times
}

// resourceState is state for a link with a resource.
func (b *Board) resourceState(link *dtp.Constraint) (linkState, plans.Time) {
	facts := b.timesOf(link, b.Fact)
	by := link.Resource.Forced(facts, 0)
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
func (b *Board) overloaded(link *dtp.Constraint) bool {
	return link.Resource != nil && link.Broken(b.timesOf(link, b.Fact))
}

// showOverload puts a resource's miss at the use that began last, and settles it
// as soon as the facts do.
func (b *Board) showOverload(link *dtp.Constraint, miss Miss) Miss {
	var last plans.Time
	for _, u := range link.Resource.Uses {
		if at, spot := b.Fact(u.From), b.spots[u.From]; at != stp.Pending && at >= last && spot.Truck != NoTruck {
			last, miss.Truck, miss.Stop = at, int(spot.Truck), int(spot.Stop)
		}
	}
	miss.Settled = b.overloaded(link)
	return miss
}

// concedeResource gives up what has happened at a resource. The uses ahead still wait for room.
func (b *Board) concedeResource(link *dtp.Constraint) {
	facts := b.timesOf(link, b.Fact)
	link.Resource = link.Resource.Ahead(facts)
	*link = link.Without(func(l dtp.Limit) bool { return facts.Known(l.To) })
}

// expectAtResource expects a report on time if it starts a use. Otherwise another
// truck could be sent there on the chance that this one is late. It is no deadline, so a
// repair gives up those first.
func (c *chart) expectAtResource(report stp.Node, at plans.Time) {
	starts := func(u stp.Use) bool { return u.From == c.local[report] }
	takes := func(link dtp.Constraint) bool {
		return link.Resource != nil && slices.ContainsFunc(link.Resource.Uses, starts)
	}
	if c.isJoint(report) && slices.ContainsFunc(c.constraints, takes) {
		onTime := dtp.Disjunct{{Edge: stp.Edge{From: c.local[report], Gap: -at}}}
		c.constraints = append(c.constraints, dtp.Constraint{Index: dtp.Unlisted, Expectation: true, Disjuncts: []dtp.Disjunct{onTime}})
	}
}

// hasRoom reports whether each use that an order starts finds room now, once some
// other orders are given. A report that is due this very instant has not made any yet.
func (o *Outlook) hasRoom(order stp.Node, given []stp.Node) bool {
	c := o.chart
	for _, link := range o.space.Problem.Constraints {
		if link.Resource == nil || !slices.ContainsFunc(link.Resource.Uses, func(u stp.Use) bool { return u.From == order }) {
			continue
		}
		held := 0
		for _, u := range link.Resource.Uses {
			begun := u.From == order || c.facts.Known(u.From) || slices.Contains(given, u.From)
			if over := u.Lasts == 0 && (u.To == order || slices.Contains(given, u.To)) || u.End(c.facts) <= c.Now; begun && !over {
				held++
			}
		}
		if held > link.Resource.Capacity {
			return false
		}
	}
	return true
}
