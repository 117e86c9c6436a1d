package main

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// maxExpandedEvents keeps large fleets from being written out pair by pair.
const maxExpandedEvents = 120

// describe notes what a plan means. It draws no dice.
func (t *transcript) describe(plan *plans.Plan) {
	t.note("plan", plan.Name, asJSON(plan.Starts), fmt.Sprint(plan.Unit, plan.Handover, plan.OpenUntil), asJSON(plan.Orders))
	t.note("events", digest([]byte(asJSON(plan.Events))))
	t.note("constraints", digest([]byte(asJSON(plan.Constraints))))
	var previous *plans.Travel
	for i, legs := range plan.Legs() {
		tour := plan.Tours[i]
		if travel := tour.Travel; travel != nil && travel != previous {
			t.note("places", asJSON(travel.Places), asJSON(travel.Points), fmt.Sprint(travel.SpeedKmh))
			if !t.sparse {
				t.note("matrix", digest(matrixBytes(travel.Times)))
			}
			previous = travel
		}
		tour.Travel = nil
		t.note("tour", asJSON(tour))
		t.note("legs", digest(matrixBytes(allLegs(legs))))
	}
}

func matrixBytes(rows [][]plans.Time) (data []byte) {
	for _, row := range rows {
		for _, t := range row {
			data = binary.AppendVarint(data, int64(t))
		}
	}
	return data
}

func allLegs(legs *plans.Legs) (rows [][]plans.Time) {
	stops := legs.Tour.Stops
	for from := plans.Origin; from < len(stops); from++ {
		if from != plans.Origin && stops[from].IsBreak() {
			continue
		}
		row := []plans.Time{legs.Return(from)}
		for to := range stops {
			row = append(row, legs.Drive(from, to), legs.Service(from, to), plans.Time(legs.Past(from, to)))
		}
		rows = append(rows, row)
	}
	return rows
}

// writeAndRead notes what a plan means once it has been written and read back.
// The bytes count too, unless the plan has coordinates: those may stand for its matrix.
func (s *session) writeAndRead(plan *plans.Plan) {
	write := plan.MarshalJSON
	if s.oneIn(4) && len(plan.Events) <= maxExpandedEvents {
		write = plan.YAML
	}
	file, err := write()
	if !s.accepted("write", err) {
		return
	}
	if !hasCoordinates(plan) {
		s.note("written", digest(file))
	}
	parse := plans.ParseCompact
	if s.sparse {
		parse = parseSparse
	}
	read, err := parse("written", file)
	if s.accepted("read", err) {
		s.describe(read)
	}
}

func hasCoordinates(plan *plans.Plan) bool {
	return slices.ContainsFunc(plan.Tours, func(t plans.Tour) bool { return t.Travel != nil && len(t.Travel.Points) > 0 })
}

// examineTours notes what package plans says of the tours, given the facts of a run.
func (s *session) examineTours(catalog *plans.Catalog, facts plans.Times) {
	plan := catalog.Compact()
	for _, legs := range plan.Legs() {
		s.examineTour(legs, facts)
	}
	s.note("caveats", plan.ExpansionCaveats()...)
	s.note("catalog", fmt.Sprint(catalog.Len()), brief(asJSON(catalog.Indexes())))
	for range min(4, catalog.Len()) {
		index := plans.ConstraintIndex(s.IntN(catalog.Len()))
		s.note("constraint", fmt.Sprint(index), catalog.Title(index), string(catalog.Truck(index)), brief(catalog.Constraint(index).String()))
	}
	if len(plan.Tours) > 0 && len(plan.Events) <= maxExpandedEvents {
		s.note("pool", digest(matrixBytes(allLegs(pick(s.dice, plan.Pool()...)))))
		s.note("expanded", digest([]byte(asJSON(catalog.Expanded().Constraints))))
	}
}

func (s *session) examineTour(legs *plans.Legs, facts plans.Times) {
	tour := legs.Tour
	truck := string(tour.Truck)
	known := make([]plans.Visit, len(tour.Stops))
	for i, stop := range tour.Stops {
		known[i] = plans.NoVisit
		for step, event := range stop.Name.Events() {
			if at, ok := facts[event]; ok {
				known[i][step] = at
			}
		}
	}
	order, visited := tour.Order(facts)
	s.note("order", truck, fmt.Sprint(order, visited, tour.OnBoard(order[:visited]), tour.CanOverload(), legs.Precedences(), legs.Ready(), legs.Pauses()))
	shuffled := s.Perm(len(order))
	s.note("admits", truck, fmt.Sprint(legs.Admits(order), legs.Admits(shuffled), tour.Carries(shuffled)))
	tour.DiscountEarlyArrivals(known)
	followed, reached := tour.Follow(order, known)
	s.note("follow", truck, fmt.Sprint(followed, reached), asJSON(legs.Breaches(followed, known, 0)))
	takes, driven := legs.WithRests(s.minutes(30), s.minutes(200))
	s.note("rests", truck, fmt.Sprint(takes, driven, legs.FromHome().Return(plans.Origin)))
	if !legs.Admits(order) {
		return
	}
	visits := legs.Drives(order, known)
	s.note("drives", truck, asJSON(visits), asJSON(legs.Home(order, visits, s.minutes(60))), asJSON(legs.Breaches(order, visits, 0)))
	if len(order) <= 12 {
		s.note("sequence", truck, digest([]byte(asJSON(legs.Sequence(order, visited)))))
	}
}
