package daemon

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/internal/sim/replay"
	"github.com/dispatcher/dispatcher/plans"
)

const hopelessTour = `
unit: m
tours:
  - {truck: van, from: depot, stops: [{name: mill, service: 5, window: [0, 4]}], travel: {places: [depot, mill], times: [[0, 10], [10, 0]]}}
`

// vans returns a world with one daemon and the run "r" of vansPlan.
func vans(t *testing.T) (*world, *Daemon) {
	t.Parallel()
	w := newWorld(t)
	d := w.serve()
	w.start("r", vansPlan)
	return w, d
}

func contains(t *testing.T, what, text, want string) {
	t.Helper()
	if !strings.Contains(text, want) {
		t.Fatalf("%s lacks %q: %.3000s", what, want, text)
	}
}

func TestAPlanWithNoScheduleStartsOnlyByForce(t *testing.T) {
	w, d := served(t)
	plan := w.parse(hopelessTour)
	testbed.Must(w.Start(w.ctx, "forced", plan, client.StartOptions{Force: true}))(t)
	_, err := w.Start(w.ctx, "unforced", plan, client.StartOptions{})
	wantRefusal(t, err, client.ErrInfeasible, "The best routes found miss the window of mill by 6 min")
	d.Close()
	w.serve()
	equal(t, "the state", w.status("forced").State, client.Violated)
	recording := w.recording("forced")
	equal(t, "the export", fmt.Sprint(recording.Options.Force, recording.TourRules), fmt.Sprint(true, replay.TourRules))
}

func TestAForcedStartNeedsNoVerdictInTime(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.serve(func(c *Config) { c.CompileTimeout, c.Options.Budget = quickLimit/10, 10_000 })
	plan := testbed.Pigeonholes(t, 14)
	_, err := w.Start(w.ctx, "r", plan, client.StartOptions{})
	wantRefusal(t, err, client.ErrUndecided, "--compile-timeout")
	equal(t, "the events", testbed.Must(w.Start(w.ctx, "r", plan, client.StartOptions{Force: true}))(t).Events, len(plan.Events))
}

func TestAReportTakesThePlaceOfAnImpliedTime(t *testing.T) {
	w, d := vans(t)
	w.setClock("15m")
	w.report("r", "mill.done")
	w.report("r", "harbour.done")
	w.awaitMetric(d, "implied_total", 4)
	inspection := testbed.Must(w.Inspect(w.ctx, "r"))(t)
	equal(t, "what is implied", fmt.Sprint(inspection.Implied), "[harbour.arrive harbour.begin mill.arrive mill.begin]")
	w.setClock("16m")
	equal(t, "with no time", w.report("r", "mill.arrive"), client.Receipt{Event: "mill.arrive", At: 10 * plans.Minute})
	same := client.Report{Event: "harbour.arrive", At: new(inspection.Facts["harbour.arrive"])}
	equal(t, "the same time being a repeat", testbed.Must(w.Report(w.ctx, "r", "van2", same))(t).Repeat, false)
	equal(t, "a second report being a repeat", testbed.Must(w.Report(w.ctx, "r", "van2", same))(t).Repeat, true)
	equal(t, "the count", w.status("r").Happened, len(inspection.Facts))

	w.setClock("30m")
	w.report("r", "inn.arrive")
	w.report("r", "inn.done")
	w.report("r", "dairy.arrive")
	w.report("r", "market.done")
	w.setClock("35m")
	w.report("r", "dairy.done")
	w.setClock("100m")
	testbed.Eventually(t, "the run is over", func() bool { return w.status("r").State.Over() })
	entries := len(w.entries("r"))
	late := client.Report{Event: "market.arrive", At: new(22 * plans.Minute)}
	equal(t, "a report after the end being a repeat", testbed.Must(w.Report(w.ctx, "r", "van2", late))(t).Repeat, true)
	equal(t, "the journal's entries", len(w.entries("r")), entries)
}

func TestThePageMarksAStopThatIsOnlyImplied(t *testing.T) {
	w, d := vans(t)
	w.setClock("10m")
	w.report("r", "mill.arrive")
	w.setClock("25m")
	w.report("r", "dairy.arrive")
	_, page := testbed.Get(t, d.HTTPURL()+"/runs/r")
	contains(t, "the page", page, "done 15m (implied)")
}

func TestAGeofencesSecondArrivalIsARepeat(t *testing.T) {
	w, _ := vans(t)
	w.setClock("10m")
	w.report("r", "mill.arrive")
	w.setClock("12m")
	testbed.Must(w.Inspect(w.ctx, "r"))(t)
	entries := len(w.entries("r"))
	receipt := testbed.Must(w.Report(w.ctx, "r", "van1", client.Report{Event: "mill.arrive", At: new(12 * plans.Minute)}))(t)
	equal(t, "the receipt", receipt, client.Receipt{Event: "mill.arrive", At: 10 * plans.Minute, Repeat: true})
	equal(t, "the journal's entries", len(w.entries("r")), entries)
}

