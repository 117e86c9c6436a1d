package main

import (
	"errors"
	"slices"
	"time"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// amend times each tightening on a run that has just begun, up to the next firing
// decision, beside a restart with the amended plan that finds only the verdict.
func (b *bench) amend() (findings []finding, err error) {
	b.details.printHead("Amendment", slices.Concat([]string{"plan", "tightenings"}, spreadHeadings("amend"), []string{"restart, mean", "ratio"})...)
	for _, s := range b.named("tour-20") {
		compiled, err := s.compileAll()
		if err != nil {
			return nil, err
		}
		var amended []*subject
		ours, err := repeat(func() (times durations, _ error) {
			amended = nil
			for _, amendment := range tightenings(s.plan) {
				took, plan, err := timeAmendment(compiled, amendment)
				if _, refused := errors.AsType[*dispatch.InfeasibleError](err); refused {
					continue
				} else if err != nil {
					return nil, err
				}
				times, amended = append(times, took), append(amended, &subject{plan: plan})
			}
			return times, nil
		})
		if err != nil {
			return nil, err
		}
		restarts, err := repeat(func() (durations, error) { return timeRestarts(amended) })
		if err != nil {
			return nil, err
		}
		what := "a tightening of " + s.name + ", against a restart that finds only the verdict"
		r := b.summary.compare(what, s.name, finished(restarts.mean()), finished(ours.mean()))
		b.details.printRow(slices.Concat([]string{s.name, count(len(amended))}, ours.spread(), []string{span(restarts.mean()), factor(r)})...)
		findings = append(findings, finding{what: what, measured: factor(r) + ", in " + span(ours.mean())})
	}
	return findings, nil
}

// timeRestarts goes from each parsed plan to its first decision.
func timeRestarts(subjects []*subject) (times durations, err error) {
	for _, s := range subjects {
		began := time.Now()
		compiled, err := s.compile(compile.VerdictOnly)
		if err == nil {
			err = day{{now: 0}}.play(compiled, func(_ *dispatch.Machine, step func()) { step() })
		}
		if err != nil {
			return nil, err
		}
		times = append(times, time.Since(began))
	}
	return times, nil
}

// tightenings takes a quarter off each end of each window in turn: by a hold,
// and by a constraint with an earlier deadline. An event that may be at time zero
// is left out, as the first step may fire it.
func tightenings(plan *plans.Plan) []plans.Amendment {
	var all []plans.Amendment
	for _, c := range plan.Constraints {
		b := c.Any[0][0]
		if len(c.Any) > 1 || b.From != plans.Start || b.Min <= 0 || b.Max.Open() {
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
