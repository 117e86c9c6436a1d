package plans_test

import (
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/internal/lab/brute"
	"github.com/dispatcher/dispatcher/internal/lab/naive"
	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/plans"
)

const yard = `
unit: m
events: [a, b]
travel: {places: [mill], times: [[0]]}
tours: [{truck: van, stops: [{name: mill}]}]
constraints:
  - name: docks
    capacity: 2
    uses: [{from: a, to: b}, {from: a, lasts: 20}, {from: start, to: b, lasts: 1h}, {stop: mill}]
`

func TestParseReadsEachFormOfUse(t *testing.T) {
	plan := parsed(t, yard)
	wantSame(t, plan.Constraints[0].Resource, &plans.Resource{Capacity: 2, Uses: []plans.Use{
		{From: "a", To: "b"}, {From: "a", To: "a", Lasts: 20 * plans.Minute},
		{From: plans.Start, To: "b", Lasts: plans.Hour}, {From: "mill.begin", To: "mill.done"},
	}})
	wantSame(t, plan.Constraints[0].String(), "at most 2 at a time of a to b and a for 20m and start to 1h after b and mill.begin to mill.done")
	wantSame(t, schemaCheck(t)(yard), nil)
	readsBack(t, plan)
}

func TestFaultyResourcesAreRefused(t *testing.T) {
	check := schemaCheck(t)
	for keys, want := range map[string]struct {
		fault    string
		inSchema bool
	}{
		"capacity: 2":                                  {"a resource needs", true},
		"capacity: 0, uses: []":                        {"the capacity of a resource is from 1 to 1000, not 0", true},
		"capacity: 1.5, uses: []":                      {"capacity", true},
		"uses: [], to: a, min: 1":                      {"no to of its own", true},
		"uses: [], expectation: true":                  {"a resource cannot be an expectation", true},
		"uses: [{to: a}]":                              {"a use needs", true},
		"uses: [{from: a}]":                            {`the use from "a" needs another event as to, or a time above 0 as lasts`, true},
		"uses: [{from: a, stop: s}]":                   {"either stop, or from and to", true},
		"uses: [{from: a, last: 1}]":                   {`did you mean "lasts"`, true},
		"any: [{uses: []}]":                            {`"uses"`, true},
		"uses: [{from: a, to: b, amount: 0}]":          {"the amount of a use is from 1 to the resource's capacity, not 0", true},
		"uses: [{from: a, to: b, amount: 1.5}]":        {"amount must be a whole number", true},
		"uses: [{from: a, to: b, amount: }]":           {"amount has no value", true},
		"uses: [{from: a, to: b, amount: 2}]":          {"capacity is only 1", false},
		"uses: [{from: a, to: c}]":                     {`unknown event "c"`, false},
		"uses: [{stop: s}]":                            {`unknown stop "s"`, false},
		"uses: [{from: a, to: start}]":                 {`cannot end at "start"`, false},
		"uses: [{from: a, to: b, lasts: -1}]":          {"lasts must not be negative", false},
		"uses: [" + manyUses(1001) + "]":               {"1001 uses of one resource are more than the limit of 1000", true},
		strings.Repeat(fullYard+"}, {", 10) + fullYard: {"more than the limit of 10000 uses in all", false},
	} {
		text := "events: [a, b]\nconstraints: [{" + keys + "}]"
		_, err := plans.Parse("plan.yaml", []byte(text))
		wantFault(t, err, "plan.yaml:2: ")
		wantFault(t, err, want.fault)
		if want.inSchema && check(text) == nil {
			t.Errorf("the schema accepts %.80s", keys)
		}
	}
}

func manyUses(count int) string { return strings.Repeat("{from: a, to: b}, ", count) }

var fullYard = "uses: [" + manyUses(plans.MaxUses) + "]"

func TestAResourceHoldsJustIfItDoesWrittenOut(t *testing.T) {
	shape := plangen.Shape{Events: 6, Uses: 6, Fine: true}
	plangen.Check(t, func(t *rapid.T) {
		holdsAsWrittenOut(t, shape.Draw(t))
		holdsAsWrittenOut(t, brute.DrawAmounts(t, shape.Draw(t)))
	})
}

func holdsAsWrittenOut(t *rapid.T, sample plangen.Sample) {
	readsBack(t, sample.Plan)
	for _, event := range sample.Plan.Events {
		if plangen.OneIn(t, "moved", 3) {
			sample.Hidden[event.Name] = sample.Span(t, "time", plangen.Horizon)
		}
	}
	if got, want := sample.Plan.Broken(sample.Hidden), naive.WrittenOut(sample.Plan).Broken(sample.Hidden); (len(got) == 0) != (len(want) == 0) {
		t.Fatalf("%v breaks %v, and written out %v", sample.Hidden, got, want)
	}
}

const crew = `
unit: m
events: [a, b]
constraints:
  - name: crew
    capacity: 5
    uses:
      - {from: a, lasts: 10, amount: 5}
      - {from: b, lasts: 10, amount: 1}
`

func TestAnAmountIsReadAndWritten(t *testing.T) {
	plan := parsed(t, crew)
	wantSame(t, plan.Constraints[0].String(), "at most 5 at a time of a for 10m with amount 5 and b for 10m")
	wantSame(t, schemaCheck(t)(crew), nil)
	readsBack(t, plan)
	plan.Constraints[0].Resource.Uses[1].Amount = -1
	wantFault(t, plan.Validate(), "uses[1]: the amount of a use is from 1 to the resource's capacity, not -1")
}

func TestAnAmountAboveTheCapacityIsRefusedAtItsLine(t *testing.T) {
	_, err := plans.Parse("plan.yaml", []byte(strings.Replace(crew, "amount: 1", "amount: 6", 1)))
	wantFault(t, err, "plan.yaml:9: ")
	wantFault(t, err, `the use from "b" has an amount of 6, but the resource's capacity is only 5`)
}

func TestACapacityMayFallBelowAnAmountThatIsOver(t *testing.T) {
	const lower = "replace_constraints: [{constraint: crew, capacity: 2, uses: [{from: a, to: b, amount: 5}]}]"
	plan := parsed(t, strings.Replace(crew, "{from: a, lasts: 10,", "{from: a, to: b,", 1))
	_, err := amend(t, plan, lower, plans.Times{"a": 0})
	wantFault(t, err, "has an amount of 5, but the resource's capacity is only 2")
	lowered := mustAmend(t, plan, lower, plans.Times{"a": 0, "b": 0})
	wantSame(t, lowered.Constraints[0].String(), "at most 2 at a time")
}

func TestWhatIsRemovedTakesItsUses(t *testing.T) {
	plan := mustAmend(t, parsed(t, yard), "{remove_events: [b], cancel_stops: [mill]}", nil)
	wantSame(t, plan.Constraints[0].String(), "at most 2 at a time of a for 20m")
	_, err := amend(t, plan, "pin: [{constraint: docks, disjunct: 0}]", nil)
	wantFault(t, err, "it is a resource")
}

func TestAStopThatIsCalledOffOnTheWayNeedsNoDock(t *testing.T) {
	plan := mustAmend(t, parsed(t, yard), "cancel_stops: [mill]", plans.Times{"mill.go": 0})
	wantSame(t, len(plan.Constraints[0].Resource.Uses), 3)
}
