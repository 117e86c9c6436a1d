package chain

import "github.com/dispatcher/dispatcher/internal/engine/dtp"

// overlap is how many pending events a stretch has at least. A wait can reach
// over two events, and must begin in the stretch that it ends in.
const overlap = 3

// Cut returns the first place that will do as the end of a stretch, with room for
// some more facts. If warns is set, the stretch must also tell which report is
// due next.
func (w *Walk) Cut(m dtp.Moment, room int, warns bool) Place {
	for ahead := Place(overlap + room); ; ahead *= 2 {
		if cut := min(w.furthest+ahead, w.last()); w.Suffices(m, cut, room, warns) {
			return cut
		}
	}
}

// Suffices reports whether a cut still is all that [Walk.Cut] asks for.
func (w *Walk) Suffices(m dtp.Moment, cut Place, room int, warns bool) bool {
	switch {
	case cut == w.last():
		return true
	case cut < max(w.firstCut, w.furthest+Place(overlap+room)):
		return false
	case cut >= w.lastObserved:
		return true
	case warns:
		return w.showsNextReport(m, cut)
	}
	return w.shieldsFirings(cut)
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

// showsNextReport reports whether the next report lies before a cut, and all that
// could come at the same time do too.
func (w *Walk) showsNextReport(m dtp.Moment, cut Place) bool {
	reports := 0
	for at := w.furthest + 1; at <= cut; at++ {
		if reports > 0 && w.steps[at].gap.Min > 0 {
			// A warning expects no upper ends, and the bound at the cut may rest on some.
			return reports == 1 || w.steps[cut].notBefore <= w.reach(m, cut).Min
		}
		if w.event(at).Observed {
			reports++
		}
	}
	return false
}
