package naive_test

import (
	"maps"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/internal/lab/naive"
	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/plans"
)

// schedules tries every time up to the horizon for each pending event.
func schedules(plan *plans.Plan, times plans.Times, pending []plans.EventName, now plans.Time) []plans.Times {
	if len(pending) == 0 {
		if len(plan.Broken(times)) > 0 {
			return nil
		}
		return []plans.Times{maps.Clone(times)}
	}
	var all []plans.Times
	for at := now; at <= plangen.Horizon; at++ {
		times[pending[0]] = at
		all = append(all, schedules(plan, times, pending[1:], now)...)
	}
	return all
}

func TestAnswersFollowFromTheRemainingSchedules(t *testing.T) {
	plangen.Check(t, func(t *rapid.T) {
		sample := plangen.Shape{Events: 3, Constraints: 4, Observed: true, Fine: true}.Draw(t)
		plan, names := sample.Plan, sample.Names()
		now := sample.Span(t, "now", 6)
		facts := plans.Times{}
		var pending []plans.EventName
		var inHorizon plans.Disjunct // which also makes the plan one part
		for _, event := range names[1:] {
			inHorizon = append(inHorizon, plans.Bound{From: plans.Start, To: event, Max: plangen.Horizon})
			if sample.Hidden[event] < now {
				facts[event] = sample.Hidden[event]
			} else {
				pending = append(pending, event)
			}
		}
		plan.Constraints = append(plan.Constraints, plans.Constraint{Any: []plans.Disjunct{inHorizon}})
		form, err := naive.Compile(plan)
		if err != nil {
			t.Fatal(err)
		}
		run := form.Suppose(now, facts)
		facts[plans.Start] = 0
		remaining := schedules(plan, facts, pending, now)
		equal(t, "feasible", run.Feasible(), len(remaining) > 0)
		if len(remaining) == 0 {
			return
		}

		from, to := rapid.SampledFrom(names).Draw(t, "from"), rapid.SampledFrom(names).Draw(t, "to")
		windows := map[plans.EventName]plans.Intervals{}
		enabled, live := map[plans.EventName]bool{}, map[plans.EventName]bool{}
		var gap plans.Intervals
		var deadline plans.Time
		for _, s := range remaining {
			gap = gap.Add(plans.Interval{Min: s[to] - s[from], Max: s[to] - s[from]})
			first := plans.Forever
			for _, event := range pending {
				windows[event] = windows[event].Add(plans.Interval{Min: s[event], Max: s[event]})
				first = min(first, s[event])
			}
			deadline = max(deadline, first)
			reportNow := slices.ContainsFunc(plan.Events, func(e plans.Event) bool { return e.Observed && s[e.Name] == now })
			for _, event := range pending {
				enabled[event] = enabled[event] || s[event] == first
				live[event] = live[event] || s[event] == now && !reportNow
			}
		}
		equal(t, "windows", run.Windows(), windows)
		equal(t, "gap", run.Gap(from, to), gap)
		equal(t, "deadline", run.Deadline(), deadline)
		for _, event := range pending {
			equal(t, "enabled "+string(event), slices.Contains(run.Enabled(), event), enabled[event])
			equal(t, "live "+string(event), run.Live(event), live[event])
		}
	})
}
