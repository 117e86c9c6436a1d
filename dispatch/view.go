package dispatch

import (
	"cmp"
	"context"
	"math/big"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// view is one part of a situation while a question is being answered.
type view struct {
	words
	insight
	source *form.Part
	state  *snapshot
	meter  search.Meter
	// budget is for each thing that is asked. If it is zero, each gets half of what is spare.
	budget compile.Budget
	spare  int64

	verdict search.Verdict
	// space is there if the verdict is Feasible, and givenUp is what it has given up.
	space   schedules
	givenUp []Concession
	// study is the space of a part without tours.
	study *dtp.Study

	deadline plans.Time
	windows  []plans.Intervals
}

// schedules is the set of a part's remaining schedules. See [dtp.Space].
type schedules interface {
	Pending() []stp.Node
	Windows() (windows []plans.Intervals, exact bool)
	Gap(from, to stp.Node) (gap plans.Intervals, exact bool)
	Allows(stp.Edge) search.Verdict
	Deadline(events []stp.Node) (deadline plans.Time, exact bool)
	Due(events []stp.Node, deadline plans.Time) (due []stp.Node, exact bool)
	Enabled(by plans.Time, windows []plans.Intervals) (enabled []stp.Node, exact bool)
}

// insight answers what parts with and without tours work out in different ways.
type insight interface {
	// expected returns a full schedule of a feasible part.
	expected() stp.Schedule
	// survivors counts the labelings of a feasible part.
	survivors() (count *big.Int, complete bool)
	// why says what keeps a pending event from taking place now.
	why(stp.Node) (r Reason, exact bool)
	// explain says why an infeasible part is so.
	explain() (*Conflict, []plans.ConstraintIndex)
}

// open returns a view with its verdict. Of tours it tells of one truck, or for NoTruck of all.
func (s *Situation) open(ctx context.Context, part, truck int, budget compile.Budget) *view {
	source, state := s.form.Parts()[part], s.parts[part]
	v := &view{
		words:  words{s.form.Catalog(), source.Problem.Events, dtp.Moment{Facts: state.facts, Now: s.now}},
		source: source, state: state, meter: search.Meter{Stop: ctx.Done()}, budget: cmp.Or(budget, compile.DefaultBudget),
	}
	if source.Tours == nil {
		openPlain(v, state)
		return v
	}
	forVerdict, forRest := s.tourBudgets()
	s.openTours(v, state, truck, cmp.Or(budget, forVerdict))
	v.budget, v.spare, v.meter.Left = budget, int64(forRest), 0
	return v
}

func (v *view) refill() {
	if v.budget != 0 {
		// A budget is for searches, and to read listed labelings is none.
		if v.meter.Left = int64(v.budget); v.study != nil && v.study.Listed() {
			v.meter.Left = int64(max(v.budget, compile.DefaultBudget))
		}
		return
	}
	const fewest = 100_000
	v.spare += max(0, v.meter.Left)
	v.meter.Left = max(fewest, v.spare/2)
	v.spare -= v.meter.Left
}

// window returns the times of any node, pending or not.
func (v *view) window(n stp.Node) plans.Intervals {
	if t := v.at.Facts[n]; t != stp.Pending {
		return plans.Intervals{{Min: t, Max: t}}
	}
	return v.windows[n]
}
