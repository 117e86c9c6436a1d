package baseline_test

import (
	"os/exec"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/internal/lab/naive"
	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/internal/lab/z3/baseline"
	"github.com/dispatcher/dispatcher/plans"
)

func TestDelayedRunsMatchTheNaiveDispatcher(t *testing.T) {
	if _, err := exec.LookPath("z3"); err != nil {
		t.Skip("z3 is not installed")
	}
	ctx := t.Context()
	// Each case starts a process.
	plangen.CheckFew(t, 20, func(t *rapid.T) {
		sample := plangen.Shape{Events: 9, Constraints: 12, Feasible: true}.Draw(t)
		form, err := naive.Compile(sample.Plan)
		if err != nil {
			t.Fatal(err)
		}
		tuning := rapid.SampledFrom([]baseline.Tuning{baseline.Stock, baseline.Simplex, baseline.DifferenceLogic}).Draw(t, "tuning")
		run, err := baseline.Load(ctx, sample.Plan, tuning)
		if err != nil {
			t.Fatal(err)
		}
		defer run.Close()
		twin := form.Start()
		for now := plans.Time(0); ; {
			wantFired, wantWake := twin.Step(now)
			fired, wake, err := run.Step(ctx, now)
			if err != nil || !cmp.Equal(fired, wantFired) || wake != wantWake {
				t.Fatalf("at %d: fired %v, wake %d, %v; want %v, %d", now, fired, wake, err, wantFired, wantWake)
			}
			windows, err := run.Windows(ctx)
			if diff := cmp.Diff(twin.Windows(), windows); diff != "" || err != nil {
				t.Fatalf("at %d: %v, windows (-want +got):\n%s", now, err, diff)
			}
			if wake.Open() {
				return
			}
			now = min(wake+sample.Span(t, "delay", 2), twin.Deadline())
		}
	})
}
