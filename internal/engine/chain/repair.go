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
		written := c.allowedRange(from, from.Problem.Constraints[old])
		allowed := c.allowedRange(from, loosened.Constraints[old])
		var limits dtp.Disjunct
		for _, l := range constraint.Disjuncts[0] {
			was, is := written.Min, allowed.Min
			if c.isUpper(to, l) {
				was, is = -written.Max, -allowed.Max
			}
			l.Gap += is - was
			if !is.Open() || was.Open() {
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

// allowedRange returns the range that a constraint of a stretch allows its later event.
func (c *Chain) allowedRange(s *Stretch, constraint dtp.Constraint) plans.Interval {
	limits := constraint.Disjuncts[0]
	switch {
	case len(limits) == 0:
		return anyTime
	case c.isUpper(s, limits[0]):
		return rangeOf(limits, limits[0].From)
	}
	return rangeOf(limits, limits[0].To)
}

// ConflictStretch returns a stretch, with no stand-ins, that contains every conflict among the constraints that are not
// conceded.
func (w *Progress) ConflictStretch(m dtp.Moment, conceded func(plans.ConstraintIndex) bool) *Stretch {
	from := w.passed
	for _, c := range w.broken {
		if !conceded(c.Index) {
			from = min(from, w.brokenAt[c.Index]-1)
		}
	}
	for ahead := Place(overlap); ; ahead *= 2 {
		cut := min(w.furthest+ahead, w.last())
		if cut == w.last() || cut >= w.firstCut && !w.clashesAt(m, cut, conceded) {
			return w.excerpt(from, cut, nil)
		}
	}
}

// clashesAt reports whether what lies before a cut may conflict with what lies beyond.
func (w *Progress) clashesAt(m dtp.Moment, cut Place, conceded func(plans.ConstraintIndex) bool) bool {
	times, end := w.rangeAt(m, cut), &w.steps[cut]
	first := w.deadlinesBeyond(cut, 1, func(d deadline) bool { return !conceded(w.problem.Constraints[d.position].Index) })
	// A pending report comes at least a millisecond from now.
	return end.notBefore > max(times.Max, 0) || len(first) > 0 && times.Min+1 > first[0].slack+end.minOffset
}

// WholeConflict translates a conflict of a stretch with no stand-ins to the nodes of the chain.
func (s *Stretch) WholeConflict(conflict repair.Conflict) repair.Conflict {
	conflict.Constraints = slices.Clone(conflict.Constraints)
	for i, c := range conflict.Constraints {
		limits := slices.Clone(c.Disjuncts[0])
		for k, l := range limits {
			limits[k].From, limits[k].To = s.Whole(l.From), s.Whole(l.To)
		}
		conflict.Constraints[i].Disjuncts = []dtp.Disjunct{limits}
	}
	return conflict
}
