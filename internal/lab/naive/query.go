package naive

import (
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// window is p's range in one labeling once no pending event may be before now.
func (r *Run) window(s survivor, p point) plans.Interval {
	w := s.windows[p]
	if r.now > 0 {
		row := s.network.row(p)
		for _, q := range r.pending {
			w.Min = max(w.Min, r.now-row[q])
		}
	}
	return w
}

// Windows returns every time that each pending event can take.
func (r *Run) Windows() map[plans.EventName]plans.Intervals {
	sets := make([]plans.Intervals, len(r.pending))
	for _, s := range r.alive {
		for i, p := range r.pending {
			// Now only narrows a window, so one that is covered adds nothing.
			if !covers(sets[i], plans.Interval{Min: max(s.windows[p].Min, r.now), Max: s.windows[p].Max}) {
				sets[i] = sets[i].Add(r.window(s, p))
			}
		}
	}
	windows := make(map[plans.EventName]plans.Intervals, len(sets))
	for i, p := range r.pending {
		windows[r.form.name(p)] = sets[i]
	}
	return windows
}

func covers(set plans.Intervals, i plans.Interval) bool {
	for _, known := range set {
		if known.Min <= i.Min && i.Max <= known.Max {
			return true
		}
	}
	return false
}

// Gap returns every value of to - from.
func (r *Run) Gap(from, to plans.EventName) plans.Intervals {
	a, b := r.form.points[from], r.form.points[to]
	var gap plans.Intervals
	for _, s := range r.alive {
		first, second := r.window(s, a), r.window(s, b)
		gap = gap.Add(plans.Interval{
			Min: -min(s.network.at(b, a), sum(first.Max, -second.Min)),
			Max: min(s.network.at(a, b), sum(second.Max, -first.Min)),
		})
	}
	return gap
}

// Deadline is the latest time to which now can advance with no new fact.
func (r *Run) Deadline() plans.Time {
	deadline := -plans.Forever
	for _, s := range r.alive {
		deadline = max(deadline, s.deadline)
	}
	return deadline
}

// Enabled lists the events that can be next, in plan order.
func (r *Run) Enabled() []plans.EventName { return r.firstFrom(r.now, r.pending) }

// Due lists the events that can be next and take place at the deadline, but
// only in the parts of the plan that cannot wait any longer.
func (r *Run) Due() []plans.EventName {
	deadline := r.Deadline()
	if deadline.Open() {
		return nil
	}
	partCanWait := map[point]bool{}
	canWait := func(p point) bool {
		part := r.form.part[p]
		if _, known := partCanWait[part]; !known {
			partCanWait[part] = slices.ContainsFunc(r.alive, func(s survivor) bool {
				return !slices.ContainsFunc(r.pending, func(q point) bool { return r.form.part[q] == part && s.windows[q].Max <= deadline })
			})
		}
		return partCanWait[part]
	}
	return r.firstFrom(deadline, slices.DeleteFunc(slices.Clone(r.pending), canWait))
}

// firstFrom lists the candidates that can be next if nothing happens before t.
func (r *Run) firstFrom(t plans.Time, candidates []point) []plans.EventName {
	// One pass over the survivors, since they do not fit any cache.
	unproved := slices.Clone(candidates)
	for i := 0; i < len(r.alive) && len(unproved) > 0; i++ {
		if s := &r.alive[i]; t <= s.deadline {
			unproved = slices.DeleteFunc(unproved, func(p point) bool { return r.canBeFirst(s, p, max(t, s.windows[p].Min)) })
		}
	}
	var events []plans.EventName
	for _, p := range candidates {
		if !slices.Contains(unproved, p) {
			events = append(events, r.form.name(p))
		}
	}
	return events
}

// canBeFirst reports whether p can be at t, which is not before its window,
// with no pending event earlier.
func (r *Run) canBeFirst(s *survivor, p point, t plans.Time) bool {
	if t > s.deadline {
		return false
	}
	row := s.network.row(p)
	for _, q := range r.pending {
		if row[q] < 0 {
			return false
		}
	}
	return true
}
