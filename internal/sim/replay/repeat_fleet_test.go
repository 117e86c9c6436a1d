package replay_test

import (
	"testing"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/sim/replay"
	"github.com/dispatcher/dispatcher/plans"
)

func TestAnotherRunOfTheDayFollowsHandovers(t *testing.T) {
	const relay = `
unit: m
handover: true
travel: {places: [near, far, a], times: [[0, 9, 10], [9, 0, 30], [10, 30, 0]]}
tours:
  - {truck: first, from: near, stops: [{name: a, service: 5}]}
  - {truck: spare, from: far}
`
	machine, recording := newMachine(t, relay, dispatch.Options{}), &replay.Recording{}
	step := func(minutes plans.Time, in dispatch.Input) {
		out, err := machine.Step(minutes*plans.Minute, in)
		check(t, err)
		recording.Steps = append(recording.Steps, replay.Step{Now: minutes * plans.Minute, Input: in, Records: append([]dispatch.Record(nil), out.Records...)})
	}
	step(0, dispatch.Input{})
	step(4, dispatch.Input{Amendment: &plans.Amendment{RemoveTrucks: []plans.Agent{"first"}}})
	step(41, dispatch.Input{Reports: []dispatch.Report{{Event: "a.arrive", At: 41 * plans.Minute}}})

	// On a day without the breakdown, the first truck meets the spare's delay of seven minutes.
	recording.Steps[1].Input = dispatch.Input{}
	again := newMachine(t, relay, dispatch.Options{})
	script, err := recording.Script(compiled(t, relay), again)
	check(t, err)
	check(t, replay.Run(t.Context(), again, script, nil))
	if at, _ := again.Time("a.arrive"); at != 17*plans.Minute {
		t.Errorf("it arrives at %v", at)
	}
}
