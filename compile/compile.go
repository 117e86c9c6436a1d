// Package compile turns a plan into a form that is quick to dispatch.
//
// The plan is split into independent parts. Each part becomes the network that
// all its labelings share, the tree of the picks in which they differ, and the
// conflicts between picks. The tree is a cache of a search: where the budget
// ends it has open branches, which the same search explores when asked.
//
// A part with tours keeps routes in place of a tree.
package compile

import (
	"cmp"
	"context"
	"fmt"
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
	// NoSearch leaves even the verdict to the first question, so that the plan is searched
	// only once. It goes with [Options.KeepUndecided]. Tours are compiled as for VerdictOnly.
	NoSearch Budget = -2
	// QuickBudget suits a plan that is about to be dispatched.
	QuickBudget Budget = 10_000_000
	// DefaultBudget is what zero means. It lasts a second or two.
	DefaultBudget Budget = 300_000_000
	// TourBudget takes the place of DefaultBudget for the verdict on tours.
	TourBudget Budget = 80_000_000
	// Unlimited leaves a search to be ended by its context.
	Unlimited Budget = search.Unlimited
)

// ErrUndecided is wrapped by the error for a plan or an amendment of which a search
// found neither a schedule within its budget, nor proof that there is none.
var ErrUndecided = form.ErrUndecided

// Options steer a compile.
type Options struct {
	// Budget limits the listing of one part's labelings. More than four parts
	// with choices share four times the budget.
	Budget Budget
	// VerdictBudget limits the search for a part's schedule. Zero is TourBudget
	// for a part with tours, and otherwise Unlimited.
	VerdictBudget Budget
	// KeepUndecided returns the compiled plan even if it has no verdict. It then
	// holds the best routes that were found, and runs only by force.
	KeepUndecided bool
	// Workers is how many parts are compiled at once. Zero is GOMAXPROCS.
	Workers int
	// Progress, if set, is told the share of the work done, one call at a time.
	Progress func(done float64)
}

// Compiled is a compiled plan. It never changes, and runs may share it.
type Compiled form.Form

func (c *Compiled) form() *form.Form { return (*form.Form)(c) }

// Plan returns the plan that was compiled, with its tours expanded. For a large
// fleet [Compiled.Catalog] costs far less.
func (c *Compiled) Plan() *plans.Plan { return c.Catalog().Expanded() }

// Catalog returns the plan that was compiled, and its constraints' indexes.
func (c *Compiled) Catalog() *plans.Catalog { return c.form().Catalog() }

func (c *Compiled) has(verdict search.Verdict) bool {
	return slices.ContainsFunc(c.form().Parts(), func(p *form.Part) bool { return p.Verdict == verdict })
}

// Feasible reports whether the plan is known to have a schedule.
func (c *Compiled) Feasible() bool { return !c.has(search.Infeasible) && !c.has(search.Undecided) }

// Undecided reports whether the plan has no verdict, which only
// [Options.KeepUndecided] lets happen.
func (c *Compiled) Undecided() bool { return !c.has(search.Infeasible) && c.has(search.Undecided) }

// Compile compiles a plan, compact or expanded, feasible or not. It fails if the
// plan is not valid. If there is no verdict it fails with the context's error, or
// else with [ErrUndecided].
func Compile(ctx context.Context, plan *plans.Plan, options Options) (*Compiled, error) {
	if err := plan.Validate(); err != nil {
		return nil, err
	}
	return options.compile(ctx, form.New(plans.NewCatalog(plan)))
}

func (o Options) compile(ctx context.Context, f *form.Form) (*Compiled, error) {
	parts := f.Parts()
	budget, progress := o.budgetPerPart(parts), &progress{tell: o.Progress, parts: float64(len(parts))}
	tourVerdict, tourListing := o.budgetsForTours(parts)
	var workers errgroup.Group
	workers.SetLimit(o.workers())
	for _, part := range parts {
		work := func() error {
			tell := progress.part()
			defer tell(1)
			if part.Tours != nil {
				compileTours(ctx, part, tourVerdict, tourListing)
			} else if budget != NoSearch {
				compilePart(ctx, part, cmp.Or(o.VerdictBudget, Unlimited), budget, tell)
			}
			return nil
		}
		if len(parts) == 1 || o.workers() == 1 {
			_ = work() // Handing it to another thread can take longer.
		} else {
			workers.Go(work)
		}
	}
	_ = workers.Wait() // No work fails.
	if c := (*Compiled)(f); o.KeepUndecided || !c.Undecided() {
		return c, nil
	}
	return nil, cmp.Or(ctx.Err(), fmt.Errorf("%w: no schedule of the plan was found or ruled out", ErrUndecided))
}

func (o Options) workers() int {
	if o.Workers > 0 {
		return o.Workers
	}
	return runtime.GOMAXPROCS(0)
}

func (o Options) budgetPerPart(parts []*form.Part) Budget {
	return share(cmp.Or(o.Budget, DefaultBudget), 4, parts, func(p *form.Part) bool {
		return p.Tours == nil && (p.Problem.CountPicks() > 0 || p.Problem.HasResources())
	})
}

// budgetsForTours keeps a whole fleet within about a second by default. Only the
// tours whose listed order fails need steps for a verdict.
func (o Options) budgetsForTours(parts []*form.Part) (forVerdict, forListing Budget) {
	forListing = share(cmp.Or(o.Budget, TourBudget/2), 1, parts, func(p *form.Part) bool { return p.Tours != nil })
	if o.VerdictBudget != 0 {
		return o.VerdictBudget, forListing
	}
	return share(TourBudget, 2, parts, func(p *form.Part) bool {
		return p.Tours != nil && len(outset(p).Evaluate(int64(QuickBudget)).Misses) > 0
	}), forListing
}

// share returns the budget of each part that needs one, such that all together get at most fullShares times the budget.
func share(budget, fullShares Budget, parts []*form.Part, needs func(*form.Part) bool) Budget {
	var sharers Budget
	for _, part := range parts {
		if needs(part) {
			sharers++
		}
	}
	if budget > 0 && sharers > fullShares {
		return budget / sharers * fullShares
	}
	return budget
}

func compilePart(ctx context.Context, part *form.Part, forVerdict, budget Budget, progress func(float64)) {
	meter := &search.Meter{Left: int64(forVerdict), Stop: ctx.Done()}
	space := dtp.NewSpace(part.Problem, part.Problem.InitialMoment(), meter)
	part.Verdict = space.Solve()
	if part.Verdict == search.Infeasible {
		part.Labelings = labelset.Set{}
	}
	if part.Verdict != search.Feasible {
		return
	}
	part.Witness = slices.Clone(space.Witness())
	if budget == VerdictOnly && (part.Problem.CountPicks() > 0 || part.Problem.HasResources()) {
		return
	}
	meter.Left = int64(budget)
	part.Analysis = space.Analyse(func(done float64) { progress(max(done, 1-float64(meter.Left)/float64(budget))) })
	if part.Problem.CountPicks() > 0 && len(space.Awaited()) > 0 && !part.Problem.HasResources() {
		meter.Left = int64(budget) / 4
		part.Safe, part.Control = findSafe(part, meter)
	}
}
