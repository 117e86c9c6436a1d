package daemon

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/plans"
	"github.com/dispatcher/dispatcher/plans/examples"
)

func TestAWakeUpWithinTheToleranceKeepsItsDueTime(t *testing.T) {
	w, _ := served(t)
	w.setClock("10m100ms")
	order := w.expect("r", 0, "fire go 10m")[0]
	equal(t, "the record", string(testbed.Must(json.Marshal(order))(t)),
		`{"seq":1,"type":"fire","event":"go","at_ms":600000,"agent":"van","data":{"dock":4},"run":"r","time":"2026-03-02T06:10:00Z"}`)
}

func TestALaterWakeUpIsNotBackdated(t *testing.T) {
	w, _ := served(t)
	w.setClock("10m101ms")
	w.expect("r", 0, "fire go 10m0.101s")
}

func TestTheToleranceIsRealTimeAtAnySpeed(t *testing.T) {
	w, _ := served(t, func(c *Config) { c.Speed = 600 })
	w.setClock("1.1s")
	w.expect("r", 0, "fire go 10m")
}

func TestAFiringThatIsDueGoesBeforeALaterReport(t *testing.T) {
	w, _ := served(t)
	w.status("r")
	w.elapsed.Store(int64(10*time.Minute + 50*time.Millisecond)) // and the run sleeps on
	w.report("r", "back")
	w.expect("r", 0, "fire go 10m", "report back 10m0.05s")
}

func TestRetriesChangeNothing(t *testing.T) {
	w, _ := served(t)
	w.setClock("10m")
	w.expect("r", 0, "fire go 10m")
	w.setClock("20m")
	equal(t, "the receipt", w.report("r", "back"), client.Receipt{Event: "back", At: 20 * plans.Minute})
	repeat := client.Receipt{Event: "back", At: 20 * plans.Minute, Repeat: true}
	w.setClock("25m")
	equal(t, "the second receipt", w.report("r", "back"), repeat)
	w.expect("r", 1, "report back 20m", "fire ring 25m", "done 25m")

	equal(t, "a receipt after the end", w.report("r", "back"), repeat)
	equal(t, "the run started again", w.start("r", errandPlan).LastSeq, 4)
	_, err := w.Start(w.ctx, "r", w.parse("events: [other]"), client.StartOptions{})
	wantRefusal(t, err, client.ErrExists, "another plan")
	_, err = w.Report(w.ctx, "r", "", client.Report{Event: "back", At: new(19 * plans.Minute)})
	wantRefusal(t, err, client.ErrFinished, "over")
	_, err = w.Cancel(w.ctx, "r")
	wantRefusal(t, err, client.ErrFinished, "over")
}

func TestBadRequestsAreExplainedAndChangeNothing(t *testing.T) {
	w, d := served(t)
	for _, c := range []struct {
		path, body string
		code       client.Code
		words      string
	}{
		{"report.r._", `{"event":"back_"}`, client.ErrInvalid, "back"},
		{"report.r._", `{"event":"go"}`, client.ErrInvalid, "not an observed event"},
		{"report.r._", `{"event":"back","at_ms":60000}`, client.ErrInvalid, "impossible time"},
		{"report.r._", `{"event":"back","at_ms":-9223372036854775808}`, client.ErrInvalid, "impossible time"},
		{"report.r._", `{"event":"back","time":"9999-01-01T00:00:00Z"}`, client.ErrInvalid, "impossible time"},
		{"report.r._", `{"event":"back","at":0}`, client.ErrInvalid, `unknown field \"at\"`},
		{"report.r._", `{"event":"back","at_ms":"soon"}`, client.ErrInvalid, "at_ms cannot be string"},
		{"report.r._", `{"event":"back","at_ms":0,"time":"2026-03-02T06:00:00Z"}`, client.ErrInvalid, "not both"},
		{"report.r._", `{"event":"back","correction":true}`, client.ErrInvalid, "needs at_ms or time"},
		{"report.r._", `{"event":"back"}{"event":"back"}`, client.ErrInvalid, "goes on"},
		{"report.r._", `["back"]`, client.ErrInvalid, "must be a JSON object"},
		{"report.r._", ``, client.ErrInvalid, "names its event"},
		{"report.r._", strings.Repeat(" ", 9000), client.ErrLimit, "8 KiB"},
		{"report.r.bell", `{"event":"back"}`, client.ErrForbidden, "not an event of bell"},
		{"report.nobody._", `{"event":"back"}`, client.ErrNoRun, "no run nobody"},
		{"report.r", `{"event":"back"}`, client.ErrInvalid, "no such request"},
		{"report.*._", `{"event":"back"}`, client.ErrInvalid, "no such request"},
		{"explode.r", ``, client.ErrInvalid, "no such request"},
		{"amend.r", `{}`, client.ErrInvalid, ""},
		{"amend.r", `{"amendment":{"hold":[{"event":"og","until":20}]}}`, client.ErrInvalid, "og"},
		{"query.r", `{"gap":["go","nowhere"]}`, client.ErrInvalid, "nowhere"},
		{"start.s", "events: [a]\nconstraints:\n- {to: b}", client.ErrInvalid, "plan:3"},
		{"start.s", "events: [a]\nconstraints: [{to: a, min: 2}, {to: a, max: 1}]", client.ErrInfeasible, `"conflict"`},
		{"start.s", "starts: 2700-01-01T00:00:00Z\nevents: [a]", client.ErrLimit, "100 years"},
		{"status.s", ``, client.ErrNoRun, "no run s"},
		{"list", `{"limit":-1}`, client.ErrLimit, "limit"},
	} {
		if code, reply := w.ask(c.path, c.body); code != c.code || !strings.Contains(reply, c.words) {
			t.Errorf("%s %.60s: %s, want %s with %q", c.path, c.body, reply, c.code, c.words)
		}
	}
	equal(t, "the last seq", w.status("r").LastSeq, 0)
	w.awaitMetric(d, `refusals_total{reason="forbidden"}`, 1)
}

