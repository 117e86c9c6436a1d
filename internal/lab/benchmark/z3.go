package main

import (
	"context"
	"errors"
	"time"

	"github.com/dispatcher/dispatcher/internal/lab/z3/baseline"
)

var (
	incrementalTunings = []baseline.Tuning{baseline.DifferenceLogic, baseline.Simplex}
	everyTuning        = []baseline.Tuning{baseline.DifferenceLogic, baseline.Simplex, baseline.Stock}
)

// z3Work does a job with a plan that Z3 has read, and returns the times that
// count, even if ctx cuts it short.
type z3Work func(ctx context.Context, z3 *baseline.Run) (durations, error)

// z3Job is work for Z3, to be done under each of some tunings.
type z3Job struct {
	tunings []baseline.Tuning
	limit   time.Duration
	// witnessed has Z3 find a first schedule before the limit begins to run.
	witnessed bool
}

// z3Result holds Z3's times. If it was capped their total is a lower bound.
type z3Result struct {
	times  durations
	capped bool
}

// fastestZ3 does the work under each tuning, and keeps the one that took least.
func (s *subject) fastestZ3(job z3Job, work z3Work) (z3Result, error) {
	var best z3Result
	for i, tuning := range job.tunings {
		result, err := s.withZ3(tuning, job, work)
		if err != nil {
			return z3Result{}, err
		}
		if i == 0 || result.beats(best) {
			best = result
		}
		if !result.capped {
			job.limit = min(job.limit, result.times.total()*5/4) // a slower tuning is of no interest
		}
	}
	return best, nil
}

func (r z3Result) timing() timing { return timing{r.times.total(), r.capped} }

func (r z3Result) beats(other z3Result) bool {
	if r.capped != other.capped {
		return other.capped
	}
	return r.times.total() < other.times.total()
}

func (s *subject) withZ3(tuning baseline.Tuning, job z3Job, work z3Work) (z3Result, error) {
	const setUpLimit = time.Minute
	setUp, cancelSetUp := context.WithTimeout(context.Background(), setUpLimit)
	defer cancelSetUp()
	z3, err := baseline.Load(setUp, s.plan, tuning)
	if err != nil {
		return z3Result{}, err
	}
	defer z3.Close()
	if job.witnessed {
		if err := z3.FindWitness(setUp); err != nil {
			return z3Result{}, err
		}
	}
	ctx, cancel := context.WithTimeout(context.Background(), job.limit)
	defer cancel()
	times, err := work(ctx, z3)
	if errors.Is(err, context.DeadlineExceeded) {
		return z3Result{times, true}, nil
	}
	return z3Result{times, false}, err
}
