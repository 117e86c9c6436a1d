package main

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/sim/replay"
	"github.com/dispatcher/dispatcher/internal/sim/simulator"
	"github.com/dispatcher/dispatcher/plans"
)

// noise is that of every simulated day.
const noise = 0.25

// daemonOptions are a daemon's defaults. Importing them would add a NATS server to the memory that is measured.
var daemonOptions = dispatch.Options{Policy: dispatch.Robust, WarnLead: 5 * plans.Minute, ClockSkew: 5 * plans.Second}

// compileAsDaemon compiles a plan as a daemon does by default.
func compileAsDaemon(plan *plans.Plan) (*compile.Compiled, error) {
	return compile.Compile(context.Background(), plan, compile.Options{Budget: compile.QuickBudget, Workers: 1})
}

func startAsDaemon(plan *plans.Plan) (*dispatch.Machine, error) {
	compiled, err := compileAsDaemon(plan)
	if err != nil {
		return nil, err
	}
	return dispatch.New(compiled, daemonOptions)
}

// drive is a run against a simulated world that reports what happens.
type drive struct {
	machine *dispatch.Machine
	world   *replay.Script
	now     plans.Time
	// out is what the last step left.
	out dispatch.Output
	// sources adds up where the decisions came from.
	sources dispatch.Decisions
}

func newDrive(machine *dispatch.Machine, day simulator.Day) *drive {
	return &drive{machine: machine, world: replay.NewVaried(machine, day.Takes)}
}

// step times the machine alone, and then tells the world.
func (d *drive) step(in dispatch.Input) (took time.Duration, err error) {
	began := time.Now()
	d.out, err = d.machine.Step(d.now, in)
	took = time.Since(began)
	d.sources.Compiled += d.out.Decisions.Compiled
	d.sources.Search += d.out.Decisions.Search
	for i := 0; err == nil && i < len(d.out.Records); i++ {
		err = d.world.Observe(d.out.Records[i])
	}
	return took, err
}

// run takes at most so many steps, and returns the times of those that took in
// a report. afterReport, if not nil, follows each of them but the run's last.
func (d *drive) run(steps int, afterReport func() error) (decisions durations, err error) {
	for range steps {
		in := d.world.Take(d.now)
		took, err := d.step(in)
		reported := len(in.Reports) > 0
		if reported {
			decisions = append(decisions, took)
		}
		if err == nil && reported && !d.out.Done && afterReport != nil {
			err = afterReport()
		}
		if err != nil || d.out.Done {
			return decisions, err
		}
		if d.now = min(d.out.Wake, d.world.Next()); d.now.Open() {
			return nil, errors.New("the run stalled")
		}
	}
	return decisions, nil
}

// driveDay starts a plan as a daemon does, and runs it to its end.
func driveDay(plan *plans.Plan, seed uint64) (decisions durations, err error) {
	machine, err := startAsDaemon(plan)
	if err != nil {
		return nil, err
	}
	return newDrive(machine, simulator.Day{Noise: noise, Seed: seed}).run(math.MaxInt, nil)
}
