package plangen

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/plans"
)

// Resource draws a resource for the plan. Its uses may share events and have no
// length, and its capacity is about what the hidden schedule needs.
func (s Sample) Resource(t *rapid.T) plans.Constraint {
	r, names := &plans.Resource{Capacity: 1}, s.Names()
	for range 2 + Uniform(t, "uses", max(0, s.shape.Uses-2)) {
		u := plans.Use{From: names[Uniform(t, "use from", len(names)-1)], To: names[1+Uniform(t, "use to", len(names)-2)]}
		if s.Hidden[u.To] < s.Hidden[u.From] {
			u.From, u.To = u.To, u.From
		}
		if u.From == u.To || OneIn(t, "lasts", 4) {
			u.Lasts = s.Grain + s.Span(t, "lasts", 4)
		}
		r.Uses = append(r.Uses, u)
	}
	c := plans.Constraint{Resource: r}
	for !c.Holds(s.Hidden) {
		r.Capacity++
	}
	if !s.shape.Feasible && r.Capacity > 1 && OneIn(t, "too small", 2) {
		r.Capacity--
	}
	return c
}

// Depot says which day at some docks to make.
type Depot struct {
	Trucks, Docks int
	// Slack is the most by which a truck's window is wider than its turn in a hidden
	// day with no idle dock, on either side.
	Slack plans.Time
	// Overrun, unless zero, has trucks report when they leave, up to so much later than planned.
	Overrun plans.Time
	Seed    uint64
}

// Plan returns a feasible plan in which truck 7 holds a dock from in7 to out7. The
// docks are its first constraint.
func (d Depot) Plan() *plans.Plan {
	random := rand.New(rand.NewPCG(d.Seed, 0)) //nolint:gosec // Tests must repeat.
	minutes := func(most plans.Time) plans.Time {
		return plans.Time(random.Int64N(int64(most/plans.Minute)+1)) * plans.Minute
	}
	docks := &plans.Resource{Capacity: d.Docks}
	plan := &plans.Plan{Name: "depot", Unit: plans.Minute, Constraints: []plans.Constraint{{Name: "docks", Resource: docks}}}
	free := make([]plans.Time, d.Docks)
	for _, truck := range random.Perm(d.Trucks) {
		in, out := plans.EventName(fmt.Sprint("in", truck)), plans.EventName(fmt.Sprint("out", truck))
		dock, takes := slices.Index(free, slices.Min(free)), 15*plans.Minute+minutes(30*plans.Minute)
		arrives := max(0, free[dock]-minutes(d.Slack))
		free[dock] += takes + d.Overrun
		leaves := plans.Event{Name: out}
		add := func(name string, b plans.Bound) {
			plan.Constraints = append(plan.Constraints, plans.Constraint{Name: fmt.Sprint(name, truck), Any: []plans.Disjunct{{b}}})
		}
		if d.Overrun > 0 {
			leaves.Observed, leaves.After = true, &plans.After{Event: in, Min: takes, Max: takes + d.Overrun}
		} else {
			add("unload ", plans.Bound{From: in, To: out, Min: takes, Max: plans.Forever})
		}
		add("arrival ", plans.Bound{From: plans.Start, To: in, Min: arrives, Max: plans.Forever})
		add("departure ", plans.Bound{From: plans.Start, To: out, Min: -plans.Forever, Max: free[dock] + minutes(d.Slack)})
		plan.Events = append(plan.Events, plans.Event{Name: in}, leaves)
		docks.Uses = append(docks.Uses, plans.Use{From: in, To: out})
	}
	random.Shuffle(len(docks.Uses), func(i, k int) { docks.Uses[i], docks.Uses[k] = docks.Uses[k], docks.Uses[i] })
	random.Shuffle(len(plan.Events), func(i, k int) { plan.Events[i], plan.Events[k] = plan.Events[k], plan.Events[i] })
	return plan
}
