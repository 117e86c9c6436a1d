package chain

import (
	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/plans"
)

// overlap is the least number of pending events in a stretch. A wait can span two events, and both its ends must be
// in one stretch.
const overlap = 3

// Cut returns a place at which a stretch can end, with room for some more facts. If warns is set, the stretch must
// also contain the next report.
func (w *Progress) Cut(room int, warns bool) Place {
	for ahead := Place(overlap + room); ; ahead *= 2 {
		if cut := min(w.furthest+ahead, w.last()); w.CutSuffices(cut, room, warns) {
			return cut
		}
	}
}

// CutSuffices reports whether a cut still meets the conditions of [Progress.Cut].
func (w *Progress) CutSuffices(cut Place, room int, warns bool) bool {
	switch {
	case cut == w.last():
		return true
	case cut < max(w.firstCut, w.furthest+Place(overlap+room)):
		return false
	case cut >= w.lastObserved:
		return true
	}
	return w.tailReportsComeLater(cut) && (!warns || w.nextReport(cut) <= cut)
}

// tailReportsComeLater reports whether the reports beyond a cut must come later than any event that can be fired next.
// They then cannot affect which events are live.
func (w *Progress) tailReportsComeLater(cut Place) bool {
	triggered := false
	for at := w.furthest + 1; at <= cut; at++ {
		first, observed := at == w.furthest+1, w.event(at).Observed
		// The next firing triggers one unbroken series of reports. Any other report must come later.
		if first && observed || !first && w.steps[at].gap.Min > 0 || observed && triggered && !w.event(at-1).Observed {
			return true
		}
		triggered = triggered || observed
	}
	return false
}

// nextReport returns the place of the first report after the facts, or cut+1 if the stretch has none.
func (w *Progress) nextReport(cut Place) Place {
	at := w.furthest + 1
	for at <= cut && !w.event(at).Observed {
		at++
	}
	return at
}

// ShowsDue reports whether a stretch that was cut for warnings contains every report that can be due at a deadline.
func (w *Progress) ShowsDue(m dtp.Moment, cut Place, deadline plans.Time) bool {
	if cut == w.last() {
		return true
	}
	first := w.nextReport(cut)
	end := &w.steps[cut]
	soonest := w.rangeAt(m, cut).Min
	if first < cut && w.steps[first+1].gap.Min > 0 {
		return true
	}
	// A warning ignores the expected maxima, on which the lower bound at the cut may depend.
	return end.notBefore <= soonest && (cut >= w.lastObserved || first < cut && end.minOffset > w.steps[first].minOffset || soonest > deadline)
}
