package simulator

import (
	"context"
	"fmt"
	"runtime"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/sim/replay"
	"github.com/dispatcher/dispatcher/plans"
)

// Trial is a number of days with the same noise and mishaps.
type Trial struct {
	Runs  int
	Noise float64
	Seed  uint64
	Mishaps
	// Progress, if set, is told the share of the work done, from any goroutine.
	Progress func(done float64)
}

// Simulate runs each day on a simulated clock, on all cores, and returns their scores.
func (t Trial) Simulate(ctx context.Context, compiled *compile.Compiled, options dispatch.Options) ([]Score, error) {
	plan := compiled.Catalog().Compact()
	return t.each(ctx, runtime.GOMAXPROCS(0), plan, func(ctx context.Context, day Day, advance func(dispatch.Record)) (Score, error) {
		machine, err := dispatch.New(compiled, options)
		if err != nil {
			return Score{}, err
		}
		scorer := newScorer()
		world := &world{Script: replay.NewVaried(machine, day.Takes), machine: machine, day: day, changes: day.Changes}
		err = replay.Run(ctx, machine, world, func(record dispatch.Record) error {
			scorer.add(record)
			advance(record)
			return nil
		})
		return scorer.score(plan, machine.Catalog().Compact(), day), err
	})
}

// each runs the days, some at a time. A day calls advance with each of its records.
func (t Trial) each(ctx context.Context, atOnce int, plan *plans.Plan, run func(ctx context.Context, day Day, advance func(dispatch.Record)) (Score, error)) ([]Score, error) {
	if err := t.Check(plan); err != nil {
		return nil, err
	}
	var count atomic.Int64
	total := int64(t.Runs) * int64(len(plan.Events))
	advance := func(record dispatch.Record) {
		const updates = 1000
		if t.Progress == nil || record.Event == "" {
			return
		}
		done := count.Add(1)
		if done%(total/updates+1) == 0 {
			t.Progress(min(1, float64(done)/float64(total)))
		}
	}
	scores := make([]Score, t.Runs)
	group, groupCtx := errgroup.WithContext(ctx)
	group.SetLimit(atOnce)
	for i := 0; i < t.Runs && groupCtx.Err() == nil; i++ {
		group.Go(func() (err error) {
			day := Day{Noise: t.Noise, Seed: t.Seed, Run: i, Failures: t.Failures}
			day.Changes = t.changes(plan, day)
			scores[i], err = run(groupCtx, day, advance)
			if err != nil {
				return fmt.Errorf("day %d: %w", i+1, err)
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return scores, ctx.Err()
}
