package plans_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/plans"
)

func TestParseReadsEveryKeyOfAFleet(t *testing.T) {
	plan := parsed(t, fileText(t, "testdata/fleet.yaml"))
	readsBack(t, plan)
	travel := plan.Tours[0].Travel
	wantSame(t, plan.Tours, []plans.Tour{{
		Truck: "van", From: "yard", To: "yard", Capacity: plans.Load{10}, Travel: travel, Skills: []plans.Skill{"cold", "lift"},
		Rest: plans.Rest{AfterDriving: 270 * minute, Lasts: 45 * minute}, MaxStops: 5, MaxDriving: 6 * hour,
		Stops: []plans.Stop{
			{Name: "farm", Place: "farm", Pickup: plans.Load{2}, Needs: []plans.Skill{"cold"}, Pinned: true, HomeAt: 50 * minute},
			{Name: "dairy", Place: "dairy", Pickup: plans.Load{3}},
			{Name: "van-rest1", Anywhere: true, Rest: true, Service: 45 * minute},
			{Name: "shop", Place: "shop", Delivery: plans.Load{5}, PickedUpAt: "farm", AlsoPickedUpAt: []plans.StopName{"dairy"}},
			{Name: "lunch", Anywhere: true, Service: 30 * minute, MaxLoad: plans.Load{0}},
		},
	}, {Truck: "wreck", Travel: travel, Removed: true, Made: 1, Stops: []plans.Stop{{Name: "mill", Place: "mill", Failed: true}}}})
	wantSame(t, plan.Orders, []plans.Order{
		{Stop: plans.Stop{Name: "flour", Place: "mill", Delivery: plans.Load{1}}, Stranded: true, Aboard: "wreck"},
		{Stop: plans.Stop{Name: "eggs", Place: "farm", Windows: plans.Intervals{{Min: hour, Max: 90 * minute}}}},
	})
	wantSame(t, plan.Handover, true)
	wantSame(t, plan.OpenUntil, 8*hour)
	wantSame(t, travel.Points["mill"], plans.Point{Longitude: -0.25})
	// A tenth of a degree of the equator is 11.12 km. Legs come on top of what coordinates give.
	wantSame(t, []plans.Time{travel.Times[0][1], travel.Times[1][0], travel.Times[4][3]}, []plans.Time{667 * plans.Second, 30 * minute, forever})
}

func TestFleetErrorsNamePlaceAndCause(t *testing.T) {
	good := fileText(t, "testdata/fleet.yaml")
	for _, c := range []struct{ old, new, want string }{
		{"open_until: 8h", "open_until: -5", "5: a run cannot be open until -5m"},
		{"farm: [0, 0.1]", "farm: [91, 0.1]", "8: 91, 0.1 is not on the globe"},
		{"farm: [0, 0.1]", "farm: [NaN, 0.1]", "8: NaN, 0.1 is not on the globe"},
		{"farm: [0, 0.1]", "farm: [north, 0.1]", `8: a latitude is a number such as 52.5, not "north"`},
		{"farm: [0, 0.1]", "farm: [0]", "8: coordinates are a pair"},
		{"farm: [0, 0.1]", "fram: [0, 0.1]", `8: the travel matrix has no place "fram"; did you mean "farm"?`},
		{"farm: [0, 0.1]", "yard: [0, 0.1]", `8: the place "yard" is given twice`},
		{"speed_kmh: 60", "speed_kmh: 0", "9: speed_kmh must be from 0.1 to 10000"},
		{"after_driving: 270, ", "", "17: a rest needs"},
		{"{after_driving: 270, lasts: 45}", "{after_driving: 0, lasts: 0}", "17: a rest needs an after_driving of at least a minute"},
		{"lasts: 45", "lasts: 0", "a rest needs an after_driving of at least a minute, and lasts some time"},
		{"max_stops: 5", "max_stops: 2", `12: tour of "van": it has 3 stops, over its max_stops of 2`},
		{"max_driving: 6h", "max_driving: -1", `12: tour of "van": max_stops and max_driving must not be negative`},
		{"needs: cold", "needs: crane", `21: tour of "van", stop "farm": it needs "crane"`},
		{"dairy, pickup: 3", "dairy, pickup: 3, max_load: 1", `22: tour of "van", stop "dairy": anywhere and max_load are for breaks`},
		{"[farm, dairy]}", "[farm, farm]}", `24: tour of "van", stop "shop": its pickup "farm" is listed twice`},
		{"[farm, dairy]}", "[farm, mill]}", `24: tour of "van", stop "shop": its pickup "mill" is not an earlier stop`},
		{"delivery: 5", "delivery: 6", `24: tour of "van", stop "shop": it delivers 6, but its pickups load only 5`},
		{"lunch, anywhere", "lunch, place: shop, anywhere", "25: a break is taken wherever the truck is"},
		{"max_load: 0", "pickup: 1", `25: tour of "van", stop "lunch": a break that is taken anywhere has no load`},
		{"made: 1", "made: 2", `26: tour of "wreck": it cannot have made 2 of its 1 stops`},
		{"aboard: wreck", "aboard: wrek", `32: order "flour": unknown truck "wrek"`},
		{"eggs, place: farm", "eggs, break: true", `33: order "eggs": a break belongs to a truck`},
		{"eggs, place: farm", "eggs, place: fram", `33: order "eggs": no travel matrix has the place "fram"; did you mean "farm"?`},
		{"eggs, place: farm", "dairy", `33: order "dairy": another stop has that name`},
		{"eggs, place: farm", "flour, place: farm", `33: order "flour": another stop has that name`},
		{"eggs, place: farm", "eggs, place: farm, picked_up_at: hen", `33: order "eggs": its pickup "hen" is no other stop`},
		{"orders:", "constraints: [{to: lunch.begin, min: 5}]\norders:", `25: tour of "van", stop "lunch": it is taken anywhere, so no constraint can name`},
	} {
		_, err := plans.Parse("plan.yaml", []byte(strings.Replace(good, c.old, c.new, 1)))
		wantFault(t, err, c.want)
	}
}

