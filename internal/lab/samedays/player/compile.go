package main

import (
	"context"
	"fmt"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// compile notes the verdict on a plan and what can be asked before a run. It returns nil if there is nothing to run.
func (s *session) compile(plan *plans.Plan) *compile.Compiled {
	options := compile.Options{
		Budget:        pick(s.dice, compile.VerdictOnly, compile.NoSearch, 2000, 100_000, 1_000_000, 1_000_000),
		VerdictBudget: pick[compile.Budget](s.dice, 300, 20_000, 2_000_000, 2_000_000, 2_000_000, 2_000_000),
		Workers:       1,
	}
	if isSmall(plan) && s.oneIn(2) {
		options = compile.Options{}
	}
	options.KeepUndecided = options.Budget == compile.NoSearch || !s.oneIn(8)
	s.note("compile", fmt.Sprint(options.Budget, options.VerdictBudget, options.KeepUndecided))
	compiled, err := compile.Compile(context.Background(), plan, options)
	if !s.accepted("compile", err) {
		return nil
	}
	s.summarize(compiled)
	if len(plan.Events) <= 30 {
		s.note("control", fmt.Sprint(compiled.Control(context.Background())))
		s.note("outline", brief(asJSON(compiled.Outline(context.Background()))))
	}
	s.examineTours(compiled.Catalog(), nil)
	s.askAround(dispatch.Begin(compiled))
	if s.oneIn(3) {
		return s.storeAndLoad(compiled)
	}
	return compiled
}

// isSmall reports whether a plan is quickly searched even with the default budgets.
func isSmall(plan *plans.Plan) bool { return len(plan.Events) <= 12 && len(plan.Constraints) <= 20 }

func (s *session) summarize(compiled *compile.Compiled) {
	summary := compiled.Summary()
	s.note("memory", fmt.Sprint(summary.Bytes))
	summary.Bytes = 0
	s.note("verdict", fmt.Sprint(compiled.Feasible(), compiled.Undecided()), brief(asJSON(summary)))
}

func (s *session) load(file []byte) (*compile.Compiled, error) {
	if s.sparse {
		return loadSparse(context.Background(), file, nil)
	}
	return compile.Load(file)
}

// storeAndLoad loads both this version's compiled file and that of the first player.
func (s *session) storeAndLoad(compiled *compile.Compiled) *compile.Compiled {
	own, err := compiled.MarshalBinary()
	if !s.accepted("store", err) {
		return compiled
	}
	if !hasCoordinates(compiled.Catalog().Compact()) {
		s.note("stored", digest(own))
	}
	_, err = compile.Load(own[:len(own)-1])
	s.accepted("load a cut file", err)
	choices := []*compile.Compiled{}
	for _, file := range [][]byte{own, s.input(".compiled", func() []byte { return own })} {
		loaded, err := s.load(file)
		if s.accepted("load", err) {
			s.summarize(loaded)
			choices = append(choices, loaded)
		}
	}
	return pick(s.dice, choices...)
}
