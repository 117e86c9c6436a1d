package daemon

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/internal/service/broker"
	"github.com/dispatcher/dispatcher/internal/service/journal"
	"github.com/dispatcher/dispatcher/internal/wire"
	"github.com/dispatcher/dispatcher/plans"
)

func TestTheLimitOnLiveRuns(t *testing.T) {
	w, _ := served(t, func(c *Config) { c.MaxRuns = 1 })
	_, err := w.Start(w.ctx, "s", w.parse(errandPlan), client.StartOptions{})
	wantRefusal(t, err, client.ErrLimit, "--max-runs")
	testbed.Must(w.Cancel(w.ctx, "r"))(t)
	w.start("s", errandPlan)
}

func TestAFloodingAgentIsRefusedAndOthersAreNot(t *testing.T) {
	w, _ := served(t, func(c *Config) { c.Rate = 3 })
	replies := testbed.Must(w.conn.SubscribeSync(nats.NewInbox()))(t)
	const flood = 1000
	for range flood {
		if err := w.conn.PublishRequest("dispatcher.api.records.r.bell", replies.Subject, nil); err != nil {
			t.Fatal(err)
		}
	}
	code, reply := w.ask("report.r.van", `{"event":"back"}`)
	equal(t, reply, code, "")
	busy := 0
	for range flood {
		if testbed.Must(replies.NextMsgWithContext(w.ctx))(t).Header.Get("Dispatcher-Error") == string(client.ErrBusy) {
			busy++
		}
	}
	equal(t, "refusing most of the flood", busy > flood/2, true)
}

func TestAHardPlanDelaysNoOtherRun(t *testing.T) {
	w, d := served(t, func(c *Config) { c.CompileTimeout = time.Hour })
	hard := testbed.Must(json.Marshal(testbed.Pigeonholes(t, 30)))(t)
	if err := w.conn.Publish("dispatcher.api.start.hard", hard); err != nil {
		t.Fatal(err)
	}
	testbed.Eventually(t, "the compile has a slow slot", func() bool { return len(d.plans.compiling.slow) > 0 })
	w.setClock("10m")
	w.expect("r", 0, "fire go 10m")
	w.start("easy", "events: [a]")
}

func TestAPlanWithNoVerdictInTimeIsRefused(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.serve(func(c *Config) { c.CompileTimeout = 150 * time.Millisecond })
	_, err := w.Start(w.ctx, "hard", testbed.Pigeonholes(t, 30), client.StartOptions{})
	wantRefusal(t, err, client.ErrUndecided, "--compile-timeout")
}

func TestRepliesNeverGoToTheDaemonsOwnSubjects(t *testing.T) {
	w, d := served(t)
	subjects := []string{"dispatcher.journal.run.r", "dispatch.r.fire.van", "$O.DISPATCHER_PARCELS.C.x"}
	for _, subject := range subjects {
		if err := w.conn.PublishRequest("dispatcher.api.report.r.van", subject, []byte(`{"event":"back"}`)); err != nil {
			t.Fatal(err)
		}
	}
	w.awaitMetric(d, `refusals_total{reason="forbidden"}`, float64(len(subjects)))
	equal(t, "the journal's entries", len(w.entries("r")), 1)
}

func TestHTTPIsReadOnlyAndShowsRuns(t *testing.T) {
	_, d := served(t)
	for path, want := range map[string]int{"/healthz": http.StatusOK, "/": http.StatusOK, "/runs/r": http.StatusOK, "/runs/other": http.StatusNotFound} {
		status, body := testbed.Get(t, d.HTTPURL()+path)
		equal(t, path+body, status, want)
		response, err := http.Post(d.HTTPURL()+path, "text/plain", nil)
		if err != nil {
			t.Fatal(err)
		}
		response.Body.Close()
		equal(t, "POST "+path, response.StatusCode, http.StatusMethodNotAllowed)
	}
}

