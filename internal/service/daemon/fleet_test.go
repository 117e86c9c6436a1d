package daemon

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/internal/sim/replay"
	"github.com/dispatcher/dispatcher/plans"
)

// fleetPlan has drives of 10 minutes and services of 5. The goods for the inn cannot leave van3.
const fleetPlan = `
unit: m
handover: true
open_until: 60
travel:
  places: [depot, a, b, c, d]
  times: [[0, 10, 10, 10, 10], [10, 0, 10, 10, 10], [10, 10, 0, 10, 10], [10, 10, 10, 0, 10], [10, 10, 10, 10, 0]]
tours:
  - truck: van1
    from: depot
    stops: [{name: mill, place: a, service: 5, window: [0, 15]}, {name: dairy, place: b, service: 5, window: [0, 70]}]
  - truck: van2
    from: depot
    rest: {after_driving: 20, lasts: 5}
    stops:
      - {name: harbour, place: c, service: 5, window: [0, 15], pinned: true}
      - {name: market, place: d, service: 5, pinned: true}
      - {name: school, place: a, service: 5, pinned: true}
  - truck: van3
    from: depot
    capacity: 5
    stops: [{name: forge, place: d, service: 5, window: [0, 200]}, {name: inn, place: c, service: 5, window: [30, 300], delivery: 1}]
`

var (
	breakdown = plans.Amendment{RemoveTrucks: []plans.Agent{"van3"}}
	rushOrder = plans.Amendment{AddStops: []plans.NewStop{{Stop: plans.Stop{Name: "rush", Place: "b", Service: 5 * plans.Minute}}}}
)

const hostileNote = "<script>\x1b[2J"

func (w *world) fleetCrew() *crew {
	c := w.crew(plans.Times{"mill.arrive": 80 * plans.Minute})
	c.failures = map[plans.EventName]string{"harbour.done": hostileNote}
	return c
}

// workDay drives fleetPlan from a time to its end: van3 breaks down, van1 is held
// up, an order comes in and the harbour fails.
func (c *crew) workDay(from plans.Time, after func(now plans.Time)) {
	for now := from; !c.over() && now < 8*plans.Hour; now += 5 * plans.Minute {
		switch c.work(now); now {
		case 5 * plans.Minute:
			testbed.Must(c.Amend(c.ctx, "r", client.AmendRequest{Amendment: breakdown}))(c.t)
		case 10 * plans.Minute:
			testbed.Must(c.Report(c.ctx, "r", "van1", client.Report{Event: "mill.arrive", At: new(90 * plans.Minute), Expected: true}))(c.t)
		case 20 * plans.Minute:
			testbed.Must(c.Amend(c.ctx, "r", client.AmendRequest{Amendment: rushOrder}))(c.t)
		}
		c.listen(true)
		after(now)
	}
	equal(c.t, "being over", c.over(), true)
}

func fleet(t *testing.T) (*world, *Daemon) {
	t.Parallel()
	w := newWorld(t)
	d := w.serve()
	w.start("r", fleetPlan)
	return w, d
}

func asJSON[T any](t *testing.T, value T) string { return string(testbed.Must(json.Marshal(value))(t)) }

// versions returns that of each entry in a run's journal.
func (w *world) versions(run client.RunID) (digits string) {
	for _, entry := range w.entries(run) {
		digits += fmt.Sprint(entry.Version)
	}
	return digits
}

// repeat takes the steps of an export again, and fails if they give other records.
func repeat(t *testing.T, recording *replay.Recording) (outcome replay.Outcome) {
	plan := testbed.Must(plans.ParseCompact("export", recording.Plan))(t)
	compiled := testbed.Must(compile.Compile(t.Context(), plan, CompileOptions(plan, false)))(t)
	equal(t, "the error of the repeat", recording.Repeat(t.Context(), testbed.Must(dispatch.New(compiled, recording.Options))(t), func(record dispatch.Record) error {
		outcome.Add(record)
		return nil
	}), nil)
	return outcome
}