func TestARunIsAtRiskWhileAWarningOrViolationStands(t *testing.T) {
	w, d := served(t)
	state := func(want client.State, atRisk float64) {
		t.Helper()
		testbed.Eventually(t, "the run is "+string(want), func() bool { return w.status("r").State == want })
		equal(t, "having a message", w.status("r").Trouble != "", atRisk == 1)
		w.awaitMetric(d, "runs_at_risk", atRisk)
	}
	w.setClock("10m")
	w.expect("r", 0, "fire go 10m")
	state(client.OnTrack, 0)
	w.setClock("35m")
	state(client.Warned, 1)
	w.setClock("41m")
	state(client.Violated, 1)
	w.awaitMetric(d, "violations_total", 1)

	testbed.Must(w.Report(w.ctx, "r", "van", client.Report{Event: "back", Time: epoch.Add(39 * time.Minute)}))(t)
	state(client.OnTrack, 0)
	w.expect("r", 1, "warning 35m", "violation 41m", "repair 41m", "report back 39m", "cleared 41m")
}

func TestAnAmendmentThatMovesTheDeadlineEndsAWarning(t *testing.T) {
	w, _ := served(t)
	w.setClock("10m")
	w.expect("r", 0, "fire go 10m")
	w.setClock("35m")
	w.expect("r", 1, "warning 35m")
	code, reply := w.ask("amend.r", `{"amendment":{"replace_constraints":[{"constraint":"trip","from":"go","to":"back","max":60}]}}`)
	equal(t, reply, code, "")
	testbed.Eventually(t, "the run is on track", func() bool { return w.status("r").State == client.OnTrack })
}

func TestAPlanWithItsOwnStartWaitsForIt(t *testing.T) {
	w, _ := served(t)
	const plan = "starts: 2026-03-02T08:00:00+01:00\nevents: [a]"
	equal(t, "now", w.start("later", plan).Now, -plans.Hour)
	testbed.Must(w.Start(w.ctx, "rehearsal", w.parse(plan), client.StartOptions{Now: true}))(t)
	equal(t, "the rehearsal's time", w.expect("rehearsal", 0, "fire a 0s")[0].Time, epoch)
	w.setClock("1h")
	equal(t, "the firing's time", w.expect("later", 0, "fire a 0s")[0].Time, epoch.Add(time.Hour))
}

func TestCancel(t *testing.T) {
	w, _ := served(t)
	w.setClock("1m")
	for range 2 {
		equal(t, "the state", testbed.Must(w.Cancel(w.ctx, "r"))(t).State, client.Cancelled)
	}
	equal(t, "cancelled", w.expect("r", 0, "done 1m")[0].Cancelled, true)
}

func threeDeliveries(t *testing.T) string {
	return string(testbed.Must(examples.Files.ReadFile("three-deliveries.yaml"))(t))
}

