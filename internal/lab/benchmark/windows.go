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
	"github.com/dispatcher/dispatcher/internal/lab/z3/baseline"
)

var exactly = dispatch.Question{WindowsOnly: true, Budget: unlimited}

// windowsBesideZ3 starts both sides from the bare plan.
func (b *bench) windowsBesideZ3() ([]finding, error) {
	b.details.printHead("Exact windows beside Z3", "plan", "ours", "Z3", "ratio")
	var all ratios
	var beyondZ3, beyondUs int
	for _, s := range b.where(isFeasible) {
		var want dispatch.Windows
		theirs, err := s.fastestZ3(z3Job{tunings: incrementalTunings, limit: b.answersCap}, func(ctx context.Context, z3 *baseline.Run) (durations, error) {
			began := time.Now()
			windows, err := z3.Windows(ctx)
			if err == nil {
				want = windows
			}
			return durations{time.Since(began)}, err
		})
		if err != nil {
			return nil, err
		}
		limit := b.answersCap
		if theirs.capped {
			limit /= 10 // the plan no longer counts
		}
		answer, ours, err := s.timeExactWindows(limit)
		if err != nil {
			return nil, err
		}
		if answer.Exact && !theirs.capped && !maps.EqualFunc(answer.Windows, want, slices.Equal) {
			return nil, fmt.Errorf("%s: Z3's windows differ from the engine's", s.name)
		}
		verdict := "left out"
		if theirs.capped {
			beyondZ3++
		} else {
			all = append(all, ratio(theirs.times.total(), ours))
			if verdict = factor(all[len(all)-1]); !answer.Exact {
				beyondUs++
				verdict = "≤ " + verdict
			}
		}
		b.details.printRow(s.name, atLeast(!answer.Exact, span(ours)), atLeast(theirs.capped, span(theirs.times.total())), verdict)
	}
	remark := fmt.Sprintf("; %d beyond Z3 in %v, %d beyond us alone", beyondZ3, b.answersCap, beyondUs)
	findings := onAverage("exact windows against Z3", 20, all, remark)
	for i := range findings {
		if beyondUs > 0 {
			findings[i].measured, findings[i].met = "≤ "+findings[i].measured, false
		}
	}
	return findings, nil
}

func (s *subject) timeExactWindows(limit time.Duration) (answer dispatch.Answer, took time.Duration, err error) {
	took, err = typicalTime(func() error {
		ctx, cancel := context.WithTimeout(context.Background(), limit)
		defer cancel()
		compiled, err := s.compile(compile.VerdictOnly)
		if err == nil {
			answer, err = dispatch.Begin(compiled).Ask(ctx, exactly)
		}
		return err
	})
	return answer, took, err
}

// windowsBesideNaive starts both sides from their compiled forms, and asks at
// the start and after each decision of a delayed day.
func (b *bench) windowsBesideNaive() ([]finding, error) {
	b.details.printHead("Exact windows beside the naive dispatcher", "plan", "ours at the start", "naive", "ratio", "ours, mean over a run", "naive", "ratio")
	var atStart, overRun ratios
	for _, s := range b.where(hasManyLabelings) {
		compiled, form, schedules, err := b.bothForms(s)
		if err != nil {
			return nil, err
		}
		ours, theirs, err := schedules[1].days[0].timeWindows(compiled, form)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", s.name, err)
		}
		first, mean := ratio(theirs[0], ours[0]), ratio(theirs.mean(), ours.mean())
		atStart, overRun = append(atStart, first), append(overRun, mean)
		b.details.printRow(s.name, span(ours[0]), span(theirs[0]), factor(first), span(ours.mean()), span(theirs.mean()), factor(mean))
	}
	return append(onEveryPlan("exact windows against naive, at the start", 1, atStart),
		onEveryPlan("exact windows against naive, mean over a run", 1, overRun)...), nil
}

// timeWindows asks each question once, so that no cache can answer it.
func (d day) timeWindows(compiled *compile.Compiled, form *naive.Form) (ours, theirs durations, err error) {
	var answers []dispatch.Answer
	var errAsk error
	err = d.play(compiled, func(machine *dispatch.Machine, step func()) {
		began := time.Now()
		answer, err := machine.Situation().Ask(context.Background(), exactly)
		ours, answers, errAsk = append(ours, time.Since(began)), append(answers, answer), errors.Join(errAsk, err)
		step()
	})
	if err := errors.Join(err, errAsk); err != nil {
		return nil, nil, err
	}
	run := form.Start()
	for i, step := range d {
		began := time.Now()
		windows := run.Windows()
		theirs = append(theirs, time.Since(began))
		if !maps.EqualFunc(answers[i].Windows, windows, slices.Equal) {
			return nil, nil, fmt.Errorf("at %v the naive dispatcher's windows differ from the engine's", answers[i].Now)
		}
		run.Step(step.now)
	}
	return ours, theirs, nil
}
