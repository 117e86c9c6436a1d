package gateway_test

import (
	"fmt"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/internal/service/daemon"
	"github.com/dispatcher/dispatcher/internal/wire"
	"github.com/dispatcher/dispatcher/plans"
)

func TestRefusalsHaveTheirStatuses(t *testing.T) {
	s := serve(t)
	const infeasible = "events: [a]\nconstraints: [{to: a, min: 2s}, {to: a, max: 1s}]"
	for _, c := range []struct {
		status        int
		code          client.Code
		request, body string
	}{
		{400, client.ErrInvalid, "POST /api/runs/r/reports", `{"event":"nothing"}`},
		{400, client.ErrInvalid, "POST /api/runs/r/reports", `{"event":`},
		{400, client.ErrInvalid, "GET /api/runs/r.north", ""},
		{400, client.ErrInvalid, "GET /api/runs/r/agents/*/advice", ""},
		{400, client.ErrInvalid, "GET /api/runs?limit=many", ""},
		{400, client.ErrInvalid, "POST /api/runs/r/amendments?dry_run=true", `{"amendment":{"cancel_stops":["mill"]}}`},
		{403, client.ErrForbidden, "POST /api/runs/r/agents/south/reports", `{"event":"mill.arrive"}`},
		{404, client.ErrNoRun, "GET /api/runs/nobody", ""},
		{404, client.ErrInvalid, "GET /api/runs/r/nothing", ""},
		{404, client.ErrInvalid, "GET /api/runs/r/cancel", ""},
		{409, client.ErrExists, "PUT /api/runs/r", "events: [a]"},
		{413, client.ErrLimit, "POST /api/runs/r/amendments", strings.Repeat(" ", wire.MaxRequestBytes+1)},
		{413, client.ErrLimit, "POST /api/runs/r/reports", strings.Repeat(" ", 9<<10)},
		{422, client.ErrInfeasible, "POST /api/runs/other", infeasible},
	} {
		s.refuses(c.status, c.code, c.request, c.body)
	}
	equal(t, "the amendments", decode[client.Status](t, s.call(200, "POST /api/runs/r/cancel", "").text).Amendments, 0)
	s.refuses(409, client.ErrFinished, "POST /api/runs/r/amendments", `{"amendment":{"cancel_stops":["mill"]}}`)
	s.with(wire.ForceHeader, wire.Forced).call(200, "POST /api/runs/other", infeasible)
}

func TestRequestsReachTheRunAsOnNATS(t *testing.T) {
	s := serve(t)
	s.call(200, "PUT /api/runs/r", twoVans) // A repeated start changes nothing.
	for _, repeat := range []bool{false, true} {
		receipt := decode[client.Receipt](t, s.call(200, "POST /api/runs/r/agents/north/reports", `{"event":"mill.arrive"}`).text)
		equal(t, "being a repeat", receipt.Repeat, repeat)
	}
	const amendment = `{"id":"once","amendment":{"cancel_stops":["farm"]}}`
	equal(t, "the answer to a repeat", s.call(200, "POST /api/runs/r/amendments", amendment).text, s.call(200, "POST /api/runs/r/amendments", amendment).text)

	all := decode[client.Page](t, s.call(200, "GET /api/runs/r/records", "").text).Records
	later := decode[client.Page](t, s.call(200, "GET /api/runs/r/records?after=2", "").text).Records
	equal(t, "the first seq after 2", later[0].Seq, all[2].Seq)
	for _, record := range decode[client.Page](t, s.call(200, "GET /api/runs/r/agents/north/records", "").text).Records {
		equal(t, "the agent", record.Agent, "north")
	}
	listing := decode[client.Listing](t, s.call(200, "GET /api/runs?finished=true&limit=5", "").text)
	equal(t, "the amendments of the listed run", listing.Runs[0].Amendments, 1)
}

func TestAPlanLargerThanAMessageIsPassedOn(t *testing.T) {
	s, note := serve(t), strings.Repeat("x", 50<<10)
	var plan strings.Builder
	plan.WriteString("events:\n")
	for i := range 30 {
		fmt.Fprintf(&plan, "- {name: e%d, observed: true, data: {note: %s}}\n", i, note)
	}
	s.call(200, "POST /api/runs/large", plan.String())
	equal(t, "the notes that come back", strings.Count(s.call(200, "GET /api/runs/large/plan", "").text, note), 30)
}

func TestARequestPastTheRateIsToldWhenToRetry(t *testing.T) {
	s := serve(t, func(c *daemon.Config) { c.Rate = 1 })
	var refused *http.Response
	testbed.Eventually(t, "a request is refused", func() bool {
		refused = s.open("GET /api/runs/r", "") //nolint:bodyclose // open closes it.
		return refused.StatusCode != http.StatusOK
	})
	equal(t, "the refusal", fmt.Sprint(refused.StatusCode, refused.Header[wire.ErrorHeader], refused.Header["Retry-After"]), "429 [busy] [1]")
}

// events reads a stream to its end, and returns the seqs and agents of its records.
func events(t *testing.T, response *http.Response) (seqs []dispatch.Seq, agents []plans.Agent) {
	t.Helper()
	equal(t, "the type", response.Header.Get("Content-Type"), "text/event-stream")
	text := string(testbed.Must(io.ReadAll(response.Body))(t))
	var last client.Record
	for _, event := range regexp.MustCompile(`(?m)^id: (.*)\ndata: (.*)\n\n`).FindAllStringSubmatch(text, -1) {
		last = decode[client.Record](t, event[2])
		equal(t, "the id", event[1], fmt.Sprint(last.Seq))
		seqs = append(seqs, last.Seq)
		agents = append(agents, last.Agent)
	}
	equal(t, "the last record", last.Type, dispatch.TypeDone)
	return seqs, agents
}

//nolint:bodyclose // open closes the bodies.
func TestEventsComeOnceAndInOrderUntilDone(t *testing.T) {
	s := serve(t)
	all, north := s.open("GET /api/runs/r/events", ""), s.open("GET /api/runs/r/agents/north/events", "")
	s.call(200, "POST /api/runs/r/reports", `{"event":"mill.arrive"}`)
	s.call(200, "POST /api/runs/r/reports", `{"event":"mill.done","note":"two\n\nid: 99\ndata: lines"}`)
	last := decode[client.Status](t, s.call(200, "POST /api/runs/r/cancel", "").text).LastSeq

	var want []dispatch.Seq
	for seq := range last {
		want = append(want, seq+1)
	}
	seqs, agents := events(t, all)
	equal(t, "the seqs", fmt.Sprint(seqs), fmt.Sprint(want))
	own, _ := events(t, north)
	others := func(seq dispatch.Seq) bool { return agents[seq-1] != "north" && seq != last }
	equal(t, "the seqs of one truck", fmt.Sprint(own), fmt.Sprint(slices.DeleteFunc(seqs, others)))

	seqs, _ = events(t, s.open("GET /api/runs/r/events?after=2", ""))
	equal(t, "the seqs after 2", fmt.Sprint(seqs), fmt.Sprint(want[2:]))
	seqs, _ = events(t, s.with("Last-Event-ID", "3").open("GET /api/runs/r/events?after=1", ""))
	equal(t, "the seqs after reconnecting", fmt.Sprint(seqs), fmt.Sprint(want[3:]))
	s.with("Last-Event-ID", fmt.Sprint(last)).call(204, "GET /api/runs/r/events", "")
	s.refuses(400, client.ErrInvalid, "GET /api/runs/r/events?after=-1", "")
	s.refuses(404, client.ErrNoRun, "GET /api/runs/nobody/events", "")
}