func TestAmendments(t *testing.T) {
	w, d := served(t)
	w.start("truck", threeDeliveries(t))
	hold := func(until plans.Time) plans.Amendment {
		return plans.Amendment{Holds: []plans.Hold{{Event: "A_in", Until: until * plans.Minute}}}
	}
	rehearsed := testbed.Must(w.Amend(w.ctx, "truck", client.AmendRequest{Amendment: hold(190), DryRun: true}))(t)
	equal(t, "A_in's window", fmt.Sprint(rehearsed.Outlook.Windows["A_in"]), "[{3h15m 4h}]")
	for _, dry := range []bool{true, false} {
		_, err := w.Amend(w.ctx, "truck", client.AmendRequest{Amendment: hold(280), DryRun: dry})
		wantRefusal(t, err, client.ErrInfeasible, "hold A_in")
	}
	equal(t, "the last seq", w.status("truck").LastSeq, 0)

	request := client.AmendRequest{ID: "once", Amendment: hold(190)}
	equal(t, "the amend record", testbed.Must(w.Amend(w.ctx, "truck", request))(t).Seq, 1)
	d.Close()
	w.serve()
	equal(t, "a retry's record", testbed.Must(w.Amend(w.ctx, "truck", request))(t).Seq, 1)
	w.setClock("75m")
	w.expect("truck", 0, "amend 0s", "fire B_in 1h15m")

	forced := hold(280)
	forced.Force = true
	testbed.Must(w.Amend(w.ctx, "truck", client.AmendRequest{Amendment: forced}))(t)
	w.expect("truck", 2, "amend 1h15m", "violation 1h15m", "repair 1h15m")
}

func TestQueriesAreAboutNow(t *testing.T) {
	w, _ := served(t)
	w.setClock("10m")
	w.expect("r", 0, "fire go 10m")
	w.setClock("12m")
	equal(t, "back's window", fmt.Sprint(testbed.Must(w.Query(w.ctx, "r", client.Query{}))(t).Windows["back"]), "[{12m 40m}]")
	supposed := testbed.Must(w.Query(w.ctx, "r", client.Query{Did: plans.Times{"back": 20 * plans.Minute}}))(t)
	equal(t, "ring's window", fmt.Sprint(supposed.Windows), "map[ring:[{25m forever}]]")
	equal(t, "the last seq", w.status("r").LastSeq, 1)
}

func TestAdviceFollowsTheRunAndIsDividedAmongAgents(t *testing.T) {
	w, d := served(t)
	for advice, err := range w.WatchAdvice(w.ctx, "r", "van") {
		if err != nil {
			t.Fatal(err)
		}
		if advice.AsOf == 0 {
			w.setClock("10m")
			continue
		}
		equal(t, "the van's advice", fmt.Sprint(advice.Windows, advice.Deadline, advice.Due, len(advice.Schedule)), "map[back:[{10m 40m}]] 40m [back] 1")
		break
	}
	bell := testbed.Must(w.Advice(w.ctx, "r", "bell"))(t)
	equal(t, "the bell's advice", fmt.Sprint(bell.Windows, bell.Deadline), "map[ring:[{15m forever}]] forever")

	w.start("truck", threeDeliveries(t))
	w.setClock("70m")
	w.expect("truck", 0, "fire A_in 1h")
	w.awaitMetric(d, "pruned_labelings_total", 1)
}

func TestWhatIsLargerThanAMessage(t *testing.T) {
	w, d := served(t)
	plan := &plans.Plan{}
	for i := range 40 {
		data := fmt.Appendf(nil, "%q", strings.Repeat("x", 60_000))
		plan.Events = append(plan.Events, plans.Event{Name: plans.EventName(fmt.Sprint("e", i)), Agent: "van", Data: data})
	}
	testbed.Must(w.Start(w.ctx, "large", plan, client.StartOptions{}))(t)
	d.Close()
	w.serve()

	var seq dispatch.Seq
	for record, err := range w.Follow(w.ctx, "large", "van", 0) {
		if seq++; err != nil || record.Seq != seq || record.Type == dispatch.TypeFire && len(record.Data) != 60_002 {
			t.Fatalf("record %d: seq %d with %d bytes of data, %v", seq, record.Seq, len(record.Data), err)
		}
	}
	equal(t, "the last seq", seq, 41)
	equal(t, "the plan's events", len(testbed.Must(w.Plan(w.ctx, "large"))(t).Events), 40)
}

func TestRunsShareTheirCompiledPlan(t *testing.T) {
	w, d := served(t)
	w.start("second", errandPlan)
	code, reply := w.ask("start.third", errandPlan+"# as a file\n")
	equal(t, reply, code, "")
	w.awaitMetric(d, "runs", 3)
	w.awaitMetric(d, "compile_seconds_count", 1)
}
