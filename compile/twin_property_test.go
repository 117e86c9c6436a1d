package compile_test

import (
	"bytes"
	"context"
	"errors"
	"math/big"
	"os/exec"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/internal/files/smt"
	"github.com/dispatcher/dispatcher/internal/lab/naive"
	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/internal/lab/z3"
	"github.com/dispatcher/dispatcher/plans"
)

var twinShape = plangen.Shape{Events: 8, Constraints: 11, Observed: true, After: true}

func twinOf(t *rapid.T, plan *plans.Plan) *naive.Form {
	form, err := naive.Compile(plan)
	if err != nil {
		t.Fatal(err)
	}
	return form
}

func twinCompile(t *rapid.T, plan *plans.Plan, options compile.Options) *compile.Compiled {
	compiled, err := compile.Compile(context.Background(), plan, options)
	if err != nil {
		t.Fatal(err)
	}
	return compiled
}

func twinBudget(t *rapid.T) compile.Budget {
	return rapid.SampledFrom([]compile.Budget{0, compile.VerdictOnly, 1, 10, 50, 200, 1000}).Draw(t, "budget")
}

func TestLabelingsAreTheTwinsOrALowerBound(t *testing.T) {
	plangen.Check(t, func(t *rapid.T) {
		plan, budget := twinShape.Draw(t).Plan, twinBudget(t)
		want := int64(twinOf(t, plan).Labelings())
		got := twinCompile(t, plan, compile.Options{Budget: budget}).Summary()
		order := got.Labelings.Cmp(big.NewInt(want))
		switch {
		case got.Feasible != (want > 0), got.Feasible != (got.Labelings.Sign() > 0):
			t.Fatalf("feasible is %v with %v labelings; the twin has %d", got.Feasible, got.Labelings, want)
		case order > 0, got.Complete && order != 0:
			t.Fatalf("%v labelings (complete: %v); the twin has %d", got.Labelings, got.Complete, want)
		case budget == 0 && !got.Complete:
			t.Fatal("a small plan is not complete under the default budget")
		}
	})
}

func TestFileDependsOnPlanAndBudgetAlone(t *testing.T) {
	plangen.CheckFew(t, 200, func(t *rapid.T) {
		plan, budget := twinShape.Draw(t).Plan, twinBudget(t)
		write := func(c *compile.Compiled) []byte {
			file, err := c.MarshalBinary()
			if err != nil {
				t.Fatal(err)
			}
			return file
		}
		compiled := twinCompile(t, plan, compile.Options{Budget: budget, Workers: 1})
		file := write(compiled)
		if !bytes.Equal(file, write(twinCompile(t, plan, compile.Options{Budget: budget, Workers: 4}))) {
			t.Fatal("four workers write another file than one")
		}
		loaded, err := compile.Load(file)
		if err != nil {
			t.Fatal(err)
		}
		got, want := loaded.Summary(), compiled.Summary()
		if got.Feasible != want.Feasible || got.Complete != want.Complete || got.Labelings.Cmp(want.Labelings) != 0 {
			t.Fatalf("loaded %+v, compiled %+v", got, want)
		}
		if !bytes.Equal(file, write(loaded)) {
			t.Fatal("a loaded plan writes another file")
		}
	})
}

func TestOutlineIsTrueOfTheTwinsLabelings(t *testing.T) {
	plangen.CheckFew(t, 300, func(t *rapid.T) {
		plan := plangen.Shape{Events: 6, Constraints: 7, Feasible: true}.Draw(t).Plan
		having := func(picks ...compile.Pick) *naive.Form {
			pinned := *plan
			pinned.Constraints = slices.Clone(plan.Constraints)
			for _, p := range picks {
				pinned.Constraints[p.Constraint].Any = plan.Constraints[p.Constraint].Any[p.Disjunct:][:1]
			}
			return twinOf(t, &pinned)
		}
		holds := func(form *naive.Form, bounds []plans.Bound) {
			for _, b := range bounds {
				if gap := form.Start().Gap(b.From, b.To); gap[0].Min < b.Min || gap[len(gap)-1].Max > b.Max {
					t.Fatalf("%+v does not hold in every labeling: the gap is %v", b, gap)
				}
			}
		}
		budget := twinBudget(t)
		outline := twinCompile(t, plan, compile.Options{Budget: budget}).Outline(context.Background())
		holds(having(), slices.Concat(outline.Shared, outline.Windows))
		for _, choice := range outline.Choices {
			form := having(choice.Pick)
			// Only a compile with enough budget proves every impossible pick so.
			if possible := form.Labelings() > 0; choice.Possible != possible && (possible || budget == 0) {
				t.Fatalf("%+v is in %d labelings", choice, form.Labelings())
			}
			if form.Labelings() == 0 {
				continue
			}
			holds(form, choice.Tightens)
			for _, other := range choice.Implies {
				if having(choice.Pick, other).Labelings() != form.Labelings() {
					t.Fatalf("%+v does not imply %+v", choice.Pick, other)
				}
			}
			for _, other := range choice.RulesOut {
				if other.Constraint != choice.Constraint && having(choice.Pick, other).Labelings() > 0 {
					t.Fatalf("%+v does not rule out %+v", choice.Pick, other)
				}
			}
		}
	})
}

func TestControlAgreesWithTheReductionRules(t *testing.T) {
	plangen.Check(t, func(t *rapid.T) {
		plan := plangen.Shape{Events: 8, Constraints: 8, Observed: true, AlwaysAfter: true, Feasible: true}.Draw(t).Plan
		want := compile.Uncontrollable
		if !slices.ContainsFunc(plan.Events, func(e plans.Event) bool { return e.Observed }) {
			want = compile.NoUncertainty
		} else if twinOf(t, plan).Controllable() {
			want = compile.Controllable
		}
		if got := twinCompile(t, plan, compile.Options{Budget: twinBudget(t)}).Control(context.Background()); got != want {
			t.Fatalf("control is %v, want %v", got, want)
		}
	})
}

// Plans of this size make the search learn, jump back and restart.
func TestVerdictAgreesWithZ3OnHardPlans(t *testing.T) {
	solver, err := z3.Start()
	if errors.Is(err, exec.ErrNotFound) {
		t.Skip("z3 is not installed")
	} else if err != nil {
		t.Fatal(err)
	}
	defer solver.Close()
	solver.Send("(set-logic QF_IDL)")
	plangen.CheckFew(t, 60, func(t *rapid.T) {
		plan := plangen.Hard(t, 22)
		defer solver.Send("(pop)")
		want, err := solver.Satisfiable(context.Background(), "(push)", smt.Assertions(plan, false), "(check-sat)")
		if err != nil {
			t.Fatal(err)
		}
		if got := twinCompile(t, plan, compile.Options{Budget: compile.VerdictOnly}).Feasible(); got != want {
			t.Fatalf("feasible is %v, but Z3 says %v", got, want)
		}
	})
}