func TestTheShippedPermissionsConfineATruck(t *testing.T) {
	credentials := map[string]broker.Credentials{}
	for _, user := range []string{"DAEMON", "OPERATOR", "TRUCK7"} {
		seed, public := testbed.NKey(t)
		t.Setenv(user+"_NKEY", public)
		credentials[user] = broker.Credentials{NKey: seed}
	}
	w := newWorldOn(t, broker.Config{Listen: "127.0.0.1:0", Data: t.TempDir(), ServerConfig: "../../../deploy/nats/users.conf", Credentials: credentials["DAEMON"]})
	w.serve(func(c *Config) { c.Broker.Credentials = credentials["DAEMON"] })
	w.Client = client.New(connectAs(t, w.server.URL, credentials["OPERATOR"]))
	plan := w.parse(`events: [{name: go, agent: truck7}, {name: mine, agent: truck7, observed: true}, {name: theirs, agent: truck8, observed: true}]`)
	for _, name := range strings.Split("abcdefghijklmnopqrst", "") { // so large that it needs the object store
		plan.Events = append(plan.Events, plans.Event{Name: plans.EventName(name), Data: []byte(`"` + strings.Repeat("x", 60_000) + `"`)})
	}
	testbed.Must(w.Start(w.ctx, "r", plan, client.StartOptions{}))(t)
	testbed.Must(w.Plan(w.ctx, "r"))(t)

	violations := make(chan error, 100)
	conn := connectAs(t, w.server.URL, broker.Credentials{NKey: credentials["TRUCK7"].NKey, InboxPrefix: "_INBOX_truck7"},
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { violations <- err }))
	denied := func(subject string, err error) {
		t.Helper()
		select {
		case err = <-violations:
		case <-w.ctx.Done():
		}
		if !errors.Is(err, nats.ErrPermissionViolation) || !strings.Contains(err.Error(), subject) {
			t.Fatalf("%s: %v, want it denied", subject, err)
		}
	}
	for _, subject := range []string{
		"dispatcher.api.report.r.truck8", "dispatcher.api.report.r._", "dispatcher.api.records.r._", "dispatcher.api.cancel.r",
		"dispatcher.api.plan.r", "dispatch.r.fire.truck7", "dispatcher.journal.run.r", "$JS.API.STREAM.INFO." + journal.Shard(0).Stream(),
	} {
		denied(subject, conn.Publish(subject, nil))
	}
	for _, subject := range []string{"dispatch.r.*.truck8", "dispatch.>", "dispatcher.advice.r._", "_INBOX.>"} {
		_, err := conn.SubscribeSync(subject)
		denied(subject, err)
	}

	truck := client.New(conn)
	_, err := truck.Report(w.ctx, "r", "truck7", client.Report{Event: "theirs"})
	wantRefusal(t, err, client.ErrForbidden, "not an event of truck7")
	equal(t, "the truck's windows", len(testbed.Must(truck.Advice(w.ctx, "r", "truck7"))(t).Windows), 1)
	ctx, cancel := context.WithCancel(w.ctx)
	defer cancel()
	orders := drain(truck.Follow(ctx, "r", "truck7", 0))
	testbed.Must(truck.Report(w.ctx, "r", "truck7", client.Report{Event: "mine"}))(t)
	w.report("r", "theirs")
	equal(t, "the truck's records", rest(orders), "fire go 0s, report mine 0s, done 0s")
	w.expect("r", 23, "done 0s")
	equal(t, "further denials", len(violations), 0)
}

