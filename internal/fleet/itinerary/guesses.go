package itinerary

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/plans"
)

// fitGuessesSteps bounds the search for guessed times that keep the links.
const fitGuessesSteps = 200_000

// fitGuessesToLinks moves a truck's guessed times so that they keep the links on them, if
// they do not and other times would.
func (st *State) fitGuessesToLinks(truck int, guesses []fleet.Guess) {
	if len(guesses) == 0 || len(st.links) == 0 {
		return
	}
	enc, t := newEncoding(st), &st.Trucks[truck]
	for _, g := range guesses {
		enc.facts[enc.keep(st.Tours[truck].Nodes[g.Stop][g.Step])] = stp.Pending
	}
	guessed := func(n stp.Node) bool { return enc.local[n] != 0 && int(enc.local[n]) <= len(guesses) }
	for i := range st.links {
		if link := &st.links[i]; !link.Expectation && slices.ContainsFunc(slices.Collect(link.Nodes), guessed) {
			enc.addLink(link)
		}
	}
	if len(enc.constraints) == 0 {
		return
	}
	var wishes []stp.Edge
	for i, g := range guesses {
		n, at := stp.Node(i+1), t.Visits[g.Stop][g.Step]
		enc.constraints = append(enc.constraints, within(n, plans.Intervals{g.Within}), firm(stp.Edge{From: n - 1, To: n}))
		if allowed := t.Allowed(g.Stop, g.Step); allowed.Contains(at) {
			enc.constraints = append(enc.constraints, within(n, allowed))
		}
		wishes = append(wishes, stp.Edge{To: n, Gap: at}, stp.Edge{From: n, Gap: -at})
	}
	for n := len(guesses) + 1; n < len(enc.facts); n++ {
		if enc.facts[n] == stp.Pending {
			enc.constraints = append(enc.constraints, firm(stp.Edge{To: stp.Node(n), Gap: st.Now}))
		}
	}
	// Keep the guessed times if possible, else move them later, else anywhere.
	noSooner := slices.DeleteFunc(slices.Clone(wishes), func(e stp.Edge) bool { return e.To == stp.Origin })
	for _, edges := range [][]stp.Edge{wishes, noSooner, nil} {
		problem := &dtp.Problem{Events: enc.events, Constraints: append(slices.Clip(enc.constraints), firm(edges...))}
		if space := dtp.NewSpace(problem, dtp.Moment{Facts: enc.facts}, &search.Meter{Left: fitGuessesSteps}); space.Solve() == search.Feasible {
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
