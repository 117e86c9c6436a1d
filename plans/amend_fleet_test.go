package plans_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/plans"
)

const smallFleet = `
unit: m
travel:
  places: [yard, p, q, d, box, c, wait]
  coordinates: {yard: [0, 0], p: [0, 0.1], q: [0, 0.2], d: [0.1, 0], box: [0.2, 0], c: [0.1, 0.1], wait: [0.2, 0.2]}
  speed_kmh: 60
tours:
  - truck: red
    from: yard
    to: yard
    shift: [0, 480]
    capacity: 6
    skills: cold
    stops:
      - {name: p, pickup: 2, window: [0, 200]}
      - {name: q, pickup: 3}
      - {name: d, delivery: 5, picked_up_at: [p, q]}
      - {name: lunch, anywhere: true, service: 30}
      - {name: box, delivery: 1, service: 5, needs: cold, data: {door: 2}}
  - truck: blue
    from: yard
    capacity: 5
    stops:
      - {name: c, pickup: 1}
      - {name: e, place: d, delivery: 1, picked_up_at: c}
orders:
  - {name: wait, window: [0, 300]}
`

// served returns the facts of trucks that have made some stops. A name with a step, as in p.go, is that fact alone.
func served(names string) plans.Times {
	facts := plans.Times{}
	for name := range strings.FieldsSeq(names) {
		events := plans.StopName(name).Events()
		steps := events[:]
		if strings.Contains(name, ".") {
			steps = []plans.EventName{plans.EventName(name)}
		}
		for _, event := range steps {
			facts[event] = plans.Time(len(facts)) * minute
		}
	}
	return facts
}

func progress(facts plans.Times) plans.Progress {
	return plans.Progress{Time: func(event plans.EventName) (plans.Time, bool) {
		at, happened := facts[event]
		return at, happened
	}}
}

// whoHasWhat lists the stops of each truck, and then the orders. It marks what
// is removed, failed or stranded with !, and goods that are on a truck with @.
func whoHasWhat(plan *plans.Plan) string {
	var text strings.Builder
	mark := func(set bool) string { return map[bool]string{true: "!"}[set] }
	for _, tour := range plan.Tours {
		fmt.Fprintf(&text, "%s%s:", tour.Truck, mark(tour.Removed))
		for _, stop := range tour.Stops {
			fmt.Fprintf(&text, " %s%s", stop.Name, mark(stop.Failed))
		}
		text.WriteString(" | ")
	}
	for _, order := range plan.Orders {
		text.WriteString(strings.TrimSuffix(fmt.Sprintf("%s%s@%s", order.Name, mark(order.Stranded), order.Aboard), "@") + " ")
	}
	return strings.Trim(text.String(), " |")
}

func TestAmendFleet(t *testing.T) {
	for _, c := range []struct{ facts, change, want string }{
		{"", "remove_trucks: [red]", "red!: | blue: c e | wait p! q! d! box!"},
		{"p q.go", "remove_trucks: [red, red]", "red!: p | blue: c e | wait q! d! box!@red"},
		{"p.go p.arrive p.begin", "remove_trucks: [red]", "red!: p | blue: c e | wait q! d! box!@red"},
		{"", "move_stops: [{stop: q, truck: blue}]", "red: lunch box | blue: c e p q d | wait"},
		{"", "move_stops: [{stop: e, truck: red}, {stop: d, truck: blue}]", "red: lunch box c e | blue: p q d | wait"},
		{"", "move_stops: [{stop: wait, truck: blue}, {stop: c, truck: blue}]", "red: p q d lunch box | blue: c e wait"},
		{"", "add_trucks: [{truck: new, skills: [cold]}]\nmove_stops: [{stop: box, truck: new}]", "red: p q d lunch | blue: c e | new: box | wait"},
		{"", "add_trucks: [{truck: new, stops: [{name: x, place: c}]}]", "red: p q d lunch box | blue: c e | new: x | wait"},
		{"c.go", "remove_trucks: [blue]\nmove_stops: [{stop: e, truck: red}]", "red: p q d lunch box c e | blue!: | wait"},
		{"", "cancel_stops: [p, wait]", "red: q d lunch box | blue: c e"},
		{"", "cancel_stops: [p, q]", "red: lunch box | blue: c e | wait"},
		{"", "add_stops: [{name: x, place: d, picked_up_at: c}]", "red: p q d lunch box | blue: c e x | wait"},
	} {
		t.Run(c.change, func(t *testing.T) {
			plan := parsed(t, smallFleet)
			amended := mustAmend(t, plan, c.change, served(c.facts))
			wantSame(t, whoHasWhat(amended), c.want)
			checkIndexesStay(t, plan, amended)
			checkToursAreWhole(t, plans.NewCatalog(amended))
		})
	}
}

