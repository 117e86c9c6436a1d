package baseline

import (
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// edge says to - from <= weight. Its ends index Run.events.
type edge struct {
	from, to int
	weight   plans.Time
}

// network is a simple temporal problem.
type network []edge

func (n network) holds(times []plans.Time) bool {
	return !slices.ContainsFunc(n, func(e edge) bool { return times[e.to]-times[e.from] > e.weight })
}

// earliest returns the earliest schedule of a consistent network that agrees
// with the facts and now, or nil if there is none.
func (r *Run) earliest(n network) []plans.Time {
	times := slices.Clone(r.facts)
	for _, e := range r.pending {
		times[e] = r.now
	}
	for changed := true; changed; {
		changed = false
		for _, e := range n {
			if least := times[e.to] - e.weight; least > times[e.from] {
				if r.facts[e.from] != notYet {
					return nil
				}
				times[e.from], changed = least, true
			}
		}
	}
	return times
}

// latest returns the end of each event's window in a network that agrees with
// the facts and now.
func (r *Run) latest(n network) []plans.Time {
	times := slices.Clone(r.facts)
	for changed := true; changed; {
		changed = false
		for _, e := range n {
			if most := times[e.from] + e.weight; times[e.from] != plans.Forever && most < times[e.to] {
				times[e.to], changed = most, true
			}
		}
	}
	return times
}
