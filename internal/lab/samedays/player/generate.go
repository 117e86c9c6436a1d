package main

import (
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/internal/lab/tourgen"
	"github.com/dispatcher/dispatcher/plans"
)

var generators = []struct {
	name string
	days int
	plan func(dice) *plans.Plan
}{
	{"plain/choices", 50, drawn(plangen.Shape{Events: 8, Constraints: 10, Observed: true})},
	{"plain/ranges", 60, drawn(plangen.Shape{Events: 10, Constraints: 12, Observed: true, After: true, Feasible: true})},
	{"plain/resource", 40, drawn(plangen.Shape{Events: 8, Constraints: 6, Observed: true, After: true, Feasible: true, Uses: 5})},
	{"plain/dense", 10, func(d dice) *plans.Plan { return plangen.Dense(d.Uint64(), 6+d.IntN(10), 3+d.IntN(4)) }},
	{"plain/chain", 50, chain},
	{"plain/durations", 8, func(d dice) *plans.Plan { return plangen.Durations(d.Uint64(), 3+d.IntN(30)) }},
	{"plain/shop", 10, func(d dice) *plans.Plan { return plangen.Shop(d.Uint64(), 3+d.IntN(2), 3, 95+d.IntN(60)) }},
	{"plain/rounds", 10, func(d dice) *plans.Plan { return plangen.Rounds(d.Uint64(), 1+d.IntN(5), 4, d.minutes(150)) }},
	{"plain/dock", 8, func(d dice) *plans.Plan {
		return plangen.Dock(d.Uint64(), 3+d.IntN(6), d.minutes(30)-10*plans.Minute)
	}},
	{"plain/depot", 20, func(d dice) *plans.Plan {
		return plangen.Depot{Trucks: 4 + d.IntN(12), Docks: 1 + d.IntN(3), Slack: d.minutes(60), Overrun: pick(d, 0, d.minutes(30), d.minutes(10)), Seed: d.Uint64()}.Plan()
	}},
	{"tours/awkward", 40, func(d dice) *plans.Plan { return tourgen.Awkward(d.Uint64(), 2+d.IntN(8)) }},
	{"tours/small", 70, func(d dice) *plans.Plan { return tourgen.Small(d.Uint64(), d.IntN(4), 1+d.IntN(5), 1+d.IntN(4)) }},
	{"tours/day", 15, func(d dice) *plans.Plan { return tourgen.Day(d.Uint64(), 1+d.IntN(3), 4+2*d.IntN(6)) }},
	{"tours/planted", 40, func(d dice) *plans.Plan {
		plan, _ := tourgen.Planted(d.Uint64(), tourgen.Shape{Trucks: 1 + d.IntN(3), StopsEach: 3 + d.IntN(9), Loads: d.oneIn(2), Instants: d.oneIn(3), Links: d.IntN(5)})
		return plan
	}},
	{"tours/parcels", 15, func(d dice) *plans.Plan {
		return tourgen.Parcels{
			Vans: 1 + d.IntN(3), Stops: 4 + d.IntN(14), Windows: 1 + d.IntN(2), Width: 10*plans.Minute + d.minutes(50),
			Shuffled: d.oneIn(2), Linked: d.oneIn(2), Dock: d.oneIn(3),
		}.Plan(d.Uint64())
	}},
	{"fleet/mixed", 80, mixed},
	{"fleet/idle-ride", 6, idleRide},
	{"fleet/matrix", 180, func(d dice) *plans.Plan {
		plan := fleet(d)
		if d.oneIn(3) {
			plan.Tours[0].Travel.Points = nil
			plan.Tours[0].Travel.SpeedKmh = 0
		}
		return plan
	}},
}

func drawn(shape plangen.Shape) func(dice) *plans.Plan {
	return func(d dice) *plans.Plan { return rapid.Custom(shape.Draw).Example(d.IntN(1 << 30)).Plan }
}

