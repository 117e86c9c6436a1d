package vroom_test

import (
	"cmp"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/dispatcher/dispatcher/internal/files/importer/vroom"
	"github.com/dispatcher/dispatcher/plans"
)

// errand is a drive of ten minutes to one job, and back. What is empty is left out.
type errand struct{ shift, window, pause, leaves, arrives string }

func (e errand) files() (problem, solution string) {
	field := func(format, value string) string {
		if value == "" {
			return ""
		}
		return fmt.Sprintf(format, value)
	}
	problem = `{"vehicles": [{"id": 1, "start_index": 0, "end_index": 0` + field(`, "time_window": [%s]`, e.shift) +
		field(`, "breaks": [{"id": 1, "time_windows": [[%s]]}]`, e.pause) + `}],
		"jobs": [{"id": 1, "location_index": 1` + field(`, "time_windows": [[%s]]`, e.window) + `}], "matrix": [[0, 600], [600, 0]]}`
	steps := `{"type": "start"` + field(`, "arrival": %s`, e.leaves) + `}, {"type": "job", "id": 1` + field(`, "arrival": %s`, e.arrives) + `}`
	if e.pause != "" {
		steps += `, {"type": "break", "id": 1, "duration": 0}`
	}
	return problem, `{"routes": [{"vehicle": 1, "steps": [` + steps + `, {"type": "end"}]}]}`
}

func TestDeparture(t *testing.T) {
	const shift, window = "21600, 43200", "32400, 34200"
	for name, c := range map[string]struct {
		errand
		want plans.Time
		note string
	}{
		"put off":                  {errand{shift, window, "", "31800", "32400"}, 31800, ""},
		"with no shift":            {errand{"", window, "", "31800", ""}, 31800, ""},
		"with a wait at the stop":  {errand{shift, window, "", "21600", "22200"}, 21600, ""},
		"missing":                  {errand{shift, window, "", "", "33000"}, 32400, ""},
		"zero":                     {errand{shift, window, "", "0", "33000"}, 32400, ""},
		"zero, and meant":          {errand{"", window, "", "0", "600"}, 0, ""},
		"no arrivals":              {errand{shift, window, "", "", ""}, 21600, ""},
		"all zero":                 {errand{shift, window, "", "0", "0"}, 21600, ""},
		"a slip of the pen":        {errand{shift, window, "", "318000", "32400"}, 31800, ""},
		"before the shift":         {errand{shift, window, "", "21000", "21600"}, 21600, "truck1 leaves with its shift, 10m later than in the solution"},
		"after the shift":          {errand{shift, "", "", "45600", ""}, 42000, "truck1 may leave 1h earlier than in the solution"},
		"too late for a window":    {errand{shift, window, "", "33900", ""}, 33600, "truck1 may leave 5m earlier than in the solution"},
		"too late for a break":     {errand{shift, "", "0, 30000", "30000", ""}, 29400, "truck1 may leave 10m earlier than in the solution"},
		"late whenever it leaves":  {errand{shift, "0, 21600", "", "21660", ""}, 21600, "late: job1 by 10m"},
		"a Unix time among others": {errand{shift, window, "", "1800000000", ""}, 21600, "the departure of truck1 is ignored"},
	} {
		t.Run(name, func(t *testing.T) {
			problem, solution := c.files()
			plan, notes := imported(t, problem, solution, vroom.Options{})
			if got := plan.Tours[0].Shift.Min; got != c.want*plans.Second || !strings.Contains(notes, c.note) || c.note == "" && notes != "" {
				t.Errorf("it leaves at %v, with the notes %q; want %v and %q", got, notes, c.want*plans.Second, c.note)
			}
		})
	}
}

func TestABlankDepartureIsNoPartOfTheFirstDrive(t *testing.T) {
	plan, _ := imported(t, unixProblem, strings.Replace(unixSolution, "1805090400", "0", 1), vroom.Options{})
	if got := plan.Legs()[0].Drive(plans.Origin, 0); got != 500*plans.Second {
		t.Errorf("the first drive takes %v", got)
	}
}

