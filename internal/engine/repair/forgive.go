// Package repair deals with a problem that has no remaining schedule: it explains why, and finds the least that
// must be given up for the run to go on.
//
// It keeps no state between calls. A repair takes a problem through these forms, each with the same events and with
// its constraints in the same positions:
//
//	written   as the caller has it
//	pruned    without the limits that facts have violated for good; if it has a schedule, it is the repair
//	loose     without the limits that the best schedule violates
//	tight     with those limits back, each moved by just as much as it is violated
//
// The best schedule meets the tight form, and every schedule of the tight form meets the loose one. Expectations
// that are given up do not come back. No form changes a fact, or puts a pending event before now.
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

// forgive returns the problem without the limits that can no longer be met: the expected ones that the moment
// contradicts, and those that facts alone have violated in a constraint with no other disjunct left. It also
// returns what that concedes.
func forgive(p *dtp.Problem, m dtp.Moment) (*dtp.Problem, []Concession) {
	var conceded []Concession
	// Rewrite appends to conceded, so it must have run before the return statement reads that.
	rest := p.Rewrite(func(_ int, c dtp.Constraint) dtp.Constraint {
		if c.Resource != nil {
			c, conceded = forgiveResource(c, m, conceded)
			return c
		}
		least := plans.Forever
		for _, d := range c.Disjuncts {
			least = min(least, d.KnownShortfall(m.Facts))
			if least == 0 {
				return m.Believed(c)
			}
		}
		if !c.Expectation {
			conceded = append(conceded, Concession{c.Index, least})
		}
		return m.Believed(c.Without(func(l dtp.Limit) bool { return m.Facts.KnownShortfall(l.Edge) > 0 }))
	})
	return rest, conceded
}

// Merge joins two sorted lists of concessions into a new one. Of two for one constraint it keeps the larger. It is
// quickest if the second list is short.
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

// forgiveResource is forgive for one constraint with a resource.
func forgiveResource(c dtp.Constraint, m dtp.Moment, conceded []Concession) (dtp.Constraint, []Concession) {
	by := max(c.Resource.Forced(m.Facts, m.Now), c.Disjuncts[0].KnownShortfall(m.Facts))
	if by == 0 {
		return c, conceded
	}
	c.Resource = c.Resource.Ahead(m.Facts)
	return c.Without(func(l dtp.Limit) bool { return m.Facts.KnownShortfall(l.Edge) > 0 }), append(conceded, Concession{c.Index, by})
}