func TestRefusedChangesToAFleet(t *testing.T) {
	for _, c := range []struct{ facts, change, want string }{
		{"", "remove_trucks: [rde]", `unknown truck "rde"`},
		{"", `remove_trucks: [""]`, "a truck to remove needs a name"},
		{"", "add_trucks: [{truck: red}]", "the truck has a tour already"},
		{"", "add_trucks: [{truck: new, from: moon}]", `tour of "new": the travel matrix has no place "moon"`},
		{"", "add_trucks: [{truck: new, stops: [{name: wait}]}]", `the plan has an event "wait.go" already`},
		{"p", "move_shifts: [{truck: red, shift: [60, 90]}]", "its shift cannot begin at 1h, since it set off at 0s"},
		{"", "move_shifts: [{truck: red}]", "change.yaml:1: a moved shift needs"},
		{"", "remove_trucks: [blue]\nmove_stops: [{stop: wait, truck: blue}]", `the truck "blue" has been removed`},
		{"", "move_stops: [{stop: wiat, truck: blue}]", `unknown stop "wiat"; did you mean "wait"?`},
		{"", "move_stops: [{stop: box, truck: blue}]", `tour of "blue", stop "box": it needs "cold"`},
		{"", "move_stops: [{stop: lunch, truck: blue}]", "a break belongs to its driver"},
		{"", "add_trucks: [{truck: new, capacity: 4}]\nmove_stops: [{stop: d, truck: new}]", "a load of 5, over its capacity of 4"},
		{"", "add_trucks: [{truck: new}]\nmove_stops: [{stop: c, truck: new}, {stop: e, truck: red}]", "a shipment moves whole"},
		{"p.go", "move_stops: [{stop: p, truck: blue}]", `cannot move "p" to blue: red has left for it`},
		{"p", "move_stops: [{stop: d, truck: blue}]", "goods never change truck"},
		{"p", "remove_trucks: [red]\nmove_stops: [{stop: d, truck: blue}]", "goods never change truck"},
		{"p", "move_stops: [{stop: box, truck: blue}]", `the goods for "box" are on red`},
		{"p", "remove_trucks: [red]\nmove_stops: [{stop: box, truck: blue}]", `the goods for "box" are on red`},
		{"c.go", "move_stops: [{stop: box, truck: blue}]", `it has set off without the goods for "box"`},
		{"", "travel: {legs: [[yard, bx, 5]]}", `no travel matrix has both "yard" and "bx"; did you mean "box"?`},
		{"", "travel: {legs: [[yard, '', 5]]}", `no travel matrix has both "yard" and ""`},
		{"", "travel: {legs: [[yard, p, -5]]}", "change.yaml:1: a drive cannot take -5m"},
		{"", "add_stops: [{name: x, truck: red, lat: 1}]", "change.yaml:1: a stop with lat needs"},
		{"", "add_stops: [{name: x, truck: red, lat: 1, lon: 181}]", "change.yaml:1: 1, 181 is not on the globe"},
		{"", "add_stops: [{name: x, truck: red, place: p, lat: 1, lon: 1}]", `the place "p" is at 0, 0.1`},
		{"", "add_stops: [{name: x, retry_of: box}]", `stop "box": it has not failed`},
		{"", "add_constraints: [{to: lunch.go, min: 1}]", "it is taken anywhere"},
		{"", "remove_events: [wait.go]", `cancel the stop "wait" instead`},
	} {
		_, err := amend(t, parsed(t, smallFleet), c.change, served(c.facts))
		wantFault(t, err, c.want)
	}
	_, err := amend(t, parsed(t, oneTour+"  - {name: bakery}"), "add_stops: [{name: x, lat: 1, lon: 1}]", nil)
	wantFault(t, err, "lat and lon need a travel matrix with coordinates and speed_kmh")
}

