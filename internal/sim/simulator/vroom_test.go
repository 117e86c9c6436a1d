package simulator_test

import (
	"flag"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/files/importer/vroom"
	"github.com/dispatcher/dispatcher/internal/lab/cases"
	"github.com/dispatcher/dispatcher/internal/sim/simulator"
)

var (
	vroomDir  = flag.String("vroom", "", "directory with VROOM problems NAME.json and their NAME-solution.json")
	vroomRuns = flag.Int("runs", 100, "days of each VROOM problem")
	vroomSeed = flag.Uint64("seed", 1, "seed of those days")
)

// TestGainOnVROOMProblems prints the table in docs/simulation.md, and holds the
// sums to the targets.
func TestGainOnVROOMProblems(t *testing.T) {
	if *vroomDir == "" {
		t.Skip("needs -vroom DIR")
	}
	row := func(name string, kept, open, handed simulator.Score) {
		t.Logf("| %s | %.1f | %.2f | %.3f | %.2f | %.2f | %.3f | %.2f |", name, kept.Missed,
			open.Missed/kept.Missed, open.Drive/kept.Drive, open.Late/kept.Late,
			handed.Missed/kept.Missed, handed.Drive/kept.Drive, handed.Late/kept.Late)
	}
	trial := simulator.Trial{Runs: *vroomRuns, Noise: 0.25, Seed: *vroomSeed}
	var kepts, opens, handeds []simulator.Score
	for _, solution := range must(filepath.Glob(filepath.Join(*vroomDir, "*-solution.json"))) {
		name := strings.TrimSuffix(solution, "-solution.json")
		score := func(options vroom.Options) simulator.Score {
			return simulator.Mean(simulate(t, must(cases.Collections(name, options)), trial, dispatch.Robust))
		}
		kept, open, handed := score(vroom.Options{KeepOrder: true}), score(vroom.Options{}), score(vroom.Options{Handover: true})
		row(filepath.Base(name), kept, open, handed)
		kepts, opens, handeds = append(kepts, kept), append(opens, open), append(handeds, handed)
	}
	if len(kepts) == 0 {
		t.Fatalf("%s has no solutions", *vroomDir)
	}
	kept, open, handed := simulator.Mean(kepts), simulator.Mean(opens), simulator.Mean(handeds)
	row("mean", kept, open, handed)
	if open.Missed > 0.75*kept.Missed || open.Drive > 1.03*kept.Drive {
		t.Error("without handover, want 0.75 of the misses for at most 1.03 of the driving")
	}
	if handed.Missed > 0.5*kept.Missed || handed.Drive > 1.06*kept.Drive || handed.Late > 0.7*kept.Late {
		t.Error("with handover, want half the misses for at most 1.06 of the driving and 0.7 of the lateness")
	}
}
