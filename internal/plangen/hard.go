package plangen

import (
	"fmt"
	"math/rand/v2"

	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/plans"
)

// Hard draws a plan of up to the given number of events that takes real search:
// two-way choices between random pairs, or jobs on shared machines, about as
// tight as can be met. It comes from one seed, so only its size shrinks.
func Hard(t *rapid.T, events int) *plans.Plan {
	random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
	plan := &plans.Plan{Name: "hard", Unit: plans.Millisecond}
	for i := range 4 + Uniform(t, "events", events-4) {
		plan.Events = append(plan.Events, plans.Event{Name: plans.EventName(fmt.Sprint("e", i))})
	}
	if rapid.Bool().Draw(t, "machines") {
		shareMachines(plan, random)
	} else {
		tangle(plan, random)
	}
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