// FuzzRequests sends any request to a live run. It must be answered, with no
// bug met, and the run must still resume from its journal.
func FuzzRequests(f *testing.F) {
	verbs := []string{"report.%s._", "report.%s.van", "amend.%s", "query.%s", "records.%s.van", "start.%s", "advice.%s.van"}
	f.Add(0, `{"event":"back","at_ms":0,"correction":true}`)
	f.Add(1, "\ufeff"+`{"event":"back","time":"2026-03-02T06:00:00Z"}`)
	f.Add(2, `{"id":"x","amendment":{"hold":[{"event":"go","until":"20m"}],"force":true},"dry_run":true}`)
	f.Add(2, `{"amendment":{"add_events":["x"],"remove_events":["ring"],"add_constraints":[{"any":[{"to":"x","min":1},{"from":"go","to":"x","max":-1}]}],"pin":[{"constraint":3,"disjunct":1}]}}`)
	f.Add(3, `{"gap":["go","back"],"before":["start","ring"],"why":"ring","network":true,"schedule":true,"labelings":true,"budget":1,"at_ms":5,"did_ms":{"go":1}}`)
	f.Add(3, `{"budget":-9223372036854775808,"did_ms":{"go":null}}`)
	f.Add(4, `{"after":18446744073709551615}`)
	f.Add(5, errandPlan)
	w := newWorld(f)
	log := &testbed.Buffer{}
	d := w.serve(func(c *Config) { c.Rate, c.Log = 1e9, zerolog.New(log).Level(zerolog.WarnLevel) })
	runs := 0
	f.Fuzz(func(t *testing.T, verb int, body string) {
		runs++
		w.t, w.ctx = t, t.Context()
		run := client.RunID(fmt.Sprint("r", runs))
		w.start(run, errandPlan)
		code, reply := w.ask(fmt.Sprintf(verbs[uint(verb)%uint(len(verbs))], run), body)
		if code == client.ErrInternal || !json.Valid([]byte(reply)) {
			t.Fatalf("%s\n%s", reply, log)
		}
		before := w.status(run)
		d.runs.mu.Lock()
		d.runs.remove(d.runs.runs[run])
		d.runs.mu.Unlock()
		if after := w.status(run); after.LastSeq != before.LastSeq || code != "" && after.LastSeq != 0 || strings.Contains(log.String(), "decided otherwise") {
			t.Fatalf("after %s the run was %+v, and resumes as %+v\n%s", reply, before, after, log)
		}
		testbed.Must(w.conn.RequestWithContext(w.ctx, "dispatcher.api.cancel."+string(run), nil))(t)
	})
}

// FuzzDecode checks, far faster, that a body is refused or read for what it says.
func FuzzDecode(f *testing.F) {
	f.Add([]byte(`{"event":"back","at_ms":5,"time":"2026-03-02T06:00:00+01:00","correction":true}`))
	f.Add([]byte(`{"gap":["a","b"],"did_ms":{"a":1},"at_ms":2,"budget":3}`))
	f.Add([]byte("\xff\xfe{\x00}\x00"))
	f.Fuzz(func(t *testing.T, body []byte) {
		roundTrip[client.Report](t, body)
		roundTrip[client.Query](t, body)
		roundTrip[client.PageRequest](t, body)
	})
}

func roundTrip[Message any](t *testing.T, body []byte) {
	message, err := decode[Message](body, maxRequestBytes)
	if err != nil {
		equal(t, err.Error(), refusalOf(err).Code == client.ErrInvalid || len(body) > maxRequestBytes, true)
		return
	}
	if written, err := json.Marshal(message); err == nil {
		testbed.Must(decode[Message](written, len(written)))(t)
	}
}

// In a cluster, a reply may overtake its parcel on the way to the replica that is asked for it.
func TestALargeBodyIsWaitedFor(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.serve()
	store := testbed.Must(testbed.Must(jetstream.New(w.conn))(t).ObjectStore(w.ctx, wire.LargeBodyBucket))(t)
	asked := testbed.Must(w.conn.SubscribeSync("$JS.API.DIRECT.GET.OBJ_" + wire.LargeBodyBucket + ".>"))(t)
	go func() {
		if _, err := asked.NextMsgWithContext(w.ctx); err == nil {
			_, _ = store.PutString(w.ctx, "late", "all of it")
		}
	}()
	body := testbed.Must(wire.Unpack(w.ctx, w.conn, &nats.Msg{Header: nats.Header{wire.ObjectHeader: {"late"}}}, 100))(t)
	equal(t, "the body", string(body), "all of it")
}
