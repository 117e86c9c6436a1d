package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/internal/files/smt"
	"github.com/dispatcher/dispatcher/internal/lab/z3/baseline"
)

func (b *bench) verdict() ([]finding, error) {
	const what = "verdict against Z3"
	b.details.printHead("Verdict", "plan", "feasible", "ours", "Z3", "ratio")
	var duels []duel
	for _, s := range b.where(isForVerdicts) {
		ours, err := s.timeVerdict(b.answersCap)
		if err != nil {
			return nil, err
		}
		coarse := &subject{}
		coarse.plan, _ = smt.Coarsen(s.plan)
		theirs, err := coarse.fastestZ3(z3Job{tunings: everyTuning, limit: b.answersCap}, func(ctx context.Context, z3 *baseline.Run) (durations, error) {
			began := time.Now()
			feasible, err := z3.Verdict(ctx)
			if err == nil {
				err = s.checkVerdict("Z3", feasible)
			}
			return durations{time.Since(began)}, err
		})
		if err != nil {
			return nil, err
		}
		b.summary.compare(what, s.name, theirs.timing(), ours)
		duels = append(duels, duel{s.name, theirs.timing(), ours})
		b.details.printRow(s.name, fmt.Sprint(s.feasible), ours.String(), theirs.timing().String(), boundedFactor(theirs.timing(), ours))
	}
	return judgeByFamily(what, "Z3", b.answersCap, duels), nil
}

// timeVerdict goes from the parsed plan to its verdict.
func (s *subject) timeVerdict(limit time.Duration) (timing, error) {
	capped := false
	times, err := repeatWhole(func() error {
		ctx, cancel := context.WithTimeout(context.Background(), limit)
		defer cancel()
		compiled, err := s.compileWithin(ctx, compile.VerdictOnly)
		if errors.Is(err, context.DeadlineExceeded) {
			capped = true
			return nil
		} else if err != nil {
			return err
		}
		return s.checkVerdict("the engine", compiled.Feasible())
	})
	if err != nil {
		return timing{}, err
	}
	return timing{times.mean(), capped}, nil
}

func (s *subject) checkVerdict(who string, feasible bool) error {
	if feasible != s.feasible {
		return fmt.Errorf("%s: %s gives the wrong verdict", s.name, who)
	}
	return nil
}
