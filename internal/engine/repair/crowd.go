package repair

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
)

// crowd is a no-overlap set whose constraints may be dropped. An activity is present if its If literal holds, and
// that implies all the constraints that make it a member.
type crowd struct{ dtp.Exclusive }

// newCrowd ties a set to the selector literals of the constraints.
func newCrowd(solver *search.Solver, set dtp.Exclusive, selectors []search.Lit) crowd {
	for i := range set.Activities {
		present := solver.NewSwitch()
		solver.Prefer(present.Not())
		set.Activities[i].If = present
		for _, position := range set.Spans[i] {
			solver.AddLemma(present.Not(), selectors[position])
		}
	}
	for _, pair := range set.Pairs {
		solver.AddLemma(set.Activities[pair.First].If.Not(), set.Activities[pair.Second].If.Not(), selectors[pair.Position])
	}
	return crowd{set}
}

// appendMembers appends the literals of activities that still exclude each other once some constraints are dropped.
// For each dropped pair it leaves out the activity that has lost more pairs.
func (c crowd) appendMembers(lits []search.Lit, dropped []bool) []search.Lit {
	out := make([]bool, len(c.Activities))
	for i, spans := range c.Spans {
		out[i] = slices.ContainsFunc(spans, func(position int) bool { return dropped[position] })
	}
	missing := make([]int, len(c.Activities))
	for _, pair := range c.Pairs {
		if dropped[pair.Position] {
			missing[pair.First]++
			missing[pair.Second]++
		}
	}
	for _, pair := range c.Pairs {
		if a, b := pair.First, pair.Second; dropped[pair.Position] && !out[a] && !out[b] {
			if missing[a] > missing[b] {
				b = a
			}
			out[b] = true
		}
	}
	for i, a := range c.Activities {
		if !out[i] {
			lits = append(lits, a.If)
		}
	}
	return lits
}

// markUsed marks the constraints behind the activities in an unsatisfiable core.
func (c crowd) markUsed(used []bool, core map[search.Lit]bool) {
	for i, a := range c.Activities {
		for _, position := range c.Spans[i] {
			used[position] = used[position] || core[a.If]
		}
	}
	for _, pair := range c.Pairs {
		used[pair.Position] = used[pair.Position] || core[c.Activities[pair.First].If] && core[c.Activities[pair.Second].If]
	}
}

// pairsOf returns the constraints that keep one activity from the others.
func (c crowd) pairsOf(activity int) (positions []int) {
	for _, pair := range c.Pairs {
		if pair.First == activity || pair.Second == activity {
			positions = append(positions, pair.Position)
		}
	}
	return positions
}
