package search

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/plans"
)

// yard is a small resource with all its schedules.
type yard struct {
	*rapid.T
	*Solver
	resource  *stp.Resource
	schedules []stp.Schedule
	// explained counts the explanations that have been checked.
	explained *int
}

const yardNodes, yardHorizon = 6, 6

func drawYard(t *rapid.T, explained *int) yard {
	y := yard{t, New(yardNodes, &Meter{Left: Unlimited}), &stp.Resource{Capacity: 1 + plangen.Uniform(t, "capacity", 1)}, nil, explained}
	largest := 1
	if plangen.OneIn(t, "amounts", 2) {
		y.resource.Capacity = 2 + plangen.Uniform(t, "units", 4)
		largest = y.resource.Capacity
	}
	grain := plans.Time(1 + plangen.Uniform(t, "grain", 2)/2)
	var edges []stp.Edge
	for n := stp.Node(1); n < yardNodes; n++ {
		edges = append(edges, stp.Edge{From: n, Gap: -yardHorizon})
		use := stp.Use{From: n, To: n, Lasts: plans.Time(1 + plangen.Uniform(t, "lasts", 3)), Amount: 1 + plangen.Uniform(t, "amount", largest-1)}
		if n+1 < yardNodes && plangen.OneIn(t, "ends at an event", 3) {
			n++
			use.To, use.Lasts = n, use.Lasts/3
			edges = append(edges, stp.Edge{From: n, Gap: -yardHorizon}, stp.Edge{From: use.From, To: n, Gap: plans.Time(plangen.Uniform(t, "takes", 3))})
		}
		use.Lasts = (use.Lasts + grain - 1) / grain * grain
		y.resource.Uses = append(y.resource.Uses, use)
	}
	y.Load(edges)
	times := make(stp.Schedule, yardNodes)
	for n := 1; n < yardNodes; {
		if !slices.ContainsFunc(edges, func(e stp.Edge) bool { return times.Shortfall(e) > 0 }) && !y.overloads(times, nil, 0) {
			y.schedules = append(y.schedules, slices.Clone(times))
		}
		for n = 1; n < yardNodes && times[n] == yardHorizon; n++ {
			times[n] = 0
		}
		if n < yardNodes {
			times[n]++
		}
	}
	y.AddResource(True, y.resource)
	y.propagators[0] = y
	return y
}

// overloads reports whether some uses that all overlap, with more from the index from on, exceed the capacity.
func (y yard) overloads(times stp.Schedule, some []stp.Use, from int) bool {
	for i := from; i < len(y.resource.Uses); i++ {
		u := y.resource.Uses[i]
		apart := func(other stp.Use) bool {
			return times.Shortfall(u.Before(other)) <= 0 || times.Shortfall(other.Before(u)) <= 0
		}
		if !slices.ContainsFunc(some, apart) && y.overloads(times, append(some, u), i+1) {
			return true
		}
	}
	return stp.TotalAmount(some) > y.resource.Capacity
}

// meeting returns the schedules that meet some literals. An order is on just if its edge holds.
func (y yard) meeting(lits []Lit) (met []stp.Schedule) {
	for _, times := range y.schedules {
		fails := func(l Lit) bool {
			if l.side >= y.firstBool {
				e := y.guarded[y.firstGuarded[l.side&^1-y.firstBool]].Edge
				return (times.Shortfall(e) <= 0) != (l.side&1 == 0)
			}
			return times[l.side/2]*plans.Time(1-2*(l.side&1)) < l.least
		}
		if !slices.ContainsFunc(lits, fails) {
			met = append(met, times)
		}
	}
	return met
}

// propagate holds what the resource's propagator says to the schedules.
func (y yard) propagate(s *Solver) bool {
	impossible := func(causes []Lit, also ...Lit) {
		if *y.explained++; slices.ContainsFunc(causes, func(l Lit) bool { return !s.Holds(l) }) {
			y.Fatalf("not all of %v hold", causes)
		}
		if met := y.meeting(append(also, causes...)); len(met) > 0 {
			y.Fatalf("%+v: %v meets the causes %v and %v", y.resource, met[0], causes, also)
		}
	}
	before := len(s.changes)
	ok := resourcePropagator{}.propagate(s)
	for i := before; i < len(s.changes); i++ {
		c := s.changes[i]
		impossible(s.appendExplanation(nil, c.reason.index), Lit{c.side, s.boundBefore(c.side, i+1)}.Not())
	}
	if !ok {
		impossible(s.conflict)
	}
	return ok
}

func TestResourcesExplainAndSolveAsTryingEveryScheduleDoes(t *testing.T) {
	explained := 0
	plangen.CheckFew(t, 600, func(t *rapid.T) {
		y := drawYard(t, &explained)
		for range 8 {
			var assumed []Lit
			for n := stp.Node(1); n < yardNodes; n++ {
				from := plangen.Uniform(t, "from", yardHorizon/2)
				assumed = append(assumed, AtLeast(n, plans.Time(from)), AtMost(n, plans.Time(from+plangen.Uniform(t, "width", yardHorizon))))
			}
			met := y.meeting(assumed)
			if y.cumulative.thresholds != nil && plangen.OneIn(t, "decides bounds", 2) {
				y.cumulative.hintedAt = y.conflicts - hintedConflicts
				y.cumulative.bumpBound(AtLeast(stp.Node(1+plangen.Uniform(t, "event", yardNodes-2)), plans.Time(plangen.Uniform(t, "at", yardHorizon))))
			}
			if verdict := y.Solve(assumed...); (verdict == Feasible) != (len(met) > 0) {
				t.Fatalf("%+v: the verdict is %d, with %d schedules", y.resource, verdict, len(met))
			}
			for n := stp.Node(1); n < yardNodes && len(met) > 0; n++ {
				for at := y.Earliest(n); at <= y.Latest(n); at++ {
					if !slices.ContainsFunc(met, func(times stp.Schedule) bool { return times[n] == at }) {
						t.Fatalf("%+v: a solution lets node %d be at %d", y.resource, n, at)
					}
				}
			}
			y.PopTo(0)
		}
	})
	if explained < 300 {
		t.Errorf("only %d explanations were checked", explained)
	}
}
