package repair

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
)

// crowd is an exclusive set whose constraints may be left out. An activity counts if
// the switch in its If is on, and that turns on all that makes it one of the set.
type crowd struct{ dtp.Exclusive }

// newCrowd ties a set to the literals of the constraints.
func newCrowd(solver *search.Solver, set dtp.Exclusive, met []search.Lit) crowd {
	for i := range set.Activities {
		counts := solver.NewSwitch()
		solver.Prefer(counts.Not())
		set.Activities[i].If = counts
		for _, position := range set.Spans[i] {
			solver.AddLemma(counts.Not(), met[position])
		}
	}
	for _, pair := range set.Pairs {
		solver.AddLemma(set.Activities[pair.First].If.Not(), set.Activities[pair.Second].If.Not(), met[pair.Position])
	}
	return crowd{set}
}

// appendMembers appends the switches of activities that still exclude each other
// without some constraints.
func (c crowd) appendMembers(lits []search.Lit, absent []bool) []search.Lit {
	out := make([]bool, len(c.Activities))
	for i, spans := range c.Spans {
		out[i] = slices.ContainsFunc(spans, func(position int) bool { return absent[position] })
	}
	missing := make([]int, len(c.Activities))
	for _, pair := range c.Pairs {
		if absent[pair.Position] {
			missing[pair.First]++
			missing[pair.Second]++
		}
	}
	for _, pair := range c.Pairs {
		if a, b := pair.First, pair.Second; absent[pair.Position] && !out[a] && !out[b] {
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

// markUsed marks the constraints behind the activities that a refutation has used.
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
