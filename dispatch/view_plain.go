package dispatch

import (
	"math/big"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/labelset"
	"github.com/dispatcher/dispatcher/plans"
)

// plainView is the insight into a part without tours.
type plainView struct {
	*view
	own *dtp.Space
	// schedule is a remaining one.
	schedule stp.Schedule
}

// openPlain gives a view its verdict.
func openPlain(v *view, state *snapshot) {
	p := &plainView{view: v}
	switch {
	case state.repaired != nil && p.try(state.repaired, state.witness):
		v.givenUp = v.concessions(state.standing)
	case p.try(v.source.Problem, state.witness) || !state.damaged:
	default:
		v.refill()
		found := repair.Find(v.source.Problem, v.at, state.witness, &v.meter)
		v.verdict, p.own, v.givenUp = search.Feasible, found.Space, v.concessions(found.GivenUp)
	}
	v.insight, v.space, p.schedule = p, p.own, slices.Clone(p.own.Witness())
}

// try makes the view one of the given problem, and reports whether that has a schedule.
func (p *plainView) try(problem *dtp.Problem, hint stp.Schedule) bool {
	p.refill()
	p.own = dtp.NewSpace(problem, p.at, &p.meter)
	if p.compiled() {
		if p.source.Verdict == search.Infeasible {
			p.verdict = search.Infeasible
			return false
		}
		p.own.Avoid(p.source.Conflicts)
	}
	p.own.Hint(hint)
	p.verdict = p.own.Solve()
	return p.verdict == search.Feasible
}

// compiled reports whether what the compile found out is true of the view's space.
func (p *plainView) compiled() bool { return p.own.Problem == p.source.Problem && !p.own.Doubts() }

func (p *plainView) expected() stp.Schedule { return p.schedule }

func (p *plainView) survivors() (*big.Int, bool) {
	if p.own.Shares() {
		return big.NewInt(1), false // the witness's
	}
	set := labelset.Unexplored()
	if p.compiled() {
		set = p.source.Labelings
	}
	untouched := p.at.Now == 0 && len(p.own.Pending()) == len(p.events)-1
	if !untouched || p.source.Verdict != search.Feasible || !set.Complete() {
		p.refill()
		set = p.own.List(set, nil)
	}
	return set.Count(), set.Complete()
}

func (p *plainView) why(n stp.Node) (r Reason, exact bool) {
	conflict, verdict := repair.Explain(p.own.Problem, repair.Setting{Moment: p.at, Also: p.own.AtNow(n)}, &p.meter)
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
	return p.conflict(conflict, verdict), slices.Compact(indexes)
}
