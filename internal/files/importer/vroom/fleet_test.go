package vroom_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/dispatcher/dispatcher/internal/files/importer/vroom"
	"github.com/dispatcher/dispatcher/plans"
)

// fleet writes a problem over two places, ten minutes apart.
func fleet(vehicles, tasks string) string {
	return `{"vehicles": [` + vehicles + `], ` + tasks + `, "matrix": [[0, 600], [600, 0]]}`
}

const (
	oneJob   = `"jobs": [{"id": 1, "location_index": 1}]`
	twoJobs  = `"jobs": [{"id": 1, "location_index": 1}, {"id": 2, "location_index": 1}]`
	oneRoute = `{"routes": [{"vehicle": 1, "steps": [{"type": "job", "id": 1}]}]}`
)

func roster(plan *plans.Plan) string {
	var words []string
	for _, tour := range plan.Tours {
		words = append(words, fmt.Sprint(tour.Truck, tour.Shift))
		for _, stop := range tour.Stops {
			words = append(words, string(stop.Name))
		}
	}
	return strings.Join(words, " ")
}

func wantNote(t *testing.T, notes, want string) {
	t.Helper()
	if !strings.Contains(notes, want) || want == "" && notes != "" {
		t.Errorf("the notes are %q; want %q", notes, want)
	}
}

func TestSpares(t *testing.T) {
	for name, c := range map[string]struct{ shift, spare, want, note string }{
		"with a shift":         {"0, 7200", `"time_window": [3600, 7200]`, "truck1{0s 2h} job1 truck2{1h 2h}", ""},
		"with a break":         {"0, 7200", `"breaks": [{"id": 1}]`, "truck1{0s 2h} job1 truck2{0s 0s}", "has no breaks in the plan, even if it is given work (truck2)"},
		"with no matrix":       {"0, 7200", `"profile": "bike"`, "truck1{0s 2h} job1 truck2{0s 0s}", "a new stop that comes with its drives (truck2)"},
		"that may take none":   {"0, 7200", `"max_tasks": 0`, "truck1{0s 2h} job1", "left out if it may take no task"},
		"that starts earlier":  {"1800003600, 1800007200", `"time_window": [1800000000, 1800007200]`, "truck1{0s 1h} job1 truck2{-1h 1h}", "starts at 2027-01-15T09:00:00Z"},
		"whose shift is over":  {"1800003600, 1800007200", `"time_window": [1800000000, 1800003600]`, "truck1{0s 1h} job1", "when the plan starts (truck2)"},
		"that alone has dates": {"0, 4294967295", `"time_window": [1800000000, 1800003600]`, "truck1{0s 0s} job1 truck2{0s 1h}", "starts at 2027-01-15T08:00:00Z"},
	} {
		t.Run(name, func(t *testing.T) {
			vehicles := `{"id": 2, "start_index": 0, ` + c.spare + `}, {"id": 1, "start_index": 0, "time_window": [` + c.shift + `]}`
			plan, notes := imported(t, fleet(vehicles, oneJob), oneRoute, vroom.Options{})
			if got := roster(plan); got != c.want {
				t.Errorf("got %s; want %s", got, c.want)
			}
			wantNote(t, notes, c.note)
		})
	}
}

func TestRoutesFindTheirShifts(t *testing.T) {
	const early, late = `{"id": 7, "start_index": 0, "time_window": [0, 7200]}`, `{"id": 7, "start_index": 0, "time_window": [28800, 36000]}`
	route := func(job, leaves int) string {
		return fmt.Sprintf(`{"vehicle": 7, "steps": [{"type": "start", "arrival": %d}, {"type": "job", "id": %d, "arrival": %d}]}`, leaves, job, leaves+600)
	}
	for name, c := range map[string]struct{ vehicles, routes, want, note string }{
		"in order":       {early + "," + late, route(1, 0) + "," + route(2, 28800), "truck7{0s 2h} job1 truck7-shift2{8h 10h} job2", ""},
		"the late first": {early + "," + late, route(2, 28800) + "," + route(1, 0), "truck7-shift2{8h 10h} job2 truck7{0s 2h} job1", ""},
		"only the late":  {early + "," + late, route(2, 30600), "truck7-shift2{8h30m 10h} job2 truck7{0s 2h}", ""},
		"overlapping":    {early + "," + early, route(1, 0) + "," + route(2, 0), "truck7{0s 2h} job1 truck7-shift2{0s 2h} job2", "shifts of one vehicle overlap"},
	} {
		t.Run(name, func(t *testing.T) {
			plan, notes := imported(t, fleet(c.vehicles, twoJobs), `{"routes": [`+c.routes+`]}`, vroom.Options{})
			if got := roster(plan); got != c.want {
				t.Errorf("got %s; want %s", got, c.want)
			}
			wantNote(t, notes, c.note)
		})
	}
	_, err := convert(fleet(early+","+late, twoJobs), `{"routes": [`+route(1, 0)+","+route(2, 0)+","+route(3, 0)+`]}`, vroom.Options{})
	if want := "solution.json:1: vehicle 7 has more routes than its 2 shifts"; err == nil || err.Error() != want {
		t.Errorf("got %v; want %s", err, want)
	}
}

