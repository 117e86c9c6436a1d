package main

import (
	"context"
	"os/exec"
	"testing"
	"time"

	"github.com/dispatcher/dispatcher/internal/lab/cases"
	"github.com/dispatcher/dispatcher/internal/lab/z3/baseline"
	"github.com/dispatcher/dispatcher/plans"
)

func truckBench(t *testing.T) (*bench, *subject) {
	if _, err := exec.LookPath("z3"); err != nil {
		t.Skip("z3 is not installed")
	}
	truck := &subject{name: "truck", plan: must(cases.ReadPlan("../../../plans/examples/three-deliveries.yaml")), forVerdicts: true, feasible: true}
	return &bench{subjects: []*subject{truck}, days: 1, runCap: time.Minute, answersCap: time.Minute}, truck
}

func TestRowsBesideZ3HaveFindings(t *testing.T) {
	b, truck := truckBench(t)
	for _, measure := range []func() ([]finding, error){b.verdict, b.windowsBesideZ3, b.queryFileBesideZ3, b.decideBesideZ3} {
		if findings, err := measure(); len(findings) == 0 || err != nil {
			t.Errorf("findings %v, error %v", findings, err)
		}
	}
	truck.feasible = false
	if _, err := b.verdict(); err == nil {
		t.Error("a wrong verdict goes unnoticed")
	}
}

func TestOtherFiringsAreNoticed(t *testing.T) {
	b, truck := truckBench(t)
	wrong := schedule{days: []day{{{now: 0, fired: []plans.EventName{"A_in"}}}}}
	if _, parted, err := b.timeZ3(truck, wrong); !parted || err != nil {
		t.Errorf("parted = %v, error %v", parted, err)
	}
}

func TestACappedTuningNeverBeatsOneThatFinished(t *testing.T) {
	_, truck := truckBench(t)
	outcomes := []error{nil, context.DeadlineExceeded, nil}
	times := durations{5, 1, 3}
	got, err := truck.fastestZ3(z3Job{tunings: everyTuning, limit: time.Minute}, func(context.Context, *baseline.Run) (durations, error) {
		defer func() { outcomes, times = outcomes[1:], times[1:] }()
		return times[:1], outcomes[0]
	})
	if got.capped || got.times.total() != 3 || err != nil {
		t.Errorf("got %+v, %v; want the third tuning's time", got, err)
	}
}
