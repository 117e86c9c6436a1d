package daemon

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/internal/sim/replay"
	"github.com/dispatcher/dispatcher/plans"
)

// vansPlan has drives of 10 minutes and services of 5.
const vansPlan = `
unit: m
events: [{name: lock up, agent: porter}]
constraints: [{to: lock up, min: 100}]
tours:
  - truck: van1
    from: depot
    keep_order: true
    stops: [{name: mill, service: 5, window: [0, 20]}, {name: dairy, service: 5, window: [0, 90]}, {name: inn, service: 5}]
    travel: {places: [depot, mill, dairy, inn], times: [[0, 10, 10, 10], [10, 0, 10, 10], [10, 10, 0, 10], [10, 10, 10, 0]]}
  - truck: van2
    from: depot
    keep_order: true
    stops: [{name: harbour, service: 5, window: [0, 50]}, {name: market, service: 5}]
    travel: {places: [depot, harbour, market], times: [[0, 10, 10], [10, 0, 10], [10, 10, 0]]}
`

// crew drives the trucks of the run "r", and fails the test on an order that is
// repeated, or is for a stop that is done.
type crew struct {
	*world
	// delays are added to the nominal times. Forever loses a report.
	delays  plans.Times
	due     plans.Times
	passed  map[plans.EventName]bool
	records []client.Record
	// failures holds the notes of the reports that say that their stop failed.
	failures map[plans.EventName]string
	// agents says who was given the order that each report answers.
	agents map[plans.EventName]plans.Agent
}

func (w *world) crew(delays plans.Times) *crew {
	return &crew{world: w, delays: delays, due: plans.Times{}, passed: map[plans.EventName]bool{}, agents: map[plans.EventName]plans.Agent{}}
}

// listen takes in the new records. Unless they are judged, they are another release's.
func (c *crew) listen(judged bool) {
	testbed.Must(c.Inspect(c.ctx, "r"))(c.t) // It has the run take the steps that are due.
	for _, record := range testbed.Must(c.Records(c.ctx, "r", "", dispatch.Seq(len(c.records))))(c.t).Records {
		c.records = append(c.records, record)
		name, step, _ := strings.Cut(string(record.Event), ".")
		stop := plans.StopName(name)
		if record.Type == dispatch.TypeFire {
			if judged && (c.passed[record.Event] || c.passed[stop.Done()]) {
				c.t.Fatalf("record %d orders what is done: %s", record.Seq, gist(record))
			}
			c.agents[stop.Arrive()], c.agents[stop.Done()] = record.Agent, record.Agent
			switch step {
			case "go":
				c.expectReport(stop.Arrive(), record.At+10*plans.Minute)
			case "begin":
				c.expectReport(stop.Done(), record.At+5*plans.Minute)
			}
		}
		if record.Type == dispatch.TypeExpect {
			continue
		}
		if c.passed[record.Event] = record.Type != dispatch.TypeWithdraw; record.Type == dispatch.TypeWithdraw {
			delete(c.due, stop.Arrive())
		}
		delete(c.due, record.Event)
	}
}

func (c *crew) expectReport(event plans.EventName, at plans.Time) {
	if !c.passed[event] && c.delays[event] != plans.Forever {
		c.due[event] = at + c.delays[event]
	}
}

// work moves the clock to now, and sends the reports that are due.
func (c *crew) work(now plans.Time) {
	c.setClock((time.Duration(now) * time.Millisecond).String())
	c.listen(true)
	for _, event := range slices.Sorted(maps.Keys(c.due)) {
		if at, still := c.due[event]; still && at <= now {
			report := client.Report{Event: event}
			if note, fails := c.failures[event]; fails {
				report.Outcome, report.Note = plans.Failed, note
			}
			testbed.Must(c.Report(c.ctx, "r", c.agents[event], report))(c.t)
			c.listen(true)
		}
	}
}

func (c *crew) over() bool { return c.count(dispatch.TypeDone) > 0 }

func (c *crew) count(kind dispatch.RecordType) (count int) {
	for _, record := range c.records {
		if record.Type == kind {
			count++
		}
	}
	return count
}

func (w *world) recording(run client.RunID) *replay.Recording {
	return testbed.Must(replay.ParseRecording("export", testbed.Must(w.Export(w.ctx, run))(w.t)))(w.t)
}

func (w *world) amend(run client.RunID, text string) {
	w.t.Helper()
	code, reply := w.ask("amend."+string(run), `{"amendment":`+text+`}`)
	equal(w.t, reply, code, "")
}
