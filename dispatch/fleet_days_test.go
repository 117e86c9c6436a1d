package dispatch_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/sim/replay"
	"github.com/dispatcher/dispatcher/plans"
)

// evenTown has ten minutes between any two places.
const evenTown = `
unit: m
travel:
  places: [yard, a, b, c, d]
  times: [[0,10,10,10,10], [10,0,10,10,10], [10,10,0,10,10], [10,10,10,0,10], [10,10,10,10,0]]
`

// dayTold replays a day, and returns a line for each record.
func dayTold(t *testing.T, text string, reports ...string) []string {
	t.Helper()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	plan, err := plans.ParseCompact("plan", []byte(evenTown+text))
	must(err)
	lines, err := plans.ParseReports("reports", []byte(strings.Join(reports, "\n")), plan)
	must(err)
	compiled, err := compile.Compile(context.Background(), plan, compile.Options{Budget: compile.VerdictOnly})
	must(err)
	machine, err := dispatch.New(compiled, dispatch.Options{})
	must(err)
	world, err := replay.NewScript(machine, "reports", lines)
	must(err)
	var told []string
	err = replay.Run(context.Background(), machine, world, func(r dispatch.Record) error {
		words := fmt.Sprintln(r.At, r.Type, r.Agent, r.Event, r.Note, r.Message)
		if r.Type == dispatch.TypeDone {
			words += fmt.Sprint("broken ", len(r.Broken), " unserved ", r.Unserved)
		}
		for _, s := range r.Stranded {
			words += fmt.Sprintln(s.Stop, "stranded:", s.Reason)
		}
		told = append(told, strings.Join(strings.Fields(words), " "))
		return nil
	})
	if err != nil {
		told = append(told, "error "+err.Error())
	}
	return told
}

