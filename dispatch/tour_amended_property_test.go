package dispatch_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/referee"
	"github.com/dispatcher/dispatcher/plans"
)

func TestWorkableAmendmentsAreAccepted(t *testing.T) {
	for _, kind := range plantedKinds {
		t.Run(kind.name, func(t *testing.T) {
			eachSeed(t, 2, func(t *testing.T, seed uint64, random *rand.Rand) {
				plan := plantedPlan(t, seed, kind.shape, 60)
				for i := range plan.Tours {
					plan.Tours[i].Shift.Max += 12 * plans.Hour // no amendment moves a shift
				}
				compiled := compileTours(t, plan)
				if compiled.Undecided() {
					t.Skip("no routes to start on")
				}
				r := startRefereed(t, compiled, tourPolicies[seed%2], mishaps{}, seed)
				for _, name := range []plans.StopName{"urgent", "later"} {
					for range 1 + random.IntN(len(plan.Events)/6) {
						r.advance()
					}
					r.step(dispatch.Input{Amendment: r.plantAmendment(name, random)})
				}
				r.finishUnharmed()
			})
		})
	}
}

// plantAmendment makes up other routes, with a new stop, and returns a change
// of the plan that they meet: narrow windows where they need them, and a hold.
func (r *refereedRun) plantAmendment(name plans.StopName, random *rand.Rand) *plans.Amendment {
	plan, day := *r.machine.Catalog().Compact(), r.judge.Day()
	plan.Tours = slices.Clone(plan.Tours)
	tour := &plan.Tours[random.IntN(len(plan.Tours))]
	added := plans.Stop{Name: name, Place: tour.Travel.Places[random.IntN(len(tour.Travel.Places))], Service: 3 * plans.Minute}
	tour.Stops = append(slices.Clip(tour.Stops), added)
	rules, route := referee.Read(&plan), append(day.Routes[tour.Truck], name)
	open := slices.IndexFunc(route, func(stop plans.StopName) bool { return !r.road.closed[stop.Go()] })
	for _, stop := range []plans.StopName{name, route[open+random.IntN(len(route)-open)]} {
		moved := slices.DeleteFunc(slices.Clone(route), func(other plans.StopName) bool { return other == stop })
		if moved = slices.Insert(moved, open+random.IntN(len(route)-open), stop); rules.Admits(tour.Truck, moved) {
			route = moved
		}
	}
	day.Routes[tour.Truck] = route
	day = rules.Hurry(day, r.now)
	around := func(stop plans.StopName) plans.Intervals {
		begin := day.Times[stop.Begin()]
		return plans.Intervals{{Min: max(0, begin-r.road.upTo(20*plans.Minute)), Max: begin + r.road.upTo(20*plans.Minute)}}
	}
	added.Windows = around(name)
	held := route[open+random.IntN(len(route)-open)].Begin()
	amendment := &plans.Amendment{
		AddStops: []plans.NewStop{{Truck: tour.Truck, Stop: added}},
		Holds:    []plans.Hold{{Event: held, Until: day.Times[held]}},
	}
	broken := rules.Broken(day)
	for _, tour := range plan.Tours {
		for _, stop := range tour.Stops {
			if slices.Contains(broken, "window of "+string(stop.Name)) {
				amendment.MoveWindows = append(amendment.MoveWindows, plans.WindowMove{Stop: stop.Name, Windows: around(stop.Name)})
			}
		}
	}
	for _, link := range plan.Constraints {
		if link.Name == "hold "+string(held) {
			continue // the new hold takes its place
		}
		if slices.Contains(broken, link.Name) {
			amendment.RemoveConstraints = append(amendment.RemoveConstraints, plans.ConstraintRef{Name: link.Name})
		}
	}
	amended, err := r.machine.Catalog().Amend(*amendment, plans.Progress{Time: r.machine.Time})
	r.must(err)
	if broken := referee.Read(amended.Compact()).Broken(day); len(broken) > 0 {
		r.Fatalf("the planted day breaks %q", broken)
	}
	return amendment
}
