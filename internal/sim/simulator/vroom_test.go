package simulator_test

import (
	"flag"
	"math"
	"path/filepath"
	"slices"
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

var measuredProblems = []string{
	"C101", "R105", "RC201", "bar-n100-1", "bar-n100-2", "ber-n100-3", "ber-n100-4", "nyc-n100-5", "poa-n100-1",
}

// gainFloors holds the gain on those problems by the number of days, as ratios to
// the fixed routes. A change that gains more lowers them.
var gainFloors = map[int]struct{ openMissed, openDrive, missed, drive, late float64 }{
	20:  {openMissed: 0.71, openDrive: 1.020, missed: 0.53, drive: 1.060, late: 0.72},
	100: {openMissed: 0.71, openDrive: 1.018, missed: 0.54, drive: 1.056, late: 0.72},
}

// TestGainOnVROOMProblems prints the table in docs/simulation.md, and fails if
// reordering or handovers gain less than they did.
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
	var names []string
	var kepts, opens, handeds []simulator.Score
	for _, solution := range must(filepath.Glob(filepath.Join(*vroomDir, "*-solution.json"))) {
		name := strings.TrimSuffix(solution, "-solution.json")
		score := func(options vroom.Options) simulator.Score {
			return simulator.Mean(simulate(t, must(cases.Collections(name, options)), trial, dispatch.Robust))
		}
		kept, open, handed := score(vroom.Options{KeepOrder: true}), score(vroom.Options{}), score(vroom.Options{Handover: true})
		row(filepath.Base(name), kept, open, handed)
		names = append(names, filepath.Base(name))
		kepts = append(kepts, kept)
		opens = append(opens, open)
		handeds = append(handeds, handed)
	}
	if len(kepts) == 0 {
		t.Fatalf("%s has no solutions", *vroomDir)
	}
	kept, open, handed := simulator.Mean(kepts), simulator.Mean(opens), simulator.Mean(handeds)
	row("mean", kept, open, handed)
	floor, measured := gainFloors[*vroomRuns]
	if !measured || *vroomSeed != 1 || !slices.Equal(names, measuredProblems) {
		t.Skip("no gain is on record for these days")
	}
	for _, ratio := range []struct {
		name      string
		got, most float64
		digits    int
	}{
		{"misses without handovers", open.Missed / kept.Missed, floor.openMissed, 2},
		{"driving without handovers", open.Drive / kept.Drive, floor.openDrive, 3},
		{"misses with handovers", handed.Missed / kept.Missed, floor.missed, 2},
		{"driving with handovers", handed.Drive / kept.Drive, floor.drive, 3},
		{"lateness with handovers", handed.Late / kept.Late, floor.late, 2},
	} {
		// The floors are rounded as the table is.
		if ratio.got > ratio.most+0.5/math.Pow10(ratio.digits) {
			t.Errorf("%s: %.4f of the fixed routes' figure, up from %v", ratio.name, ratio.got, ratio.most)
		}
	}
}
