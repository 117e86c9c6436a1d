//go:build unix

package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
)

// liveDaemon is the real program serving on loopback.
type liveDaemon struct {
	*testbed.Process
	testbed.Addresses
	t *testing.T
}

func serveOn(t *testing.T, env []string, args ...string) liveDaemon {
	process := testbed.Start(t, env, "dispatcher", append([]string{"serve", "--http", "127.0.0.1:0", "--listen", "127.0.0.1:0"}, args...)...)
	return liveDaemon{process, process.Serving(t), t}
}

// command runs the program against the daemon, and checks its exit status and some of its words.
func (d liveDaemon) command(status int, words string, args ...string) string {
	d.t.Helper()
	process := testbed.Start(d.t, []string{"DISPATCHER_NATS=" + d.NATS}, "dispatcher", args...)
	if got := process.Wait(d.t); got != status || !strings.Contains(process.Stdout.String()+process.Stderr.String(), words) {
		d.t.Fatalf("%v: status %d, want %d and %q:\n%s%s", args, got, status, words, &process.Stdout, &process.Stderr)
	}
	return process.Stdout.String()
}

func TestAmendTellsOfAReportThatItOrphans(t *testing.T) {
	t.Parallel()
	d := serveOn(t, nil)
	d.command(0, "has started", "start", "../../plans/examples/two-docks.yaml")
	change := testbed.File(t, "change.yaml", []byte("remove_events: [fish_in]"))
	d.command(0, "still waits for fish_out", "amend", "two-docks", change, "--dry-run")
	d.command(0, "still waits for fish_out", "amend", "two-docks", change)
}

// The truck uses plain NATS, as one in any language would.
func TestATruckDrivesTheRealDaemon(t *testing.T) {
	t.Parallel()
	d := serveOn(t, nil, "--json")
	conn := testbed.Must(nats.Connect(d.NATS))(t)
	defer conn.Close()
	orders := testbed.Must(conn.SubscribeSync("dispatch.monday.fire.truck7"))(t)
	testbed.Must(conn.Request("dispatcher.api.start.monday", []byte(`
unit: ms
events:
  - {name: A_in, agent: truck7}
  - {name: A_out, agent: truck7, observed: true, after: {event: A_in, min: 0, max: 1h}}
  - {name: B_in, agent: truck7}
  - {name: B_out, agent: truck7, observed: true, after: {event: B_in, min: 0, max: 1h}}
constraints:
  - any: [{from: A_out, to: B_in, min: 20}, {from: B_out, to: A_in, min: 20}]
`), testbed.Patience))(t)
	for range 2 {
		var order struct{ Event string }
		if err := json.Unmarshal(testbed.Must(orders.NextMsg(testbed.Patience))(t).Data, &order); err != nil {
			t.Fatal(err)
		}
		report := fmt.Appendf(nil, `{"event":%q}`, strings.Replace(order.Event, "_in", "_out", 1))
		if receipt := testbed.Must(conn.Request("dispatcher.api.report.monday.truck7", report, testbed.Patience))(t); len(receipt.Header) > 0 {
			t.Fatalf("%s", receipt.Data)
		}
	}
	watched := d.command(0, `"broken":[]`, "watch", "monday", "--json")
	series := testbed.Scrape(t, d.HTTP)
	for name, want := range map[string]float64{
		"firings_total": 2, "reports_total": 2, "firing_lateness_seconds_count": 2, "runs": 0, "journal_up": 1,
		`runs_finished_total{outcome="met"}`: 1, `refusals_total{reason="busy"}`: 0,
	} {
		if got, present := series["dispatcher_"+name]; !present || got != want {
			t.Errorf("%s is %v, want %v", name, got, want)
		}
	}
	d.Signal(syscall.SIGTERM)
	if status := d.Wait(t); status != 0 || d.Stdout.String() != watched {
		t.Errorf("status %d; the daemon wrote\n%s\nand the watcher\n%s", status, &d.Stdout, watched)
	}
}

