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
	"github.com/dispatcher/dispatcher/internal/lab/z3/baseline"
)

var (
	windowsAlone = dispatch.Question{WindowsOnly: true, Budget: unlimited}
	// everything is the windows, the enabled events, the deadline and the due events.
	everything = dispatch.Question{Budget: unlimited}
)

// opening is the timed way to a compiled plan.
type opening func(context.Context) (*compile.Compiled, error)

// windowsBesideZ3 starts both sides from the bare plan.
func (b *bench) windowsBesideZ3() ([]finding, error) {
	b.details.printHead("Exact windows beside Z3", "plan", "ours", "Z3", "ratio")
	return b.askBesideZ3("exact windows against Z3", 100, windowsAlone, func(s *subject) (opening, error) { return s.fromPlan, nil })
}

// queryFileBesideZ3 starts from a compiled file, and answers more than Z3 is asked.
func (b *bench) queryFileBesideZ3() ([]finding, error) {
	b.details.printHead("A query of a compiled file beside Z3's windows", "plan", "ours", "Z3", "ratio")
	return b.askBesideZ3("`query` of a compiled file, loading included, against Z3's windows", 50, everything, func(s *subject) (opening, error) {
		compiled, err := s.compile(compile.DefaultBudget)
		if err != nil {
			return nil, err
		}
		file, err := compiled.MarshalBinary()
		return func(context.Context) (*compile.Compiled, error) { return compile.Load(file) }, err
	})
}

func (b *bench) askBesideZ3(what string, target float64, question dispatch.Question, prepare func(*subject) (opening, error)) ([]finding, error) {
	var all ratios
	var beyondZ3, beyondUs int
	for _, s := range b.where(isFeasible) {
		theirs, errTheirs := s.windowsOfZ3(b.answersCap)
		open, errOpen := prepare(s)
		if err := errors.Join(errTheirs, errOpen); err != nil {
			return nil, err
		}
		limit := b.answersCap
		if theirs.capped {
			limit /= 10 // the plan no longer counts
		}
		answer, times, err := timeAnswer(open, question, limit)
		if err != nil {
			return nil, err
		}
		if answer.Exact && !theirs.capped && !maps.EqualFunc(answer.Windows, theirs.windows, slices.Equal) {
			return nil, fmt.Errorf("%s: Z3's windows differ from the engine's", s.name)
		}
		ours, verdict := timing{times.mean(), !answer.Exact}, "left out"
		if theirs.capped {
			beyondZ3++
		} else {
			all, verdict = append(all, b.summary.compare(what, s.name, theirs.timing, ours)), boundedFactor(theirs.timing, ours)
			if ours.capped {
				beyondUs++
			}
		}
		b.details.printRow(s.name, ours.String(), theirs.String(), verdict)
	}
	remark := fmt.Sprintf("; %d beyond Z3 in %v, %d beyond us alone", beyondZ3, b.answersCap, beyondUs)
	return unlessCapped(beyondUs, onAverage(what, target, all, remark)), nil
}

// timedWindows is Z3's answer at the start. If it was capped there are no windows.
type timedWindows struct {
	timing
	windows dispatch.Windows
}

// windowsOfZ3 measures once, for all the rows that ask.
func (s *subject) windowsOfZ3(limit time.Duration) (*timedWindows, error) {
	if s.z3Windows != nil {
		return s.z3Windows, nil
	}
	var found dispatch.Windows
	result, err := s.fastestZ3(z3Job{tunings: incrementalTunings, limit: limit}, func(ctx context.Context, z3 *baseline.Run) (durations, error) {
		began := time.Now()
		windows, err := z3.Windows(ctx)
		if err == nil {
			found = windows
		}
		return durations{time.Since(began)}, err
	})
	if err == nil {
		s.z3Windows = &timedWindows{result.timing(), found}
	}
	return s.z3Windows, err
}

func (s *subject) fromPlan(ctx context.Context) (*compile.Compiled, error) {
	return compile.Compile(ctx, s.plan, compile.Options{Budget: compile.NoSearch, KeepUndecided: true}) // as query does
}

// timeAnswer opens a plan and asks at the start. The answer is exact only if each repetition's was.
func timeAnswer(open opening, question dispatch.Question, limit time.Duration) (answer dispatch.Answer, times repetitions, err error) {
	exact := true
	times, err = repeatWhole(func() error {
		ctx, cancel := context.WithTimeout(context.Background(), limit)
		defer cancel()
		compiled, err := open(ctx)
		if errors.Is(err, context.DeadlineExceeded) {
			exact = false
			return nil
		} else if err != nil {
			return err
		}
		answer, err = dispatch.Begin(compiled).Ask(ctx, question)
		exact = exact && answer.Exact
		return err
	})
	answer.Exact = exact
	return answer, times, err
}

// deadline times a full answer on a job shop with slack, where the deadline is far harder than the windows.
func (b *bench) deadline() (findings []finding, err error) {
	b.details.printHead("Windows, enabled events and deadline of a job shop", "plan", "median", "worst", "exact")
	for _, s := range b.named("la06-1018", "shop-15x5-110") {
		answer, times, err := timeAnswer(s.fromPlan, everything, b.answersCap)
		if err != nil {
			return nil, err
		}
		worst := timing{times.all().quantile(1), !answer.Exact}
		b.details.printRow(s.name, span(times.mean()), worst.String(), yesNo(answer.Exact))
		findings = append(findings, finding{s.name + " with its deadline", "exact in 1 s", worst.String(), answer.Exact && worst.took <= time.Second})
	}
	return findings, nil
}
