// Package compile turns a plan into a form that is quick to dispatch.
//
// The plan is split into independent parts. Each part becomes the network that
// all its labelings share, the tree of the picks in which they differ, and the
// conflicts between picks. The tree is a cache of a search: where the budget
// ends it has open branches, which the same search explores when asked.
package compile

import (
	"context"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/labelset"
	"github.com/dispatcher/dispatcher/plans"
)

// Budget is a number of search steps. A million take about five milliseconds.
// Unlike a time limit, a budget gives the same result on every run.
type Budget int64

// Budgets for [Options].
const (
	// VerdictOnly finds one schedule and leaves the tree open.
	VerdictOnly Budget = -1
	// QuickBudget suits a plan that is about to be dispatched.
	QuickBudget Budget = 10_000_000
	// DefaultBudget is what zero means. It lasts a second or two.
	DefaultBudget Budget = 300_000_000
)

// Options steer a compile.
type Options struct {
	// Budget limits the listing of one part's labelings. More than four parts
	// with choices share four times the budget. The verdict is limited by the
	// context alone.
	Budget Budget
	// Workers is how many parts are compiled at once. Zero is GOMAXPROCS.
	Workers int
	// Progress, if set, is told the share of the work done, one call at a time.
	Progress func(done float64)
}

// Compiled is a compiled plan. It never changes, and runs may share it.
type Compiled form.Form

func (c *Compiled) form() *form.Form { return (*form.Form)(c) }

// Plan returns the plan that was compiled.
func (c *Compiled) Plan() *plans.Plan { return c.form().Plan() }

// Feasible reports whether the plan has a schedule.
func (c *Compiled) Feasible() bool {
	return !slices.ContainsFunc(c.form().Parts(), func(p *form.Part) bool { return p.Verdict != search.Feasible })
}

// Compile compiles a plan, feasible or not. It fails if the plan is not valid,
// and with the context's error if that ends before the verdict is known.
func Compile(ctx context.Context, plan *plans.Plan, options Options) (*Compiled, error) {
	if err := plan.Validate(); err != nil {
		return nil, err
	}
	f := form.New(plan)
	parts := f.Parts()
	budget, progress := options.budgetPerPart(parts), newProgress(options.Progress, len(parts))
	var workers errgroup.Group
	workers.SetLimit(options.workers())
	for _, part := range parts {
		workers.Go(func() error { return compilePart(ctx, part, budget, progress.part()) })
	}
	if err := workers.Wait(); err != nil {
		return nil, err
	}
	return (*Compiled)(f), nil
}

func (o Options) workers() int {
	if o.Workers > 0 {
		return o.Workers
	}
	return runtime.GOMAXPROCS(0)
}

func (o Options) budgetPerPart(parts []*form.Part) Budget {
	budget := o.Budget
	if budget == 0 {
		budget = DefaultBudget
	}
	const fullShares = 4
	var sharers Budget
	for _, part := range parts {
		if part.Problem.Picks() > 0 {
			sharers++
		}
	}
	if budget > 0 && sharers > fullShares {
		return budget / sharers * fullShares
	}
	return budget
}

func compilePart(ctx context.Context, part *form.Part, budget Budget, progress func(float64)) error {
	defer progress(1)
	meter := &search.Meter{Left: search.Unlimited, Stop: ctx.Done()}
	space := dtp.NewSpace(part.Problem, part.Problem.Outset(), meter)
	switch part.Verdict = space.Solve(); part.Verdict {
	case search.Undecided:
		return ctx.Err()
	case search.Infeasible:
		part.Labelings = labelset.Set{}
		return nil
	case search.Feasible:
	}
	part.Witness = slices.Clone(space.Witness())
	if budget == VerdictOnly && part.Problem.Picks() > 0 {
		return nil
	}
	forConflicts := int64(budget / 8)
	meter.Left = forConflicts
	part.Conflicts = space.Conflicts()
	meter.Left += int64(budget) - forConflicts
	steps := float64(meter.Left)
	part.Labelings = space.List(labelset.Unexplored(), func(done float64) { progress(max(done, 1-float64(meter.Left)/steps)) })
	return nil
}
