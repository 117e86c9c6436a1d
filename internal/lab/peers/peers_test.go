package peers

import (
	"errors"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/internal/lab/naive"
	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/plans"
)

func TestEachMachineOfAShopIsOneSet(t *testing.T) {
	const jobs, machines = 5, 3
	found, others := findMachines(plangen.Shop(1, jobs, machines, 120).Constraints)
	if len(found) != machines || slices.ContainsFunc(found, func(m []task) bool { return len(m) != jobs }) {
		t.Errorf("found %v", found)
	}
	if slices.ContainsFunc(others, func(c plans.Constraint) bool { return len(c.Any) > 1 }) {
		t.Error("a choice is left over")
	}
}

func TestYicesAgreesWithTheNaiveDispatcher(t *testing.T) {
	yices, err := FindYices()
	if err != nil {
		t.Skip(err)
	}
	checkVerdicts(t, func(plan *plans.Plan) (Verdict, error) { return yices.Verdict(plan, time.Minute) })
}

func TestCPSATAgreesWithTheNaiveDispatcher(t *testing.T) {
	cpsat, err := StartCPSAT()
	if errors.Is(err, ErrMissing) {
		t.Skip(err)
	} else if err != nil {
		t.Fatal(err)
	}
	defer cpsat.Close()
	checkVerdicts(t, func(plan *plans.Plan) (Verdict, error) {
		return cpsat.solve(newCPModel(plan), cpsatTunings[0], time.Minute)
	})
}

func checkVerdicts(t *testing.T, solve func(*plans.Plan) (Verdict, error)) {
	plangen.CheckFew(t, 100, func(t *rapid.T) {
		var plan *plans.Plan
		if plangen.OneIn(t, "hard", 2) {
			plan = plangen.Hard(t, 6)
		} else {
			plan = plangen.Shape{Events: 5, Constraints: 7, Observed: true, After: true}.Draw(t).Plan
		}
		form, err := naive.Compile(plan)
		if err != nil {
			t.Skip(err)
		}
		if got, err := solve(plan); err != nil || got.Capped || got.Feasible != (form.Labelings() > 0) {
			t.Fatalf("got %+v, %v of a plan with %d labelings", got, err, form.Labelings())
		}
	})
}
