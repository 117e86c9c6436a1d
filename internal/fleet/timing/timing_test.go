package timing_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/internal/fleet/route"
	"github.com/dispatcher/dispatcher/internal/fleet/timing"
	"github.com/dispatcher/dispatcher/internal/sim/replay"
	"github.com/dispatcher/dispatcher/plans"
)

const minute = plans.Minute

// town has an hour between the yard and a, and other times elsewhere.
const town = "unit: m\ntravel: {places: [yard, a, b, c], times: [[0,60,25,95], [60,0,40,10], [25,45,0,70], [90,10,70,0]]}\n"

func parse(t *testing.T, tour string) *plans.Plan {
	t.Helper()
	plan, err := plans.ParseCompact("plan", []byte(town+"tours: [{truck: t, from: yard, to: yard, "+tour+"}]"))
	if err != nil {
		t.Fatal(err)
	}
	return plan
}

func minutes(leave, arrive, begin, done plans.Time) plans.Visit {
	return plans.Visit{leave * minute, arrive * minute, begin * minute, done * minute}
}

// searchAccepts reports whether the route search finds that the listed order meets everything.
func searchAccepts(legs *plans.Legs, terms route.Terms) bool {
	planner := route.New(legs, route.Listed(legs.Tour), route.Start{}, terms, &search.Meter{Left: search.Unlimited})
	return planner.Each(slices.IsSorted[[]int]) == search.Feasible
}

func TestPauses(t *testing.T) {
	const rest, a = "rest: {after_driving: 50, lasts: 15}, ", "{name: a, service: 10}"
	lunch := func(window string) string {
		return "{name: lunch, break: true, anywhere: true, service: 30, window: " + window + "}"
	}
	for name, c := range map[string]struct {
		tour   string
		visits []plans.Visit
		// late is how much is missed in all, in minutes.
		late plans.Time
	}{
		"a break interrupts the drive, and does not delay the departure": {
			"stops: [" + lunch("[20, 90]") + ", " + a + "]", []plans.Visit{minutes(20, 20, 20, 50), minutes(0, 90, 90, 100)}, 0,
		},
		"a break after the arrival delays only the service": {
			"stops: [" + lunch("[70, 90]") + ", " + a + "]", []plans.Visit{minutes(70, 70, 70, 100), minutes(0, 60, 100, 110)}, 0,
		},
		"a break waits for a rest, even past its window": {
			rest + "stops: [" + lunch("[55, 60]") + ", " + a + "]", []plans.Visit{minutes(65, 65, 65, 95), minutes(0, 105, 105, 115)}, 5,
		},
		"a rest on the way home counts towards the shift": {
			rest + "shift: [0, 150], stops: [" + a + "]", []plans.Visit{minutes(0, 75, 75, 85)}, 10,
		},
		"but not if the truck then waits at home for its break": {
			rest + "shift: [0, 200], stops: [" + a + ", " + lunch("[170, 200]") + "]", []plans.Visit{minutes(0, 75, 75, 85), minutes(170, 170, 170, 200)}, 0,
		},
	} {
		legs := parse(t, c.tour).Legs()[0]
		visits, rests := timing.Route(legs, route.Listed(legs.Tour), nil)
		var late plans.Time
		for _, breach := range legs.Breaches(route.Listed(legs.Tour), visits, rests) {
			late += breach.By
		}
		if !slices.Equal(visits, c.visits) || late != c.late*minute {
			t.Errorf("%s: got %v and %v late, want %v and %d minutes", name, visits, late, c.visits, c.late)
		}
		if got := searchAccepts(legs, route.Terms{}); got != (c.late == 0) {
			t.Errorf("%s: the search accepts it: %v", name, got)
		}
	}
}

func TestABreakOnTheRoadDoesNotMissALimitOnTheDeparture(t *testing.T) {
	legs := parse(t, "stops: [{name: lunch, break: true, anywhere: true, service: 30, window: [20, 90]}, {name: a}]").Legs()[0]
	var terms route.Terms
	terms.Limit(1, plans.StepGo, plans.Interval{Max: 5 * minute})
	if !searchAccepts(legs, terms) {
		t.Error("the truck leaves at once, but the search refuses the order")
	}
}

