package vroom_test

import (
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/internal/files/importer/vroom"
	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/plans"
)

const limitedProblem = `{
"vehicles": [
 {"id": 1, "start_index": 0, "end_index": 0, "capacity": [4], "skills": [1], "max_tasks": 2, "max_travel_time": 300, "max_distance": 5000,
  "breaks": [{"id": 1, "service": 900, "max_load": [1]}]},
 {"id": 2, "start_index": 0, "capacity": [2]}],
"jobs": [{"id": 1, "location_index": 1, "delivery": [2], "skills": [1, 7, 8]}, {"id": 2, "location_index": 2, "pickup": [5]}],
"shipments": [{"amount": [3], "skills": [9], "pickup": {"id": 1, "location_index": 2}, "delivery": {"id": 1, "location_index": 1}}],
"matrix": [[0, 100, 200], [100, 0, 60], [200, 60, 0]]}`

// routesOf writes a solution with a route for the vehicles 1, 2 and so on. A
// step is written as job1 or job1:skills,delay=60, and "route" holds the route's causes.
func routesOf(routes ...string) string {
	var written []string
	for i, route := range routes {
		var steps []string
		whole := ""
		for k, word := range strings.Fields(route) {
			name, causes, _ := strings.Cut(word, ":")
			var violations []string
			for cause := range strings.FieldsFuncSeq(causes, func(r rune) bool { return r == ',' }) {
				cause, duration, _ := strings.Cut(cause+"=null", "=")
				violations = append(violations, fmt.Sprintf(`{"cause": %q, "duration": %s}`, cause, strings.TrimSuffix(duration, "=null")))
			}
			if kind := strings.TrimRight(name, "12"); kind == "route" {
				whole = strings.Join(violations, ",")
			} else {
				steps = append(steps, fmt.Sprintf(`{"type": %q, "id": %q, "duration": %d, "distance": %d, "violations": [%s]}`,
					kind, name[len(kind):], 100*k, 3000*k, strings.Join(violations, ",")))
			}
		}
		written = append(written, fmt.Sprintf(`{"vehicle": %d, "steps": [%s], "violations": [%s]}`, i+1, strings.Join(steps, ","), whole))
	}
	return `{"routes": [` + strings.Join(written, ",") + `]}`
}

// outline gives each route's capacity and stops, with the pickup that a delivery waits for.
func outline(plan *plans.Plan) string {
	var words []string
	for _, tour := range plan.Tours {
		if len(tour.Stops) > 0 {
			words = append(words, fmt.Sprint(tour.Capacity))
		}
		for _, stop := range tour.Stops {
			words = append(words, strings.TrimSuffix(string(stop.Name+"<"+stop.PickedUpAt), "<"))
		}
	}
	return strings.Join(words, " ")
}

func TestViolations(t *testing.T) {
	for _, c := range []struct{ routes, plan, note string }{
		{"start job1:delay=90 end:delay=3600 route:delay=3690", "[4] job1", "truck1 is late in the solution at job1 by 1m30s, at the end by 1h;"},
		{"start job1 end route:delay=60", "[4] job1", "truck1 is late in the solution on its route by 1m;"},
		{"start:lead_time=800 job1 end", "[4] job1", "truck1 is early in the solution at the start by 13m20s; in the plan it waits"},
		{"start job2:load job1:load end:load", "[7] job2 job1", "truck1 leaves job2 with a load of 7, 3 over its capacity of 4; the plan raises the capacity to 7"},
		{"start job1 pickup1 delivery1:max_tasks end", "[4] job1 pickup1 delivery1<pickup1", "truck1 has 3 tasks, 1 over its max_tasks of 2, first at delivery1;"},
		{"start job1:skills pickup1:skills delivery1:skills end", "[4] job1 pickup1 delivery1<pickup1", "truck1 lacks skills (job1 needs 7, 8; pickup1 needs 9; delivery1 needs 9);"},
		{"start job1 end route:missing_break", "[4] job1", "truck1 skips truck1-break1 of 15m in the solution"},
		{"start pickup1 delivery1 end:max_travel_time", "[4] pickup1 delivery1<pickup1", "truck1 drives for 6m, 1m over its max_travel_time of 5m, first at the end;"},
		{"start job1 end:max_distance", "[4] job1", "truck1 drives 6000 m, 1000 m over its max_distance of 5000 m, first at the end;"},
		{"start break1:max_load job1 end", "[4] truck1-break1 job1", "truck1 carries 2 during truck1-break1, 1 over its max_load of 1;"},
		{"start delivery1:precedence job1 pickup1:precedence end", "[4] job1 pickup1 delivery1<pickup1", "truck1 has delivery1 before pickup1; the plan delivers its load of [3] right after the pickup"},
		{"start delivery1:precedence pickup1:precedence job1 end", "[5] pickup1 delivery1<pickup1 job1", "truck1 leaves pickup1 with a load of 5, 1 over"},
		{"start pickup1:precedence end", "[4] pickup1", "truck1 has pickup1 without delivery1, which no route has; the plan keeps its load of [3] on board to the end"},
		{"start delivery1:precedence job1 end", "[5] delivery1 job1", "truck1 leaves the start with a load of 5, 1 over"},
		{"start pickup1:precedence end | start delivery1 end", "[4] pickup1 [3] delivery1", "truck2 has delivery1 without pickup1, which is on truck1; the plan has its load of [3] on board from the start"},
		{"start job1:load end", "[4] job1", `the solution reports the violation "load" for truck1 at job1;`},
		{"start job1:curfew=60 end", "[4] job1", `the solution reports the violation "curfew" for truck1 at job1 by 1m;`},
	} {
		t.Run(c.routes, func(t *testing.T) {
			plan, notes := imported(t, limitedProblem, routesOf(strings.Split(c.routes, "|")...), vroom.Options{})
			if got := outline(plan); got != c.plan || !strings.Contains(notes, c.note) {
				t.Errorf("got %s, with the notes\n%s\nwant %s, and\n%s", got, notes, c.plan, c.note)
			}
		})
	}
}

func TestADeliveryStaysFirstIfNoOtherDriveIsKnown(t *testing.T) {
	problem := strings.Replace(limitedProblem, `"matrix"`, `"options"`, 1)
	plan, notes := imported(t, problem, routesOf("start delivery1:precedence pickup1:precedence end"), vroom.Options{})
	if got := outline(plan); got != "[4] delivery1 pickup1" || !strings.Contains(notes, "no drive times for the other order") {
		t.Errorf("got %s, with the notes\n%s", got, notes)
	}
}

func TestAnyRoutesWithViolationsGiveAPlan(t *testing.T) {
	plangen.CheckFew(t, 200, func(t *rapid.T) {
		routes := []string{"start", "start", ""} // the last holds what is unassigned
		for _, step := range rapid.Permutation([]string{"job1", "job2", "pickup1", "delivery1", "break1"}).Draw(t, "order") {
			if on := plangen.Uniform(t, "route", 2); step != "break1" || on == 0 {
				routes[on] += " " + step
			}
		}
		const end = " end route:load,precedence,max_load,skills,max_tasks,missing_break,max_travel_time,max_distance"
		problem := strings.Replace(limitedProblem, `"matrix"`, rapid.SampledFrom([]string{`"matrix"`, `"options"`}).Draw(t, "key"), 1)
		if _, err := convert(problem, routesOf(routes[0]+end, routes[1]+end), vroom.Options{}); err != nil {
			t.Fatal(err)
		}
	})
}
