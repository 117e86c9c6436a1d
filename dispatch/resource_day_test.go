package dispatch_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/sim/replay"
	"github.com/dispatcher/dispatcher/plans"
)

// replayedDay is the records of a replay with warnings, and the error that ended it.
type replayedDay struct {
	*testing.T
	records []dispatch.Record
	err     error
}

func replayDay(t *testing.T, compiled *compile.Compiled, reports ...string) replayedDay {
	t.Helper()
	day, machine := replayedDay{T: t}, tell(t, compiled, dispatch.Options{WarnLead: 5 * plans.Minute}).machine
	lines, err := plans.ParseReports("day.jsonl", []byte(strings.Join(reports, "\n")), machine.Plan())
	if err != nil {
		t.Fatal(err)
	}
	world, err := replay.NewScript(machine, "day.jsonl", lines)
	if err != nil {
		t.Fatal(err)
	}
	day.err = replay.Run(t.Context(), machine, world, func(r dispatch.Record) error {
		day.records = append(day.records, r)
		return nil
	})
	return day
}

func (d replayedDay) of(kind dispatch.RecordType) (lines []string) {
	for _, r := range d.records {
		if r.Type == kind {
			lines = append(lines, strings.TrimSpace(fmt.Sprintf("%v %s%s", r.At, r.Event, r.Message)))
		}
	}
	return lines
}