func TestTroubleIsTheLatestWordOnWhatLiesAhead(t *testing.T) {
	w, _ := vans(t)
	c := w.crew(plans.Times{"mill.arrive": plans.Forever, "harbour.arrive": plans.Forever})
	for now := plans.Time(0); now <= 45*plans.Minute; now += 5 * plans.Minute {
		c.work(now)
	}
	var latest string
	for _, record := range c.records {
		if record.Agent == "van1" && len(record.GivenUp) > 0 {
			latest = record.Message
		}
	}
	equal(t, "the trouble", w.status("r").Trouble, latest)

	c.work(55 * plans.Minute)
	w.report("r", "harbour.arrive")
	contains(t, "the trouble once van2 has begun late", w.status("r").Trouble, "van1")
}

func TestATrucksAdviceIsItsOwnAndOtherAgentsKeepTheirs(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.serve()
	feed := testbed.Must(w.conn.SubscribeSync("dispatcher.advice.r.*"))(t)
	heard := map[plans.Agent]client.Advice{}
	await := func(agent plans.Agent, holds func(client.Advice) bool) client.Advice {
		for heard[agent].Run == "" || !holds(heard[agent]) {
			var advice client.Advice
			if err := json.Unmarshal(testbed.Must(feed.NextMsgWithContext(w.ctx))(t).Data, &advice); err != nil {
				t.Fatal(err)
			}
			heard[advice.Agent] = advice
		}
		return heard[agent]
	}
	w.start("r", vansPlan)
	await("porter", func(a client.Advice) bool { return a.Schedule["lock up"] == 100*plans.Minute })
	w.setClock("14m")
	w.report("r", "harbour.arrive")
	advice := await("van2", func(a client.Advice) bool { return a.Schedule["harbour.done"] == 19*plans.Minute })
	equal(t, "van2's advice", fmt.Sprint(len(advice.Windows), advice.Schedule["market.arrive"], advice.Routes), "5 29m [{van2 [harbour market]}]")
	await("", func(a client.Advice) bool { return a.AsOf >= advice.AsOf && a.Schedule["inn.done"] > 0 })

	w.amend("r", `{"add_stops":[{"truck":"van2","name":"kiosk","place":"harbour"}],"cancel_stops":["market"]}`)
	await("van2", func(a client.Advice) bool { return a.Schedule["kiosk.done"] > 0 && a.Windows["market.go"] == nil })
	_, err := w.Report(w.ctx, "r", "van1", client.Report{Event: "kiosk.arrive"})
	wantRefusal(t, err, client.ErrForbidden, "kiosk.arrive")

	w.amend("r", `{"add_events":[{"name":"refuel","agent":"van2"}],"add_constraints":[{"to":"refuel","min":90}]}`)
	await("van2", func(a client.Advice) bool { return a.Schedule["kiosk.done"] > 0 && a.Schedule["refuel"] > 0 })
}

func TestASilentTrucksTimesFollowTheClock(t *testing.T) {
	w, _ := vans(t)
	for _, now := range []plans.Time{0, 40 * plans.Minute, 41 * plans.Minute, 55 * plans.Minute, 69 * plans.Minute} {
		w.setClock(now.String())
		var inspection client.Inspection
		testbed.Eventually(t, "advice is out", func() bool {
			inspection = testbed.Must(w.Inspect(w.ctx, "r"))(t)
			return inspection.Advice != nil
		})
		for source, advice := range map[string]client.Advice{
			"inspection": *inspection.Advice,
			"run":        testbed.Must(w.Advice(w.ctx, "r", ""))(t),
			"truck":      testbed.Must(w.Advice(w.ctx, "r", "van2"))(t),
		} {
			if eta := advice.Schedule["harbour.arrive"]; eta < max(now, 10*plans.Minute) {
				t.Errorf("at %v the %s has van2 arrive at %v", now, source, eta)
			}
		}
	}
}

func TestThePageNamesBrokenConstraintsByTheRunsIndexes(t *testing.T) {
	w, d := vans(t)
	w.amend("r", `{"add_constraints":[{"name":"early at sea","to":"harbour.arrive","max":12}]}`)
	w.setClock("25m")
	w.report("r", "mill.arrive")
	w.report("r", "harbour.arrive")
	testbed.Must(w.Cancel(w.ctx, "r"))(t)
	expanded := w.parse(vansPlan)
	_, page := testbed.Get(t, d.HTTPURL()+"/runs/r")
	contains(t, "the page", page, fmt.Sprintf("early at sea (#%d)", len(expanded.Constraints)))
	contains(t, "the page", page, "window of mill (#")
	equal(t, "the compact plan's constraints", len(testbed.Must(w.CompactPlan(w.ctx, "r"))(t).Constraints), 2)
}
