package chain_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/internal/engine/chain"
	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// sequence has events e1 to e40, each 10 ms or more after the one before.
func sequence(t *testing.T, more string) *dtp.Problem {
	t.Helper()
	events, constraints := []string{"e1"}, []string{}
	for i := 2; i <= 40; i++ {
		events, constraints = append(events, fmt.Sprint("e", i)), append(constraints, fmt.Sprintf("{from: e%d, to: e%d, min: 10}", i-1, i))
	}
	text := fmt.Sprintf("unit: ms\nevents: [%s]\nconstraints: [%s, %s]", strings.Join(events, ", "), strings.Join(constraints, ", "), more)
	plan, err := plans.Parse("sequence.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	parts, _ := dtp.Split(plans.NewCatalog(plan))
	return parts[0]
}

func TestWhatMakesAChain(t *testing.T) {
	for more, is := range map[string]bool{
		"{from: e4, to: e5, max: 20}":                     true,
		"{to: e9, min: 100, max: 200}":                    true,
		"{from: e1, to: e40, min: 400, max: 500}":         true,
		"{from: e2, to: e40, max: 500}":                   false,
		"{from: e2, to: e4, min: 30}":                     false,
		"{from: e40, to: e1, min: 0}":                     false,
		"{any: [{to: e9, max: 90}, {to: e9, min: 200}]}":  false,
		"{all: [{to: e9, max: 90}, {to: e20, max: 200}]}": false,
	} {
		if got := chain.New(sequence(t, more)) != nil; got != is {
			t.Errorf("with %s: a chain is %v", more, got)
		}
	}
}

func TestAStretchTakesInTheDeadlineThatADelayLosesFirst(t *testing.T) {
	p := sequence(t, "{to: e20, max: 250}, {to: e30, max: 320}, {to: e40, max: 500}")
	s := chain.New(p).Begin(p.InitialMoment().Facts).Stretch(4, 1)
	last := s.Problem.Constraints[len(s.Problem.Constraints)-1]
	if want := (stp.Edge{From: 4, Gap: -60}); len(s.Problem.Events) != 5 || last.Index != 40 || last.Disjuncts[0][0].Edge != want {
		t.Errorf("%+v", s.Problem)
	}
}
