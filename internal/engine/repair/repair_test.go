package repair_test

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/lab/brute"
	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/plans"
)

// The horizon leaves room for the longest wait after the latest now.
const nodes, horizon = 4, 12

func unlimited() *search.Meter { return &search.Meter{Left: search.Unlimited} }

// drawTrouble returns a problem that often has no schedule. Its orderings lead to
// later nodes and its facts come first, so only deadlines need be given up.
func drawTrouble(t *rapid.T) (*dtp.Problem, dtp.Moment) {
	p := brute.Problem(t, nodes, 8, func() dtp.Disjunct {
		e := brute.Edge(t, nodes)
		if e.From < e.To {
			return dtp.Disjunct{{Edge: stp.Edge{From: e.From, To: e.To, Gap: brute.Time(t, "least", 1, 3)}}}
		}
		return dtp.Disjunct{{Edge: stp.Edge{From: e.From, To: e.To, Gap: -brute.Time(t, "most", 0, 3)}, Deadline: true}}
	})
	at := dtp.Moment{Facts: stp.NoFacts(nodes), Now: brute.Time(t, "now", 0, 3)}
	if plangen.OneIn(t, "fact", 2) {
		at.Facts[1] = brute.Time(t, "at", 0, int(at.Now))
	}
	return p, at
}

// cost is how many constraints are lost at priority 1 and 0, and by how much in all.
type cost [3]plans.Time

func (c *cost) add(constraint dtp.Constraint, by plans.Time) {
	c[1-constraint.Priority]++
	c[2] += by
}

// costOf returns false for a schedule that breaks an ordering which it could keep.
func costOf(p *dtp.Problem, facts, times stp.Schedule) (total cost, allowed bool) {
	for _, c := range p.Constraints {
		if c.Met(times) >= 0 {
			continue
		}
		pastSaving := !slices.ContainsFunc(c.Disjuncts, func(d dtp.Disjunct) bool { return facts.KnownShortfall(d[0].Edge) <= 0 })
		by := plans.Forever
		for _, d := range c.Disjuncts {
			if d[0].Deadline || pastSaving {
				by = min(by, times.Shortfall(d[0].Edge))
			}
		}
		if by == plans.Forever {
			return total, false
		}
		total.add(c, by)
	}
	return total, true
}

func TestNoScheduleCostsLessThanTheRepair(t *testing.T) {
	plangen.Check(t, func(t *rapid.T) {
		p, at := drawTrouble(t)
		least := cost{plans.Forever}
		for _, times := range brute.Schedules(at, horizon) {
			if c, allowed := costOf(p, at.Facts, times); allowed && slices.Compare(c[:], least[:]) < 0 {
				least = c
			}
		}
		found := repair.Find(p, at, nil, unlimited())
		var told cost
		for _, c := range found.GivenUp {
			told.add(p.Constraints[c.Index], c.By)
		}
		if witnessed, _ := costOf(p, at.Facts, found.Space.Witness()); told != least || witnessed != least {
			t.Fatalf("gives up %v and its witness %v, want %v, at %v in %v", told, witnessed, least, at, p.Constraints)
		}
	})
}

func TestThereIsARepairOnAnyBudget(t *testing.T) {
	plangen.Check(t, func(t *rapid.T) {
		p, at := drawTrouble(t)
		found := repair.Find(p, at, nil, &search.Meter{Left: int64(plangen.Uniform(t, "steps", 100))})
		times := found.Space.Witness()
		if !found.Space.Problem.Meets(times) || found.Loose != nil && !found.Loose.Meets(times) {
			t.Fatalf("%v does not meet the repair", times)
		}
		for _, c := range p.Constraints {
			if c.Met(times) < 0 && !slices.ContainsFunc(found.GivenUp, func(given repair.Concession) bool { return given.Index == c.Index }) {
				t.Fatalf("%v breaks constraint %d, which is not among %v", times, c.Index, found.GivenUp)
			}
		}
	})
}

func TestAConflictLeavesNoScheduleAndNeedsEachConstraint(t *testing.T) {
	plangen.Check(t, func(t *rapid.T) {
		p, at := drawTrouble(t)
		schedules := brute.Schedules(at, horizon)
		feasible := func(constraints []dtp.Constraint) bool {
			return slices.ContainsFunc(schedules, (&dtp.Problem{Events: p.Events, Constraints: constraints}).Meets)
		}
		conflict, verdict := repair.Explain(p, repair.Setting{Moment: at}, unlimited())
		if (verdict == search.Feasible) != feasible(p.Constraints) {
			t.Fatalf("verdict %d", verdict)
		}
		if verdict != search.Feasible && (feasible(conflict.Constraints) || !conflict.Irreducible || conflict.Miss <= 0) {
			t.Fatalf("%+v is no irreducible conflict", conflict)
		}
		for i := range conflict.Constraints {
			if !feasible(slices.Delete(slices.Clone(conflict.Constraints), i, i+1)) {
				t.Fatalf("%+v can do without its constraint %d", conflict, i)
			}
		}
	})
}

func TestWhatIsGivenUpFirst(t *testing.T) {
	limit := func(index plans.ConstraintIndex, e stp.Edge) dtp.Constraint {
		return dtp.Constraint{Index: index, Expectation: index == dtp.Unlisted, Disjuncts: []dtp.Disjunct{{{Edge: e, Deadline: e.Gap < 0}}}}
	}
	// Node 1 comes by 2 and node 2 at most 3 after it, but not before 9.
	early, opens, soonAfter := limit(0, stp.Edge{From: 1, Gap: -2}), limit(1, stp.Edge{To: 2, Gap: 9}), stp.Edge{From: 2, To: 1, Gap: -3}
	urgent := limit(2, soonAfter)
	urgent.Priority = 1
	for name, c := range map[string]struct {
		last dtp.Constraint
		want []repair.Concession
	}{
		"the later of two equal deadlines":  {limit(2, soonAfter), []repair.Concession{{Index: 2, By: 4}}},
		"the lower priority":                {urgent, []repair.Concession{{Index: 0, By: 4}}},
		"an expectation, which is unlisted": {limit(dtp.Unlisted, soonAfter), nil},
	} {
		p := &dtp.Problem{Events: make([]dtp.Event, 3), Constraints: []dtp.Constraint{early, opens, c.last}}
		if got := repair.Find(p, p.InitialMoment(), nil, unlimited()).GivenUp; !slices.Equal(got, c.want) {
			t.Errorf("%s: gives up %v, want %v", name, got, c.want)
		}
	}
}

func TestMergeKeepsTheLargerOfTwoConcessions(t *testing.T) {
	got := repair.Merge([]repair.Concession{{1, 5}, {4, 2}, {7, 9}}, []repair.Concession{{0, 1}, {4, 3}, {7, 1}})
	if want := []repair.Concession{{0, 1}, {1, 5}, {4, 3}, {7, 9}}; !slices.Equal(got, want) {
		t.Errorf("%v, want %v", got, want)
	}
}