// 1800000000 is 2027-01-15T08:00:00Z.
func TestUnixTimes(t *testing.T) {
	const eight = "2027-01-15T08:00:00Z"
	for name, c := range map[string]struct {
		errand
		starts, wantStarts, wantShift, wantWindows string
	}{
		"a deadline":            {errand{"", "0, 1800003600", "", "0", "600"}, eight, "", "{0s 0s}", "[{0s 1h}]"},
		"a deadline alone":      {errand{"", "0, 1800003600", "", "0", "600"}, "", "2027-01-15T00:00:00Z", "{0s 0s}", "[{0s 9h}]"},
		"the end of a shift":    {errand{"0, 1800007200", "", "", "", ""}, eight, "", "{0s 2h}", "[]"},
		"a break":               {errand{"", "", "1800000600, 1800000900", "", ""}, "", eight, "{0s 0s}", "[]"},
		"a window":              {errand{"", "1800000600, 1800000660", "", "", ""}, "", eight, "{0s 0s}", "[{10m 11m}]"},
		"a second window":       {errand{"", "0, 5], [1800000600, 1800000660", "", "", ""}, "", eight, "{0s 0s}", "[{-500000h -499999h59m55s} {10m 11m}]"},
		"the departure":         {errand{"", "", "", "1800000000", ""}, "", eight, "{0s 0s}", "[]"},
		"an arrival":            {errand{"", "", "", "0", "1800004200"}, eight, "", "{1h forever}", "[]"},
		"a later departure":     {errand{"1800000000, 2147483647", "", "", "1800003600", ""}, "", eight, "{1h forever}", "[]"},
		"an open end":           {errand{"0, 4294967295", "1800000600, 9999999999", "", "", ""}, "", eight, "{0s 0s}", "[{10m forever}]"},
		"a round deadline":      {errand{"", "0, 2000000000", "", "", ""}, "2033-05-18T03:00:00Z", "", "{0s 0s}", "[{0s 33m20s}]"},
		"past 2038":             {errand{"2200000000, 2200003600", "", "", "", ""}, "", "2039-09-18T23:06:40Z", "{0s 1h}", "[]"},
		"relative by a closing": {errand{"0, 1234567890", "600, 3600", "", "", ""}, eight, "", "{0s 0s}", "[{10m 1h}]"},
	} {
		t.Run(name, func(t *testing.T) {
			starts, _ := time.Parse(time.RFC3339, c.starts)
			problem, solution := c.files()
			plan, notes := imported(t, problem, solution, vroom.Options{Starts: starts})
			got := fmt.Sprintf("%s %v %v", plan.Starts.Format(time.RFC3339), plan.Tours[0].Shift, plan.Tours[0].Stops[0].Windows)
			if want := cmp.Or(c.wantStarts, c.starts) + " " + c.wantShift + " " + c.wantWindows; got != want || strings.Contains(notes, "late") {
				t.Errorf("got %s, with the notes %q; want %s", got, notes, want)
			}
		})
	}
}

func TestOpenEndsAreNoUnixTimes(t *testing.T) {
	for _, end := range []string{"999999999", "1000000000", "2000000000", "2147483647", "4294967294", "4294967295", "9999999999", "9007199254740991", "18446744073709551615"} {
		problem, solution := errand{shift: "60, " + end, window: "900, " + end}.files()
		plan, notes := imported(t, problem, solution, vroom.Options{})
		tour := plan.Tours[0]
		if got := fmt.Sprint(tour.Shift, tour.Stops[0].Windows); got != "{1m forever} [{15m forever}]" || !plan.Starts.IsZero() || notes != "" {
			t.Errorf("%s gives %s from %v, with the notes %q", end, got, plan.Starts, notes)
		}
	}
}
