package chain

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/plans"
)

// CarryRepair translates the repair of one stretch to a later stretch, so that it gives up the same. The cut must
// not have moved back.
func (c *Chain) CarryRepair(r *repair.Repair, from, to *Stretch, m dtp.Moment, meter *search.Meter) *repair.Repair {
	carried := &repair.Repair{Space: dtp.NewSpace(c.loosenAlike(r.Space.Problem, from, to), to.Moment(m), meter), GivenUp: r.GivenUp}
	if r.Loose != nil {
		carried.Loose = c.loosenAlike(r.Loose, from, to)
	}
	return carried
}

// loosenAlike loosens the problem of to in the same way as loosened differs from the problem of from.
func (c *Chain) loosenAlike(loosened *dtp.Problem, from, to *Stretch) *dtp.Problem {
	return to.Problem.Rewrite(func(i int, constraint dtp.Constraint) dtp.Constraint {
		if i >= len(to.positions) {
			return constraint.Without(func(l dtp.Limit) bool { return l.From == l.To }) // drops the stand-in for violated constraints
		}
		old, shared := slices.BinarySearch(from.positions, to.positions[i])
		if !shared {
			return constraint
		}
		written, allowed := c.sides(from, from.Problem.Constraints[old]), c.sides(from, loosened.Constraints[old])
		var limits dtp.Disjunct
		for _, l := range constraint.Disjuncts[0] {
			was, is := written.Min, allowed.Min
			if c.isUpper(to, l) {
				was, is = -written.Max, -allowed.Max
			}
			if l.Gap += is - was; !is.Open() || was.Open() {
				limits = append(limits, l)
			}
		}
		constraint.Disjuncts = []dtp.Disjunct{limits}
		return constraint
	})
}

// isUpper reports whether a limit of a stretch says how late its later event may be.
func (c *Chain) isUpper(s *Stretch, l dtp.Limit) bool {
	return c.places[s.Whole(l.From)] > c.places[s.Whole(l.To)]
}

// sides returns the range that a constraint of a stretch allows its later event.
func (c *Chain) sides(s *Stretch, constraint dtp.Constraint) plans.Interval {
	limits := constraint.Disjuncts[0]
	switch {
	case len(limits) == 0:
		return anyTime
	case c.isUpper(s, limits[0]):
		return rangeOf(limits, limits[0].From)
	}
	return rangeOf(limits, limits[0].To)
}
