package chain

import (
	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/plans"
)

// overlap is how many pending events a stretch has at least. A wait can reach
// over two events, and must begin in the stretch that it ends in.
const overlap = 3

// Cut returns the first place that will do as the end of a stretch, with room for
// some more facts. If warns is set, the stretch must also have the next report.
func (w *Walk) Cut(room int, warns bool) Place {
	for ahead := Place(overlap + room); ; ahead *= 2 {
		if cut := min(w.furthest+ahead, w.last()); w.Suffices(cut, room, warns) {
			return cut
		}
	}
}

// Suffices reports whether a cut still is all that [Walk.Cut] asks for.
func (w *Walk) Suffices(cut Place, room int, warns bool) bool {
	switch {
	case cut == w.last():
		return true
	case cut < max(w.firstCut, w.furthest+Place(overlap+room)):
		return false
	case cut >= w.lastObserved:
		return true
	}
	return w.shieldsFirings(cut) && (!warns || w.nextReport(cut) <= cut)
}

// shieldsFirings reports whether the reports beyond a cut are bound to come later
// than any event that can be fired next. They then have no say in what is live.
func (w *Walk) shieldsFirings(cut Place) bool {
	setOff := false
	for at := w.furthest + 1; at <= cut; at++ {
		first, observed := at == w.furthest+1, w.event(at).Observed
		// The next firing sets off one run of reports. Any other must come later.
		if first && observed || !first && w.steps[at].gap.Min > 0 || observed && setOff && !w.event(at-1).Observed {
			return true
		}
		setOff = setOff || observed
	}
	return false
}

// nextReport returns the place of the first report after the facts, or that after the cut.
func (w *Walk) nextReport(cut Place) Place {
	at := w.furthest + 1
	for at <= cut && !w.event(at).Observed {
		at++
	}
	return at
}

// ShowsDue reports whether a stretch that suffices for warnings can tell all the
// reports that would do at a deadline.
func (w *Walk) ShowsDue(m dtp.Moment, cut Place, deadline plans.Time) bool {
	if cut == w.last() {
		return true
	}
	first, end, soonest := w.nextReport(cut), &w.steps[cut], w.reach(m, cut).Min
	if first < cut && w.steps[first+1].gap.Min > 0 {
		return true
	}
	// A warning expects no upper ends, and the bound at the cut may rest on some.
	return end.notBefore <= soonest && (cut >= w.lastObserved || first < cut && end.lead > w.steps[first].lead || soonest > deadline)
}