func TestAMovedStopKeepsWhatItHas(t *testing.T) {
	plan := parsed(t, smallFleet)
	moved := mustAmend(t, plan, "move_stops: [{stop: p, truck: blue}]\nmove_shifts: [{truck: blue, shift: [5, 400]}]", nil)
	wantSame(t, moved.Tours[1].Stops[2:], plan.Tours[0].Stops[:3])
	wantSame(t, moved.Tours[1].Shift, plans.Interval{Min: 5 * minute, Max: 400 * minute})
	index := slices.IndexFunc(plan.Constraints, func(c plans.Constraint) bool { return c.Name == "window of p" })
	want := plan.Constraints[index]
	want.Truck = "blue"
	wantSame(t, moved.Constraints[index], want)
}

func TestNewDrives(t *testing.T) {
	for _, c := range []struct {
		plan, change string
		// want has the drive from the yard to the last place, for each truck.
		want []plans.Time
	}{
		{"", "travel: {legs: [[yard, wait, 7]]}", []plans.Time{7 * minute, 7 * minute}},
		{"", "add_stops: [{name: x, truck: red, lat: 0, lon: -0.1}]", []plans.Time{667 * plans.Second, 1887 * plans.Second}},
		{"handover: true", "add_stops: [{name: x, truck: red, lat: 0, lon: -0.1}]", []plans.Time{667 * plans.Second, 667 * plans.Second}},
		{"handover: true", "add_stops: [{name: x, truck: red, lat: 0, lon: -0.1, drive_in: {yard: 3}}]", []plans.Time{3 * minute, 3 * minute}},
	} {
		var got []plans.Time
		for _, tour := range mustAmend(t, parsed(t, smallFleet+c.plan), c.change, nil).Tours {
			got = append(got, tour.Travel.Times[0][len(tour.Travel.Places)-1])
		}
		wantSame(t, got, c.want)
	}
}

func TestClosingARoadThatWasDrivenChangesNothingAhead(t *testing.T) {
	for _, keep := range []string{"false", "true"} {
		plan := parsed(t, strings.Replace(smallFleet, "skills: cold", "skills: cold\n    keep_order: "+keep, 1))
		closed := mustAmend(t, plan, "travel: {legs: [[yard, p, null]]}", served("p"))
		wantSame(t, whoHasWhat(closed), whoHasWhat(plan))
	}
}

func TestFailAndTryAgain(t *testing.T) {
	for _, c := range []struct{ facts, stop, failed, retried string }{
		{"c", "c", "red: p q d lunch box | blue: c! | wait e!", "red: p q d lunch box | blue: c! again e | wait"},
		{"c e.go", "c", "red: p q d lunch box | blue: c! e! | wait", "red: p q d lunch box | blue: c! e! again | wait"},
		{"c e", "e", "red: p q d lunch box | blue: c e! | wait", "red: p q d lunch box | blue: c e! again | wait"},
	} {
		facts := served(c.facts)
		failed, err := plans.NewCatalog(parsed(t, smallFleet)).Fail(plans.StopName(c.stop), progress(facts))
		if err != nil {
			t.Fatal(err)
		}
		wantSame(t, whoHasWhat(failed.Compact()), c.failed)
		retried := mustAmend(t, failed.Expanded(), "add_stops: [{name: again, truck: blue, retry_of: "+c.stop+"}]", facts)
		wantSame(t, whoHasWhat(retried), c.retried)
		checkIndexesStay(t, failed.Expanded(), retried)
	}
	_, err := plans.NewCatalog(parsed(t, smallFleet)).Fail("bx", progress(nil))
	wantFault(t, err, `unknown stop "bx"`)
}

func mustFail(t *testing.T, plan *plans.Plan, stop plans.StopName, facts plans.Times) *plans.Plan {
	t.Helper()
	failed, err := plans.NewCatalog(plan).Fail(stop, progress(facts))
	if err != nil {
		t.Fatal(err)
	}
	return failed.Expanded()
}

func TestADeliveryDoesWithoutOneOfItsPickups(t *testing.T) {
	plan := parsed(t, smallFleet)
	want := plans.Stop{Name: "d", Place: "d", Delivery: plans.Load{3}, PickedUpAt: "q"}
	wantSame(t, mustAmend(t, plan, "cancel_stops: [p]", nil).Tours[0].Stops[1], want)
	want.Forgone = []plans.StopName{"p"}
	wantSame(t, mustFail(t, plan, "p", served("p")).Tours[0].Stops[2], want)
}