// chain returns a long row of events with a few deadlines and choices.
func chain(d dice) *plans.Plan {
	plan := &plans.Plan{Name: "chain", Unit: plans.Minute}
	previous := plans.Start
	ways := pick(d, 1, 1, 1, 1, 2)
	var expected plans.Time
	for i := range 40 + d.IntN(120) {
		event := plans.Event{Name: plans.EventName(fmt.Sprint("e", i)), Observed: d.oneIn(3)}
		step := plans.Bound{From: previous, To: event.Name, Min: d.minutes(10), Max: plans.Forever}
		expected += step.Min + 2*plans.Minute
		if event.Observed {
			event.After = &plans.After{Event: previous, Min: step.Min, Max: step.Min + d.minutes(5)}
			step.Min = 0
		}
		plan.Constraints = append(plan.Constraints, plans.Constraint{Any: []plans.Disjunct{{step}}})
		if d.oneIn(12) {
			window := []plans.Disjunct{
				{{From: plans.Start, To: event.Name, Max: expected + d.minutes(10)}},
				{{From: plans.Start, To: event.Name, Min: expected + plans.Hour, Max: expected + 2*plans.Hour}},
			}
			plan.Constraints = append(plan.Constraints, plans.Constraint{Any: window[:ways], Priority: d.IntN(2)})
		}
		plan.Events = append(plan.Events, event)
		previous = event.Name
	}
	return plan
}

// fleet adds to [tourgen.Fleet] what that leaves out.
func fleet(d dice) *plans.Plan {
	plan := tourgen.Fleet(d.Uint64(), 1+d.IntN(4), 3+d.IntN(5))
	var dock plans.Resource
	for i := range plan.Tours {
		tour := &plan.Tours[i]
		for k := range tour.Stops {
			stop := &tour.Stops[k]
			switch {
			case stop.IsBreak():
				if d.oneIn(4) {
					stop.MaxLoad = tour.Capacity
				}
			case k == 0:
				dock.Uses = append(dock.Uses, plans.Use{From: stop.Name.Begin(), To: stop.Name.Done()})
			case d.oneIn(10):
				stop.Setup = d.minutes(3)
			case d.oneIn(10) && stop.Windows != nil:
				stop.Priority = d.IntN(3)
				opens := stop.Windows[0].Max + d.minutes(60)
				stop.Windows = stop.Windows.Add(plans.Interval{Min: opens, Max: opens + d.minutes(40)})
			}
		}
	}
	if len(dock.Uses) > 1 && d.oneIn(6) {
		dock.Capacity = 1 + d.IntN(len(dock.Uses)-1)
		plan.Constraints = append(plan.Constraints, plans.Constraint{Name: "docks", Resource: &dock})
	}
	for i := range pick(d, 0, 0, 0, 1, 3) {
		order := plans.Stop{Name: plans.StopName(fmt.Sprint("order", i)), Place: pick(d, plan.Tours[0].Travel.Places...), Service: d.minutes(5)}
		plan.Orders = append(plan.Orders, plans.Order{Stop: order})
		for step, event := range order.Name.Events() {
			plan.Events = append(plan.Events, plans.Event{Name: event, Observed: step%2 == 1})
		}
	}
	return plan
}

