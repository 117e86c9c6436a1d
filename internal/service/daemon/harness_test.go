package daemon

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/internal/service/broker"
	"github.com/dispatcher/dispatcher/internal/service/journal"
	"github.com/dispatcher/dispatcher/plans"
)

// errandPlan sends a van out, awaits its return, and then rings a bell.
const errandPlan = `
name: errand
unit: m
events:
  - {name: go, agent: van, data: {dock: 4}}
  - {name: back, agent: van, observed: true}
  - {name: ring, agent: bell}
constraints:
  - {name: opens, to: go, min: 10}
  - {name: trip, from: go, to: back, min: 0, max: 30}
  - {from: back, to: ring, min: 5}
`

// world is a real NATS server, daemons on it, and a host clock that moves only when told.
type world struct {
	*client.Client
	t       testing.TB
	server  *broker.Broker
	conn    *nats.Conn
	ctx     context.Context
	elapsed atomic.Int64
	daemons []*Daemon
}

var epoch = time.Date(2026, 3, 2, 6, 0, 0, 0, time.UTC)

func newWorld(t testing.TB) *world {
	return newWorldOn(t, broker.Config{Listen: "127.0.0.1:0", Data: t.TempDir()})
}

func newWorldOn(t testing.TB, config broker.Config) *world {
	w := &world{t: t, server: testbed.Must(broker.Open(config, zerolog.Nop()))(t)}
	t.Cleanup(w.server.Close)
	w.conn, w.Client = w.server.Conn, client.New(w.server.Conn)
	ctx, cancel := context.WithTimeout(context.Background(), 2*testbed.Patience)
	t.Cleanup(cancel)
	w.ctx = ctx
	return w
}

// serve starts a daemon.
func (w *world) serve(changes ...func(*Config)) *Daemon {
	w.t.Helper()
	config := DefaultConfig()
	config.Broker, config.HTTP.Address = broker.Config{URL: w.server.URL}, "127.0.0.1:0"
	config.Options = dispatch.Options{Policy: dispatch.Earliest, WarnLead: 5 * plans.Minute}
	config.Shards = 2
	config.now = func() time.Time { return epoch.Add(time.Duration(w.elapsed.Load())) }
	for _, change := range changes {
		change(&config)
	}
	d := testbed.Must(Start(w.ctx, config))(w.t)
	w.t.Cleanup(d.Close)
	w.daemons = append(w.daemons, d)
	return d
}

// served returns a world with one daemon and the run "r" of errandPlan.
func served(t *testing.T, changes ...func(*Config)) (*world, *Daemon) {
	t.Parallel()
	w := newWorld(t)
	d := w.serve(changes...)
	w.start("r", errandPlan)
	return w, d
}

// setClock sets the host's clock, to a duration after the epoch.
func (w *world) setClock(text string) {
	w.elapsed.Store(int64(testbed.Must(time.ParseDuration(text))(w.t)))
	for _, d := range w.daemons {
		d.runs.wakeAll()
	}
}

func (w *world) parse(text string) *plans.Plan {
	w.t.Helper()
	return testbed.Must(plans.Parse("plan", []byte(text)))(w.t)
}

func (w *world) start(run client.RunID, plan string) client.Status {
	w.t.Helper()
	return testbed.Must(w.Start(w.ctx, run, w.parse(plan), client.StartOptions{}))(w.t)
}

func (w *world) report(run client.RunID, event plans.EventName) client.Receipt {
	w.t.Helper()
	return testbed.Must(w.Report(w.ctx, run, "", client.Report{Event: event}))(w.t)
}

func (w *world) status(run client.RunID) client.Status {
	w.t.Helper()
	return testbed.Must(w.Status(w.ctx, run))(w.t)
}

// expect waits for a run's records after a seq, and compares them with "type event time" each.
func (w *world) expect(run client.RunID, after dispatch.Seq, want ...string) (records []client.Record) {
	w.t.Helper()
	for record, err := range w.Watch(w.ctx, run, after) {
		if got := gist(record); err != nil || got != want[len(records)] {
			w.t.Fatalf("record %d of %s is %q (%v), want %q", int(after)+len(records)+1, run, got, err, want[len(records)])
		}
		if records = append(records, record); len(records) == len(want) {
			return records
		}
	}
	w.t.Fatalf("%s ends before %q", run, want[len(records)])
	return nil
}

func gist(record client.Record) string {
	return strings.Join(strings.Fields(fmt.Sprint(record.Type, " ", record.Event, " ", record.At)), " ")
}

// ask sends one raw request, and returns the code of its refusal, if any, and the reply.
func (w *world) ask(path, body string) (client.Code, string) {
	w.t.Helper()
	reply := testbed.Must(w.conn.RequestWithContext(w.ctx, "dispatcher.api."+path, []byte(body)))(w.t)
	return client.Code(reply.Header.Get("Dispatcher-Error")), string(reply.Data)
}

func (w *world) jetStream() jetstream.JetStream { return testbed.Must(jetstream.New(w.conn))(w.t) }

func (w *world) stream(name string) jetstream.Stream {
	return testbed.Must(w.jetStream().Stream(w.ctx, name))(w.t)
}

func (w *world) awaitReadiness(d *Daemon, ready bool) (explanation string) {
	w.t.Helper()
	testbed.Eventually(w.t, fmt.Sprint("readiness is ", ready), func() bool {
		var status int
		status, explanation = testbed.Get(w.t, d.HTTPURL()+"/readyz")
		return (status == http.StatusOK) == ready
	})
	return explanation
}

func (w *world) awaitMetric(d *Daemon, series string, want float64) {
	w.t.Helper()
	testbed.Eventually(w.t, fmt.Sprint(series, " is ", want), func() bool {
		got, present := testbed.Scrape(w.t, d.HTTPURL())["dispatcher_"+series]
		return present && got == want
	})
}

func wantRefusal(t testing.TB, err error, code client.Code, words string) {
	t.Helper()
	if !errors.Is(err, code) || !strings.Contains(err.Error(), words) {
		t.Fatalf("got %v, want a refusal %q that says %q", err, code, words)
	}
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s is %v, want %v", what, got, want)
	}
}

func connect(t testing.TB, url string) *nats.Conn { return connectAs(t, url, broker.Credentials{}) }

func connectAs(t testing.TB, url string, credentials broker.Credentials, options ...nats.Option) *nats.Conn {
	conn := testbed.Must(broker.Connect(url, credentials, append(options, nats.Timeout(testbed.Patience))...))(t)
	t.Cleanup(conn.Close)
	return conn
}

// entries returns a run's journal, as the last daemon has it.
func (w *world) entries(id client.RunID) (entries []journal.Entry) {
	w.status(id)
	d := w.daemons[len(w.daemons)-1]
	d.runs.mu.Lock()
	r := &run{daemon: d, id: id, log: d.runs.logOf(id)}
	d.runs.mu.Unlock()
	for entry, err := range r.entriesFrom(w.ctx, 0) {
		equal(w.t, "the error", err, nil)
		entries = append(entries, entry)
	}
	return entries
}
