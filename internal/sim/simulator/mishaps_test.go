package simulator_test

import (
	"slices"
	"testing"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/tourgen"
	"github.com/dispatcher/dispatcher/internal/sim/simulator"
	"github.com/dispatcher/dispatcher/plans"
	"github.com/dispatcher/dispatcher/plans/examples"
)

const relay = `
unit: m
handover: true
travel:
  places: [yard, a]
  times: [[0, 600], [600, 0]]
tours:
  - {truck: first, from: yard, stops: [{name: a}]}
  - {truck: spare, from: yard, to: yard, rest: {after_driving: 500, lasts: 60}}
`

func TestDrivingLeavesOutPausesAndCountsAbandonedDrives(t *testing.T) {
	plan := must(plans.Parse("relay", []byte(relay)))
	for _, score := range simulate(t, plan, simulator.Trial{Runs: 3, Mishaps: simulator.Mishaps{Breakdowns: 1}}, dispatch.Robust) {
		// The spare drives there and back, and the first truck a part of the way.
		if abandoned := plans.Time(score.Drive) - 20*plans.Hour; abandoned <= 0 || abandoned >= 10*plans.Hour || score.Handovers != 1 || score.Unserved != 0 {
			t.Errorf("got %+v", score)
		}
	}
}

func TestLiveTrucksFollowWithdrawalsAndPauses(t *testing.T) {
	var withdrawn plans.Time
	fleet := simulator.Fleet{Daemon: startDaemon(t, 40_000), Plan: must(plans.Parse("relay", []byte(relay))), OnRecord: func(r client.Record) {
		switch r.Type {
		case dispatch.TypeFire:
			if r.Agent == "first" {
				withdrawn -= r.At
			}
		case dispatch.TypeWithdraw:
			withdrawn += r.At
		}
	}}
	day := simulator.Day{Changes: []simulator.Change{{At: plans.Hour, Amendment: plans.Amendment{RemoveTrucks: []plans.Agent{"first"}}}}}
	score := must(fleet.Drive(t.Context(), "test", day))
	if withdrawn <= 0 || plans.Time(score.Drive) != withdrawn+20*plans.Hour || score.Handovers != 1 {
		t.Fatalf("got %+v after a drive of %v was given up", score, withdrawn)
	}
}

func TestEveryStopCanFail(t *testing.T) {
	trial := simulator.Trial{Runs: 1, Mishaps: simulator.Mishaps{Failures: 1, Orders: 2}}
	if got := simulate(t, must(examples.Plan("city-day")), trial, dispatch.Robust)[0]; got.Unserved != 11+2 {
		t.Fatalf("got %+v", got)
	}
}

func TestPoliciesMeetTheSameMishaps(t *testing.T) {
	plan := keptOrder(tourgen.Day(1, 3, 8))
	trial := simulator.Trial{Runs: 6, Noise: 0.3, Seed: 3, Mishaps: simulator.Mishaps{Breakdowns: 1, Failures: 0.1}}
	robust, earliest := simulate(t, plan, trial, dispatch.Robust), simulate(t, plan, trial, dispatch.Earliest)
	if !slices.Equal(robust, earliest) || simulator.Mean(robust).Unserved == 0 {
		t.Fatalf("robust: %+v\nearliest: %+v", robust, earliest)
	}
}
