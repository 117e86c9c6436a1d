package present

import (
	"encoding/csv"
	"math/big"
	"slices"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"
	"unicode"

	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

func expect(t *testing.T, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestClean(t *testing.T) {
	for text, want := range map[string]string{
		"Müller & 東京":       "Müller & 東京",
		"a\x1b[2Jb":         `a\x1b[2Jb`,
		"one\r\ntwo":        `one\r\ntwo`,
		"\u009b31m":         `\u009b31m`,
		"\x9b31m":           "\ufffd31m",
		"gpj.\u202eexe":     `gpj.\u202eexe`,
		"not in XML \uffff": `not in XML \uffff`,
	} {
		expect(t, Clean(text), want)
	}
	expect(t, CleanLines("first\n\tsecond\a\n"), "first\n    second\\a")
}

func TestARecordIsOneLineWhateverItHolds(t *testing.T) {
	const text = "x\x1b]0;title\a\ny"
	for _, kind := range []dispatch.RecordType{dispatch.TypeFire, dispatch.TypeViolation, dispatch.TypeAmend, text} {
		var out strings.Builder
		if err := NewPrinter(&out, time.Time{}).Record(dispatch.Record{Type: kind, Event: text, Agent: text, Message: text}); err != nil {
			t.Fatal(err)
		}
		if line := strings.TrimSuffix(out.String(), "\n"); strings.ContainsFunc(line, unicode.IsControl) || !strings.Contains(line, "title") {
			t.Errorf("a record is written as %q", line)
		}
	}
}

func TestAnAmendRecordSaysWhatChanged(t *testing.T) {
	plan := &plans.Plan{Unit: plans.Minute, Starts: time.Date(2027, 3, 15, 7, 0, 0, 0, time.UTC)}
	for text, want := range map[string]string{
		`{hold: [{event: load, until: "6:00"}], force: true}`:                       "holds load until Mar 16 06:00 (forced)",
		`{cancel_stops: [Mill, Inn], add_stops: [{truck: van2, name: Mill}]}`:       "cancels the stop Mill, the stop Inn; adds the stop Mill to van2",
		`move_windows: [{stop: Inn, window: [60, 90]}, {stop: Mill, windows: []}]`:  "moves the window of Inn (08:00 to 08:30), the window of Mill (any time)",
		`{add_events: [b], remove_events: [a], add_constraints: [{to: b, min: 5}]}`: `removes the event a; adds the event b; adds constraint "b not before 5m"`,
		`{remove_constraints: [3], pin: [{constraint: order, disjunct: 1}]}`:        `removes constraint 3; pins constraint "order" to disjunct 1`,
		`replace_constraints: [{constraint: due, to: b, max: 5}]`:                   `replaces constraint "due"`,
	} {
		amendment, err := plans.ParseAmendment("", []byte(text), plan)
		if err != nil {
			t.Fatal(err)
		}
		expect(t, Calendar{plan.Starts}.Describe(dispatch.Record{Type: dispatch.TypeAmend, Amendment: &amendment}), want)
	}
}

func TestInstantsAcrossMidnightAndAClockChange(t *testing.T) {
	berlin, err := time.LoadLocation("Europe/Berlin")
	if err != nil {
		t.Fatal(err)
	}
	calendar := Calendar{time.Date(2026, 10, 24, 22, 0, 0, 0, berlin)}
	for at, want := range map[plans.Time]string{
		0:                  "22:00",
		90_500:             "22:01:30.5",
		270 * plans.Minute: "Oct 25 02:30",
		330 * plans.Minute: "Oct 25 02:30 CET",
		70 * day:           "2027-01-02 21:00 CET",
		plans.Forever:      "forever",
	} {
		expect(t, calendar.Instant(at), want)
	}
}

func TestAxisCoversItsSpanInFewSteps(t *testing.T) {
	calendar := Calendar{time.Date(2026, 3, 2, 7, 13, 0, 0, time.FixedZone("", 5*3600+1800))}
	rapid.Check(t, func(t *rapid.T) {
		from := plans.Time(rapid.Int64Range(0, int64(plans.MaxTime)).Draw(t, "from"))
		to := from + plans.Time(rapid.Int64Range(0, int64(plans.MaxTime)*plans.MaxEvents).Draw(t, "length"))
		steps := rapid.IntRange(2, 14).Draw(t, "steps")
		axis := calendar.Axis([]plans.Time{from, to}, steps)
		length := axis.Max - axis.Min
		if axis.Min > from || axis.Max < to || length <= 0 || length%axis.Step != 0 || int(length/axis.Step) > steps+1 {
			t.Fatalf("the axis is %+v", axis)
		}
	})
	expect(t, calendar.Instant(calendar.Axis([]plans.Time{0, 8 * plans.Hour}, 10).Min), "07:00")
	expect(t, calendar.Instant(calendar.Axis([]plans.Time{0, 70 * day}, 10).Min), "00:00")
}

func TestBarsShowEveryHole(t *testing.T) {
	axis := Axis{plans.Interval{Max: 1000}, 100}
	for want, window := range map[string]plans.Intervals{
		"·██··██····": {{Min: 100, Max: 200}, {Min: 500, Max: 600}},
		"·██▒██·····": {{Min: 100, Max: 300}, {Min: 302, Max: 500}},
		"····█······": {{Min: 400, Max: 400}},
		"········██▶": {{Min: 800, Max: plans.Forever}},
	} {
		bar := slices.Repeat([]rune{cellEmpty}, 11)
		fill(bar, axis, window)
		expect(t, string(bar), want)
	}
}

func TestNumbers(t *testing.T) {
	expect(t, Count("222006"), "222,006")
	expect(t, Labelings("1300000000000000000000", false), "at least 1.3e21")
	expect(t, size(big.NewInt(1_250_000_000)), "1.2 GB")
	expect(t, timesAsMuch(big.NewInt(50), 100), "0.5 times")
	expect(t, timesAsMuch(big.NewInt(5_000_000), 100), "50,000 times")
}

func TestSpreadsheetCellsHoldNoFormula(t *testing.T) {
	for name, want := range map[plans.EventName]string{
		"=1+1": "'=1+1", "+1": "'+1", "-1": "'-1", "@SUM(A1)": "'@SUM(A1)", " =1": "' =1",
		"\t=1": `\t=1`, "a;=1": "a;'=1", `a;"=1`: `a;'"=1`, "a-b, c": "a-b, c",
	} {
		plan := &plans.Plan{Events: []plans.Event{{Name: name}}}
		file, err := PlannedAgainstActual(plan, plans.Times{name: 26 * plans.Hour}, plans.Times{name: 90 * plans.Minute})
		if err != nil {
			t.Fatal(err)
		}
		rows, err := csv.NewReader(strings.NewReader(string(file))).ReadAll()
		if err != nil {
			t.Fatal(err)
		}
		expect(t, strings.Join(rows[1], "|"), want+"||fired|26:00:00|1:30:00|93600000|5400000|-88200000")
	}
}
