package fleet_test

import (
	"testing"

	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/plans"
)

const minute, none = plans.Minute, -1

// truck returns the truck of a tour in a town with an hour between any two places.
// Each log holds the minutes of a stop's steps, in the order of the plan.
func truck(t *testing.T, tour string, logs ...[4]plans.Time) (fleet.Truck, []fleet.Guess) {
	t.Helper()
	plan, err := plans.ParseCompact("plan", []byte("unit: m\ntravel: {places: [yard, a, b], times: [[0,60,60], [60,0,60], [60,60,0]]}\n"+
		"tours: [{truck: t, from: yard, "+tour+"}]"))
	if err != nil {
		t.Fatal(err)
	}
	all := make([]fleet.Log, len(plan.Tours[0].Stops))
	for stop := range all {
		if all[stop].Times = plans.NoVisit; stop < len(logs) {
			all[stop].Times = visit(logs[stop])
		}
	}
	return fleet.NewTruck(plan.Legs()[0], nil).Follow(all)
}

func visit(minutes [4]plans.Time) plans.Visit {
	v := plans.NoVisit
	for step, at := range minutes {
		if at != none {
			v[step] = at * minute
		}
	}
	return v
}

const twoStops = "stops: [{name: a, service: 10, window: [70, 80]}, {name: b, service: 10}]"

func TestFollowGuessesTimesThatKeepTheWindow(t *testing.T) {
	got, guesses := truck(t, twoStops, [4]plans.Time{0, none, none, none}, [4]plans.Time{none, none, none, none})
	if len(guesses) != 0 || !got.Awaited() || got.Due() != 60*minute {
		t.Fatalf("a truck on its way is due at %v, with guesses %v", got.Due(), guesses)
	}
	got, guesses = truck(t, twoStops, [4]plans.Time{0, 60, none, none}, [4]plans.Time{none, 150, none, none})
	if want := visit([4]plans.Time{0, 60, 70, 80}); got.Visits[0] != want || len(guesses) != 3 || got.Head != (fleet.Position{Rank: 1, Step: plans.StepBegin}) {
		t.Errorf("a is %v with %d guesses and the head at %v, want %v", got.Visits[0], len(guesses), got.Head, want)
	}
}

func TestAGoStandsAfterAStopOutOfTurn(t *testing.T) {
	got, _ := truck(t, twoStops, [4]plans.Time{0, none, none, none}, [4]plans.Time{none, 50, 50, 55})
	if got.Stop(got.Head.Rank).Name != "a" || got.Due() != 115*minute {
		t.Errorf("it is due at %s at %v, want at a an hour after it left b", got.Stop(got.Head.Rank).Name, got.Due())
	}
}

func TestTimetable(t *testing.T) {
	const lunch = "stops: [{name: lunch, break: true, anywhere: true, service: 30, window: [20, 200]}, {name: a, service: 10}]"
	const rests = "to: yard, rest: {after_driving: 50, lasts: 15}, stops: [{name: a, service: 10}]"
	sent, unsent := [4]plans.Time{0, none, none, none}, [4]plans.Time{none, none, none, none}
	for _, c := range []struct {
		name, tour string
		logs       [][4]plans.Time
		clock      fleet.Clock
		// want is the visit of the last stop.
		want  [4]plans.Time
		rests plans.Time
	}{
		{"a wait for a window", twoStops, nil, fleet.Clock{}, [4]plans.Time{80, 140, 140, 150}, 0},
		{"an overdue report at best", twoStops, [][4]plans.Time{sent}, fleet.Clock{Now: 75 * minute}, [4]plans.Time{85, 145, 145, 155}, 0},
		{"and pessimistically", twoStops, [][4]plans.Time{sent}, fleet.Clock{Now: 75 * minute, Pessimistic: true}, [4]plans.Time{100, 160, 160, 170}, 0},
		{"a break on the road", lunch, [][4]plans.Time{unsent, sent}, fleet.Clock{Now: 5 * minute}, [4]plans.Time{0, 90, 90, 100}, 0},
		{"one that runs over", lunch, [][4]plans.Time{{20, 20, 20, none}, sent}, fleet.Clock{Now: 70 * minute}, [4]plans.Time{0, 110, 110, 120}, 0},
		{"one that was short", lunch, [][4]plans.Time{{20, 20, 20, 25}, sent}, fleet.Clock{Now: 30 * minute}, [4]plans.Time{0, 65, 65, 75}, 0},
		{"a rest each way", rests, [][4]plans.Time{sent}, fleet.Clock{Now: 30 * minute}, [4]plans.Time{0, 75, 75, 85}, 15},
	} {
		got, _ := truck(t, c.tour, c.logs...)
		table := got.Timetable(c.clock, nil, nil)
		if last := table.Visits[len(table.Visits)-1]; last != visit(c.want) || table.Rests != c.rests*minute {
			t.Errorf("%s: the last stop is %v with %v of rests after it, want %v and %d minutes", c.name, last, table.Rests, visit(c.want), c.rests)
		}
	}
}

func TestRestIsDueByTheTrucksOwnReports(t *testing.T) {
	got, _ := truck(t, "rest: {after_driving: 100, lasts: 15}, "+twoStops, [4]plans.Time{0, 75, 75, 85}, [4]plans.Time{85, none, none, none})
	if due := got.RestDue(90 * minute); due != 110*minute {
		t.Errorf("the rest is due at %v, want after 75 and 25 minutes of driving", due)
	}
}
