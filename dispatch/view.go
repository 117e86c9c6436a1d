package dispatch

import (
	"context"
	"slices"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/labelset"
	"github.com/dispatcher/dispatcher/plans"
)

// view is one part of a situation while a question is being answered.
type view struct {
	words
	source *form.Part
	meter  search.Meter
	budget compile.Budget

	verdict search.Verdict
	space   *dtp.Space
	// schedule is a remaining one, and givenUp what the space has given up.
	schedule stp.Schedule
	givenUp  []repair.Concession

	deadline plans.Time
	windows  []plans.Intervals
}

// open returns a view with its verdict.
func (s *Situation) open(ctx context.Context, part int, budget compile.Budget) *view {
	source, state := s.form.Parts()[part], s.parts[part]
	v := &view{
		words:  words{s.Plan(), source.Problem.Events, dtp.Moment{Facts: state.facts, Now: s.now}, nil},
		source: source, meter: search.Meter{Stop: ctx.Done()}, budget: budget,
	}
	switch {
	case state.repaired != nil && v.try(state.repaired, state.witness):
		v.givenUp = state.standing
	case v.try(state.problem(source), state.witness) || state.damaged == nil:
	default:
		damaged := v.space.Problem
		if state.repaired != nil {
			damaged = state.damaged // along the routes being driven, if it has tours
		}
		v.refill()
		found := repair.Find(damaged, v.at, state.witness, &v.meter)
		v.verdict, v.space, v.givenUp = search.Feasible, found.Space, found.GivenUp
	}
	v.schedule = slices.Clone(v.space.Witness())
	return v
}

// problem returns the part's problem as written, given where its trucks have been.
func (s *snapshot) problem(source *form.Part) *dtp.Problem {
	if s.router != nil {
		return s.router.open(s.facts)
	}
	return source.At(s.facts)
}

// try makes the view one of the given problem, and reports whether that has a schedule.
func (v *view) try(problem *dtp.Problem, hint stp.Schedule) bool {
	v.refill()
	v.space = dtp.NewSpace(problem, v.at, &v.meter)
	if v.compiled() {
		if v.source.Verdict == search.Infeasible {
			v.verdict = search.Infeasible
			return false
		}
		v.space.Avoid(v.source.Conflicts)
	}
	v.space.Hint(hint)
	v.verdict = v.space.Solve()
	return v.verdict == search.Feasible
}

// compiled reports whether what the compile found out holds for the view's space.
func (v *view) compiled() bool { return v.space.Problem == v.source.Problem && !v.space.Doubts() }

func (v *view) refill() { v.meter.Left = int64(v.budget) }

// window returns the times of any node, pending or not.
func (v *view) window(n stp.Node) plans.Intervals {
	if t := v.at.Facts[n]; t != stp.Pending {
		return plans.Intervals{{Min: t, Max: t}}
	}
	return v.windows[n]
}

// survivors returns the labelings that remain.
func (v *view) survivors() labelset.Set {
	known := labelset.Unexplored()
	if v.compiled() {
		known = v.source.Labelings
		untouched := v.at.Now == 0 && len(v.space.Pending()) == len(v.events)-1
		if untouched && v.source.Verdict == search.Feasible && known.Complete() {
			return known
		}
	}
	v.refill()
	return v.space.List(known, nil)
}