func TestUnassignedTasksBecomeOrders(t *testing.T) {
	plan, notes := imported(t, fleet(`{"id": 1, "start_index": 0, "time_window": [1800000000, 1800007200]}`, `"jobs": [
		{"id": 1, "location_index": 1}, {"id": 3, "location_index": 2},
		{"id": 2, "location_index": 0, "service": 60, "skills": [4], "time_windows": [[1800000600, 1800003600]]}],
		"shipments": [{"amount": [2], "pickup": {"id": 1, "location_index": 0}, "delivery": {"id": 1, "location_index": 1}},
		{"pickup": {"id": 2, "location_index": 0}, "delivery": {"id": 2, "location": [2, 48]}}]`), oneRoute, vroom.Options{})
	want := []plans.Order{
		{Stop: plans.Stop{Name: "job2", Place: "loc0", Service: plans.Minute, Needs: []plans.Skill{"4"}, Windows: plans.Intervals{{Min: 10 * plans.Minute, Max: plans.Hour}}}},
		{Stop: plans.Stop{Name: "pickup1", Place: "loc0", Pickup: plans.Load{2}}},
		{Stop: plans.Stop{Name: "delivery1", Place: "loc1", Delivery: plans.Load{2}, PickedUpAt: "pickup1"}},
	}
	if diff := cmp.Diff(want, plan.Orders); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
	wantNote(t, notes, "left out where no matrix has their places (job3, pickup2, delivery2)")
}

func TestLimitsHoldWhenWorkMoves(t *testing.T) {
	for spare, want := range map[string]string{
		`"skills": [4, 5]`:              "",
		`"skills": [5]`:                 `it needs "4"`,
		`"skills": [4], "max_tasks": 1`: "over its max_stops of 1",
	} {
		plan, _ := imported(t, fleet(`{"id": 1, "start_index": 0, "skills": [4]}, {"id": 2, "start_index": 0, `+spare+`}`,
			`"shipments": [{"skills": [4], "pickup": {"id": 1, "location_index": 0}, "delivery": {"id": 1, "location_index": 1}}]`),
			routesOf("start pickup1 delivery1"), vroom.Options{Handover: true})
		_, err := plan.Amend(plans.Amendment{MoveStops: []plans.StopMove{{Stop: "pickup1", Truck: "truck2"}}}, nil)
		if (err == nil) != (want == "") || !strings.Contains(fmt.Sprint(err), want) || !plan.Handover {
			t.Errorf("with %s the move gives %v; want %q", spare, err, want)
		}
	}
}

func TestBrokenLimitsAreWidenedByJustEnough(t *testing.T) {
	plan, notes := imported(t, limitedProblem, routesOf("start break1 job1 pickup1 delivery1 end"), vroom.Options{})
	tour := plan.Tours[0]
	got := fmt.Sprint(tour.Skills, tour.MaxStops, tour.MaxDriving, tour.Stops[0].MaxLoad, tour.Stops[1].Needs, tour.Stops[1].Pinned)
	if want := "[1] 3 5m20s [2] [1] true"; got != want {
		t.Errorf("got %s; want %s", got, want)
	}
	for _, limit := range []string{"lacks skills", "max_tasks", "max_travel_time", "max_load"} {
		wantNote(t, notes, limit)
	}
}
