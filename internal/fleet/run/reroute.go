package run

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/internal/explain"
	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/internal/part"
	"github.com/dispatcher/dispatcher/internal/record"
	"github.com/dispatcher/dispatcher/plans"
)

// announceRoutes writes a reroute record for each truck whose order of stops has changed.
// A truck that has paused, or made a stop out of turn, gets one that repeats where it was sent.
func (p *Part) announceRoutes(step part.Step) {
	for i := range p.drivers {
		t, d := &p.day.Trucks[i], &p.drivers[i]
		// An overdue truck's route may change again and again, so it is told once it reports.
		if !p.news[i] && (t.Overdue(step.Now) > 0 || slices.Equal(d.route, t.Order)) {
			continue
		}
		told := slices.DeleteFunc(slices.Clone(d.route), func(stop int) bool { return slices.Contains(t.Order[:t.Reached], stop) })
		d.route = t.Order
		switch {
		case t.Head == fleet.Position{Rank: t.Reached - 1, Step: plans.StepArrive} && t.Made() > d.made && !t.Pausing():
			d.made = t.Made()
			step.Log.Add(reroute(step.Now, t, t.Head.Rank, goesOnAfter(t)))
		case !slices.Equal(told, t.Order[t.Reached:]):
			step.Log.Add(reroute(step.Now, t, t.Reached, fmt.Sprintf("%s changes its order of stops to", t.Tour.Truck)))
		}
	}
}

// goesOnAfter says what a truck has done on its way to the stop that it was sent to.
func goesOnAfter(t *fleet.Truck) string {
	rank := t.Head.Rank - 1
	for rank > 0 && !t.Visits[t.Order[rank]].Reached() {
		rank--
	}
	if t.Stop(rank).Anywhere {
		return fmt.Sprintf("%s has had %s, and goes on to", t.Tour.Truck, t.Stop(rank).Name)
	}
	return fmt.Sprintf("%s made %s out of turn, and goes on to", t.Tour.Truck, t.Stop(rank).Name)
}

func reroute(now plans.Time, t *fleet.Truck, fromRank int, opening string) record.Record {
	stops := stopNames(t)[fromRank:]
	message := opening + " " + explain.List(stops, explain.Name, "and") + "."
	return record.Record{Type: record.TypeReroute, At: now, Agent: t.Tour.Truck, Events: departures(stops), Message: message}
}

// stopNames returns all of a truck's stops, in the order of its route.
func stopNames(t *fleet.Truck) []plans.StopName {
	names := make([]plans.StopName, len(t.Order))
	for rank := range names {
		names[rank] = t.Stop(rank).Name
	}
	return names
}

// departures returns the go of each stop.
func departures(stops []plans.StopName) (events []plans.EventName) {
	for _, stop := range stops {
		events = append(events, stop.Go())
	}
	return events
}

func stopOf(departure plans.EventName) plans.StopName {
	return plans.StopName(strings.TrimSuffix(string(departure), ".go"))
}

func arrivalOf(departure plans.EventName) plans.EventName { return stopOf(departure).Arrive() }
