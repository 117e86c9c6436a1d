package z3_test

import (
	"errors"
	"os/exec"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/internal/files/smt"
	"github.com/dispatcher/dispatcher/internal/lab/naive"
	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/internal/lab/z3"
	"github.com/dispatcher/dispatcher/plans"
)

func startZ3(t *testing.T) *z3.Process {
	solver, err := z3.Start()
	if errors.Is(err, exec.ErrNotFound) {
		t.Skip("z3 is not installed")
	} else if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(solver.Close)
	return solver
}

func TestZ3AgreesWithTheNaiveDispatcher(t *testing.T) {
	solver, ctx := startZ3(t), t.Context()
	solver.Send("(set-logic QF_IDL)")
	plangen.Check(t, func(t *rapid.T) {
		plan := plangen.Shape{Events: 5, Constraints: 7, Observed: true, After: true}.Draw(t).Plan
		form, err := naive.Compile(plan)
		if err != nil {
			t.Fatal(err)
		}
		defer solver.Send("(pop)")
		feasible, err := solver.Satisfiable(ctx, "(push)", smt.Assertions(plan, false), "(check-sat)")
		if err != nil || feasible != (form.Labelings() > 0) {
			t.Fatalf("Z3 says %v, %v of a plan with %d labelings", feasible, err, form.Labelings())
		}
		if !feasible {
			return
		}
		times, err := solver.Model(ctx, plan)
		if err != nil || len(plan.Broken(times)) > 0 {
			t.Fatalf("model %v, %v does not meet the plan", times, err)
		}
		var outside []string
		for event, window := range form.Start().Windows() {
			outside = append(outside, smt.Outside(plans.Start, event, window))
		}
		if found, err := solver.Satisfiable(ctx, "(assert "+smt.Or(outside...)+")", "(check-sat)"); found || err != nil {
			t.Fatalf("Z3 finds a time outside the windows: %v, %v", found, err)
		}
	})
}

func TestACoarseScriptKeepsTheVerdictAndReadsInMilliseconds(t *testing.T) {
	solver, ctx := startZ3(t), t.Context()
	plangen.CheckFew(t, 60, func(t *rapid.T) {
		plan := plangen.Shape{Events: 5, Constraints: 7, Observed: true, After: true}.Draw(t).Plan
		form, err := naive.Compile(plan)
		if err != nil {
			t.Fatal(err)
		}
		feasible, err := solver.Satisfiable(ctx, "(reset)", smt.Script(plan))
		if err != nil || feasible != (form.Labelings() > 0) {
			t.Fatalf("Z3 says %v, %v of a plan with %d labelings", feasible, err, form.Labelings())
		}
		if !feasible {
			return
		}
		if times, err := solver.Model(ctx, plan); err != nil || len(plan.Broken(times)) > 0 {
			t.Fatalf("model %v, %v does not meet the plan", times, err)
		}
	})
}

func TestAnyNameIsSafe(t *testing.T) {
	solver := startZ3(t)
	names := []plans.EventName{"and", "-", "5", "c0", "a|b", `a\b`, "a b", "a%20b", "(", ";", `"`, "Zürich", "x\n(assert false)", "\xff"}
	plan := &plans.Plan{Name: "p\n(assert false)"}
	for i, name := range names {
		at := plans.Time(i)
		plan.Events = append(plan.Events, plans.Event{Name: name, Observed: true, After: &plans.After{Event: plans.Start, Min: at, Max: at}})
		plan.Constraints = append(plan.Constraints, plans.Constraint{Name: "c\r\n(assert false)", Any: []plans.Disjunct{{}}})
	}
	if feasible, err := solver.Satisfiable(t.Context(), smt.Script(plan)); !feasible || err != nil {
		t.Fatalf("feasible = %v, %v\n%s", feasible, err, smt.Script(plan))
	}
	times, err := solver.Model(t.Context(), plan)
	if err != nil {
		t.Fatal(err)
	}
	for i, name := range names {
		if times[name] != plans.Time(i) {
			t.Errorf("%q is at %d, want %d", name, times[name], i)
		}
	}
}

func TestCoreCitesConstraintsByIndex(t *testing.T) {
	bound := func(earliest, latest plans.Time) plans.Constraint {
		return plans.Constraint{Any: []plans.Disjunct{{{From: plans.Start, To: "a", Min: earliest, Max: latest}}}}
	}
	plan := &plans.Plan{Events: []plans.Event{{Name: "a"}}, Constraints: []plans.Constraint{bound(0, 9), bound(-5, -1)}}
	reply, err := startZ3(t).Ask(t.Context(), "(set-option :produce-unsat-cores true)", smt.Script(plan), "(get-unsat-core)")
	if got := strings.Join(strings.Fields(reply), " "); got != "unsat (c1)" || err != nil {
		t.Fatalf("got %q, %v", got, err)
	}
}
