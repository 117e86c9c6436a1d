package itinerary

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Need says that one of some reports must come by a time.
type Need struct {
	Reports []stp.Node
	By      plans.Time
}

// Needs returns which of some awaited reports the routes need by a horizon, and when
// they next need one. It asks only where there is a resource: [Outlook.Needed] rests on
// propagation, which does not see who waits there for whom.
func (o *Outlook) Needs(awaited []stp.Node, horizon plans.Time, budget int64) (needs []Need, next plans.Time) {
	if !o.space.Problem.Shares() {
		return nil, plans.Forever
	}
	var silent []stp.Node
	for _, n := range awaited {
		if own := o.chart.local[n]; own != stp.Origin {
			silent = append(silent, own)
		}
	}
	for space := o.patientSpace(o.space.Problem, budget); ; {
		deadline, exact := space.Deadline(silent)
		if deadline > horizon {
			return needs, deadline
		}
		sets := space.Needed(silent, deadline)
		if !exact || len(sets) == 0 {
			return needs, plans.Forever
		}
		for _, set := range sets {
			need := Need{By: deadline}
			for _, own := range set {
				need.Reports = append(need.Reports, o.chart.nodes[own])
			}
			needs = append(needs, need)
			silent = slices.DeleteFunc(silent, func(own stp.Node) bool { return slices.Contains(set, own) })
		}
	}
}

// Holds reports whether a truck holds a resource until some event.
func (b *Board) Holds(until stp.Node) bool {
	ends := func(u stp.Use) bool { return u.To == until && b.Fact(u.From) != stp.Pending }
	return slices.ContainsFunc(b.links, func(link dtp.Constraint) bool {
		return link.Resource != nil && slices.ContainsFunc(link.Resource.Uses, ends)
	})
}

// headOfQueue goes from the end of a use along the lanes of a link's resource, past
// the trucks that are waiting themselves, and returns the end of the foremost use
// that is not the waiting truck's own.
func (b *Board) headOfQueue(link *dtp.Constraint, lanes dtp.Disjunct, end stp.Node, waiting int) stp.Node {
	for step := 0; link.Resource != nil && step < len(link.Resource.Uses); step++ {
		use := slices.IndexFunc(link.Resource.Uses, func(u stp.Use) bool { return u.To == end && b.Fact(u.From) == stp.Pending })
		if use < 0 {
			break
		}
		before := slices.IndexFunc(lanes, func(l dtp.Limit) bool {
			truck := int(b.spots[l.From].Truck)
			return l.To == link.Resource.Uses[use].From && truck != NoTruck && truck != waiting &&
				b.Fact(l.From) == stp.Pending && b.Hint(l.From)+l.Gap == b.Hint(l.To)
		})
		if before < 0 {
			break
		}
		end = lanes[before].From
	}
	return end
}
