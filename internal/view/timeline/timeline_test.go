package timeline

import (
	"encoding/xml"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

const minute = plans.Minute

func between(from, to plans.Time) plans.Interval {
	return plans.Interval{Min: from * minute, Max: to * minute}
}

func expectMarks(t *testing.T, r row, want ...string) {
	t.Helper()
	var got []string
	for _, m := range r.marks {
		got = append(got, fmt.Sprintf("%s %s %s", m.shape, m.Min, m.Max))
	}
	if !slices.Equal(got, want) {
		t.Errorf("%s has the marks %q, want %q", r.label, got, want)
	}
}

func TestAnOldAnswerIsCutAtNow(t *testing.T) {
	chart := New(Day{
		Plan: &plans.Plan{Events: []plans.Event{{Name: "load"}}},
		Now:  25 * minute,
		Answer: dispatch.Answer{
			Windows:  dispatch.Windows{"load": {between(0, 10), between(20, 30), between(40, 50)}},
			Schedule: plans.Times{"load": 0},
		},
	}, View{})
	expectMarks(t, chart.rows[0], "window 25m 30m", "hole 30m 40m", "window 40m 50m", "eta 25m 25m")
}

func TestARunThatHasNotBegunShowsItsOwnDay(t *testing.T) {
	chart := New(Day{
		Plan:   &plans.Plan{Events: []plans.Event{{Name: "load"}}},
		Now:    -14 * plans.Hour,
		Answer: dispatch.Answer{Windows: dispatch.Windows{"load": {between(10, 50)}}},
	}, View{})
	if chart.axis.Interval != between(0, 50) {
		t.Errorf("the axis is %+v", chart.axis)
	}
}

func TestADriveUnderWayToAStopThatWillBeLate(t *testing.T) {
	stop := plans.Stop{Name: "bakery", Place: "bakery", Windows: plans.Intervals{between(10, 30)}}
	chart := New(Day{
		Plan:   &plans.Plan{Tours: []plans.Tour{{Truck: "van", Stops: []plans.Stop{stop}}}},
		Now:    20 * minute,
		Facts:  plans.Times{"bakery.go": 5 * minute},
		Answer: dispatch.Answer{Schedule: plans.Times{"bakery.arrive": 42 * minute, "bakery.begin": 42 * minute, "bakery.done": 50 * minute}},
	}, View{})
	expectMarks(t, chart.rows[1], "planned 10m 30m", "drive 5m 20m", "drive expected 20m 42m", "service expected 42m 50m", "late 42m 42m")
	if got := chart.rows[0].note + "; " + chart.rows[1].note; got != "0 of 1 done, 1 late; ETA 42m, 12m late" {
		t.Errorf("the notes are %q", got)
	}
}

func TestViewsPickRows(t *testing.T) {
	plan := &plans.Plan{Events: []plans.Event{{Name: "gate"}, {Name: "refuel", Agent: "van1"}}}
	for truck := range 3 {
		tour := plans.Tour{Truck: plans.Agent(fmt.Sprint("van", truck))}
		for stop := range 20 {
			tour.Stops = append(tour.Stops, plans.Stop{Name: plans.StopName(fmt.Sprint("job", truck*20+stop))})
		}
		plan.Tours = append(plan.Tours, tour)
	}
	for _, c := range []struct {
		view View
		rows int
	}{{View{}, 3 + 2}, {View{Truck: "van1"}, 1 + 20 + 1}, {View{Find: "JOB47"}, 2}, {View{Find: "gate"}, 1}, {View{Find: "ship"}, 0}} {
		if got := len(New(Day{Plan: plan}, c.view).rows); got != c.rows {
			t.Errorf("%+v gives %d rows, want %d", c.view, got, c.rows)
		}
	}
}

func TestADocumentIsXMLWhateverTheNames(t *testing.T) {
	const name = "</text>&\"'\x00\x1b\uffff\xff]]>"
	plan := &plans.Plan{Events: slices.Repeat([]plans.Event{{Name: name}}, maxRows+3)}
	var document struct {
		Title string `xml:"title"`
	}
	if err := xml.Unmarshal(New(Day{Plan: plan, Facts: plans.Times{name: 0}}, View{}).Document(name), &document); err != nil {
		t.Fatal(err)
	}
	if !strings.HasPrefix(document.Title, "</text>&") || !strings.HasSuffix(document.Title, "without its last 3 rows") {
		t.Errorf("the title is %q", document.Title)
	}
}
