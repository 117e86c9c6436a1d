package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/naive"
)

// answersBesideNaive starts both sides from their compiled forms, and asks for
// everything at the start and after each decision of a delayed day.
func (b *bench) answersBesideNaive() ([]finding, error) {
	const what = "windows, enabled events and deadline against naive"
	b.details.printHead("Exact answers beside the naive dispatcher", "plan", "ours at the start", "naive", "ratio", "ours, mean over a run", "naive", "ratio")
	var atStart, overRun ratios
	for _, s := range b.where(hasManyLabelings) {
		compiled, form, schedules, err := b.bothForms(s)
		if err != nil {
			return nil, err
		}
		delayed := schedules[1].days[0]
		want, theirs := delayed.askNaive(form)
		ours, err := delayed.askEngine(compiled, want)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", s.name, err)
		}
		ourFirst, theirFirst := ours.firsts().mean(), theirs.firsts().mean()
		first := b.summary.compare(what+", at the start", s.name, finished(theirFirst), finished(ourFirst))
		mean := b.summary.compare(what+", over a run", s.name, finished(theirs.mean()), finished(ours.mean()))
		atStart, overRun = append(atStart, first), append(overRun, mean)
		b.details.printRow(s.name, span(ourFirst), span(theirFirst), factor(first), span(ours.mean()), span(theirs.mean()), factor(mean))
	}
	return append(onEveryPlan(what+", at the start", 10, atStart), onEveryPlan(what+", mean over a run", 10, overRun)...), nil
}

// askNaive returns the answer before each decision, and the times that those took.
func (d day) askNaive(form *naive.Form) (answers []dispatch.Answer, all repetitions) {
	answers = make([]dispatch.Answer, len(d))
	all, _ = repeat(func() (times durations, _ error) { // this work has no error
		run := form.Start()
		for i, step := range d {
			began := time.Now()
			answers[i] = dispatch.Answer{Windows: run.Windows(), Enabled: run.Enabled(), Deadline: run.Deadline(), Due: run.Due()}
			times = append(times, time.Since(began))
			run.Step(step.now)
		}
		return times, nil
	})
	return answers, all
}

// askEngine loads the plan anew for each repetition, so that none can answer from what another has left.
func (d day) askEngine(compiled *compile.Compiled, want []dispatch.Answer) (repetitions, error) {
	file, err := compiled.MarshalBinary()
	if err != nil {
		return nil, err
	}
	return repeat(func() (times durations, wrong error) {
		fresh, err := compile.Load(file)
		if err != nil {
			return nil, err
		}
		err = d.play(fresh, func(machine *dispatch.Machine, step func()) {
			began := time.Now()
			answer, err := machine.Situation().Ask(context.Background(), everything)
			took := time.Since(began)
			if wrong == nil {
				wrong = errors.Join(err, checkAnswer(answer, want[len(times)]))
			}
			times = append(times, took)
			step()
		})
		return times, errors.Join(err, wrong)
	})
}

func checkAnswer(got, want dispatch.Answer) error {
	if got.Exact && maps.EqualFunc(got.Windows, want.Windows, slices.Equal) &&
		slices.Equal(got.Enabled, want.Enabled) && got.Deadline == want.Deadline && slices.Equal(got.Due, want.Due) {
		return nil
	}
	return fmt.Errorf("at %v the engine answers %+v, and the naive dispatcher %+v", got.Now, got, want)
}
