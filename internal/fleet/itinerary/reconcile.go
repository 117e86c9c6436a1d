package itinerary

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/plans"
)

// reconcileSteps bounds the search for guessed times that keep the links.
const reconcileSteps = 200_000

// reconcile moves a truck's guessed times so that they keep the links on them, if
// they do not and other times would.
func (b *Board) reconcile(truck int, guesses []fleet.Guess) {
	if len(guesses) == 0 || len(b.links) == 0 {
		return
	}
	c, t := newChart(b), &b.Trucks[truck]
	for _, g := range guesses {
		c.facts[c.keep(b.Tours[truck].Nodes[g.Stop][g.Step])] = stp.Pending
	}
	guessed := func(n stp.Node) bool { return c.local[n] != 0 && int(c.local[n]) <= len(guesses) }
	for i := range b.links {
		bears := false
		if eachNode(&b.links[i], func(n stp.Node) { bears = bears || guessed(n) }); bears && !b.links[i].Expectation {
			c.addLink(&b.links[i])
		}
	}
	if len(c.constraints) == 0 {
		return
	}
	var wishes []stp.Edge
	for i, g := range guesses {
		n, at := stp.Node(i+1), t.Visits[g.Stop][g.Step]
		c.constraints = append(c.constraints, within(n, plans.Intervals{g.Within}), firm(stp.Edge{From: n - 1, To: n}))
		if allowed := t.Allowed(g.Stop, g.Step); allowed.Contains(at) {
			c.constraints = append(c.constraints, within(n, allowed))
		}
		wishes = append(wishes, stp.Edge{To: n, Gap: at}, stp.Edge{From: n, Gap: -at})
	}
	for n := len(guesses) + 1; n < len(c.facts); n++ {
		if c.facts[n] == stp.Pending {
			c.require(stp.Edge{To: stp.Node(n), Gap: b.Now})
		}
	}
	noSooner := slices.DeleteFunc(slices.Clone(wishes), func(e stp.Edge) bool { return e.To == stp.Origin })
	for _, edges := range [][]stp.Edge{wishes, noSooner, nil} {
		problem := &dtp.Problem{Events: c.events, Constraints: append(slices.Clip(c.constraints), firm(edges...))}
		if space := dtp.NewSpace(problem, dtp.Moment{Facts: c.facts}, &search.Meter{Left: reconcileSteps}); space.Solve() == search.Feasible {
			for i, g := range guesses {
				t.Visits[g.Stop][g.Step] = space.Witness()[i+1] // the truck is not shared yet
			}
			return
		}
	}
}

// within says that a node lies in one of some spans.
func within(n stp.Node, spans plans.Intervals) dtp.Constraint {
	c := dtp.Constraint{Index: dtp.Unlisted, Firm: true, Disjuncts: make([]dtp.Disjunct, len(spans))}
	for i, span := range spans {
		d := append(make(dtp.Disjunct, 0, 2), dtp.Limit{Edge: stp.Edge{To: n, Gap: max(span.Min, 0)}})
		if !span.Max.Open() {
			d = append(d, dtp.Limit{Edge: stp.Edge{From: n, Gap: -span.Max}, Deadline: true})
		}
		c.Disjuncts[i] = d
	}
	return c
}
