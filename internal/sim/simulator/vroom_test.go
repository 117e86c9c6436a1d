package simulator_test

import (
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/files/importer"
	"github.com/dispatcher/dispatcher/internal/files/importer/vroom"
	"github.com/dispatcher/dispatcher/internal/sim/simulator"
	"github.com/dispatcher/dispatcher/plans"
)

var (
	vroomDir  = flag.String("vroom", "", "directory with VROOM problems NAME.json and their NAME-solution.json")
	vroomRuns = flag.Int("runs", 200, "days of each VROOM problem")
)

// TestGainOnVROOMProblems prints the table in docs/simulation.md, and holds the
// sums to the targets.
func TestGainOnVROOMProblems(t *testing.T) {
	if *vroomDir == "" {
		t.Skip("needs -vroom DIR")
	}
	row := func(name string, kept, open simulator.Score) {
		const minute = float64(plans.Minute)
		t.Logf("| %s | %.1f | %.1f | %+.0f%% | %.0f | %.0f | %+.1f%% | %.0f | %.0f | %+.1f%% |", name,
			kept.Missed, open.Missed, 100*(open.Missed/kept.Missed-1),
			kept.Drive/minute, open.Drive/minute, 100*(open.Drive/kept.Drive-1),
			kept.Late/minute, open.Late/minute, 100*(open.Late/kept.Late-1))
	}
	read := func(path string) importer.File { return importer.File{Name: path, Data: must(os.ReadFile(path))} }
	trial := simulator.Trial{Runs: *vroomRuns, Noise: 0.25, Seed: 1}
	var kepts, opens []simulator.Score
	for _, solution := range must(filepath.Glob(filepath.Join(*vroomDir, "*-solution.json"))) {
		name := strings.TrimSuffix(solution, "-solution.json")
		score := func(keepOrder bool) simulator.Score {
			plan := must(vroom.Import(read(name+".json"), read(solution), vroom.Options{KeepOrder: keepOrder})).Plan
			return simulator.Mean(simulate(t, plan, trial, dispatch.Robust))
		}
		kept, open := score(true), score(false)
		row(filepath.Base(name), kept, open)
		kepts, opens = append(kepts, kept), append(opens, open)
	}
	if len(kepts) == 0 {
		t.Fatalf("%s has no solutions", *vroomDir)
	}
	kept, open := simulator.Mean(kepts), simulator.Mean(opens)
	row("mean", kept, open)
	if open.Missed > 0.8*kept.Missed || open.Drive > 1.03*kept.Drive || open.Late > 1.05*kept.Late {
		t.Error("want 20% fewer misses, for at most 3% more driving and 5% more lateness")
	}
}
