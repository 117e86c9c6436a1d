package repair_test

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/lab/brute"
	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/plans"
)

// waitsForRoom reports whether the resource is within its capacity whenever a use is under way that had not begun.
func waitsForRoom(r *stp.Resource, facts, times stp.Schedule) bool {
	for _, u := range r.Uses {
		for at := times[u.From]; at < u.End(times) && !facts.Known(u.From); at++ {
			idle := func(other stp.Use) bool { return at < times[other.From] || at >= other.End(times) }
			if stp.TotalAmount(slices.DeleteFunc(slices.Clone(r.Uses), idle)) > r.Capacity {
				return false
			}
		}
	}
	return true
}

// The uses that have begun may already exceed the capacity.
func TestARepairWaitsForRoomAtTheLeastCost(t *testing.T) {
	const nodes, horizon = 6, 11
	plangen.CheckFew(t, 400, func(t *rapid.T) {
		r := &stp.Resource{Capacity: 2 + plangen.Uniform(t, "capacity", 3)}
		at := dtp.Moment{Facts: stp.NoFacts(nodes), Now: 1}
		deadlines := &dtp.Problem{Events: make([]dtp.Event, nodes)}
		begun := stp.Node(2 + plangen.Uniform(t, "begun", 1))
		for n := stp.Node(1); n < nodes; n++ {
			r.Uses = append(r.Uses, stp.Use{From: n, To: n, Lasts: brute.Time(t, "lasts", 1, 3), Amount: 1 + plangen.Uniform(t, "amount", r.Capacity-1)})
			if n <= begun {
				at.Facts[n] = brute.Time(t, "at", 0, 1)
				continue
			}
			deadline := dtp.Disjunct{{Edge: stp.Edge{From: n, Gap: -brute.Time(t, "by", 1, 6)}, Deadline: true}}
			deadlines.Constraints = append(deadlines.Constraints, dtp.Constraint{Index: plans.ConstraintIndex(n), Disjuncts: []dtp.Disjunct{deadline}})
		}
		least := cost{plans.Forever}
		for _, times := range brute.Schedules(at, horizon) {
			if c, _ := costOf(deadlines, at.Facts, times); slices.Compare(c[:], least[:]) < 0 && waitsForRoom(r, at.Facts, times) {
				least = c
			}
		}
		p := &dtp.Problem{Events: deadlines.Events, Constraints: append(slices.Clone(deadlines.Constraints), dtp.Constraint{Disjuncts: []dtp.Disjunct{{}}, Resource: r})}
		times := repair.Find(p, at, nil, unlimited()).Space.Witness()
		if got, _ := costOf(deadlines, at.Facts, times); got != least || !waitsForRoom(r, at.Facts, times) {
			t.Fatalf("%v costs %v, want %v, at %v with %+v", times, got, least, at, r)
		}
	})
}
