package baseline

import (
	"context"
	"slices"

	"github.com/dispatcher/dispatcher/internal/files/smt"
	"github.com/dispatcher/dispatcher/plans"
)

// Step advances to now and fires what policy earliest fires then, in plan
// order. It also returns when the next event is live, or Forever.
func (r *Run) Step(ctx context.Context, now plans.Time) (fired []plans.EventName, wake plans.Time, err error) {
	r.now = now
	if err := r.FindWitness(ctx); err != nil {
		return nil, 0, err
	}
	if err := r.improve(ctx, r.firesSooner); err != nil {
		return nil, 0, err
	}
	r.pending = slices.DeleteFunc(r.pending, func(e int) bool {
		if r.schedule[e] != now {
			return false
		}
		r.facts[e] = now
		r.z3.Send("(assert " + smt.Within(r.events[e], now, now) + ")")
		fired = append(fired, r.events[e])
		return true
	})
	if err := r.improve(ctx, r.wakesSooner); err != nil {
		return nil, 0, err
	}
	return fired, r.first(r.schedule), nil
}

// improve replaces the witness until none meets the goal, which is given the
// earliest times that the plain bounds allow.
func (r *Run) improve(ctx context.Context, goal func(floor []plans.Time) string) error {
	floor := r.earliest(r.shared)
	for {
		if found, err := r.seek(ctx, goal(floor)); !found {
			return err
		}
	}
}

// firesSooner asks for one more event at now, together with those that the
// witness has at now before it in plan order. One refusal thus settles the
// whole instant.
func (r *Run) firesSooner(floor []plans.Time) string {
	goal := smt.Or()
	for _, e := range slices.Backward(r.pending) {
		if floor[e] > r.now {
			continue
		}
		atNow := smt.Within(r.events[e], -plans.Forever, r.now)
		switch {
		case r.schedule[e] > r.now:
			goal = smt.Or(atNow, goal)
		case goal != smt.Or():
			goal = smt.And(atNow, goal)
		}
	}
	return goal
}

// wakesSooner asks for a pending event before the witness's first.
func (r *Run) wakesSooner(floor []plans.Time) string {
	first := r.first(r.schedule)
	var sooner []string
	for _, e := range r.pending {
		// What could be at now has been fired.
		if max(floor[e], r.now+1) < first {
			sooner = append(sooner, smt.Within(r.events[e], -plans.Forever, first-1))
		}
	}
	return smt.Or(sooner...)
}
