package simulator_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/tourgen"
	"github.com/dispatcher/dispatcher/internal/service/daemon"
	"github.com/dispatcher/dispatcher/internal/sim/simulator"
	"github.com/dispatcher/dispatcher/plans"
	"github.com/dispatcher/dispatcher/plans/examples"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func simulate(t *testing.T, plan *plans.Plan, trial simulator.Trial, policy dispatch.Policy) []simulator.Score {
	compiled := must(compile.Compile(t.Context(), plan, compile.Options{Budget: compile.VerdictOnly}))
	return must(trial.Simulate(t.Context(), compiled, dispatch.Options{Policy: policy}))
}

func keptOrder(plan *plans.Plan) *plans.Plan {
	kept := &plans.Plan{Name: plan.Name, Unit: plan.Unit, Tours: slices.Clone(plan.Tours)}
	for i := range kept.Tours {
		kept.Tours[i].KeepOrder = true
	}
	return must(kept, kept.ExpandTours())
}

func TestDrawsAreLogNormalAndUnrelated(t *testing.T) {
	const n, noise = 20_000, 0.25
	draw := func(seed uint64, run int, event plans.EventName) float64 {
		took := simulator.Day{Noise: noise, Seed: seed, Run: run}.Takes(event, plans.Hour)
		return math.Log(float64(took)/float64(plans.Hour)) / noise
	}
	sums := map[string]float64{}
	for run := range n {
		z := draw(1, run, "job1.arrive")
		sums["mean"] += z
		sums["variance less one"] += z*z - 1
		sums["correlation with the next stop"] += z * draw(1, run, "job2.arrive")
		sums["correlation with the next run"] += z * draw(1, run+1, "job1.arrive")
		sums["correlation with the next seed"] += z * draw(2, run, "job1.arrive")
	}
	for name, sum := range sums {
		if math.Abs(sum/n) > 0.04 {
			t.Errorf("the %s is %.3f", name, sum/n)
		}
	}
}

func TestNominalDayDrivesWhatWasPlanned(t *testing.T) {
	// The vans drive 63, 76 and 65 minutes.
	want := simulator.Score{Drive: float64(204 * plans.Minute)}
	if got := simulate(t, must(examples.Plan("city-fleet")), simulator.Trial{Runs: 1}, dispatch.Robust)[0]; got != want {
		t.Fatalf("got %+v, want %+v", got, want)
	}
}

func TestPoliciesMeetTheSameDays(t *testing.T) {
	plan, trial := keptOrder(tourgen.Day(1, 2, 8)), simulator.Trial{Runs: 6, Noise: 0.5, Seed: 3}
	robust, earliest := simulate(t, plan, trial, dispatch.Robust), simulate(t, plan, trial, dispatch.Earliest)
	if !slices.Equal(robust, earliest) || robust[0] == robust[1] || simulator.Mean(robust).Missed == 0 {
		t.Fatalf("robust: %+v\nearliest: %+v", robust, earliest)
	}
}

func TestOpenOrderMissesFewerWindows(t *testing.T) {
	plan, trial := tourgen.Day(1, 5, 12), simulator.Trial{Runs: 10, Noise: 0.25, Seed: 1}
	open := simulator.Mean(simulate(t, plan, trial, dispatch.Robust))
	kept := simulator.Mean(simulate(t, keptOrder(plan), trial, dispatch.Robust))
	if open.Missed > 0.9*kept.Missed || open.Drive > 1.03*kept.Drive || kept.Reordered > 0 || open.Reordered == 0 {
		t.Fatalf("open: %+v\nkept: %+v", open, kept)
	}
}

func startDaemon(t *testing.T, speed float64) *client.Client {
	config := daemon.DefaultConfig()
	config.Broker.Listen, config.Speed = "127.0.0.1:0", speed
	d := must(daemon.Start(t.Context(), config))
	t.Cleanup(d.Close)
	return d.Client()
}

// The drives of a kept order do not depend on how promptly the host runs.
func TestLiveTrucksDriveTheSimulatedDays(t *testing.T) {
	plan, trial := keptOrder(tourgen.Day(1, 2, 4)), simulator.Trial{Runs: 2, Noise: 0.25, Seed: 1}
	live := must(trial.Drive(t.Context(), simulator.Fleet{Daemon: startDaemon(t, 20_000), Plan: plan}, "test"))
	for i, want := range simulate(t, plan, trial, dispatch.Robust) {
		if live[i].Drive != want.Drive {
			t.Errorf("day %d: drove %v ms, want %v", i, live[i].Drive, want.Drive)
		}
	}
}

func TestLiveEventsOutsideToursAreReported(t *testing.T) {
	plan, reports := must(examples.Plan("three-deliveries-reported")), 0
	fleet := simulator.Fleet{Daemon: startDaemon(t, 100_000), Plan: plan, OnRecord: func(r client.Record) {
		if r.Type == dispatch.TypeReport {
			reports++
		}
	}}
	if must(fleet.Drive(t.Context(), "test", simulator.Day{})); reports != 3 {
		t.Fatalf("got %d reports", reports)
	}
}

func TestInterruptedFleetCancelsItsRun(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	fleet := simulator.Fleet{Daemon: startDaemon(t, 1), Plan: tourgen.Day(1, 1, 4), OnRecord: func(client.Record) { interrupt() }}
	if _, err := fleet.Drive(ctx, "test", simulator.Day{}); !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
	if status := must(fleet.Daemon.Status(t.Context(), "test")); status.State != client.Cancelled {
		t.Fatalf("the run is %s", status.State)
	}
}
