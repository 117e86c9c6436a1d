package compile

import (
	"context"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/plans"
)

// Control is the result of the check for dynamic controllability.
type Control int

// The results of [Compiled.Control].
const (
	// NoUncertainty is for a plan with no after range.
	NoUncertainty Control = iota
	// Controllable means that some labeling can be dispatched safely whatever
	// durations the world picks within their ranges.
	Controllable
	// Uncontrollable means that no single labeling can. A dispatcher that
	// switches labelings as it learns the durations might still be safe.
	Uncontrollable
	// ControlUndecided means that the search gave up.
	ControlUndecided
)

// Control looks for a dynamically controllable labeling. The drives and services
// of tours have no range, and count as taking their nominal times.
func (c *Compiled) Control(ctx context.Context) Control {
	if !slices.ContainsFunc(c.form().Plan().Events, func(e plans.Event) bool { return e.After != nil }) {
		return NoUncertainty
	}
	if c.Undecided() {
		return ControlUndecided
	}
	if !c.Feasible() {
		return Uncontrollable
	}
	result := Controllable
	for _, part := range c.form().Parts() {
		switch control(part, &search.Meter{Left: int64(DefaultBudget), Stop: ctx.Done()}) {
		case search.Infeasible:
			return Uncontrollable
		case search.Undecided:
			result = ControlUndecided
		case search.Feasible:
		}
	}
	return result
}

func control(part *form.Part, meter *search.Meter) search.Verdict {
	if part.Tours != nil {
		return outset(part).Control(meter)
	}
	if part.Control != search.Undecided {
		return part.Control
	}
	if !slices.ContainsFunc(part.Problem.Events, func(e dtp.Event) bool { return e.Observed }) {
		return search.Feasible
	}
	_, verdict := findSafe(part, meter)
	return verdict
}

// findSafe returns the picks of a controllable labeling of a feasible part, if there is one.
func findSafe(part *form.Part, meter *search.Meter) (picks []int32, verdict search.Verdict) {
	space := dtp.NewSpace(part.Problem, part.Problem.InitialMoment(), meter)
	space.UseAnalysis(&part.Analysis)
	space.SetWitness(part.Witness)
	strategy, verdict := space.FindSafe(search.Unlimited)
	if verdict != search.Feasible {
		return nil, verdict
	}
	return strategy.Labeling.Picks, verdict
}
