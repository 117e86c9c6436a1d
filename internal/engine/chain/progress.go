package chain

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Progress is how far one run has come along a chain.
//
// Every event up to the place passed has taken place, and none beyond furthest has. Neither place moves back. Of
// the constraints up to passed, only the violated ones still matter. [Progress.NoteFact] must be called for each fact that
// is new or has changed.
type Progress struct {
	*Chain
	passed, furthest Place
	// broken is sorted by index. Callers keep it, so it is replaced rather than changed. brokenAt has the place of
	// each.
	broken   []repair.Concession
	brokenAt map[plans.ConstraintIndex]Place
}

// Begin starts to follow a run that has the given facts.
func (c *Chain) Begin(facts stp.Schedule) *Progress {
	w := &Progress{Chain: c, brokenAt: map[plans.ConstraintIndex]Place{}}
	c.summarise(facts)
	for n, at := range c.places {
		if facts.Known(stp.Node(n)) {
			w.furthest = max(w.furthest, at)
		}
	}
	return w
}

// NoteFact takes in the fact about n. It reports whether that changes the past or the summaries of the tails, which
// outdates every stretch.
func (w *Progress) NoteFact(facts stp.Schedule, n stp.Node) (outdated bool) {
	at := w.places[n]
	w.furthest = max(w.furthest, at)
	outdated, last := at <= w.passed, min(at+1, w.passed)
	if w.anchored && at == anchor {
		w.summarise(facts)
		outdated, last = true, w.passed
	}
	for affected := at; affected <= last; affected++ {
		w.updateBroken(facts, affected)
	}
	return outdated
}

// Advance passes the events that have taken place with none pending before them.
func (w *Progress) Advance(facts stp.Schedule) {
	for w.passed < w.last() && facts.Known(w.steps[w.passed+1].node) {
		w.passed++
		w.updateBroken(facts, w.passed)
	}
}

// Broken returns the passed constraints that the facts break, sorted by index.
func (w *Progress) Broken() []repair.Concession { return w.broken }

// updateBroken updates which constraints of a passed place are violated.
func (w *Progress) updateBroken(facts stp.Schedule, at Place) {
	for _, position := range w.steps[at].constraints {
		c := &w.problem.Constraints[position]
		by := c.Disjuncts[0].KnownShortfall(facts)
		if c.Expectation || by == 0 && w.brokenAt[c.Index] == 0 {
			continue
		}
		i, listed := slices.BinarySearchFunc(w.broken, c.Index, func(b repair.Concession, index plans.ConstraintIndex) int {
			return cmp.Compare(b.Index, index)
		})
		head, rest := w.broken[:i], w.broken[i:]
		if listed {
			rest = rest[1:]
		}
		if by == 0 {
			w.broken = slices.Concat(head, rest)
			delete(w.brokenAt, c.Index)
			continue
		}
		w.broken = slices.Concat(head, []repair.Concession{{Index: c.Index, By: by}}, rest)
		w.brokenAt[c.Index] = at
	}
}

// deadlinesBeyond returns up to most of the wanted deadlines beyond a cut, those with least slack first.
func (w *Progress) deadlinesBeyond(cut Place, most int, wanted func(deadline) bool) (first []deadline) {
	seen := 0
	for ; seen < len(w.deadlines) && len(first) < most && cut < w.last(); seen++ {
		if d := w.deadlines[seen]; d.place > cut && wanted(d) {
			first = append(first, d)
		}
	}
	// Drop the passed deadlines among those seen, so that the next call need not skip them.
	left := slices.DeleteFunc(w.deadlines[:seen], func(d deadline) bool { return d.place <= w.passed })
	w.deadlines = w.deadlines[seen-len(left):]
	copy(w.deadlines, left)
	return first
}

// rangeAt returns the range that the last fact, and the constraints after it, allow the event at a cut. It is empty
// if they contradict each other.
func (w *Progress) rangeAt(m dtp.Moment, cut Place) plans.Interval {
	t := m.Facts[w.steps[w.furthest].node]
	times := plans.Interval{Min: t, Max: t}
	if w.furthest == 0 {
		times.Max = plans.Forever
	}
	for _, s := range w.steps[w.furthest+1 : cut+1] {
		times = intersect(s.window, plans.Interval{Min: max(times.Min+s.gap.Min, m.Now), Max: min(times.Max+s.gap.Max, plans.Forever)})
	}
	return times
}