func TestAFailedDeliveryStaysOnBoard(t *testing.T) {
	facts := served("box")
	plan := mustFail(t, parsed(t, smallFleet), "box", facts)
	_, err := amend(t, plan, "add_stops: [{name: again, truck: blue, retry_of: box}]", facts)
	wantFault(t, err, `the goods for "box" are on red`)
	plan = mustAmend(t, plan, "add_stops: [{name: again, retry_of: box}]", facts)
	want := parsed(t, smallFleet).Tours[0].Stops[4]
	want.Name = "again"
	wantSame(t, plan.Tours[0].Stops[5], want)

	full := parsed(t, strings.Replace(smallFleet, "picked_up_at: c}", "picked_up_at: c}\n      - {name: big, place: p, pickup: 5}", 1))
	wantSame(t, whoHasWhat(mustFail(t, full, "e", served("c e"))), "red: p q d lunch box | blue: c e! | wait big!")
}

// TestRandomChangesKeepAFleetWhole drives the trucks step by step among random changes.
func TestRandomChangesKeepAFleetWhole(t *testing.T) {
	accepted := 0
	for seed := range uint64(150) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 0))
			plan, facts := parsed(t, smallFleet), plans.Times{}
			for step := range 25 {
				tour := plan.Tours[random.IntN(len(plan.Tours))]
				var next *plans.Plan
				if random.IntN(2) == 0 {
					change := randomChange(random, plan, tour.Truck, step)
					t.Log(change)
					next, _ = amend(t, plan, change, facts)
				} else if done := driveOn(&tour, facts, random.IntN(2) == 0); done != "" && random.IntN(3) == 0 {
					t.Log("fail", done)
					next = mustFail(t, plan, done, facts)
				}
				if next != nil {
					t.Log(whoHasWhat(next), facts)
					checkFleet(t, plan, next)
					plan, accepted = next, accepted+1
				}
			}
		})
	}
	if accepted < 500 {
		t.Errorf("only %d changes were accepted", accepted)
	}
}

// driveOn sends a truck to its next stop, and returns that if it is to finish there too.
func driveOn(tour *plans.Tour, facts plans.Times, finish bool) plans.StopName {
	order, _ := tour.Order(facts)
	for _, i := range order {
		name := tour.Stops[i].Name
		if _, done := facts[name.Done()]; done {
			continue
		}
		for _, event := range name.Events() {
			if _, happened := facts[event]; !happened {
				facts[event] = plans.Time(len(facts)) * minute
			}
			if !finish {
				return ""
			}
		}
		if tour.Stops[i].IsBreak() {
			return ""
		}
		return name
	}
	return ""
}

func allStops(plan *plans.Plan) (names []plans.StopName) {
	for _, tour := range plan.Tours {
		names = append(names, stopNames(tour)...)
	}
	for _, order := range plan.Orders {
		names = append(names, order.Name)
	}
	return names
}

func randomChange(random *rand.Rand, plan *plans.Plan, truck plans.Agent, step int) string {
	stops := append(allStops(plan), "none")
	stop := stops[random.IntN(len(stops))]
	changes := []string{
		fmt.Sprintf("remove_trucks: [%s]", truck),
		fmt.Sprintf("add_trucks: [{truck: t%d, from: yard, capacity: 6, skills: cold}]", step),
		fmt.Sprintf("move_stops: [{stop: %s, truck: %s}]", stop, truck),
		fmt.Sprintf("move_stops: [{stop: %s, truck: %s}]", stop, truck),
		fmt.Sprintf("cancel_stops: [%s]", stop),
		fmt.Sprintf("add_stops: [{name: s%d, truck: %s, retry_of: %s}]", step, truck, stop),
		fmt.Sprintf("add_stops: [{name: s%d, truck: %s, pickup: 2, lat: 0.0%d, lon: 0}]", step, truck, step),
		fmt.Sprintf("travel: {legs: [[%s, %s, null]]}", stops[0], stop),
	}
	return changes[random.IntN(len(changes))]
}

func checkFleet(t *testing.T, before, after *plans.Plan) {
	t.Helper()
	if err := after.Validate(); err != nil {
		t.Fatal(err)
	}
	checkIndexesStay(t, before, after)
	checkToursAreWhole(t, plans.NewCatalog(after))
	wantSame(t, len(after.Events), 4*len(allStops(after)))
	text, err := after.MarshalJSON()
	if err != nil {
		t.Fatal(err)
	}
	wantSame(t, whoHasWhat(parsed(t, string(text))), whoHasWhat(after))
}
