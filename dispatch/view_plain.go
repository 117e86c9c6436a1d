package dispatch

import (
	"math/big"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// plainView is the insight into a part without tours.
type plainView struct {
	*view
	own *dtp.Study
}

// openPlain gives a view its verdict.
func openPlain(v *view, state *snapshot) {
	p := &plainView{view: v}
	switch {
	case state.repaired != nil && p.try(state.repaired, state.witness, state.memory):
		v.givenUp = v.concessions(state.standing)
	case p.try(v.source.Problem, state.witness, state.memory) || !state.damaged:
	default:
		v.refill()
		found := repair.Find(v.source.Problem, v.at, state.witness, &v.meter)
		p.own = dtp.NewStudy(found.Space.Problem, v.at, found.Space.Witness(), &v.meter)
		v.verdict, v.givenUp = search.Feasible, v.concessions(found.GivenUp)
	}
	v.insight, v.space, v.study = p, p.own, p.own
}

// try makes the view one of the given problem, and reports whether that has a schedule.
func (p *plainView) try(problem *dtp.Problem, hint stp.Schedule, run *memory) bool {
	var compiled *dtp.Knowledge
	if problem == p.source.Problem {
		compiled = &p.source.Knowledge
	}
	latest, finished := run.of(problem)
	p.own = dtp.NewStudy(problem, p.at, hint, &p.meter, latest, finished, compiled)
	p.study = p.own
	p.refill()
	p.verdict = p.own.Solve()
	return p.verdict == search.Feasible
}

func (p *plainView) expected() stp.Schedule { return p.own.Schedule() }

func (p *plainView) survivors() (*big.Int, bool) {
	set := p.own.Survivors()
	return set.Count(), set.Complete()
}

func (p *plainView) why(n stp.Node) (r Reason, exact bool) {
	conflict, verdict := repair.Explain(p.own.Problem, repair.Setting{Moment: p.at, Also: p.own.Space().AtNow(n)}, &p.meter)
	return p.reason(n, verdict, p.window(n), func() (*Conflict, string) {
		d := p.dossier(conflict)
		return &d.Conflict, "because of " + p.causes(d, slices.Concat(d.others, d.deadlines)) + "." + p.circumstances(d)
	}), verdict != search.Undecided
}

func (p *plainView) explain() (*Conflict, []plans.ConstraintIndex) {
	conflict, verdict := repair.Explain(p.own.Problem, repair.Setting{Moment: p.at}, &p.meter)
	indexes := []plans.ConstraintIndex{}
	for _, c := range conflict.Constraints {
		if !c.Expectation {
			indexes = append(indexes, c.Index)
		}
	}
	slices.Sort(indexes)
	explained := p.conflict(conflict, verdict)
	if verdict == search.Undecided {
		explained.Message = p.noSchedule() + ". That is proved, but the budget ran out before the cause was narrowed down, so every constraint is listed."
	}
	return explained, slices.Compact(indexes)
}
