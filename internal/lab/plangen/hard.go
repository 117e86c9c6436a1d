package plangen

import (
	"fmt"
	"math/rand/v2"

	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/plans"
)

// Hard draws a plan of up to the given number of events that takes real search:
// two-way choices between random pairs, jobs on shared machines or stops with
// windows, about as tight as can be met. It comes from one seed, so only its
// size shrinks.
func Hard(t *rapid.T, events int) *plans.Plan {
	random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
	plan := &plans.Plan{Name: "hard", Unit: plans.Millisecond}
	for i := range 4 + Uniform(t, "events", events-4) {
		plan.Events = append(plan.Events, plans.Event{Name: plans.EventName(fmt.Sprint("e", i))})
	}
	kinds := []func(*plans.Plan, *rand.Rand){tangle, shareMachines, visitStops}
	kinds[Uniform(t, "kind", len(kinds)-1)](plan, random)
	t.Log(Describe(plan))
	return plan
}

func require(plan *plans.Plan, anyOf ...plans.Bound) {
	var c plans.Constraint
	for _, b := range anyOf {
		c.Any = append(c.Any, plans.Disjunct{b})
	}
	plan.Constraints = append(plan.Constraints, c)
}

func follows(from, to plans.Event, by plans.Time) plans.Bound {
	return plans.Bound{From: from.Name, To: to.Name, Min: by, Max: plans.Forever}
}

func tangle(plan *plans.Plan, random *rand.Rand) {
	bound := func() plans.Bound {
		pair := random.Perm(len(plan.Events))
		return follows(plan.Events[pair[0]], plan.Events[pair[1]], plans.Time(random.IntN(201)-100))
	}
	for range len(plan.Events) * (4 + random.IntN(3)) {
		require(plan, bound(), bound())
	}
}

func shareMachines(plan *plans.Plan, random *rand.Rand) {
	const machines, longest = 3, 20
	takes := make([]plans.Time, len(plan.Events))
	var machine []int
	horizon := plans.Time(longest + random.IntN(longest) + len(plan.Events)*longest/2/machines)
	for i, event := range plan.Events {
		takes[i] = plans.Time(1 + random.IntN(longest))
		require(plan, plans.Bound{From: plans.Start, To: event.Name, Max: horizon - takes[i]})
		if i%machines == 0 {
			machine = append(machine, random.Perm(machines)...)
		} else {
			require(plan, follows(plan.Events[i-1], event, takes[i-1]))
		}
		for k, other := range plan.Events[:i] {
			if machine[k] == machine[i] {
				require(plan, follows(other, event, takes[k]), follows(event, other, takes[i]))
			}
		}
	}
}

// visitStops has drives that need not obey the triangle inequality.
func visitStops(plan *plans.Plan, random *rand.Rand) {
	const longest = 10
	span := func(most int) plans.Time { return plans.Time(random.IntN(most + 1)) }
	for i, event := range plan.Events {
		opens := span(len(plan.Events) * longest * 2 / 3)
		require(plan, plans.Bound{From: plans.Start, To: event.Name, Min: opens, Max: opens + longest + span(3*longest)})
		for _, other := range plan.Events[:i] {
			require(plan, follows(other, event, span(longest)), follows(event, other, span(longest)))
		}
	}
}