// mixed returns a fleet by the clock, with events that are no truck's. Some are tied to stops.
func mixed(d dice) *plans.Plan {
	plan := fleet(d)
	plan.Starts = time.Date(2027, 3, 15, pick(d, 6, 22), 0, 0, 0, time.UTC)
	require := func(name string, bound plans.Bound) {
		plan.Constraints = append(plan.Constraints, plans.Constraint{Name: name, Any: []plans.Disjunct{{bound}}})
	}
	plan.Events = append(plan.Events,
		plans.Event{Name: "open", Agent: "office"},
		plans.Event{Name: "sorted", Agent: "office", Observed: true, After: pick(d, nil, &plans.After{Event: "open", Max: d.minutes(30)})},
		plans.Event{Name: "close", Agent: "office"},
	)
	require("sort first", plans.Bound{From: "sorted", To: "close", Min: d.minutes(20), Max: plans.Forever})
	require("closing time", plans.Bound{From: plans.Start, To: "close", Max: 30*plans.Minute + d.minutes(150)})
	gate := plans.Resource{Capacity: 1}
	for _, tour := range plan.Tours {
		if len(tour.Stops) == 0 {
			continue
		}
		first := tour.Stops[0].Name
		gate.Uses = append(gate.Uses, plans.Use{From: first.Go(), To: first.Go(), Lasts: d.minutes(4)})
		switch d.IntN(4) {
		case 0:
			require("goods for "+string(first), plans.Bound{From: "sorted", To: first.Go(), Max: plans.Forever})
		case 1:
			require("papers of "+string(first), plans.Bound{From: first.Done(), To: "close", Max: plans.Forever})
		}
	}
	if len(gate.Uses) > 1 && d.oneIn(2) {
		plan.Constraints = append(plan.Constraints, plans.Constraint{Name: "gate", Resource: &gate})
	}
	return plan
}

// idleRide returns a tour whose first pickup is not wanted for hours.
func idleRide(d dice) *plans.Plan {
	opens := 150*plans.Minute + d.minutes(200)
	return must(plans.ParseCompact("plan", fmt.Appendf(nil, `
unit: m
travel: {places: [depot, p1, p2, p3], times: [[0, 9, 9, 9], [9, 0, 9, 9], [9, 9, 0, 9], [9, 9, 9, 0]]}
tours:
  - truck: van
    from: depot
    stops:
      - {name: p1, pickup: 1}
      - {name: p2, window: [0, 60]}
      - {name: p3, delivery: 1, picked_up_at: p1, window: [%v, %v]}
`, opens, opens+d.minutes(60))))
}

// byCoordinates writes a fleet as a person would: with coordinates, a few legs and no matrix.
func byCoordinates(d dice) []byte {
	plan := fleet(d)
	travel := plan.Tours[0].Travel
	coordinates := map[plans.Place][2]float64{}
	for place, point := range travel.Points {
		coordinates[place] = [2]float64{point.Latitude, point.Longitude}
	}
	var legs []json.RawMessage
	for i := range min(pick(d, 0, 0, 3), len(travel.Places)-1) {
		legs = append(legs, fmt.Appendf(nil, `[%q,%q,"%s"]`, travel.Places[i], travel.Places[i+1], d.minutes(15)))
	}
	var file map[string]json.RawMessage
	check(json.Unmarshal(must(plan.MarshalJSON()), &file))
	file["travel"] = must(json.Marshal(struct {
		Places      []plans.Place              `json:"places"`
		Coordinates map[plans.Place][2]float64 `json:"coordinates"`
		SpeedKmh    float64                    `json:"speed_kmh"`
		Legs        []json.RawMessage          `json:"legs,omitempty"`
	}{travel.Places, coordinates, travel.SpeedKmh, legs}))
	var tours []map[string]json.RawMessage
	check(json.Unmarshal(file["tours"], &tours))
	for _, tour := range tours {
		delete(tour, "travel")
	}
	file["tours"] = must(json.Marshal(tours))
	return must(json.Marshal(file))
}

// withLiteralTravel returns the plan as a program would build it from the exported fields of its travel.
func withLiteralTravel(plan *plans.Plan) *plans.Plan {
	built := *plan
	built.Tours = slices.Clone(plan.Tours)
	literals := map[*plans.Travel]*plans.Travel{nil: nil}
	for i, tour := range plan.Tours {
		t := tour.Travel
		if _, ok := literals[t]; !ok {
			literals[t] = &plans.Travel{Places: t.Places, Times: t.Times, Points: t.Points, SpeedKmh: t.SpeedKmh}
		}
		built.Tours[i].Travel = literals[t]
	}
	return &built
}