func TestARunSurvivesKillAndReplaysFromItsExport(t *testing.T) {
	t.Parallel()
	settings := []string{"--data", t.TempDir(), "--listen", testbed.FreeAddress(t), "--speed", "20000"}
	d := serveOn(t, nil, settings...)
	d.command(0, "has started", "start", "../../plans/examples/three-deliveries-reported.yaml", "--run", "monday")
	watcher := testbed.Start(t, nil, "dispatcher", "watch", "monday", "--json", "--nats", d.NATS, "--timeout", "0")
	for _, stop := range []string{"A", "B", "C"} {
		testbed.Eventually(t, "an order comes", func() bool { return strings.Contains(watcher.Stdout.String(), `"fire"`) })
		d.command(0, "Noted", "report", "monday", stop+"_out")
		d.Kill()
		d = serveOn(t, nil, settings...)
		d.command(0, "Known already", "report", "monday", stop+"_out")
	}
	watcher.Wait(t)

	var want strings.Builder
	for line := range strings.Lines(watcher.Stdout.String()) {
		var record client.Record
		if err := json.Unmarshal([]byte(line), &record); err != nil {
			t.Fatal(err)
		}
		want.Write(append(testbed.Must(json.Marshal(record.Record))(t), '\n'))
	}
	if fired := strings.Count(want.String(), `"`+string(dispatch.TypeFire)+`"`); fired != 3 {
		t.Errorf("%d firings:\n%s", fired, &want)
	}
	file := filepath.Join(t.TempDir(), "monday.json")
	d.command(0, "", "export", "run", "monday", "-o", file)
	if got := d.command(watcher.Wait(t), "", "replay", file, "--json"); got != want.String() {
		t.Errorf("replay gives\n%s\nand the run gave\n%s", got, &want)
	}
}

func TestCommandsOnALiveRun(t *testing.T) {
	t.Parallel()
	d := serveOn(t, nil, "--speed", "0.001")
	d.command(0, "No runs.", "status")
	d.command(0, "three-deliveries has started", "start", "../../plans/examples/three-deliveries.yaml")
	d.command(0, "was started before", "start", "../../plans/examples/three-deliveries.yaml")
	d.command(2, "another plan", "start", "../../plans/examples/workshop.yaml", "--run", "three-deliveries")
	d.command(2, "letters, digits", "start", "../../plans/examples/workshop.yaml", "--run", "a.b")
	d.command(0, "on track  0/6", "status")
	d.command(1, `"conflict"`, "start", "--json", testbed.File(t, "no.yaml", []byte("events: [a]\nconstraints: [{to: a, min: 2}, {to: a, max: 1}]")))
	d.command(0, "has started", "start", testbed.File(t, "later.yaml", []byte("starts: 2100-03-15T08:00:00Z\nevents: [a]")))
	d.command(0, "starts 2100-03-15 08:00", "status", "later")
	d.command(2, "cannot go with", "serve", "--nats", d.NATS, "--listen", "127.0.0.1:0")
	d.command(0, "3h15m", "amend", "three-deliveries", "--hold", "A_in=190", "--dry-run")
	d.command(1, "--force", "amend", "three-deliveries", "--hold", "A_in=290")
	d.command(1, `"conflict"`, "amend", "three-deliveries", "--hold", "A_in=290", "--json")
	d.command(0, "record 1", "amend", "three-deliveries", "--pin", "A and B in either order=1")
	d.command(2, "nothing to change", "amend", "three-deliveries")
	d.command(2, "A_in", "report", "three-deliveries", "A_inn", "--at", "0")
	d.command(2, "no run tuesday", "watch", "tuesday", "--timeout", "2s")
	d.command(0, "cancelled", "cancel", "three-deliveries")
	d.command(1, "cancelled", "watch", "three-deliveries")

	d.command(0, "has started", "start", "../../plans/examples/city-fleet.yaml", "--run", "fleet", "--from-now")
	d.command(0, "amended", "amend", "fleet", "--cancel-stop", "school",
		"--add-stop", "{name: kiosk, truck: van1, place: florist, service: 5, window: [10:00, 11:00]}")
	if plan := d.command(0, "kiosk.go", "query", "--live", "fleet", "--json"); strings.Contains(plan, "school.go") {
		t.Errorf("the cancelled stop is still there: %s", plan)
	}
	d.Kill()
	d.command(3, "cannot reach NATS", "status", "--timeout", "200ms")
}

func TestServeExitsWhenItsPlansAreDone(t *testing.T) {
	t.Parallel()
	d := serveOn(t, nil, "../../plans/examples/three-deliveries.yaml", "--speed", "100000", "--tolerance", "1m", "--exit-when-done")
	if status := d.Wait(t); status != 0 || !strings.Contains(d.Stdout.String(), "5h  done") {
		t.Errorf("status %d:\n%s%s", status, &d.Stdout, &d.Stderr)
	}
}

func TestNoSecretReachesTheLog(t *testing.T) {
	t.Parallel()
	const token = "hunter2"
	host := serveOn(t, []string{"DISPATCHER_TOKEN=" + token}, "--log-level", "debug")
	guest := testbed.Start(t, nil, "dispatcher", "serve", "--log-level", "debug", "--http", "", "--nats", strings.Replace(host.NATS, "//", "//"+token+"@", 1))
	guest.Serving(t)
	host.command(3, "Authorization", "status", "--token", token+"-mistyped")
	for _, process := range []*testbed.Process{host.Process, guest} {
		process.Signal(os.Interrupt)
		if process.Wait(t); strings.Contains(process.Stderr.String(), token) {
			t.Errorf("the log has the token:\n%s", &process.Stderr)
		}
	}
}
