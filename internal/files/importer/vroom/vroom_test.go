package vroom_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/internal/files/importer"
	"github.com/dispatcher/dispatcher/internal/files/importer/vroom"
	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/plans"
)

func convert(problem, solution string, options vroom.Options) (importer.Result, error) {
	return vroom.Import(importer.File{Name: "problem.json", Data: []byte(problem)}, importer.File{Name: "solution.json", Data: []byte(solution)}, options)
}

// imported returns the plan as it is read back from its file, and the notes.
func imported(t *testing.T, problem, solution string, options vroom.Options) (*plans.Plan, string) {
	t.Helper()
	result, err := convert(problem, solution, options)
	if err != nil {
		t.Fatal(err)
	}
	text, err := result.Plan.YAML()
	if err != nil {
		t.Fatal(err)
	}
	plan, err := plans.Parse("plan.yaml", text)
	if err != nil {
		t.Fatalf("%s\n%v", text, err)
	}
	return plan, strings.Join(result.Notes, "\n")
}

// wantImport compares the plan, as YAML, and then its notes.
func wantImport(t *testing.T, problem, solution string, options vroom.Options, want string) {
	t.Helper()
	result, err := convert(problem, solution, options)
	if err != nil {
		t.Fatal(err)
	}
	text, err := result.Plan.YAML()
	if err != nil {
		t.Fatal(err)
	}
	got := strings.TrimPrefix(string(text), "version: 1\nname: problem\nunit: s") + strings.Join(result.Notes, "\n")
	if diff := cmp.Diff(strings.TrimSpace(want), strings.TrimSpace(got)); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

const problem = `{
"vehicles": [
 {"id": 1, "start_index": 0, "end_index": 0, "capacity": [5, 2], "time_window": [100, 9000], "max_travel_time": 900, "skills": [1],
  "breaks": [{"id": 1, "service": 60, "time_windows": [[0, 4294967295]], "max_load": [1, 1]}]},
 {"id": 18446744073709551615, "start_index": 1, "profile": "bike", "type": "cargo", "speed_factor": 0.7, "colour": "red",
  "steps": [{"type": "job", "id": 2, "service_before": 500}]}],
"jobs": [
 {"id": 1, "location_index": 1, "setup": 30, "service": 120, "amount": [1, 0], "priority": 7, "time_windows": [[0, 500], [800, 900]]},
 {"id": 2, "location_index": 2, "service": 10, "service_per_type": {"cargo": 45}, "description": "Kiosk", "location": [2.5, 48.1]},
 {"id": 3, "location_index": 2}],
"shipments": [{"amount": [2, 1], "pickup": {"id": 1, "location_index": 2}, "delivery": {"id": 1, "location_index": 1}}],
"matrices": {
 "car": {"durations": [[0, 100, 200], [110, 0, 50], [210, 60, 0]], "costs": [[0, 1, 1], [1, 0, 1], [1, 1, 0]]},
 "bike": {"durations": [[0, 300, 600], [300, 0, 150], [600, 151, 0]]}}}`

const solution = `{"code": 0, "unassigned": [{"id": 3, "type": "job"}], "routes": [
{"vehicle": 18446744073709551615, "steps": [{"type": "start"}, {"type": "job", "job": 2}, {"type": "end"}]},
{"vehicle": 1, "steps": [{"type": "start"},
 {"type": "job", "id": 1},
 {"type": "break", "id": 1},
 {"type": "pickup", "id": 1},
 {"type": "delivery", "id": 1},
 {"type": "end"}]}]}`

func TestProblemWithMatrices(t *testing.T) {
	wantImport(t, problem, solution, vroom.Options{}, `
tours:
  - truck: truck18446744073709551615
    from: loc1
    stops:
      - {name: job2, place: loc2, service: 45, data: {description: Kiosk, location: [2.5, 48.1]}}
    travel:
      places: [loc0, loc1, loc2]
      times:
        - [0, 429, 858]
        - [429, 0, 3m34.5s]
        - [858, 3m35.93s, 0]
  - truck: truck1
    shift: [100, 9000]
    from: loc0
    to: loc0
    capacity: [5, 2]
    skills: ["1"]
    max_driving: 900
    stops:
      - name: job1
        place: loc1
        service: 120
        setup: 30
        windows: [[0, 500], [800, 900]]
        priority: 7
        delivery: [1, 0]
      - {name: truck1-break1, break: true, service: 60, window: [0, null], anywhere: true, max_load: [1, 1]}
      - {name: pickup1, place: loc2, pickup: [2, 1]}
      - {name: delivery1, place: loc1, delivery: [2, 1], picked_up_at: pickup1}
    travel: {places: [loc0, loc1, loc2], times: [[0, 100, 200], [110, 0, 50], [210, 60, 0]]}
orders:
  - {name: job3, place: loc2}
costs are not used: a change of order weighs driving time and lateness (profile "car")
service_before in a vehicle's steps is not enforced: give the task a time window instead (truck18446744073709551615)
the unknown key "colour" is ignored (truck18446744073709551615)`)
}

func TestKeepOrder(t *testing.T) {
	result, err := convert(problem, solution, vroom.Options{KeepOrder: true})
	if err != nil || !result.Plan.Tours[1].KeepOrder || strings.Contains(strings.Join(result.Notes, ""), "order") {
		t.Errorf("got %q, %v", result.Notes, err)
	}
}

const (
	unixProblem = `{"vehicles": [{"id": 1, "start": [2.1, 48], "end": [2.1, 48], "time_window": [1805090400, 1805119200],
		"breaks": [{"id": 9, "service": 600, "time_windows": [[1805091600, 1805091700]]}]}],
	"jobs": [{"id": 1, "location": [2.2, 48], "service": 300}, {"id": 2, "location": [2.3, 48], "time_windows": [[1805092500, 1805092800]]}]}`
	unixSolution = `{"routes": [{"vehicle": 1, "steps": [{"type": "start", "arrival": 1805090400},
		{"type": "job", "id": 1, "arrival": 1805090900, "service": 300},
		{"type": "break", "id": 9, "arrival": 1805091600, "service": 600},
		{"type": "job", "id": 2, "arrival": 1805092800}, {"type": "end", "arrival": 1805094000}]}]}`
)

func TestUnixTimesAndNoMatrix(t *testing.T) {
	paris, _ := time.LoadLocation("Europe/Paris")
	wantImport(t, unixProblem, unixSolution, vroom.Options{Zone: paris}, `
starts: "2027-03-15T07:00:00+01:00"
zone: Europe/Paris
tours:
  - truck: truck1
    shift: ["07:00", "15:00"]
    from: 2.1,48
    to: 2.1,48
    keep_order: true
    stops:
      - {name: job1, place: '2.2,48', service: 300, data: {location: [2.2, 48]}}
      - {name: truck1-break9, break: true, service: 600, window: ["07:20:00", "07:21:40"], anywhere: true}
      - {name: job2, place: '2.3,48', window: ["07:35", "07:40"], data: {location: [2.3, 48]}}
travel:
  places: ['2.1,48', '2.2,48', '2.3,48']
  legs:
    - ['2.1,48', '2.2,48', 500]
    - ['2.2,48', '2.3,48', 1000]
    - ['2.3,48', '2.1,48', 1200]
the times are Unix times, so the plan starts at 2027-03-15T07:00:00+01:00
there is no matrix, so the order is kept and the solution's leg times are used (truck1)`)
}

func TestAClockChangeWithinRelativeTimesIsNamed(t *testing.T) {
	paris, _ := time.LoadLocation("Europe/Paris")
	for day, want := range map[int]bool{27: false, 28: true, 29: false} {
		result, err := convert(problem, solution, vroom.Options{Starts: time.Date(2027, time.March, day, 0, 0, 0, 0, paris)})
		if got := strings.Contains(strings.Join(result.Notes, "\n"), "the clocks change at 2027-03-28T03:00:00+02:00"); got != want || err != nil {
			t.Errorf("on March %d the notes are %q, %v", day, result.Notes, err)
		}
	}
}

// TestGivenRouteStaysOnTime draws a day as it was driven, with breaks anywhere
// along the legs, and then windows that only just allow it.
func TestGivenRouteStaysOnTime(t *testing.T) {
	plangen.CheckFew(t, 300, func(t *rapid.T) {
		upTo := func(label string, most int) int { return plangen.Uniform(t, label, most) }
		var matrix [4][4]int
		for i := range 16 {
			matrix[i/4][i%4] = upTo("drive", 20) * min(1, i%5)
		}
		var jobs, breaks, steps []string
		departure := upTo("departure", 30)
		now, driven, at := departure, 0, 0
		window := func() string {
			now += upTo("wait", 3)
			return fmt.Sprintf(`"time_windows":[[%d,%d]]`, max(0, now-upTo("early", 2)), now+upTo("slack", 1))
		}
		for stop, last := 0, 1+upTo("stops", 3); stop <= last; stop++ {
			next := upTo("place", 3) * min(1, last-stop)
			left := matrix[at][next]
			for range upTo("breaks", 2) {
				part := upTo("part", left)
				now, driven, left = now+part, driven+part, left-part
				steps = append(steps, fmt.Sprintf(`{"type":"break","id":%d,"duration":%d}`, len(breaks), driven))
				breaks, now = append(breaks, fmt.Sprintf(`{"id":%d,"service":5,%s}`, len(breaks), window())), now+5
			}
			if now, driven = now+left, driven+left; stop == last {
				break
			}
			steps = append(steps, fmt.Sprintf(`{"type":"job","id":%d,"duration":%d}`, stop, driven))
			jobs, now = append(jobs, fmt.Sprintf(`{"id":%d,"location_index":%d,"service":2,"setup":3,%s}`, stop, next, window())), now+2
			if next != at {
				now += 3
			}
			at = next
		}
		result, err := convert(
			fmt.Sprintf(`{"vehicles":[{"id":1,"start_index":0,"end_index":0,"time_window":[0,%d],"breaks":[%s]}],"jobs":[%s],"matrix":%s}`,
				now, strings.Join(breaks, ","), strings.Join(jobs, ","), strings.ReplaceAll(fmt.Sprint(matrix), " ", ",")),
			fmt.Sprintf(`{"routes":[{"vehicle":1,"steps":[{"type":"start","arrival":%d},%s]}]}`, departure, strings.Join(steps, ",")), vroom.Options{KeepOrder: true})
		if err != nil || len(result.Notes) > 0 {
			t.Fatalf("got %q, %v", result.Notes, err)
		}
		if got := result.Plan.Tours[0].Shift.Min; got != plans.Time(departure)*plans.Second {
			t.Fatalf("the truck leaves at %v, not %ds", got, departure)
		}
	})
}

func TestLateRouteIsNoted(t *testing.T) {
	result, err := convert(strings.Replace(problem, "[[0, 500], [800, 900]]", "[[0, 150]]", 1), solution, vroom.Options{})
	if err != nil || !slices.ContainsFunc(result.Notes, func(note string) bool { return strings.Contains(note, "late: job1 by 50s") }) {
		t.Errorf("got %q, %v", result.Notes, err)
	}
}

func TestFaults(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{`"code": 0`, `"code": 2, "error": "Invalid jobs."`, `solution.json:1: VROOM found no solution: code 2, "Invalid jobs."`},
		{`{"vehicle": 1,`, `{"vehicle": 4,`, "solution.json:3: the problem has no vehicle 4"},
		{`{"type": "job", "id": 1}`, `{"type": "job", "id": 8}`, "solution.json:4: the problem has no job8"},
		{`{"type": "job", "id": 1}`, `{"type": "job", "id": 2}`, "solution.json:4: job2 is visited twice"},
		{`"break", "id": 1`, `"break", "id": 2`, "solution.json:5: truck1 has no break 2"},
		{`{"type": "delivery", "id": 1},`, ``, "pickup1 and delivery1 are one shipment"},
		{`{"id": 3, "location_index": 2}`, `{"id": 2, "location_index": 2}`, "problem.json:10: two tasks are job2"},
		{`"location_index": 1, "setup"`, `"location_index": 3, "setup"`, "problem.json:8: with this matrix a location needs an index from 0 to 2"},
		{`[110, 0, 50]`, `[110, 0]`, "problem.json:13: row 1 of the matrix has 2 durations"},
		{`[110, 0, 50]`, `[110, 0, null]`, "problem.json:13: the duration from 1 to 2 must be"},
		{`[100, 9000]`, `[1805090400000, 1805119200000]`, "problem.json:3: a window's start must be a number of seconds"},
		{`[100, 9000]`, `[0, 1805119200000]`, "problem.json:3: a window's end must be a number of seconds"},
		{`[5, 2]`, `[5, null]`, "problem.json:3: capacity must hold whole numbers, not null"},
		{`[5, 2]`, `[1, 2]`, `solution.json:3: tour of "truck1", stop "pickup1": the truck leaves with a load of 2`},
		{`"profile": "bike"`, `"profile": "boat"`, `solution.json:2: the problem has no matrix for the profile "boat"`},
	} {
		_, err := convert(strings.Replace(problem, c.old, c.new, 1), strings.Replace(solution, c.old, c.new, 1), vroom.Options{})
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v; want %s", err, c.want)
		}
	}
	if _, err := convert(solution, problem, vroom.Options{}); err == nil || !strings.Contains(err.Error(), "the problem comes first") {
		t.Errorf("swapped files give %v", err)
	}
}

func FuzzImport(f *testing.F) {
	f.Add(problem, solution)
	f.Add(unixProblem, unixSolution)
	f.Add(limitedProblem, routesOf(`start:load delivery1:precedence job1:skills,delay=60 break1:max_load pickup1:max_tasks end:max_distance`))
	f.Fuzz(func(t *testing.T, problem, solution string) {
		result, err := convert(problem, solution, vroom.Options{})
		if err != nil {
			return
		}
		text, err := result.Plan.YAML()
		if err == nil {
			_, err = plans.Parse("plan.yaml", text)
		}
		if err != nil {
			t.Fatalf("%s\n%v", text, err)
		}
	})
}
