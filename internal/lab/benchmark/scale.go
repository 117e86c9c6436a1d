package main

import (
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/dispatcher/dispatcher/plans"
)

func (b *bench) firstFiring() ([]finding, error) {
	b.details.printHead("From the plan's file to the first firing", "plan", "median", "worst", "peak memory")
	var worst usage
	var names []string
	for _, s := range b.named("ft10-1023", "n100w20-001", "shop-15x5-110", "fleet-50x8") {
		u, err := measureProcess(s.file)
		if err != nil {
			return nil, err
		}
		worst.FirstFiring, worst.Peak = max(worst.FirstFiring, u.slowestFirstFiring), max(worst.Peak, u.Peak)
		names = append(names, s.name)
		b.details.printRow(s.name, span(u.FirstFiring), span(u.slowestFirstFiring), volume(u.Peak))
	}
	if worst.FirstFiring == 0 {
		return nil, nil
	}
	return []finding{{"file to first firing on " + strings.Join(names, ", "), "1 s, 200 MB",
		fmt.Sprintf("at most %s, %s", span(worst.FirstFiring), volume(worst.Peak)), worst.FirstFiring <= time.Second && worst.Peak < 200e6}}, nil
}

func (b *bench) trucks() ([]finding, error) {
	b.details.printHead("Independent trucks", "trucks", "first firing", "whole run", "peak memory", "heap held")
	fleets := b.named("fleet-50x8")
	if len(fleets) == 0 {
		return nil, nil
	}
	var usages []usage
	for _, copies := range []int{1, 10} {
		file, err := json.Marshal(multiply(fleets[0].plan, copies))
		if err != nil {
			return nil, err
		}
		u, err := measureProcess(file)
		if err != nil {
			return nil, err
		}
		usages = append(usages, u)
		b.details.printRow(count(50*copies), span(u.FirstFiring), span(u.WholeRun), volume(u.Peak), volume(u.Heap))
	}
	few, many := usages[0], usages[1]
	first, whole := ratio(many.FirstFiring, few.FirstFiring), ratio(many.WholeRun, few.WholeRun)
	peak, heap := ratio(many.Peak, few.Peak), ratio(many.Heap, few.Heap)
	return []finding{{"50 to 500 independent trucks", "about 10× (at most 11×)",
		fmt.Sprintf("first firing %s, whole run %s, peak memory %s, heap %s", factor(first), factor(whole), factor(peak), factor(heap)),
		max(first, whole, peak, heap) <= 11}}, nil
}

// multiply returns independent copies of a plan as one. Each runs a millisecond
// after the one before, so that they do not share their wake-ups.
func multiply(plan *plans.Plan, copies int) *plans.Plan {
	all := &plans.Plan{Name: plan.Name, Unit: plan.Unit}
	for n := range copies {
		rename := func(event plans.EventName) plans.EventName {
			if event == plans.Start {
				return event
			}
			return plans.EventName(fmt.Sprintf("f%d_%s", n, event))
		}
		shift := func(b plans.Bound, t plans.Time) plans.Time {
			if b.From != plans.Start || t.Open() {
				return t
			}
			return t + plans.Time(n)
		}
		for _, event := range plan.Events {
			all.Events = append(all.Events, plans.Event{Name: rename(event.Name)})
		}
		for _, c := range plan.Constraints {
			disjuncts := make([]plans.Disjunct, len(c.Any))
			for i, d := range c.Any {
				for _, b := range d {
					disjuncts[i] = append(disjuncts[i], plans.Bound{From: rename(b.From), To: rename(b.To), Min: shift(b, b.Min), Max: shift(b, b.Max)})
				}
			}
			all.Constraints = append(all.Constraints, plans.Constraint{Any: disjuncts})
		}
	}
	return all
}
