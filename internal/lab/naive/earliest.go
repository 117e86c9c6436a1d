package naive

import (
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

type firing struct {
	at    plans.Time
	event point
}

// Step advances to now and fires what policy earliest fires then, in plan
// order. It also returns when the next event is live, or Forever.
func (r *Run) Step(now plans.Time) (fired []plans.EventName, wake plans.Time) {
	r.Advance(now)
	for {
		if r.next == nil {
			r.next = r.nextFiring()
		}
		if r.next.at > now {
			return fired, r.next.at
		}
		event := r.form.name(r.next.event)
		fired = append(fired, event)
		r.Record(event, now)
	}
}

// Live reports whether the dispatcher may fire the event now.
func (r *Run) Live(event plans.EventName) bool {
	p := r.form.points[event]
	return slices.Contains(r.firable(), p) && slices.ContainsFunc(r.alive, func(s survivor) bool {
		return s.windows[p].Min <= r.now && r.liveAt(&s, p, r.now)
	})
}

// nextFiring finds the first instant at which an event is live, and the first
// such event in plan order.
func (r *Run) nextFiring() *firing {
	best := firing{at: plans.Forever}
	firable := r.firable()
	for i := range r.alive {
		s := &r.alive[i]
		for _, p := range firable {
			t := max(r.now, s.windows[p].Min)
			if (t < best.at || t == best.at && p < best.event) && r.liveAt(s, p, t) {
				best = firing{t, p}
			}
		}
	}
	return &best
}

func (r *Run) firable() []point {
	return slices.DeleteFunc(slices.Clone(r.pending), func(p point) bool { return r.form.plan.Events[p-1].Observed })
}

// liveAt reports whether p can be first at t with the awaited reports later.
func (r *Run) liveAt(s *survivor, p point, t plans.Time) bool {
	return r.canBeFirst(s, p, t) && !slices.ContainsFunc(r.form.awaits[p], func(o point) bool {
		return (s.windows[o].Max <= t || s.network.at(p, o) <= 0) && slices.Contains(r.pending, o)
	})
}

// awaited lists for each event the observed events of its part of the plan,
// but for those that it sets off.
func (f *Form) awaited() [][]point {
	awaits := make([][]point, len(f.points))
	for i, event := range f.plan.Events {
		if !event.Observed {
			continue
		}
		o, causes := point(i+1), f.causes(event)
		for p := range awaits {
			if f.part[p] == f.part[o] && !slices.Contains(causes, point(p)) {
				awaits[p] = append(awaits[p], o)
			}
		}
	}
	return awaits
}

// causes follows an event's chain of after ranges back to its beginning.
func (f *Form) causes(event plans.Event) []point {
	var chain []point
	for event.After != nil {
		p := f.points[event.After.Event]
		if p == start || slices.Contains(chain, p) {
			break
		}
		chain = append(chain, p)
		event = f.plan.Events[p-1]
	}
	return chain
}

// parts gives two points the same mark if constraints or after ranges join
// them other than through start.
func (f *Form) parts() []point {
	part := make([]point, len(f.points))
	for p := range part {
		part[p] = point(p)
	}
	join := func(events ...plans.EventName) {
		events = slices.DeleteFunc(events, func(e plans.EventName) bool { return e == plans.Start })
		for _, event := range events {
			from, to := part[f.points[event]], part[f.points[events[0]]]
			for p := range part {
				if from != to && part[p] == from {
					part[p] = to
				}
			}
		}
	}
	for _, event := range f.plan.Events {
		if event.After != nil {
			join(event.Name, event.After.Event)
		}
	}
	for _, c := range f.plan.Constraints {
		var events []plans.EventName
		for _, b := range slices.Concat(c.Any...) {
			events = append(events, b.From, b.To)
		}
		join(events...)
	}
	return part
}