// begins checks the first records of one type.
func (d replayedDay) begins(kind dispatch.RecordType, want ...string) {
	d.Helper()
	if got := d.of(kind); len(got) < len(want) || !slices.Equal(got[:len(want)], want) {
		d.Errorf("%s records (%v):\n%s\nwant:\n%s", kind, d.err, strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func (d replayedDay) breaks(want ...plans.ConstraintIndex) {
	d.Helper()
	if d.err != nil {
		d.Fatal(d.err)
	}
	if got := d.records[len(d.records)-1].Broken; !slices.Equal(got, want) {
		d.Errorf("the day breaks %v, not %v", got, want)
	}
}

// hub has trucks that each need a dock for 20 minutes. Those beyond the docks must begin by a time.
func hub(trucks, docks, closes int) string {
	var tours, uses []string
	for i := 1; i <= trucks; i++ {
		window := ""
		if i > docks {
			window = fmt.Sprintf(", window: [0, %d]", closes)
		}
		tours = append(tours, fmt.Sprintf("{truck: v%d, from: yard, stops: [{name: h%[1]d, place: hub, service: 20%s}]}", i, window))
		uses = append(uses, fmt.Sprintf("{stop: h%d}", i))
	}
	return fmt.Sprintf(`{unit: m, travel: {places: [yard, hub], times: [[0, 10], [10, 0]]}, tours: [%s],
  constraints: [{name: dock, capacity: %d, uses: [%s]}]}`, strings.Join(tours, ", "), docks, strings.Join(uses, ", "))
}

func silentAllDay(event string) string {
	return `{"event":"` + event + `","at_ms":1800000,"received_ms":86400000}`
}

func TestASecondTryWaitsForTheDock(t *testing.T) {
	for _, truck := range []string{`,"truck":"v1"`, ""} {
		day := replayDay(t, compiledText(t, hub(2, 1, 200)), `{"event":"h1.done","at_ms":720000,"outcome":"failed"}`,
			`{"at_ms":800000,"amend":{"add_stops":[{"name":"again","retry_of":"h1"`+truck+`}]}}`)
		if day.breaks(); !slices.Contains(day.of(dispatch.TypeFire), "32m again.begin") {
			t.Errorf("with %q: %q", truck, day.of(dispatch.TypeFire))
		}
	}
}

func TestASecondTryWaitsForDocksThatWereLoweredSinceTheFirst(t *testing.T) {
	day := replayDay(t, compiledText(t, hub(3, 2, 200)), `{"event":"h1.done","at_ms":720000,"outcome":"failed"}`,
		`{"at_ms":1860000,"amend":{"replace_constraints":[{"constraint":"dock","uses":[{"stop":"h1"},{"stop":"h2"},{"stop":"h3"}]}]}}`,
		`{"at_ms":1870000,"amend":{"add_stops":[{"name":"again","retry_of":"h1","truck":"v1"}]}}`)
	if day.breaks(); !slices.Contains(day.of(dispatch.TypeFire), "32m again.begin") {
		t.Error(day.of(dispatch.TypeFire))
	}
}

func TestSilenceAtADockIsWarnedOf(t *testing.T) {
	replayDay(t, compiledText(t, hub(2, 1, 200)), silentAllDay("h1.done")).
		begins(dispatch.TypeWarning, "3h15m v1 must finish at h1 by 3h20m, in 5m, for the present routes to work.")
	replayDay(t, compiledText(t, hub(3, 1, 200)), silentAllDay("h1.done")).
		begins(dispatch.TypeWarning, "2h55m v1 must finish at h1 by 3h, in 5m, for the present routes to work.")
	replayDay(t, compiledText(t, hub(3, 2, 200)), silentAllDay("h1.done"), silentAllDay("h2.done")).
		begins(dispatch.TypeWarning, "3h15m v1 must finish at h1 or v2 must finish at h2 by 3h20m, in 5m, for the present routes to work.")
	if warnings := replayDay(t, compiledText(t, hub(3, 2, 200)), silentAllDay("h1.done")).of(dispatch.TypeWarning); len(warnings) > 0 {
		t.Errorf("the other dock is free, yet: %q", warnings)
	}
}

func TestEachTruckInAQueueHearsInTimeWhoHoldsItUp(t *testing.T) {
	replayDay(t, compiledText(t, hub(3, 1, 200)), silentAllDay("h1.done")).begins(dispatch.TypeViolation,
		"3h0.001s v3 can no longer reach h3 in time; it is there, and has to wait for v1 at h1.",
		"3h20m0.001s v2 can no longer reach h2 in time; it is there, and has to wait for v1 at h1.")
}

const threeCalls = `{unit: m, events: [a, b, c, d], constraints: [
  {name: docks, capacity: 2, uses: [{from: a, lasts: 10}, {from: b, lasts: 10}, {from: c, lasts: 10}, {from: d, lasts: 10}]},
  {to: c, min: 120}, {to: d, min: 120}]}`

func oneDockAt(minute plans.Time) string {
	return fmt.Sprintf(`{"at_ms":%d,"amend":{"replace_constraints":[{"constraint":"docks","uses":[`+
		`{"from":"a","lasts":10},{"from":"b","lasts":10},{"from":"c","lasts":10},{"from":"d","lasts":10}]}]}}`, minute*plans.Minute)
}

func TestALowerCapacityHoldsFromNowOn(t *testing.T) {
	day := replayDay(t, compiledText(t, threeCalls), oneDockAt(10), oneDockAt(60))
	day.begins(dispatch.TypeFire, "0s a", "0s b", "2h c", "2h10m d")
	day.breaks()
}

func TestACapacityBelowTheUsesUnderWayIsRefusedWithAdvice(t *testing.T) {
	if err := replayDay(t, compiledText(t, threeCalls), oneDockAt(5)).err; err == nil || !strings.Contains(err.Error(), "Lower it once they have ended") {
		t.Errorf("got %v", err)
	}
}

func TestReplacingAResourceDoesNotHideAnOverload(t *testing.T) {
	replayDay(t, compiledText(t, gatecrasher), `{"event":"c_in","at_ms":60000}`, `{"event":"c_out","at_ms":120000}`,
		`{"event":"a_out","at_ms":180000}`, `{"event":"b_out","at_ms":180000}`,
		`{"at_ms":300000,"amend":{"replace_constraints":[{"constraint":"docks","uses":[`+
			`{"from":"start","to":"a_out"},{"from":"start","to":"b_out"},{"from":"c_in","to":"c_out"},{"from":"d_in","lasts":10}]}]}}`).breaks(0)
}

func TestAWarningsWordsNameOnlyReportsThatHelp(t *testing.T) {
	day := replayDay(t, compiledExample("two-docks"), silentAllDay("milk_out"), silentAllDay("bread_out"))
	day.begins(dispatch.TypeWarning,
		"40m A report of milk_out is needed by 45m, in 5m, or the plan cannot be met.",
		"50m A report of milk_out or bread_out is needed by 55m, in 5m, or the plan cannot be met.")

	for bounds, want := range map[string]string{
		"{to: a, max: 45}":                            "of a",
		"{to: a, max: 45}, {to: b, max: 45}":          "of a and of b",
		"{any: [{to: a, max: 45}, {to: b, max: 45}]}": "of a or b",
	} {
		day := replayDay(t, compiledText(t, `{unit: m, events: [{name: a, observed: true}, {name: b, observed: true}, c],
  constraints: [{from: a, to: c, min: 0}, {from: b, to: c, min: 0}, `+bounds+`]}`), silentAllDay("a"), silentAllDay("b"))
		day.begins(dispatch.TypeWarning, "40m A report "+want+" is needed by 45m, in 5m, or the plan cannot be met.")
		// Stored runs have these, and are compared with them.
		if events := day.records[0].Events; !slices.Equal(events, []plans.EventName{"a", "b"}) {
			t.Errorf("the events are %v", events)
		}
	}
}

func TestAnAmendmentTellsOfTheReportsThatItOrphans(t *testing.T) {
	for removed, want := range map[string]string{
		`"fruit_in"`:             "10m The run still waits for fruit_out, though the event that leads to it is gone. Remove it too if no report will come.",
		`"fruit_in","fruit_out"`: "10m",
	} {
		replayDay(t, compiledExample("two-docks"), `{"at_ms":600000,"amend":{"remove_events":[`+removed+`]}}`).begins(dispatch.TypeAmend, want)
	}
}

func TestAViolationNamesThoseWhoOverloadAResource(t *testing.T) {
	replayDay(t, compiledExample("two-docks"), `{"event":"milk_out","at_ms":1200000}`, `{"event":"milk_out","at_ms":3000000}`).
		begins(dispatch.TypeViolation, `50m "milk must stay cold" (#1) is broken by 5m. So far: milk_out at 50m. At 20m, "docks" (#0) had room for 2`+
			` and was held by milk (milk_in to milk_out), fruit (fruit_in to fruit_out) and fish (fish_in to 10m after fish_out).`)

	violations := replayDay(t, compiledText(t, hub(2, 1, 200)), `{"event":"h1.done","at_ms":1200000}`, `{"event":"h1.done","at_ms":1800000}`).of(dispatch.TypeViolation)
	if want := `At 20m, "dock" (#0) had room for 1 and was held by v1 (h1.begin to h1.done) and v2 (h2.begin to h2.done).`; len(violations) != 1 || !strings.HasSuffix(violations[0], want) {
		t.Errorf("on tours: %q", violations)
	}
}

func TestToursWithMoreWorkThanTimeAtADockAreToldSo(t *testing.T) {
	answer, err := dispatch.Begin(compiledText(t, hub(4, 1, 49))).Ask(t.Context(), dispatch.Question{})
	if err != nil || answer.Feasible {
		t.Fatalf("feasible %v: %v", answer.Feasible, err)
	}
	const want = `"dock" has 60 minutes of work and 59 to do it in. h2.begin, h3.begin and h4.begin take turns there between 10m and 1h9m.`
	if got := answer.Explanation; !strings.Contains(got.Message, want) || got.Overload == nil {
		t.Errorf("got %+v", got)
	}
}
