package naive

import (
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// link is an after range: the world puts end between least and most after cause.
type link struct {
	cause, end  point
	least, most plans.Time
}

// Controllable reports whether some labeling is dynamically controllable, for a
// dispatcher that can react at the instant of a report. An observed event with
// no after range counts as the dispatcher's.
func (f *Form) Controllable() bool {
	var links []link
	for i, event := range f.plan.Events {
		if a := event.After; a != nil {
			links = append(links, link{f.points[a.Event], point(i + 1), a.Min, a.Max})
		}
	}
	return slices.ContainsFunc(f.labelings, func(m matrix) bool { return controllable(m.clone(), links) })
}

// controllable applies the reduction rules of Morris and Muscettola (2005)
// until nothing changes or the longest durations leave no schedule.
func controllable(ordinary matrix, links []link) bool {
	// waits[k][p] bounds links[k].cause - p for as long as the link has not ended.
	waits := make([][]plans.Time, len(links))
	for k, l := range links {
		waits[k] = slices.Repeat([]plans.Time{plans.Forever}, ordinary.size)
		waits[k][l.end] = -l.most
	}
	for {
		var derived []edge
		changed := false
		wait := func(k int, p point, weight plans.Time) {
			if weight < waits[k][p] {
				waits[k][p], changed = weight, true
			}
		}
		longest := ordinary.clone()
		for k, l := range links {
			for p := range point(ordinary.size) {
				if back := ordinary.at(l.end, p); back < 0 {
					derived = append(derived, edge{l.cause, p, l.least + back}) // lower case
				}
				weight := waits[k][p]
				if weight == plans.Forever {
					continue
				}
				if !longest.add([]edge{{p, l.cause, weight}}) {
					return false
				}
				derived = append(derived, edge{p, l.cause, max(weight, -l.least)}) // label removal
				for q := range point(ordinary.size) {
					wait(k, q, sum(ordinary.at(q, p), weight)) // upper case
				}
			}
			for other := range links {
				if back := waits[other][l.end]; other != k && back < 0 {
					wait(other, l.cause, l.least+back) // cross case
				}
			}
		}
		if !changed && ordinary.implies(derived) {
			return true
		}
		if !ordinary.add(derived) {
			return false
		}
	}
}
