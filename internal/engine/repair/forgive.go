// Package repair deals with a problem that has no remaining schedule: it says
// why, and finds the least that must be given up for the run to go on.
//
// It keeps nothing between calls. A problem goes through these forms, each with the
// same events and with its constraints in the same positions:
//
//	written   as the caller has it
//	forgiven  less what facts have broken for good; if that has a schedule, it is the repair
//	loose     less the limits that the best schedule breaks
//	tight     with those limits back, moved by just as much as they are broken
//
// The best schedule meets the tight form, and every schedule of that meets the
// loose one. Expectations that are given up do not come back. No form changes a
// fact, or puts a pending event before now.
package repair

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/plans"
)

// Concession is a constraint that will not be met.
type Concession struct {
	Index plans.ConstraintIndex
	// By is how far its nearest disjunct is from holding.
	By plans.Time
}

// forgive returns the problem less the bounds that are past saving: what the
// moment contradicts of an expectation, and what facts alone have broken in a
// constraint that has no other way left.
func forgive(p *dtp.Problem, m dtp.Moment) (*dtp.Problem, []Concession) {
	var forgiven []Concession
	// Not part of the return statement, where forgiven could be read too soon.
	rest := p.Rewrite(func(_ int, c dtp.Constraint) dtp.Constraint {
		if c.Resource != nil {
			c, forgiven = forgiveResource(c, m, forgiven)
			return c
		}
		least := plans.Forever
		for _, d := range c.Disjuncts {
			var worst plans.Time
			for _, l := range d {
				worst = max(worst, m.Facts.KnownShortfall(l.Edge))
			}
			if least = min(least, worst); least == 0 {
				return m.Believed(c)
			}
		}
		if !c.Expectation {
			forgiven = append(forgiven, Concession{c.Index, least})
		}
		return m.Believed(c.Without(func(l dtp.Limit) bool { return m.Facts.KnownShortfall(l.Edge) > 0 }))
	})
	return rest, forgiven
}

// Merge joins two sorted lists of concessions into a new one, with the larger of
// two for one constraint. It is quickest if the second is short.
func Merge(many, few []Concession) []Concession {
	merged := make([]Concession, 0, len(many)+len(few))
	for _, c := range few {
		i, both := slices.BinarySearchFunc(many, c, func(a, b Concession) int { return cmp.Compare(a.Index, b.Index) })
		if merged, many = append(merged, many[:i]...), many[i:]; both {
			c.By, many = max(c.By, many[0].By), many[1:]
		}
		merged = append(merged, c)
	}
	return append(merged, many...)
}

// sorted returns concessions by index, with only the largest for each constraint.
func sorted(concessions []Concession) []Concession {
	slices.SortFunc(concessions, func(a, b Concession) int {
		return cmp.Or(cmp.Compare(a.Index, b.Index), cmp.Compare(b.By, a.By))
	})
	return slices.CompactFunc(concessions, func(a, b Concession) bool { return a.Index == b.Index })
}
