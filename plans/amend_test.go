package plans_test

import (
	"encoding/json"
	"slices"
	"testing"

	"github.com/dispatcher/dispatcher/plans"
)

// amend applies an amendment, and checks what must hold for every one.
func amend(t *testing.T, plan *plans.Plan, text string, facts plans.Times) (*plans.Plan, error) {
	t.Helper()
	a, err := plans.ParseAmendment("change.yaml", []byte(text), plan)
	if err != nil {
		return nil, err
	}
	wire, err := json.Marshal(a)
	var received plans.Amendment
	if err == nil {
		err = json.Unmarshal(wire, &received)
	}
	if err != nil {
		t.Fatalf("%s: %v", wire, err)
	}
	wantSame(t, received, a)

	before := snapshot(t, plan)
	amended, err := plan.Amend(a, facts)
	if snapshot(t, plan) != before {
		t.Fatal("the original plan has changed")
	}
	if err != nil {
		return nil, err
	}
	if err := amended.Validate(); err != nil {
		t.Fatalf("the amended plan is not valid: %v", err)
	}
	if len(amended.Constraints) < len(plan.Constraints) {
		t.Fatal("a constraint has lost its index")
	}
	return amended, nil
}

// snapshot has every field, where the plan's own JSON leaves out what tours add.
func snapshot(t *testing.T, plan *plans.Plan) string {
	type fields plans.Plan
	data, err := json.Marshal((*fields)(plan))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func mustAmend(t *testing.T, plan *plans.Plan, text string, facts plans.Times) *plans.Plan {
	t.Helper()
	amended, err := amend(t, plan, text, facts)
	if err != nil {
		t.Fatal(err)
	}
	return amended
}

func inWords(constraints []plans.Constraint) (words []string) {
	for _, c := range constraints {
		words = append(words, c.Name+": "+c.String())
	}
	return words
}

const workday = `
unit: m
events: [a, b, {name: c, observed: true, after: {event: b, max: 5}}]
constraints:
  - {name: opening, priority: 3, to: a, min: 10, max: 20}
  - {name: either, any: [{from: a, to: b, min: 1}, {from: b, to: a, min: 2}]}
  - {name: both, all: [{to: b, max: 50}, {to: c, max: 60}]}`

func TestAmendConstraints(t *testing.T) {
	plan := mustAmend(t, parsed(t, workday), `
add_events: [d]
remove_constraints: [both]
replace_constraints: [{constraint: 0, to: a, min: 15, max: 30}]
add_constraints: [{name: both, from: c, to: d, min: 0}]
hold: [{event: b, until: 25}]
pin: [{constraint: either, disjunct: 0}]`, nil)
	wantSame(t, plan.Constraints[0].Priority, 3)
	plan = mustAmend(t, plan, "{hold: [{event: b, until: 5}], pin: [{constraint: 1, disjunct: 1}]}", nil)
	wantSame(t, inWords(plan.Constraints), []string{
		"opening: a between 15m and 30m",
		"either: b at least 1m after a, or a at least 2m after b",
		": no bound",
		"both: d not before c",
		"hold b: b not before 5m",
		"pin 1: a at least 2m after b",
	})
}

func TestRemovedEventTakesItsBounds(t *testing.T) {
	plan := mustAmend(t, parsed(t, workday), "remove_events: [b]", plans.Times{"a": 10 * minute})
	wantSame(t, plan.Events, []plans.Event{{Name: "a"}, {Name: "c", Observed: true}})
	wantSame(t, inWords(plan.Constraints), []string{"opening: a between 10m and 20m", ": no bound", "both: c by 1h"})

	plan = mustAmend(t, parsed(t, workday), "{remove_events: [b], add_events: [{name: b, agent: van}]}", nil)
	wantSame(t, plan.Constraints, parsed(t, workday).Constraints)
}

func TestRefusedAmendments(t *testing.T) {
	for text, want := range map[string]string{
		"force: true":                    "changes nothing",
		"hodl: []":                       `change.yaml:1: unknown key "hodl" in an amendment; did you mean "hold"?`,
		"remove_events: [a]":             `cannot remove "a": it took place at 12m`,
		"remove_events: [start]":         "is always at time zero",
		"add_events: [b]":                `duplicate event name "b"`,
		"remove_constraints: [3]":        "there is no constraint 3",
		"remove_constraints: [openign]":  `did you mean "opening"?`,
		"hold: [{event: a, until: 30}]":  `cannot hold "a": it took place`,
		"hold: [{event: c, until: 30}]":  "the world reports it",
		"hold: [{event: bb, until: 30}]": `unknown event "bb"; did you mean "b"?`,
		"cancel_stops: [x]":              `unknown stop "x"`,
		"add_stops: [{name: x}]":         "the plan has no tours",

		"pin: [{constraint: 0, disjunct: 0}]":                                   "it offers no choice",
		"pin: [{constraint: 1, disjunct: 2}]":                                   "has no disjunct 2",
		"add_constraints: [{name: both, to: b, min: 1}]":                        `duplicate constraint name "both"`,
		"{remove_events: [b], add_constraints: [{to: b, min: 1}]}":              `unknown event "b"`,
		"add_events: [{name: d, observed: true, after: {event: zzzz, max: 1}}]": `unknown event "zzzz"`,
	} {
		_, err := amend(t, parsed(t, workday), text, plans.Times{"a": 12 * minute})
		wantFault(t, err, want)
	}
}

func TestMessagesNeedAUnit(t *testing.T) {
	var a plans.Amendment
	wantFault(t, json.Unmarshal([]byte(`{"hold":[{"event":"a","until":190}]}`), &a), "190 has no unit")
	if err := json.Unmarshal([]byte(`{"hold":[{"event":"a","until":"190m"}]}`), &a); err != nil {
		t.Fatal(err)
	}
	wantSame(t, a.Holds, []plans.Hold{{"a", 190 * minute}})
}

const twoVans = `
unit: m
travel:
  places: [depot, a, b, c, d]
  times:
    - [0, 10, 20, 30, 40]
    - [10, 0, 10, 20, 30]
    - [20, 10, 0, 10, 20]
    - [30, 20, 10, 0, 10]
    - [40, 30, 20, 10, 0]
tours:
  - truck: one
    from: depot
    capacity: 10
    stops:
      - {name: a, service: 5, window: [0, 60], delivery: 3, pickup: 1}
      - {name: c, service: 5, window: [0, 90], delivery: 4}
      - {name: d, delivery: 1, picked_up_at: a}
  - {truck: two, from: depot}
constraints:
  - {name: c is due, to: c.done, max: 100}`

func stopNames(tour plans.Tour) (names []plans.StopName) {
	for _, stop := range tour.Stops {
		names = append(names, stop.Name)
	}
	return names
}

func TestAddStop(t *testing.T) {
	original := parsed(t, twoVans)
	plan := mustAmend(t, original, "add_stops: [{truck: one, name: b, window: [0, 30]}]", nil)
	wantSame(t, stopNames(plan.Tours[0]), []plans.StopName{"a", "b", "c", "d"})
	for i, c := range original.Constraints {
		wantSame(t, plan.Constraints[i].Name, c.Name)
	}

	plan = mustAmend(t, original, "add_stops: [{truck: two, name: e, drive_in: {depot: 7}, drive_out: {depot: 8}}]", nil)
	travel := plan.Tours[1].Travel
	wantSame(t, []plans.Time{travel.Times[0][5], travel.Times[5][0], travel.Times[5][1]}, []plans.Time{7 * minute, 8 * minute, forever})

	for text, want := range map[string]string{
		"add_stops: [{name: b}]":                                   "a new stop needs a truck",
		"add_stops: [{truck: on, name: b}]":                        `did you mean "one"?`,
		"add_stops: [{truck: two, name: a}]":                       `has an event "a.go" already`,
		"add_stops: [{truck: two, name: e}]":                       "no drives to it are given",
		"add_stops: [{truck: two, name: e, drive_in: {depto: 1}}]": `did you mean "depot"?`,
		"add_stops: [{truck: one, name: b, delivery: 4}]":          "over its capacity",
		"remove_events: [a.go]":                                    `cancel the stop "a" instead`,
		"remove_constraints: [window of a]":                        "move the stop's windows",
	} {
		_, err := amend(t, original, text, nil)
		wantFault(t, err, want)
	}
}

func TestCancelStop(t *testing.T) {
	original := parsed(t, twoVans)
	plan := mustAmend(t, original, "cancel_stops: [a]", nil)
	wantSame(t, stopNames(plan.Tours[0]), []plans.StopName{"c"})
	wantSame(t, plan.Tours[0].Capacity, plans.Load{10})

	// The van is on its way to a, with the goods for c on board.
	underWay := plans.Times{"a.go": 0}
	plan = mustAmend(t, original, "cancel_stops: [c]", underWay)
	wantSame(t, plan.Tours[0].Capacity, plans.Load{6})
	wantSame(t, plan.Constraints[0].String(), "no bound")

	plan = mustAmend(t, original, "cancel_stops: [a]", underWay)
	wantSame(t, plan.Tours[0].Stops[0], plans.Stop{Name: "a", Place: "a", Cancelled: true})
	wantSame(t, stopNames(plan.Tours[0]), []plans.StopName{"a", "c"})
	if data, _ := plan.MarshalJSON(); !parsed(t, string(data)).Tours[0].Stops[0].Cancelled {
		t.Errorf("%s does not say that the stop is cancelled", data)
	}

	_, err := amend(t, original, "cancel_stops: [a]", plans.Times{"a.go": 0, "a.arrive": 10 * minute, "a.begin": 10 * minute})
	wantFault(t, err, "its service began at 10m")
}

func TestCancelledStopIsDrivenPastIfThereIsNoOtherWay(t *testing.T) {
	plan := mustAmend(t, parsed(t, `
travel: {places: [depot, a, b], legs: [[depot, a, 3], [a, b, 4]]}
tours: [{truck: van, from: depot, keep_order: true, stops: [{name: a}, {name: b}]}]`), "cancel_stops: [a]", nil)
	wantSame(t, plan.Tours[0].Travel.Times[0][2], 7*plans.Second)
}

func TestHandStopToAnotherTruck(t *testing.T) {
	plan := mustAmend(t, parsed(t, twoVans), "{cancel_stops: [c], add_stops: [{truck: two, name: c}]}", nil)
	wantSame(t, stopNames(plan.Tours[1]), []plans.StopName{"c"})
	wantSame(t, plan.Constraints[0].String(), "c.done by 1h40m")
}

func TestMoveWindow(t *testing.T) {
	original := parsed(t, twoVans)
	plan := mustAmend(t, original, "move_windows: [{stop: c, window: [70, 80]}]", nil)
	i := slices.IndexFunc(original.Constraints, func(c plans.Constraint) bool { return c.Name == "window of c" })
	wantSame(t, plan.Constraints[i].String(), "c.begin between 1h10m and 1h20m")
}

func TestGoldenAmendment(t *testing.T) {
	plan, text := parsed(t, fileText(t, "testdata/v1.yaml")), fileText(t, "testdata/amendment-v1.yaml")
	want := mustAmend(t, plan, text, nil)
	a, _ := plans.ParseAmendment("", []byte(text), plan)
	wire, _ := json.Marshal(a)
	wantGolden(t, "testdata/amendment-v1.json", wire)
	wantSame(t, mustAmend(t, plan, fileText(t, "testdata/amendment-v1.json"), nil), want)
}

func FuzzAmend(f *testing.F) {
	plan := parsed(f, fileText(f, "testdata/v1.yaml"))
	f.Add(fileText(f, "testdata/amendment-v1.yaml"), uint8(0))
	f.Add(fileText(f, "testdata/amendment-v1.json"), uint8(2))
	f.Add("{cancel_stops: [dairy, rest], move_windows: [{stop: shop, windows: []}]}", uint8(1))
	f.Add("{cancel_stops: [shop], add_stops: [{truck: night, name: x, place: town, picked_up_at: dairy, delivery: [1]}]}", uint8(4))
	f.Fuzz(func(t *testing.T, text string, steps uint8) {
		facts := plans.Times{}
		for i, event := range plans.StopName("dairy").Events() {
			if i < int(steps%5) {
				facts[event] = plans.Time(i) * hour
			}
		}
		_, _ = amend(t, plan, text, facts) // a refusal is fine
	})
}

func BenchmarkAmend(b *testing.B) {
	plan := parsed(b, string(fleetJSON(5))) // 220 constraints
	hold := plans.Amendment{Holds: []plans.Hold{{Event: "t4_s7_in", Until: hour}}}
	b.ReportAllocs()
	for b.Loop() {
		if _, err := plan.Amend(hold, nil); err != nil {
			b.Fatal(err)
		}
	}
}
