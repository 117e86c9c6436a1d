package replay_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/sim/replay"
	"github.com/dispatcher/dispatcher/plans"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func compiled(t testing.TB, plan string) *compile.Compiled {
	t.Helper()
	parsed, err := plans.Parse("plan", []byte(plan))
	check(t, err)
	c, err := compile.Compile(t.Context(), parsed, compile.Options{Budget: compile.VerdictOnly})
	check(t, err)
	return c
}

func newMachine(t testing.TB, plan string, options dispatch.Options) *dispatch.Machine {
	t.Helper()
	machine, err := dispatch.New(compiled(t, plan), options)
	check(t, err)
	return machine
}

// trace lists firings and reports as event@time.
type trace []string

func (tr *trace) add(record dispatch.Record) error {
	if record.Event != "" {
		*tr = append(*tr, fmt.Sprintf("%s@%s", record.Event, record.At))
	}
	return nil
}

func (tr *trace) expect(t *testing.T, want string) {
	t.Helper()
	if got := strings.Join(*tr, " "); got != want {
		t.Errorf("the run is %q, want %q", got, want)
	}
}

func play(t *testing.T, plan, reports string) (trace, error) {
	t.Helper()
	machine := newMachine(t, plan, dispatch.Options{Policy: dispatch.Earliest})
	lines, err := plans.ParseReports("reports", []byte(reports), machine.Plan())
	check(t, err)
	script, err := replay.NewScript(machine, "reports", lines)
	if err != nil {
		return nil, err
	}
	var tr trace
	err = replay.Run(t.Context(), machine, script, tr.add)
	return tr, err
}

const oven = `
events:
  - light
  - {name: warm, observed: true, after: {event: light, min: 0, max: 20}}
  - {name: hot, observed: true, after: {event: warm, min: 0, max: 10}}
  - bake
constraints:
  - {to: light, min: 5}
  - {from: hot, to: bake, min: 0}
`

func TestScript(t *testing.T) {
	for name, c := range map[string]struct{ reports, want string }{
		"nominal times":       {``, "light@5s warm@15s hot@20s bake@20s"},
		"an absolute time":    {`{"event":"warm","at_ms":7000}`, "light@5s warm@7s hot@12s bake@12s"},
		"all at one instant":  {`{"event":"warm","takes_ms":0}` + "\n" + `{"event":"hot","takes_ms":0}`, "light@5s warm@5s hot@5s bake@5s"},
		"received late":       {`{"event":"hot","takes_ms":1000,"received_ms":22000}`, "light@5s warm@15s hot@16s bake@22s"},
		"its cause is untold": {`{"event":"warm","takes_ms":1000,"received_ms":14000}`, "light@5s hot@11s"},
	} {
		t.Run(name, func(t *testing.T) {
			tr, err := play(t, oven, c.reports)
			check(t, err)
			tr = tr[:min(len(tr), len(strings.Fields(c.want)))]
			tr.expect(t, c.want)
		})
	}
}

func TestAReportCannotArriveBeforeItsEvent(t *testing.T) {
	_, err := play(t, oven, "\n"+`{"event":"warm","at_ms":9000,"received_ms":8000}`)
	if fault, ok := errors.AsType[*plans.FileError](err); !ok || fault.Line != 2 {
		t.Errorf("got %v, want an error on line 2", err)
	}
}

func TestAStuckRunNamesTheEvent(t *testing.T) {
	_, err := play(t, `
events:
  - leave
  - {name: back, observed: true, after: {event: leave, min: 1, max: 2}}
  - {name: signal, observed: true}
constraints:
  - {from: signal, to: leave, min: 1}
  - {to: signal, max: 60}
`, "")
	if stuck, ok := errors.AsType[*replay.StuckError](err); !ok || stuck.Event != "signal" {
		t.Errorf("got %v, want a run stuck on signal", err)
	}
}

// The daemon of this recording woke two seconds late for light.
func lateOven(t *testing.T) (*replay.Recording, *dispatch.Machine) {
	t.Helper()
	data, err := os.ReadFile("testdata/recording-v1.json")
	check(t, err)
	recording, err := replay.ParseRecording("recording", data)
	check(t, err)
	return recording, newMachine(t, string(recording.Plan), recording.Options)
}

func TestRepeatKeepsTheRecordedInstants(t *testing.T) {
	recording, machine := lateOven(t)
	var tr trace
	check(t, recording.Repeat(t.Context(), machine, tr.add))
	tr.expect(t, "light@7s hot@10s bake@11s")
}

func TestRecordingOfAChangingFleetOpens(t *testing.T) {
	data, err := os.ReadFile("testdata/recording-v2.json")
	check(t, err)
	recording, err := replay.ParseRecording("recording", data)
	check(t, err)
	machine := newMachine(t, string(recording.Plan), recording.Options)
	var outcome replay.Outcome
	check(t, recording.Repeat(t.Context(), machine, func(r dispatch.Record) error { outcome.Add(r); return nil }))
	tours := machine.Catalog().Compact().Tours
	if !tours[0].Removed || len(tours[1].Stops)+len(tours[2].Stops) != 8 || !slices.Equal(outcome.Done.Unserved, []plans.StopName{"garage"}) {
		t.Errorf("got the tours %+v and the end %+v", tours, outcome.Done)
	}
}

func TestRepeatNoticesAnEdit(t *testing.T) {
	recording, machine := lateOven(t)
	recording.Steps[1].Records[0].At++
	if err := recording.Repeat(t.Context(), machine, new(trace).add); !errors.Is(err, replay.ErrDiverged) {
		t.Errorf("got %v", err)
	}
}

func TestAnotherRunOfTheDayKeepsDurationsAndDelays(t *testing.T) {
	recording, machine := lateOven(t)
	script, err := recording.Script(compiled(t, string(recording.Plan)), machine)
	check(t, err)
	var tr trace
	check(t, replay.Run(t.Context(), machine, script, tr.add))
	tr.expect(t, "light@5s hot@8s bake@9s")
}

func TestRecordingsAreToldFromPlans(t *testing.T) {
	recording, _ := lateOven(t)
	data, err := json.Marshal(recording)
	check(t, err)
	for text, want := range map[string]string{
		"\ufeff" + string(data): "recording",
		string(data[:100]):      "damaged",
		strings.Replace(string(data), `"version":1`, `"version":5`, 1): "version 5",
		`{"name":"dispatcher-run","events":["a"]}`:                     "plan",
		oven: "plan",
	} {
		got := "plan"
		if parsed, err := replay.ParseRecording("file", []byte(text)); err != nil {
			got = err.Error()
		} else if parsed != nil {
			got = "recording"
		}
		if !strings.Contains(got, want) {
			t.Errorf("%.50q gives %q, want %q", text, got, want)
		}
	}
}
