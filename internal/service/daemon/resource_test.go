package daemon

import (
	"os"
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/internal/sim/replay"
)

const docksPlan = `
unit: m
events: [a_in, {name: a_out, observed: true}, b_in, {name: b_out, observed: true}, c_in]
constraints:
  - {name: docks, capacity: 2, uses: [{from: a_in, to: a_out}, {from: b_in, to: b_out}, {from: c_in, lasts: 10}]}
  - {to: c_in, min: 5}
`

func (w *world) finishAtTheDocks() {
	w.setClock("20m")
	w.report("r", "b_out")
	w.setClock("25m")
	w.report("r", "a_out")
	w.expect("r", 0, "fire a_in 0s", "fire b_in 0s", "report b_out 20m", "fire c_in 20m", "report a_out 25m", "done 25m")
	equal(w.t, "the versions other than 3", strings.Trim(w.versions("r"), "3"), "")
	equal(w.t, "the version of the export", w.recording("r").Version, 3)
}

func TestARunWithAResourceIsOfVersion3(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.serve()
	w.start("r", docksPlan)
	w.expect("r", 0, "fire a_in 0s", "fire b_in 0s")
	w.finishAtTheDocks()
}

// The files in testdata/v3 are docksPlan after its first step, and at its end. Never write them again.
func TestAStoredRunOfVersion3IsFinishedAndRepeated(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.restore("testdata/v3/docks.journal.jsonl")
	w.serve()
	w.finishAtTheDocks()
	recording := testbed.Must(replay.ParseRecording("export", testbed.Must(os.ReadFile("testdata/v3/docks.export.json"))(t)))(t)
	equal(t, "the end of the export", repeat(t, recording).Done.At.String(), "25m")
}

const crewPlan = `
unit: m
events: [a_in, {name: a_out, observed: true}, b_in]
constraints:
  - {name: crew, capacity: 4, uses: [{from: a_in, to: a_out, amount: 3}, {from: b_in, lasts: 10, amount: 2}]}
  - {to: b_in, min: 5}
`

func (w *world) finishWithTheCrew() {
	w.setClock("20m")
	w.report("r", "a_out")
	w.expect("r", 0, "fire a_in 0s", "report a_out 20m", "fire b_in 20m", "done 20m")
	equal(w.t, "the versions other than 4", strings.Trim(w.versions("r"), "4"), "")
	equal(w.t, "the version of the export", w.recording("r").Version, 4)
}

func TestARunWithAmountsIsOfVersion4(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.serve()
	w.start("r", crewPlan)
	w.expect("r", 0, "fire a_in 0s")
	w.finishWithTheCrew()
}

// The files in testdata/v4 are crewPlan after its first step, and at its end. Never write them again.
func TestAStoredRunOfVersion4IsFinishedAndRepeated(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.restore("testdata/v4/crew.journal.jsonl")
	w.serve()
	w.finishWithTheCrew()
	recording := testbed.Must(replay.ParseRecording("export", testbed.Must(os.ReadFile("testdata/v4/crew.export.json"))(t)))(t)
	equal(t, "the end of the export", repeat(t, recording).Done.At.String(), "20m")
}
