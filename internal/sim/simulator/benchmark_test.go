package simulator_test

import (
	"fmt"
	"testing"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/tourgen"
	"github.com/dispatcher/dispatcher/internal/sim/simulator"
)

// BenchmarkDay compiles a new plan and simulates one day of it.
func BenchmarkDay(b *testing.B) {
	for _, size := range []struct{ trucks, stopsEach int }{{10, 10}, {100, 10}, {2, 50}, {20, 50}} {
		b.Run(fmt.Sprintf("stops=%d/trucks=%d", size.trucks*size.stopsEach, size.trucks), func(b *testing.B) {
			trial, missed := simulator.Trial{Runs: 1, Noise: 0.25}, 0.0
			for b.Loop() {
				b.StopTimer()
				trial.Seed++
				plan := tourgen.Day(trial.Seed, size.trucks, size.stopsEach)
				b.StartTimer()
				compiled, err := compile.Compile(b.Context(), plan, compile.Options{Budget: compile.VerdictOnly, Workers: 1})
				if err != nil {
					b.Fatal(err)
				}
				scores, err := trial.Simulate(b.Context(), compiled, dispatch.Options{})
				if err != nil {
					b.Fatal(err)
				}
				missed += scores[0].Missed
			}
			b.ReportMetric(missed/float64(b.N), "missed/day")
		})
	}
}
