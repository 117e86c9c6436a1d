package main

import (
	"context"
	"errors"
	"time"

	"github.com/dispatcher/dispatcher/internal/smt/baseline"
)

var (
	incrementalTunings = []baseline.Tuning{baseline.DifferenceLogic, baseline.Simplex}
	everyTuning        = []baseline.Tuning{baseline.DifferenceLogic, baseline.Simplex, baseline.Stock}
)

// z3Work does a job with a plan that Z3 has read, and returns the times that
// count, even if ctx cuts it short.
type z3Work func(ctx context.Context, z3 *baseline.Run) (durations, error)

// z3Result holds Z3's times. If it was capped their total is a lower bound.
type z3Result struct {
	times  durations
	capped bool
}

// fastestZ3 does the work under each tuning, and keeps the one that took least.
func (s *subject) fastestZ3(tunings []baseline.Tuning, limit time.Duration, work z3Work) (z3Result, error) {
	var best z3Result
	for i, tuning := range tunings {
		result, took, err := s.withZ3(tuning, limit, work)
		if err != nil {
			return z3Result{}, err
		}
		if i == 0 || result.beats(best) {
			best = result
		}
		if !result.capped {
			// A slower tuning is of no interest, but untimed set-up may differ.
			limit = min(limit, took+took/4)
		}
	}
	return best, nil
}

func (r z3Result) beats(other z3Result) bool {
	if r.capped != other.capped {
		return other.capped
	}
	return r.times.total() < other.times.total()
}

func (s *subject) withZ3(tuning baseline.Tuning, limit time.Duration, work z3Work) (z3Result, time.Duration, error) {
	z3, err := baseline.Load(context.Background(), s.plan, tuning)
	if err != nil {
		return z3Result{}, 0, err
	}
	defer z3.Close()
	ctx, cancel := context.WithTimeout(context.Background(), limit)
	defer cancel()
	began := time.Now()
	times, err := work(ctx, z3)
	if errors.Is(err, context.DeadlineExceeded) {
		return z3Result{times, true}, limit, nil
	}
	return z3Result{times, false}, time.Since(began), err
}
