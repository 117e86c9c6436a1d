package plans_test

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/dispatcher/dispatcher/plans"
)

const minute, hour, forever = plans.Minute, plans.Hour, plans.Forever

func parsed(t testing.TB, text string) *plans.Plan {
	t.Helper()
	plan, err := plans.Parse("plan.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return plan
}

func fileText(t testing.TB, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func wantFault(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got error: %v\nwant one with: %s", err, want)
	}
}

func wantSame[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

func TestParseReadsEveryKey(t *testing.T) {
	plan := parsed(t, fileText(t, "testdata/v1.yaml"))
	wantSame(t, plan.Events[1], plans.Event{
		Name: "weigh", Observed: true, Agent: "scale-1", After: &plans.After{Event: "gate", Min: 90_000, Max: 10 * minute},
		Data: []byte(`{"dock":4,"code":"007","ok":true}`),
	})
	wantSame(t, plan.Constraints[:5], []plans.Constraint{
		{Any: []plans.Disjunct{{{"start", "gate", 15 * minute, hour}}}},
		{Name: "weigh soon", Priority: 2, Any: []plans.Disjunct{{{"gate", "weigh", -forever, 15 * minute}}}},
		{Expectation: true, Any: []plans.Disjunct{{{"gate", "weigh", 90_000, forever}}}},
		{Name: "before or after the dairy", Any: []plans.Disjunct{
			{{"weigh", "dairy.go", 0, forever}},
			{{"dairy.done", "gate", -5 * minute, forever}, {"start", "weigh", -forever, forever}},
		}},
		{Any: []plans.Disjunct{{}}},
	})
	// The clocks go forward at 02:00 that night.
	wantSame(t, plan.Tours[0], plans.Tour{
		Truck: "night", Shift: plans.Interval{0, 7 * hour}, From: "depot", To: "depot", Capacity: plans.Load{10, 4},
		Stops: []plans.Stop{
			{Name: "dairy", Place: "dairy", Service: 10 * minute, Setup: 5 * minute, Windows: plans.Intervals{{90 * minute, 150 * minute}}, Pickup: plans.Load{3, 1}, Priority: 1},
			{Name: "rest", Service: 30 * minute},
			{Name: "shop", Place: "town", Windows: plans.Intervals{{3 * hour, 210 * minute}, {270 * minute, forever}}, Delivery: plans.Load{3, 1}, PickedUpAt: "dairy", Data: []byte(`["back door"]`)},
		},
		Travel: &plans.Travel{
			Places: []plans.Place{"depot", "dairy", "town"},
			Times:  [][]plans.Time{{0, 20 * minute, 35 * minute}, {25 * minute, 0, 930_000}, {30 * minute, 15 * minute, 0}},
		},
	})
	wantSame(t, plan.Tours[1].Travel.Times, [][]plans.Time{{0, hour}, {forever, 0}})
}

func TestNestingIsMultipliedOut(t *testing.T) {
	plan := parsed(t, `
events: [a, b]
constraints:
  - all:
      - any: [{to: a, max: 1}, {any: [{to: a, min: 2}]}]
      - {from: a, to: b, min: 3}
      - any: [{to: b, max: 4}, {all: [{to: b, min: 5}, {to: b, max: 6}]}]`)
	var got []string
	for _, d := range plan.Constraints[0].Any {
		got = append(got, d.String())
	}
	wantSame(t, got, []string{
		"a by 1s and b at least 3s after a and b by 4s",
		"a by 1s and b at least 3s after a and b not before 5s and b by 6s",
		"a not before 2s and b at least 3s after a and b by 4s",
		"a not before 2s and b at least 3s after a and b not before 5s and b by 6s",
	})
}

func TestAliasesAndMergeKeys(t *testing.T) {
	plan := parsed(t, `
events:
  - &first {name: a, observed: true, agent: van}
  - {<<: *first, name: b}`)
	wantSame(t, plan.Events[1], plans.Event{Name: "b", Observed: true, Agent: "van"})
}

const (
	twoEvents = "events: [load, leave]\nconstraints:\n"
	oneTour   = "travel: {places: [depot, bakery], times: [[0, 1], [1, 0]]}\ntours:\n- truck: van\n  stops:\n"
	berlin    = "starts: 2027-03-28\nzone: Europe/Berlin\n"
)

var badPlans = []struct{ text, want string }{
	{"", "plan.yaml:1: the file is empty"},
	{"- a", "plan.yaml:1: a plan needs keys such as events, but here is a list"},
	{"name: x\nevnets: []", `plan.yaml:2: unknown key "evnets" in a plan; did you mean "events"?`},
	{"name: x\nname: y", `plan.yaml:2: the key "name" is given twice`},
	{"version: 2\nfuture: 1", "plan.yaml:1: this is a plan of version 2"},
	{"unit: weeks", `plan.yaml:1: unknown unit "weeks"`},
	{"name: a\n---\nname: b", "plan.yaml:2: a second YAML document"},
	{"name: x\nevents:\n\t- a", "plan.yaml:3: not valid YAML: the line is indented with a tab"},
	{"name: x\nevents:\n  - a\n  - b\n unit: m", "plan.yaml:5: not valid YAML"},
	{"name: x\nevents: [a, b\nunit: m", "begins on line 2"},
	{"events: a", `plan.yaml:1: events must be a list, but here is "a"`},
	{"events:\n- a\n- a", `plan.yaml:3: duplicate event name "a"`},
	{"events:\n- a\n- start", `plan.yaml:3: the name "start" is reserved`},
	{"events:\n- \"a\\e[2J\"", "plan.yaml:2: the name \"a\\x1b[2J\" holds a control character"},
	{"events:\n- name: a\n  agent: van.1", `plan.yaml:3: "van.1" cannot name an agent`},
	{"events:\n- {name: a, observed: maybe}", "plan.yaml:2: observed must be true or false"},
	{"events:\n- {name: a, after: {event: start, max: 1}}", "plan.yaml:2: \"a\" has after, which is only for events with observed: true"},
	{"events:\n- {name: a, observed: true, after: {event: start, min: 1}}", `plan.yaml:2: after needs "max"`},
	{"events:\n- {name: a, observed: true, after: {event: start, min: -1, max: 1}}", "min must not be negative"},
	{"events:\n- load\n- {name: a, observed: true, after: {event: laod, max: 1}}", `plan.yaml:3: unknown event "laod"; did you mean "load"?`},
	{"events:\n- {name: a, observed: true, after: {event: b, max: 1}}\n- {name: b, observed: true, after: {event: a, max: 1}}", `plan.yaml:3: "b" comes after itself`},
	{twoEvents + "- any:\n  - {to: load, min: 1}\n  - {to: Leave, min: 1}", `plan.yaml:5: unknown event "Leave"; did you mean "leave"?`},
	{twoEvents + "- {to: load, min: 2m, max: 60}", "plan.yaml:3: min (2m) is greater than max (1m)"},
	{twoEvents + "- {to: load}", "plan.yaml:3: a bound needs min, max or both"},
	{twoEvents + "- {from: load, min: 1}", `plan.yaml:3: a bound needs "to"`},
	{twoEvents + "- {from: load, to: load, min: 1}", `plan.yaml:3: from and to are both "load"`},
	{twoEvents + "- {to: load, min: soon}", `plan.yaml:3: min: "soon" is not a time`},
	{twoEvents + "- {to: load, min: 1, max: .inf}", "plan.yaml:3: max: for an open end, leave it out or write null"},
	{twoEvents + "- {to: load, min: 1e30}", "plan.yaml:3: min: 1e30 is too large"},
	{twoEvents + "- {any: []}", "plan.yaml:3: any is empty"},
	{twoEvents + "- {to: load, min: 1, any: [{to: load, max: 0}]}", "plan.yaml:3: a constraint is one bound, one any or one all"},
	{twoEvents + "- {name: x, to: load, min: 1}\n- {name: x, to: leave, min: 1}", `plan.yaml:4: duplicate constraint name "x"`},
	{twoEvents + "- {to: load, max: 08:30}", "plan.yaml:3: the clock time \"08:30\" needs a plan with starts and zone"},
	{"starts: 2027-03-15T06:00:00Z\n" + twoEvents + "- {to: load, max: 08:30}", `plan.yaml:4: "08:30" has no time zone`},
	{berlin + twoEvents + "- {to: load, max: 02:30}", `plan.yaml:5: "02:30" does not exist on 2027-03-28`},
	{berlin + twoEvents + "- {from: load, to: leave, max: 1:30}", "plan.yaml:5: a bound between two events takes durations"},
	{"starts: 2027-03-15 06:00", "plan.yaml:1: starts: \"2027-03-15 06:00\" has no time zone"},
	{"starts: 2027-03-15\nzone: Berlin", `plan.yaml:2: unknown time zone "Berlin"`},
	{"zone: UTC", "plan.yaml:1: zone needs starts"},
	{oneTour + "  - {name: bakry}", `plan.yaml:5: the travel matrix has no place "bakry"; did you mean "bakery"?`},
	{oneTour + "  - {name: bakery, window: [9, 8]}", "plan.yaml:5: a window ends (8s) before it begins (9s)"},
	{oneTour + "  - {name: bakery, windows: [8, 9]}", "plan.yaml:5: a window is a pair"},
	{oneTour + "  - {name: bakery}\n  - {name: bakery}", `plan.yaml:6: tour of "van", stop "bakery": another stop has that name`},
	{oneTour + "  - {name: depot}\n  - {name: bakery, service: -1}", `plan.yaml:6: tour of "van", stop "bakery": a service cannot take -1s`},
	{oneTour + "  - {name: bakery}\nevents: [bakery.go]", `plan.yaml:6: duplicate event name "bakery.go"`},
	{oneTour + "  - {name: bakery}\nconstraints: [{to: bakery.begun, min: 1}]", `did you mean "bakery.begin"?`},
	{"tours:\n- {truck: a b}", `plan.yaml:2: "a b" cannot name an agent or a truck`},
	{"tours: [{truck: a}]\ntravel:\n  places: [a, b]\n  times:\n  - [0, 1]\n  - [1]", `plan.yaml:6: the row of "b" has 1 times for 2 places`},
}

func TestErrorsNameFileLineAndCause(t *testing.T) {
	for _, bad := range badPlans {
		_, err := plans.Parse("plan.yaml", []byte(bad.text))
		wantFault(t, err, bad.want)
		if _, ok := errors.AsType[*plans.FileError](err); !ok {
			t.Errorf("%q: %v is no FileError", bad.text, err)
		}
	}
}

func TestJSONErrorsHaveLines(t *testing.T) {
	for text, want := range map[string]string{
		"{\n\"events\": [\"a\"],\n\"constraints\": [\n{\"to\": \"b\", \"min\": 1}]}": `plan.json:4: unknown event "b"`,
		"{\n\"events\": [\"a\"]\n\"unit\": \"m\"}":                                   "plan.json:3: not valid JSON",
		"{\n\"events\": [\"a\",\n":                                                   "plan.json:2: not valid JSON: unexpected end",
		"// a comment\n{\"events\": []}":                                             "plan.json:1: not valid JSON",
	} {
		_, err := plans.Parse("plan.json", []byte(text))
		wantFault(t, err, want)
	}
}

func TestLimits(t *testing.T) {
	repeat := func(format string, count int) string {
		items := make([]string, count)
		for i := range items {
			items[i] = strings.ReplaceAll(format, "#", fmt.Sprint(i))
		}
		return strings.Join(items, ",")
	}
	laughs := "events:\n- name: a\n  data:\n  - &l0 [x, x]\n"
	for i := range 40 {
		laughs += fmt.Sprintf("  - &l%d [*l%d, *l%[2]d]\n", i+1, i)
	}
	const either = `{"any":[{"to":"a","min":1},{"to":"a","max":0}]}`
	longTour := `{"truck":"t#","stops":[` + strings.ReplaceAll(repeat(`{"name":"s#-@","place":"p"}`, plans.MaxOpenStops), "@", "#") + `]}`
	for want, text := range map[string]string{
		"larger than the limit of 32 MiB":   strings.Repeat(" ", plans.MaxBytes+1),
		"YAML is limited to 8 MiB":          "name: x" + strings.Repeat(" ", plans.MaxYAMLBytes),
		"200001 events are more than":       `{"events":[` + repeat(`"e#"`, plans.MaxEvents+1) + `]}`,
		"aliases expand to more than":       laughs,
		"nest more than 64 deep":            `{"events":` + strings.Repeat("[", 70) + strings.Repeat("]", 70) + `}`,
		"keys nest more than":               "events: &self [*self]",
		"more than 4096 alternatives":       `{"events":["a"],"constraints":[{"all":[` + repeat(either, 40) + `]}]}`,
		"keep the order of the longest":     `{"travel":{"places":["p"]},"tours":[` + repeat(longTour, 30) + `]}`,
		"limit of 9000000 entries":          `{"travel":{"places":[` + repeat(`"p#"`, 3001) + `]}}`,
		"data is larger than the limit":     `{"events":[{"name":"a","data":"` + strings.Repeat("x", plans.MaxDataBytes) + `"}]}`,
		"longer than the limit of 200 byte": "events: [" + strings.Repeat("x", plans.MaxNameBytes+1) + "]",
	} {
		_, err := plans.Parse("plan.yaml", []byte(text))
		wantFault(t, err, want)
	}
}

func TestValidate(t *testing.T) {
	a := []plans.Event{{Name: "a"}}
	bound := func(b plans.Bound) []plans.Constraint { return []plans.Constraint{{Any: []plans.Disjunct{{b}}}} }
	for want, plan := range map[string]plans.Plan{
		"events[1]: duplicate event name":      {Events: append(a, a...)},
		"events[0]: data is not valid JSON":    {Events: []plans.Event{{Name: "a", Data: []byte("{")}}},
		"constraints[0]: unknown event \"\"":   {Events: a, Constraints: bound(plans.Bound{To: "a"})},
		"constraints[0]: times are limited":    {Events: a, Constraints: bound(plans.Bound{"start", "a", forever, forever})},
		"constraints[0]: a constraint needs":   {Constraints: []plans.Constraint{{}}},
		"the unit is 2s":                       {Unit: 2 * plans.Second},
		"it has no events; call ExpandTours f": {Tours: []plans.Tour{{Truck: "van", Stops: []plans.Stop{{Name: "rest"}}}}},
	} {
		wantFault(t, plan.Validate(), want)
	}
}

// fleetJSON is a plan of independent trucks with eight stops each, in plain constraints.
func fleetJSON(trucks int) []byte {
	var events, constraints []string
	for truck := range trucks {
		for i := range 8 {
			stop := fmt.Sprintf("t%d_s%d", truck, i)
			events = append(events, `"`+stop+`_in"`, `"`+stop+`_out"`)
			constraints = append(constraints, fmt.Sprintf(`{"to":"%s_in","min":60,"max":480},{"from":"%[1]s_in","to":"%[1]s_out","min":15}`, stop))
			for j := range i {
				constraints = append(constraints, fmt.Sprintf(`{"any":[{"from":"%s_out","to":"t%d_s%d_in","min":20},{"from":"t%[2]d_s%[3]d_out","to":"%[1]s_in","min":25}]}`, stop, truck, j))
			}
		}
	}
	return fmt.Appendf(nil, `{"unit":"m","events":[%s],"constraints":[%s]}`, strings.Join(events, ","), strings.Join(constraints, ","))
}

// dayOfTours is a plan of trucks whose stops may come in any order.
func dayOfTours(trucks, stops int) []byte {
	plan := &plans.Plan{}
	for truck := range trucks {
		tour := plans.Tour{Truck: plans.Agent(fmt.Sprint("t", truck)), Shift: plans.Interval{0, 24 * hour}, From: "depot", To: "depot"}
		places := []plans.Place{"depot"}
		for i := range stops {
			name := fmt.Sprintf("t%d_s%d", truck, i)
			places = append(places, plans.Place(name))
			tour.Stops = append(tour.Stops, plans.Stop{Name: plans.StopName(name), Place: plans.Place(name), Service: minute})
		}
		tour.Travel = plans.NewTravel(places)
		for i, row := range tour.Travel.Times {
			for j := range row {
				row[j] = plans.Time(max(i-j, j-i)) * minute
			}
		}
		plan.Tours = append(plan.Tours, tour)
	}
	data, _ := plan.MarshalJSON()
	return data
}

func TestLargeDaysFit(t *testing.T) {
	wantSame(t, len(parsed(t, string(dayOfTours(10, 100))).Events), 4000)
	wantSame(t, len(parsed(t, string(dayOfTours(500, 8))).Events), 16000)
}

func BenchmarkParse(b *testing.B) {
	asYAML, err := parsed(b, string(fleetJSON(50))).YAML()
	if err != nil {
		b.Fatal(err)
	}
	for name, data := range map[string][]byte{
		"json-100x8": fleetJSON(100), "json-500x8": fleetJSON(500), "yaml-50x8": asYAML, "tours-10x100": dayOfTours(10, 100),
	} {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(data)))
			b.ReportAllocs()
			for b.Loop() {
				if _, err := plans.Parse("fleet", data); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
