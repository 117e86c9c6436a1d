package compile_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/plans"
)

// trucks returns a plan in which each truck makes its stops, a minute each, in
// any order, beginning the last by a limit.
func trucks(count, stops int, limit plans.Time) *plans.Plan {
	plan := &plans.Plan{Name: "trucks", Unit: plans.Minute}
	after := func(a, b plans.EventName) plans.Disjunct {
		return plans.Disjunct{{From: a, To: b, Min: plans.Minute, Max: plans.Forever}}
	}
	for truck := range count {
		for stop := range stops {
			name := plans.EventName(fmt.Sprintf("t%d_s%d", truck, stop))
			for _, other := range plan.Events[truck*stops:] {
				plan.Constraints = append(plan.Constraints, plans.Constraint{Any: []plans.Disjunct{after(other.Name, name), after(name, other.Name)}})
			}
			plan.Events = append(plan.Events, plans.Event{Name: name})
			plan.Constraints = append(plan.Constraints, plans.Constraint{Any: []plans.Disjunct{{{From: plans.Start, To: name, Max: limit}}}})
		}
	}
	return plan
}

func TestIndependentTrucksAreASum(t *testing.T) {
	var shares []float64
	options := compile.Options{Progress: func(done float64) { shares = append(shares, done) }}
	one, errOne := compile.Compile(t.Context(), trucks(1, 5, plans.Hour), compile.Options{})
	ten, errTen := compile.Compile(t.Context(), trucks(10, 5, plans.Hour), options)
	if err := errors.Join(errOne, errTen); err != nil {
		t.Fatal(err)
	}
	s := ten.Summary()
	if s.Labelings.String() != "619173642240000000000" || s.Parts != 10 || s.Nodes != 10*one.Summary().Nodes { // 120 to the 10th
		t.Errorf("%+v", s)
	}
	if !slices.IsSorted(shares) || shares[len(shares)-1] < 0.999 {
		t.Errorf("progress went %v", shares)
	}
}

func TestEqualRemaindersAreListedOnce(t *testing.T) {
	// Six rounds of four stops, each round in an hour of its own.
	plan := trucks(1, 24, 6*plans.Hour)
	for i, stop := range plan.Events {
		opens := plans.Time(i/4) * plans.Hour
		round := plans.Bound{From: plans.Start, To: stop.Name, Min: opens, Max: opens + 30*plans.Minute}
		plan.Constraints = append(plan.Constraints, plans.Constraint{Any: []plans.Disjunct{{round}}})
	}
	compiled, err := compile.Compile(t.Context(), plan, compile.Options{Budget: 1_000_000})
	if err != nil {
		t.Fatal(err)
	}
	if s := compiled.Summary(); !s.Complete || s.Labelings.Int64() != 24*24*24*24*24*24 {
		t.Errorf("%+v", s)
	}
}

func TestTheContextEndsAHardVerdict(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := compile.Compile(ctx, trucks(1, 30, 28*plans.Minute), compile.Options{}); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}