func TestDaysOfAChangingFleet(t *testing.T) {
	// u is free from minute 15, and t is stuck at a.
	helped := func(b, u string) string {
		return "handover: true\ntours:\n" +
			"- {truck: t, from: yard, skills: [cold], stops: [{name: a, service: 5}, {name: b, window: [0, 60]" + b + "}]}\n" +
			"- {truck: u, from: yard, to: yard" + u + ", stops: [{name: c, service: 5}]}\n"
	}
	const stuck = `{"event":"a.done","at_ms":7200000}`
	const three = "tours: [{truck: t, from: yard, capacity: 4, stops: [{name: a, delivery: 3, service: 5}, {name: b, delivery: 1}, {name: c, pickup: 4}]}]"
	for _, c := range []struct {
		name, plan string
		reports    []string
		// want holds parts of lines that come in this order, and never one that does not come.
		want  []string
		never string
	}{
		{"a free truck helps", helped("", ""), []string{stuck}, []string{"handover t u takes b from t. t would reach b", "handover u", "fire u b.go", "broken 0"}, "violation"},
		{"not without the skill", helped(", needs: [cold]", ""), []string{stuck}, []string{"fire t b.go", "broken 1"}, "handover"},
		{"not past its shift", helped("", ", shift: [0, 40]"), []string{stuck}, []string{"fire t b.go"}, "handover"},
		{"not past its stops", helped("", ", max_stops: 1"), []string{stuck}, []string{"fire t b.go"}, "handover"},
		{"not past its driving", helped("", ", max_driving: 35"), []string{stuck}, []string{"fire t b.go"}, "handover"},
		{"just within its driving", helped("", ", max_driving: 40"), []string{stuck}, []string{"fire u b.go"}, "violation"},
		{"not without room", helped(", pickup: 2", ", capacity: 1"), []string{stuck}, []string{"fire t b.go"}, "handover"},
		{
			"not against the plan's constraints", helped("", "") + "constraints: [{from: a.done, to: b.begin, min: 0}]",
			[]string{stuck}, []string{"2h report t a.done", "b.begin"}, "error",
		},
		{
			"a word from the driver brings help at once", helped("", ""), []string{`{"event":"a.done","at_ms":660000,"expected_ms":7200000}`},
			[]string{"11m expect t a.done", "15m fire u b.go", "2h report t a.done"}, "error",
		},
		{
			"an order that fits is placed", "handover: true\norders: [{name: b}, {name: c, window: [0, 5]}]\ntours: [{truck: t, from: yard, stops: [{name: a}]}]",
			nil, []string{"0s handover t t takes b", "fire t b.begin", "broken 0 unserved [c]"}, "c.go",
		},
		{
			"an order that no truck reaches in time is refused", helped("", ""), []string{`{"at_ms":60000,"amend":{"add_stops":[{"name":"d","window":[0,5]}]}}`},
			[]string{`error the amendment at 1m: No schedule remains at 1m: no order of the stops meets "window of d"`}, "d.go",
		},
		{
			"an order that no truck can take is stranded", helped("", ""), []string{`{"at_ms":60000,"amend":{"add_stops":[{"name":"d","needs":["crane"]}]}}`},
			[]string{"d stranded: no truck has the skills", "unserved [d]"}, "d.go",
		},
		{
			"a failed delivery leaves no room for a pickup", three, []string{`{"event":"a.done","takes_ms":60000,"outcome":"failed"}`},
			[]string{"c stranded: goods that stay on board leave t no room", "fire t b.go", "broken 0 unserved [a c]"}, "c.go",
		},
		{
			"so does a cancelled one", three, []string{`{"at_ms":60000,"amend":{"cancel_stops":["b"]}}`},
			[]string{`stop "c": what was cancelled stays on board`}, "b.go",
		},
		{
			"unless that is forced", three, []string{`{"at_ms":60000,"amend":{"cancel_stops":["b"],"force":true}}`},
			[]string{"c stranded", "broken 0 unserved [c]"}, "c.go",
		},
		{
			"a note is passed on once, even after a plain report", three,
			[]string{`{"event":"a.done","at_ms":900000}`, `{"event":"a.done","at_ms":900000,"received_ms":960000,"note":"side door"}`},
			[]string{"15m report t a.done", "15m report t a.done side door"}, "error",
		},
		{
			"a break is taken in the wait for a window",
			"tours: [{truck: t, from: yard, stops: [{name: lunch, break: true, anywhere: true, service: 30, window: [20, 25]}, {name: a, window: [40, 50]}]}]",
			nil, []string{"10m report t a.arrive", "20m fire t lunch.go", "50m fire t a.begin", "broken 0"}, "implied",
		},
		{
			"a geofence reports two stops of one place at once",
			"tours: [{truck: t, from: yard, stops: [{name: a, service: 5}, {name: a2, place: a, service: 5}]}]",
			[]string{`{"event":"a.arrive","at_ms":600000}`, `{"event":"a2.arrive","at_ms":600000}`},
			[]string{"10m fire t a.begin", "15m fire t a2.go", "15m fire t a2.begin", "20m done broken 0"}, "implied",
		},
		{
			"goods do not ride along for hours",
			"tours: [{truck: t, from: yard, stops: [{name: a, pickup: 1}, {name: c, window: [0, 60]}, {name: b, delivery: 1, picked_up_at: a, window: [300, 320]}]}]",
			nil, []string{"0s fire t c.go", "4h25m fire t a.begin", "5h fire t b.begin"}, "violation",
		},
		{
			"a notice says whom a truck waits for",
			"constraints: [{from: a.done, to: b.begin, min: 0}]\ntours:\n- {truck: t, from: yard, stops: [{name: a, service: 5}]}\n- {truck: u, from: yard, stops: [{name: b, window: [0, 30]}]}",
			[]string{stuck}, []string{"has to wait for t at a"}, "error",
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			told := dayTold(t, c.plan, c.reports...)
			has := func(part string) func(string) bool {
				return func(line string) bool { return strings.Contains(line, part) }
			}
			rest := told
			for _, want := range c.want {
				i := slices.IndexFunc(rest, has(want))
				if i < 0 {
					t.Fatalf("no %q in its place among\n%s", want, strings.Join(told, "\n"))
				}
				rest = rest[i+1:]
			}
			if slices.ContainsFunc(told, has(c.never)) {
				t.Errorf("%q is among\n%s", c.never, strings.Join(told, "\n"))
			}
		})
	}
}
