package main

import (
	"errors"
	"time"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// amend times each tightening on a run that has just begun, up to the next
// firing decision, beside a complete compile of the amended plan.
func (b *bench) amend() ([]finding, error) {
	b.details.printHead("Amendment", append(append([]string{"plan", "tightenings"}, spreadHeadings("amend")...), "fresh compile, mean", "ratio")...)
	var all ratios
	for _, s := range b.named("tour-20") {
		compiled, err := s.compileAll()
		if err != nil {
			return nil, err
		}
		var ours, fresh durations
		for _, amendment := range tightenings(s.plan) {
			took, amended, err := timeAmendment(compiled, amendment)
			if _, refused := errors.AsType[*dispatch.InfeasibleError](err); refused {
				continue
			} else if err != nil {
				return nil, err
			}
			began := time.Now()
			if _, err := (&subject{plan: amended}).compile(unlimited); err != nil {
				return nil, err
			}
			ours, fresh = append(ours, took), append(fresh, time.Since(began))
		}
		all = append(all, ratio(fresh.mean(), ours.mean()))
		b.details.printRow(append(append([]string{s.name, count(len(ours))}, ours.spread()...), span(fresh.mean()), factor(all[0]))...)
	}
	return onEveryPlan("a tightening of tour-20, against a fresh compile", 100, all), nil
}

// tightenings takes a quarter off each end of each window in turn: by a hold,
// and by a constraint with an earlier deadline.
func tightenings(plan *plans.Plan) []plans.Amendment {
	var all []plans.Amendment
	for _, c := range plan.Constraints {
		b := c.Any[0][0]
		if len(c.Any) > 1 || b.From != plans.Start || b.Min.Open() || b.Max.Open() {
			continue
		}
		quarter := (b.Max - b.Min) / 4
		b.Max -= quarter
		all = append(all,
			plans.Amendment{Holds: []plans.Hold{{Event: b.To, Until: b.Min + quarter}}},
			plans.Amendment{AddConstraints: []plans.Constraint{{Any: []plans.Disjunct{{b}}}}})
	}
	return all
}

func timeAmendment(compiled *compile.Compiled, amendment plans.Amendment) (time.Duration, *plans.Plan, error) {
	machine, err := dispatch.New(compiled, earliest)
	if err != nil {
		return 0, nil, err
	}
	if _, err := machine.Step(0, dispatch.Input{}); err != nil {
		return 0, nil, err
	}
	began := time.Now()
	_, err = machine.Step(0, dispatch.Input{Amendment: &amendment})
	return time.Since(began), machine.Plan(), err
}