func TestAChangingFleetIsTheSameAfterARestartAtAnyStep(t *testing.T) {
	w, d := fleet(t)
	c, told := w.fleetCrew(), 0
	c.workDay(0, func(now plans.Time) {
		if told == len(c.records) {
			return
		}
		told = len(c.records)
		before := testbed.Must(w.Inspect(w.ctx, "r"))(t)
		equal(t, "the count of facts", before.Status.Happened, len(before.Facts))
		d.Close()
		d = w.serve()
		after := testbed.Must(w.Inspect(w.ctx, "r"))(t)
		for _, i := range []*client.Inspection{&before, &after} {
			i.Advice, i.Status.Owner, i.Status.Deadline = nil, "", 0
		}
		equal(t, fmt.Sprint("the run at ", now), asJSON(t, after), asJSON(t, before))
		equal(t, "the rules after a restart", w.recording("r").TourRules, replay.TourRules)
	})
	for _, kind := range []dispatch.RecordType{dispatch.TypeHandover, dispatch.TypeWithdraw, dispatch.TypeExpect} {
		equal(t, "having a record of type "+string(kind), c.count(kind) > 0, true)
	}
	equal(t, "van2 resting", c.passed["van2-rest1.done"], true)
	status := w.status("r")
	equal(t, "the end", fmt.Sprint(status.State, " ", status.Unserved, status.Events-status.Happened), "broken 2 0")
	equal(t, "what the export leaves unserved", fmt.Sprint(repeat(t, w.recording("r")).Done.Unserved), "[harbour inn]")
	equal(t, "the versions other than 2", strings.Trim(w.versions("r"), "2"), "")
}

func TestMetricsAndThePageFollowAChangingFleet(t *testing.T) {
	w, d := fleet(t)
	c := w.fleetCrew()
	page := func(query string) string {
		_, page := testbed.Get(t, d.HTTPURL()+"/runs/r"+query)
		return page
	}
	c.workDay(0, func(plans.Time) {
		for _, tour := range testbed.Must(w.CompactPlan(w.ctx, "r"))(t).Tours {
			rows := page("?truck=" + string(tour.Truck))
			for _, stop := range tour.Stops {
				contains(t, "the page of "+string(tour.Truck), rows, ">"+string(stop.Name)+"<")
			}
		}
	})
	last := page("")
	for _, want := range []string{"Stops unserved", "stranded on van3", "removed, 0 done", "1 failed", `&lt;script&gt;\x1b[2J`} {
		contains(t, "the page", last, want)
	}
	equal(t, "the note being markup", strings.Contains(last, hostileNote[:9]), false)

	moves := map[string]bool{}
	for _, record := range c.records {
		for _, move := range record.Moves {
			if move.From != "" {
				moves[fmt.Sprint(record.At, move)] = true
			}
		}
	}
	w.awaitMetric(d, "handed_over_stops_total", float64(len(moves)))
	w.awaitMetric(d, "withdrawn_orders_total", 1)
	w.awaitMetric(d, "failed_stops_total", 1)
	w.awaitMetric(d, "unserved_stops_total", 2)
}

func TestAQuoteChangesNothingAndARetryGetsTheFirstReply(t *testing.T) {
	w, d := fleet(t)
	before := w.status("r").LastSeq
	quote := testbed.Must(w.Amend(w.ctx, "r", client.AmendRequest{Amendment: rushOrder, DryRun: true}))(t).Placing.Placed[0]
	equal(t, "the next best trucks", len(quote.Others), 2)
	equal(t, "the last record", w.status("r").LastSeq, before)
	equal(t, "the offer", testbed.Must(w.Amend(w.ctx, "r", client.AmendRequest{Amendment: rushOrder}))(t).Placing.Placed[0].Offer, quote.Offer)

	request := client.AmendRequest{ID: "once", Amendment: breakdown}
	first := testbed.Must(w.Amend(w.ctx, "r", request))(t)
	equal(t, "the stranded stop", first.Placing.Stranded[0].Stop, "inn")
	equal(t, "placing the forge", slices.ContainsFunc(first.Placing.Placed, func(p dispatch.Placement) bool { return p.Stop == "forge" }), true)
	w.setClock("7m")
	equal(t, "a retry", asJSON(t, testbed.Must(w.Amend(w.ctx, "r", request))(t)), asJSON(t, first))
	d.Close()
	w.serve()
	equal(t, "a retry after a restart", asJSON(t, testbed.Must(w.Amend(w.ctx, "r", request))(t)), asJSON(t, first))
}