func TestRouteKeepsKnownTimes(t *testing.T) {
	legs := parse(t, "stops: [{name: a, service: 10}, {name: lunch, break: true, anywhere: true, service: 30}, {name: b, service: 5}]").Legs()[0]
	known := []plans.Visit{minutes(0, 70, 70, 85), {85 * minute, plans.Forever, plans.Forever, 135 * minute}}
	if visits, _ := timing.Route(legs, []int{0, 1, 2}, known); visits[0] != known[0] || visits[2] != minutes(135, 175, 175, 180) {
		t.Errorf("got %v, want b to follow the long lunch", visits)
	}
}

// randomTour has rests, both kinds of break, and windows that its listed order often just misses.
func randomTour(random *rand.Rand) string {
	var stops []string
	about := 0
	for i := range 2 + random.IntN(5) {
		// Services end off the whole minute, so that no two pauses fall due at one instant.
		stop := fmt.Sprintf("name: s%d, service: %d.%d", i, 1+random.IntN(25), 1+random.IntN(9))
		switch kind := random.IntN(8); {
		case kind < 3 && i < 5:
			stop += fmt.Sprintf(", break: true, anywhere: %v", kind > 0)
			about += 15
		default:
			stop += fmt.Sprintf(", place: %c", 'a'+random.IntN(3))
			about += 65
		}
		if opens := about + random.IntN(60); random.IntN(3) > 0 {
			stop += fmt.Sprintf(", window: [%d.01, %d]", opens, opens+1+random.IntN(90))
		}
		stops = append(stops, "{"+stop+"}")
	}
	tour := fmt.Sprintf("shift: [%d, %d], stops: [%s]", random.IntN(20), about+100+random.IntN(200), strings.Join(stops, ", "))
	if random.IntN(4) > 0 {
		tour += fmt.Sprintf(", rest: {after_driving: %d.003, lasts: %d}", 20+random.IntN(60), 5+random.IntN(25))
	}
	return tour
}

// drive plays the listed order with a truck that takes nominal times.
func drive(t *testing.T, tour string) (outcome replay.Outcome) {
	t.Helper()
	compiled, err := compile.Compile(t.Context(), parse(t, tour+", keep_order: true"), compile.Options{})
	if err != nil {
		t.Fatal(err)
	}
	machine, err := dispatch.New(compiled, dispatch.Options{Force: true})
	if err != nil {
		t.Fatal(err)
	}
	world, err := replay.NewScript(machine, "", nil)
	if err == nil {
		err = replay.Run(t.Context(), machine, world, func(r dispatch.Record) error { outcome.Add(r); return nil })
	}
	if err != nil {
		t.Fatal(err)
	}
	return outcome
}

func TestAllUsersAgreeWithTheDayAsDriven(t *testing.T) {
	const tours = 600
	feasible := 0
	for seed := range uint64(tours) {
		tour := randomTour(rand.New(rand.NewPCG(seed, 1)))
		legs := parse(t, tour).Legs()[0]
		truck := fleet.NewTruck(legs, nil)
		visits, rests := timing.Route(legs, truck.Order, nil)
		if table := truck.Timetable(fleet.Clock{}, nil, nil); !slices.Equal(table.Visits, visits) || table.Rests != rests {
			t.Fatalf("%s:\nthe timetable is %v, but the route %v", tour, table, visits)
		}
		works := len(legs.Breaches(truck.Order, visits, rests)) == 0
		if searchAccepts(legs, route.Terms{}) != works {
			t.Fatalf("%s:\nthe search disagrees on whether %v works: %v", tour, visits, works)
		}
		day := drive(t, tour)
		for i, stop := range legs.Tour.Stops {
			for step, event := range stop.Name.Events() {
				if day.Times[event] != visits[i][step] {
					t.Fatalf("%s:\n%s took place at %v, not at %v", tour, event, day.Times[event], visits[i][step])
				}
			}
		}
		if day.Failed() == works {
			t.Fatalf("%s:\nthe day broke %v, but the route works: %v", tour, day.Done.Broken, works)
		}
		if works {
			feasible++
		}
	}
	if feasible < tours/4 || feasible > 3*tours/4 {
		t.Errorf("%d of %d tours work, so one answer is hardly tested", feasible, tours)
	}
}
