package naive

import (
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// Run follows the facts and the time of one run. It only ever drops labelings:
// to correct a fact, or to take in one that was overdue, start again.
type Run struct {
	form    *Form
	now     plans.Time
	pending []point
	alive   []survivor
	// next is the coming firing, or nil if it must be worked out again.
	next *firing
}

// survivor is a labeling that the facts and now allow.
type survivor struct {
	network matrix
	// windows follow from the network and the facts, but not from now.
	windows []plans.Interval
	// deadline is the earliest end of a pending event's window.
	deadline plans.Time
}

// Start returns a run at time zero with no facts.
func (f *Form) Start() *Run {
	size := len(f.points)
	r := &Run{form: f, alive: make([]survivor, len(f.labelings))}
	for p := 1; p < size; p++ {
		r.pending = append(r.pending, point(p))
	}
	windows := make([]plans.Interval, size*len(f.labelings))
	for i, network := range f.labelings {
		s := survivor{network, windows[i*size:][:size], plans.Forever}
		for _, p := range r.pending {
			s.windows[p] = plans.Interval{Min: -network.at(p, start), Max: network.at(start, p)}
			s.deadline = min(s.deadline, s.windows[p].Max)
		}
		r.alive[i] = s
	}
	return r
}

// Suppose returns a run at now with the given facts.
func (f *Form) Suppose(now plans.Time, facts plans.Times) *Run {
	r := f.Start()
	for _, event := range f.plan.Events {
		if at, ok := facts[event.Name]; ok {
			r.Record(event.Name, at)
		}
	}
	r.Advance(now)
	return r
}

// Record takes in that a pending event took place.
func (r *Run) Record(event plans.EventName, at plans.Time) {
	p := r.form.points[event]
	r.pending = slices.DeleteFunc(r.pending, func(q point) bool { return q == p })
	r.next = nil
	kept := r.alive[:0]
	for _, s := range r.alive {
		if r.fix(&s, p, at) {
			kept = append(kept, s)
		}
	}
	r.alive = kept
}

// fix puts p at a time and reports whether the labeling survives. In a minimal
// network one step of propagation is enough.
func (r *Run) fix(s *survivor, p point, at plans.Time) bool {
	if !s.windows[p].Contains(at) {
		return false
	}
	s.windows[p] = plans.Interval{Min: at, Max: at}
	s.deadline = plans.Forever
	row := s.network.row(p)
	for _, q := range r.pending {
		latest := min(s.windows[q].Max, sum(row[q], at))
		if latest < r.now {
			return false
		}
		s.windows[q].Max = latest
		s.deadline = min(s.deadline, latest)
	}
	for _, q := range r.pending {
		s.windows[q].Min = max(s.windows[q].Min, at-s.network.at(q, p))
	}
	return true
}

// Advance moves now forward.
func (r *Run) Advance(now plans.Time) {
	if now == r.now {
		return
	}
	r.now = now
	r.alive = slices.DeleteFunc(r.alive, func(s survivor) bool { return s.deadline < now })
	if r.next != nil && r.next.at < now {
		r.next = nil
	}
}

// Survivors counts the labelings that are left.
func (r *Run) Survivors() int { return len(r.alive) }

// Feasible reports whether a schedule remains.
func (r *Run) Feasible() bool { return len(r.alive) > 0 }
