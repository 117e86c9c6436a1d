package chain

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/plans"
)

// Troubled returns a stretch, with no stand-ins, that contains every conflict among the constraints that are not
// conceded.
func (w *Walk) Troubled(m dtp.Moment, conceded func(plans.ConstraintIndex) bool) *Stretch {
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
func (w *Walk) clashesAt(m dtp.Moment, cut Place, conceded func(plans.ConstraintIndex) bool) bool {
	times, end := w.reach(m, cut), &w.steps[cut]
	first := w.beyond(cut, 1, func(d deadline) bool { return !conceded(w.problem.Constraints[d.position].Index) })
	// A pending report comes at least a millisecond from now.
	return end.notBefore > max(times.Max, 0) || len(first) > 0 && times.Min+1 > first[0].spare+end.lead
}

// InWhole translates a conflict of a stretch with no stand-ins to the nodes of the chain.
func (s *Stretch) InWhole(conflict repair.Conflict) repair.Conflict {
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
