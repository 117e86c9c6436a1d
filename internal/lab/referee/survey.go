package referee

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// Survey is what holds over all remaining schedules of a small plan.
type Survey struct {
	Feasible bool
	Windows  map[plans.EventName]plans.Intervals
	// Enabled is in plan order.
	Enabled  []plans.EventName
	Deadline plans.Time
	// Gap holds the values of the second event that was asked about, less the first.
	Gap plans.Intervals
	// Departures holds, for each stop that can be its truck's next, how early the truck can leave for it.
	Departures map[plans.StopName]plans.Time
}

// Feasible reports whether a remaining schedule exists.
func (r *Rules) Feasible(s State) bool {
	return !r.newBrute(s).search(func(network) bool { return false })
}

// Survey goes through every remaining schedule. from and to are the events of its Gap.
func (r *Rules) Survey(s State, from, to plans.EventName) Survey {
	b, enabled := r.newBrute(s), map[plans.EventName]bool{}
	survey := Survey{Windows: map[plans.EventName]plans.Intervals{}, Departures: map[plans.StopName]plans.Time{}}
	var pending []int
	for i, e := range r.plan.Events {
		if !b.known(e.Name) {
			pending = append(pending, i+1)
		}
	}
	b.search(func(n network) bool {
		deadline := plans.Forever
		for _, i := range pending {
			name, window := r.plan.Events[i-1].Name, n.gap(0, i)
			survey.Windows[name], deadline = unite(survey.Windows[name], window), min(deadline, window.Max)
			enabled[name] = enabled[name] || !slices.ContainsFunc(pending, func(other int) bool { return n.gap(i, other).Max < 0 })
		}
		survey.Feasible, survey.Deadline = true, max(survey.Deadline, deadline)
		survey.Gap = unite(survey.Gap, n.gap(b.number[from], b.number[to]))
		for truck, route := range b.routes {
			if ahead := route[len(s.Reached[truck]):]; len(ahead) > 0 {
				earliest := n.gap(0, b.number[event(ahead[0], leave)]).Min
				if old, seen := survey.Departures[ahead[0]]; !seen || earliest < old {
					survey.Departures[ahead[0]] = earliest
				}
			}
		}
		return true
	})
	for _, e := range r.plan.Events {
		if enabled[e.Name] {
			survey.Enabled = append(survey.Enabled, e.Name)
		}
	}
	return survey
}

// unite adds an interval to a set, and merges those that touch.
func unite(set plans.Intervals, more plans.Interval) plans.Intervals {
	set = append(set, more)
	slices.SortFunc(set, func(a, b plans.Interval) int { return cmp.Compare(a.Min, b.Min) })
	merged := set[:1]
	for _, next := range set[1:] {
		if last := &merged[len(merged)-1]; next.Min <= last.Max+1 {
			last.Max = max(last.Max, next.Max)
		} else {
			merged = append(merged, next)
		}
	}
	return merged
}
