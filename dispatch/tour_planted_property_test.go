package dispatch_test

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/referee"
	"github.com/dispatcher/dispatcher/internal/lab/tourgen"
	"github.com/dispatcher/dispatcher/plans"
)

var plantedKinds = []struct {
	name  string
	shape tourgen.Shape
}{
	{"windows", tourgen.Shape{Trucks: 1}},
	{"loads", tourgen.Shape{Trucks: 1, Loads: true}},
	{"instants", tourgen.Shape{Trucks: 1, Loads: true, Instants: true}},
	{"own_links", tourgen.Shape{Trucks: 1, Loads: true, Links: 4}},
	{"shared_links", tourgen.Shape{Trucks: 2, Loads: true, Instants: true, Links: 6}},
}

// plantedPlan returns a plan with tours of 30 stops or more, which the referee knows to have a schedule.
func plantedPlan(t *testing.T, seed uint64, shape tourgen.Shape, mostStops int) *plans.Plan {
	t.Helper()
	shape.StopsEach = 30 + rand.New(rand.NewPCG(seed, 6)).IntN(mostStops-29)
	plan, schedule := tourgen.Planted(seed, shape)
	rules := referee.Read(plan)
	routes := rules.Listed()
	for _, route := range routes {
		// Stops are numbered in the planted order.
		slices.SortFunc(route, func(a, b plans.StopName) int { return cmp.Or(len(a)-len(b), cmp.Compare(a, b)) })
	}
	day := rules.Hurry(referee.Day{Routes: routes}, 0)
	for event, at := range day.Times {
		if schedule[event] != at {
			t.Fatalf("%s is planted at %v, but the referee has it at %v", event, schedule[event], at)
		}
	}
	if broken := rules.Broken(day); len(broken) > 0 {
		t.Fatalf("the planted day breaks %q", broken)
	}
	return plan
}

func TestPlantedToursAreFoundAndDriven(t *testing.T) {
	var allFound, allTried int
	for _, kind := range plantedKinds {
		t.Run(kind.name, func(t *testing.T) {
			var found, tried int
			eachSeed(t, 3, func(t *testing.T, seed uint64, _ *rand.Rand) {
				compiled := compileTours(t, plantedPlan(t, seed, kind.shape, 100))
				if tried++; compiled.Undecided() {
					t.Log("undecided")
					return
				}
				if found++; !compiled.Feasible() {
					t.Fatal("a plan that has a schedule is called infeasible")
				}
				for _, policy := range tourPolicies {
					if policy == dispatch.Earliest && seed%3 > 0 {
						continue // it searches at every departure, and takes seconds for a day
					}
					t.Run(string(policy), func(t *testing.T) { startRefereed(t, compiled, policy, mishaps{}, seed).finishUnharmed() })
				}
			})
			t.Logf("routes were found for %d of %d plans", found, tried)
			allFound, allTried = allFound+found, allTried+tried
		})
	}
	if allTried-allFound > (allTried+9)/10 {
		t.Errorf("routes were found for only %d of %d plans", allFound, allTried)
	}
}