func TestFleetAmendmentReadsBack(t *testing.T) {
	got, err := plans.ParseAmendment("change.yaml", []byte(fileText(t, "testdata/fleet-amendment.yaml")), parsed(t, "unit: m"))
	if err != nil {
		t.Fatal(err)
	}
	want := plans.Amendment{
		RemoveTrucks: []plans.Agent{"van"},
		AddTrucks:    []plans.Tour{{Truck: "spare", From: "yard", Skills: []plans.Skill{"cold"}, Rest: plans.Rest{AfterDriving: 4 * hour, Lasts: 30 * minute}, MaxStops: 4}},
		MoveShifts:   []plans.ShiftMove{{Truck: "spare", Shift: plans.Interval{Min: hour, Max: forever}}},
		MoveStops:    []plans.StopMove{{Stop: "eggs", Truck: "spare"}},
		Legs:         []plans.Leg{{From: "yard", To: "farm", Takes: 12*minute + 30*plans.Second}, {From: "shop", To: "dairy", Takes: forever}},
		AddStops: []plans.NewStop{
			{Truck: "spare", Stop: plans.Stop{Name: "café", Place: "café", Needs: []plans.Skill{"cold"}}, At: &plans.Point{Latitude: 0.05, Longitude: -0.125}},
			{Truck: "spare", Stop: plans.Stop{Name: "again", Place: "again"}, RetryOf: "mill"},
		},
	}
	wantSame(t, got, want)
	var received plans.Amendment
	wire, err := json.Marshal(got)
	if err == nil {
		err = json.Unmarshal(wire, &received)
	}
	if err != nil {
		t.Fatal(err)
	}
	wantSame(t, received, want)
}

func TestReportsOfAFleet(t *testing.T) {
	plan := parsed(t, fileText(t, "testdata/fleet.yaml"))
	lines, err := plans.ParseReports("day.jsonl", []byte(fileText(t, "testdata/fleet-reports.jsonl")), plan)
	if err != nil {
		t.Fatal(err)
	}
	wantSame(t, lines[:2], []plans.ReportLine{
		{Event: "farm.arrive", At: new(minute), Expected: new(15 * minute), Line: 1},
		{Event: "farm.done", Takes: new(minute), Outcome: plans.Failed, Note: "Tür zu", Line: 2},
	})
	wantSame(t, len(lines), 5)
	for line, want := range map[string]string{
		`{"event":"farm.done","at_ms":1,"outcome":"lost"}`:                                           `unknown outcome "lost"`,
		`{"event":"farm.arrive","at_ms":1,"outcome":"failed"}`:                                       `an outcome goes with a stop's done, not with "farm.arrive"`,
		`{"event":"farm.done","at_ms":1,"note":"` + strings.Repeat("x", plans.MaxNoteBytes+1) + `"}`: "a note is UTF-8 of at most 1000 bytes",
		`{"event":"farm.done","takes_ms":1,"expected_ms":5}`:                                         "expected_ms goes with at_ms",
		`{"event":"van-rest2.go","at_ms":1}`:                                                         `unknown event "van-rest2.go"`,
	} {
		_, err := plans.ParseReports("day.jsonl", []byte(line), plan)
		wantFault(t, err, "day.jsonl:1: "+want)
	}
}

func TestExpansionSaysWhatItLeavesOut(t *testing.T) {
	wantSame(t, parsed(t, twoVans).ExpansionCaveats(), nil)
	caveats := strings.Join(parsed(t, fileText(t, "testdata/fleet.yaml")).ExpansionCaveats(), "\n")
	for _, subject := range []string{"anywhere", "rests", "max_driving", "max_load", "handovers", "orders"} {
		if !strings.Contains(caveats, subject) {
			t.Errorf("nothing is said of %s in\n%s", subject, caveats)
		}
	}
}
