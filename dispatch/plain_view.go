package dispatch

import (
	"cmp"
	"math/big"
	"slices"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/explain"
	"github.com/dispatcher/dispatcher/internal/part"
	"github.com/dispatcher/dispatcher/plans"
)

// plainView implements [part.Answers] for a part without tours.
type plainView struct {
	explain.Context
	source   *form.Part
	snapshot *plainSnapshot
	study    *dtp.Analyser
	meter    search.Meter
	budget   int64
}

func (s *plainSnapshot) Open(q part.Query) part.View {
	v := &plainView{
		Context: explain.Context{Catalog: q.Catalog, Events: q.Source.Problem.Events, At: dtp.Moment{Facts: s.facts, Now: q.Now}},
		source:  q.Source, snapshot: s, meter: search.Meter{Stop: q.Stop}, budget: cmp.Or(q.Budget, int64(compile.DefaultBudget)),
	}
	verdict, givenUp := v.solve()
	return part.View{Context: v.Context, Verdict: verdict, Schedules: v.study, GivenUp: v.Concessions(givenUp), Answers: v}
}

// solve studies the problem that the part goes by: the run's repair while that works, or
// else the plan as written. If neither works for a run under repair, it finds a new repair.
func (v *plainView) solve() (search.Verdict, []repair.Concession) {
	s := v.snapshot
	if s.repaired != nil {
		if verdict := v.try(s.repaired, nil); verdict == search.Feasible {
			return verdict, s.conceded
		}
	}
	verdict := v.try(v.source.Problem, &v.source.Analysis)
	if verdict == search.Feasible || !s.underRepair {
		return verdict, nil
	}
	v.Refill()
	found := repair.Find(v.source.Problem, v.At, s.witness, &v.meter)
	v.study = dtp.NewAnalyser(found.Space.Problem, v.At, found.Space.Witness(), &v.meter)
	return search.Feasible, found.GivenUp
}

// try makes the view one of a problem, and returns its verdict. compiled may be nil.
func (v *plainView) try(problem *dtp.Problem, compiled *dtp.Analysis) search.Verdict {
	latest, finished := v.snapshot.memory.of(problem)
	v.study = dtp.NewAnalyser(problem, v.At, v.snapshot.witness, &v.meter, latest, finished, compiled)
	v.study.LastQuestion = v.snapshot.memory == nil
	v.Refill()
	return v.study.Solve()
}

func (v *plainView) Refill() {
	v.meter.Left = v.budget
	// A small budget is meant to cut searches short. Reading listed labelings is no search.
	if v.study.Listed() {
		v.meter.Left = max(v.budget, int64(compile.DefaultBudget))
	}
}

func (v *plainView) Expected() stp.Schedule { return v.study.Schedule() }

func (v *plainView) Survivors() (*big.Int, bool) {
	set := v.study.RemainingLabelings()
	return set.Count(), set.Complete()
}

func (v *plainView) Why(n stp.Node, window plans.Intervals) (r Reason, exact bool) {
	conflict, verdict := repair.Explain(v.study.Problem, repair.Setting{Moment: v.At, Also: v.study.Space().LiveConditions(n)}, &v.meter)
	return v.Reason(n, verdict, window, func() *Conflict { return v.Because(conflict) }), verdict != search.Undecided
}

func (v *plainView) Explain() (*Conflict, []plans.ConstraintIndex) {
	conflict, verdict := repair.Explain(v.study.Problem, repair.Setting{Moment: v.At}, &v.meter)
	indexes := []plans.ConstraintIndex{}
	for _, c := range conflict.Constraints {
		if !c.Expectation {
			indexes = append(indexes, c.Index)
		}
	}
	slices.Sort(indexes)
	explained := v.Conflict(conflict, verdict)
	if verdict == search.Undecided {
		explained.Message = v.NoSchedule() + ". That is proved, but the budget ran out before the cause was narrowed down, so every constraint is listed."
	}
	return explained, slices.Compact(indexes)
}

func (v *plainView) Routes() []Route      { return nil }
func (v *plainView) Misses() []Concession { return nil }