func TestARemovedTruckIsLeftWithNoOrders(t *testing.T) {
	w, _ := fleet(t)
	testbed.Must(w.Advice(w.ctx, "r", "van3"))(t)
	feed := testbed.Must(w.conn.SubscribeSync("dispatcher.advice.r.van3"))(t)
	amended := testbed.Must(w.Amend(w.ctx, "r", client.AmendRequest{Amendment: breakdown}))(t)
	var heard client.Advice
	for heard.AsOf < amended.Seq {
		heard = client.Advice{}
		equal(t, "the error", json.Unmarshal(testbed.Must(feed.NextMsgWithContext(w.ctx))(t).Data, &heard), nil)
	}
	for _, advice := range []client.Advice{heard, testbed.Must(w.Advice(w.ctx, "r", "van3"))(t)} {
		equal(t, "van3's advice", fmt.Sprint(advice.Feasible, advice.Windows, advice.Schedule, advice.Enabled, advice.Routes), "true map[] map[] [] []")
	}
	taker := amended.Placing.Placed[0].Truck
	equal(t, "the forge being in the advice of "+string(taker), testbed.Must(w.Advice(w.ctx, "r", taker))(t).Schedule["forge.done"] > 0, true)
	for _, event := range []plans.EventName{"forge.arrive", "inn.arrive"} {
		_, err := w.Report(w.ctx, "r", "van3", client.Report{Event: event})
		wantRefusal(t, err, client.ErrForbidden, string(event))
	}
	status := w.status("r")
	equal(t, "the status", fmt.Sprint(status.State.AtRisk(), status.Stranded), "true 1")
}

func TestReceiptsOfOutcomesAndExpectedTimes(t *testing.T) {
	w, _ := vans(t)
	send := func(report client.Report) client.Receipt {
		return testbed.Must(w.Report(w.ctx, "r", "van1", report))(t)
	}
	delay := client.Report{Event: "mill.arrive", At: new(12 * plans.Minute), Expected: true}
	equal(t, "an expected time", send(delay), client.Receipt{Event: "mill.arrive", At: 12 * plans.Minute, Expected: true})
	equal(t, "its repeat", send(delay).Repeat, true)
	equal(t, "the ETA", testbed.Must(w.Advice(w.ctx, "r", "van1"))(t).Schedule["mill.arrive"], 12*plans.Minute)
	w.setClock("12m")
	equal(t, "the arrival", send(client.Report{Event: "mill.arrive"}), client.Receipt{Event: "mill.arrive", At: 12 * plans.Minute})
	w.setClock("17m")
	send(client.Report{Event: "mill.done"})
	w.setClock("18m")
	failure := client.Report{Event: "mill.done", Outcome: plans.Failed, Note: strings.Repeat("<", plans.MaxNoteBytes)}
	equal(t, "a later outcome", send(failure), client.Receipt{Event: "mill.done", At: 17 * plans.Minute})
	equal(t, "its repeat", send(failure).Repeat, true)

	for body, words := range map[string]string{
		`{"event":"dairy.arrive","expected":true}`:                            "needs at_ms or time",
		`{"event":"dairy.done","expected":true,"at_ms":1,"outcome":"failed"}`: "no correction, outcome or note",
		`{"event":"dairy.done","outcome":"fialed"}`:                           "unknown outcome",
		`{"event":"dairy.arrive","outcome":"failed"}`:                         "done",
	} {
		code, reply := w.ask("report.r.van1", body)
		equal(t, "the refusal of "+body, code, client.ErrInvalid)
		contains(t, "the refusal", reply, words)
	}
}

func TestAJournalKeepsVersion1UntilItNeedsMore(t *testing.T) {
	w, d := vans(t)
	w.amend("r", `{"add_stops":[{"truck":"van2","name":"kiosk","place":"harbour"}],"cancel_stops":["market"]}`)
	equal(t, "the versions", w.versions("r"), "11")
	w.amend("r", `{"move_shifts":[{"truck":"van2","shift":[0,500]}]}`)
	d.Close()
	w.serve()
	w.setClock("10m")
	w.report("r", "mill.arrive")
	equal(t, "the versions", w.versions("r"), "1122")
}
