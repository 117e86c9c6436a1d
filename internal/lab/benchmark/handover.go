package main

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/files/importer/vroom"
	"github.com/dispatcher/dispatcher/internal/lab/cases"
	"github.com/dispatcher/dispatcher/internal/sim/replay"
	"github.com/dispatcher/dispatcher/internal/sim/simulator"
	"github.com/dispatcher/dispatcher/plans"
)

// handoverDays times noisy days with handovers on the large VROOM problems.
func (b *bench) handoverDays() ([]finding, error) {
	const days = 3
	b.details.printHead("Days with handovers", "problem", "report to decision, median", "p99", "worst", "a whole day, worst")
	solutions, err := filepath.Glob(filepath.Join(b.dir, "vroom-large", "*-solution.json"))
	if err != nil || len(solutions) == 0 {
		return nil, fmt.Errorf("%s has no solutions in vroom-large", b.dir)
	}
	var p99, longest time.Duration
	for _, solution := range solutions {
		name := strings.TrimSuffix(solution, "-solution.json")
		plan, err := cases.Collections(name, vroom.Options{Handover: true})
		if err != nil {
			return nil, err
		}
		var decisions, whole durations
		for seed := range uint64(days) {
			began := time.Now()
			if decisions, err = timeDay(decisions, plan, simulator.Day{Noise: 0.25, Seed: seed}); err != nil {
				return nil, fmt.Errorf("%s: %w", name, err)
			}
			whole = append(whole, time.Since(began))
		}
		b.details.printRow(filepath.Base(name), span(decisions.quantile(0.5)), span(decisions.quantile(0.99)), span(decisions.quantile(1)), span(whole.quantile(1)))
		p99, longest = max(p99, decisions.quantile(0.99)), max(longest, whole.quantile(1))
	}
	return []finding{
		{"report to decision with handovers, p99", "50 ms", "at most " + span(p99), p99 <= 50*time.Millisecond},
		{"a simulated day with handovers", "10 s", "at most " + span(longest), longest <= 10*time.Second},
	}, nil
}

// timeDay appends the time of each step that takes in a report.
func timeDay(times durations, plan *plans.Plan, day simulator.Day) (durations, error) {
	compiled, err := compile.Compile(context.Background(), plan, compile.Options{Budget: compile.VerdictOnly})
	if err != nil {
		return nil, err
	}
	machine, err := dispatch.New(compiled, dispatch.Options{})
	if err != nil {
		return nil, err
	}
	world := replay.NewVaried(machine, day.Takes)
	for now := plans.Time(0); ; {
		in, began := world.Take(now), time.Now()
		out, err := machine.Step(now, in)
		if len(in.Reports) > 0 {
			times = append(times, time.Since(began))
		}
		for i := 0; err == nil && i < len(out.Records); i++ {
			err = world.Observe(out.Records[i])
		}
		if err != nil || out.Done {
			return times, err
		}
		now = min(out.Wake, world.Next())
	}
}
