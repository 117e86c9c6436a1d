package dispatch_test

import (
	"errors"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/plans"
)

// citedPlan keeps only what a conflict cites, and turns its facts and now into
// constraints. The cited constraints come first.
func (t *trial) citedPlan(conflict *dispatch.Conflict, now plans.Time, facts plans.Times) *plans.Plan {
	cited := &plans.Plan{Events: slices.Clone(t.Plan.Events)}
	for _, c := range conflict.Constraints {
		cited.Constraints = append(cited.Constraints, t.Plan.Constraints[c.Index])
	}
	for i, event := range cited.Events {
		if !slices.Contains(conflict.Expectations, event.Name) {
			cited.Events[i].After = nil
		}
		b := plans.Bound{From: plans.Start, To: event.Name, Min: now, Max: plans.Forever}
		if at, isCited := conflict.Facts[event.Name]; isCited {
			trialEqual(t, "cited time of "+string(event.Name), at, facts[event.Name])
			b.Min, b.Max = at, at
		} else if _, done := facts[event.Name]; done {
			continue
		}
		cited.Constraints = append(cited.Constraints, plans.Constraint{Any: []plans.Disjunct{{b}}})
	}
	return cited
}

// irreducible checks that what a conflict cites leaves no schedule, and that
// each of its constraints is needed for that.
func (t *trial) irreducible(conflict *dispatch.Conflict, now plans.Time, facts plans.Times) {
	t.Helper()
	if conflict == nil || !conflict.Irreducible || conflict.Message == "" || conflict.Miss < 0 {
		t.Fatalf("conflict is %+v", conflict)
	}
	cited := t.citedPlan(conflict, now, facts)
	if t.twinOf(cited).Labelings() > 0 {
		t.Fatalf("what the conflict cites has a schedule: %+v", *conflict)
	}
	for i, c := range conflict.Constraints {
		less := *cited
		less.Constraints = slices.Delete(slices.Clone(cited.Constraints), i, i+1)
		if t.twinOf(&less).Labelings() == 0 {
			t.Fatalf("the conflict does not need constraint %d: %+v", c.Index, *conflict)
		}
	}
}

func TestConflictsAreIrreducible(t *testing.T) {
	plangen.Check(t, func(rt *rapid.T) {
		t := drawTrial(rt, trialShape)
		if t.twin.Labelings() == 0 {
			_, err := dispatch.New(t.compiled, dispatch.Options{})
			refusal, ok := errors.AsType[*dispatch.InfeasibleError](err)
			if !ok {
				t.Fatalf("an infeasible plan starts with error %v", err)
			}
			t.irreducible(&refusal.Conflict, 0, nil)
		}
		now, facts := t.anyMoment()
		if answer := t.ask(t.suppose(now, facts), dispatch.Question{}); !answer.Feasible {
			t.irreducible(answer.Explanation, now, facts)
			var indexes []plans.ConstraintIndex
			for _, c := range answer.Explanation.Constraints {
				indexes = append(indexes, c.Index)
			}
			trialEqual(t, "indexes", answer.Conflict, indexes)
		}
	})
}

func TestWhyExplainsExactlyTheEventsThatAreNotLive(t *testing.T) {
	plangen.Check(t, func(rt *rapid.T) {
		t := drawTrial(rt, trialFeasible)
		now, facts := t.anyMoment()
		twin := t.twin.Suppose(now, facts)
		for _, event := range t.Plan.Events {
			if _, done := facts[event.Name]; done || event.Observed || !twin.Feasible() {
				continue
			}
			why := t.ask(t.suppose(now, facts), dispatch.Question{Why: event.Name}).Why
			if why.Possible != twin.Live(event.Name) || why.Possible != (why.Conflict == nil) || why.Message == "" {
				t.Fatalf("%+v, but live is %v", *why, twin.Live(event.Name))
			}
		}
	})
}
