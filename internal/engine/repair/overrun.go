package repair

import (
	"cmp"
	"slices"
	"sort"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/plans"
)

// minimiseOverrun finds the least total overrun. A better schedule must beat each schedule seen so far on some
// constraint, so each one adds a clause that says so, until no schedule is left.
func (o *optimiser) minimiseOverrun() {
	// Two overruns that trade off millisecond for millisecond give endless ties, so the search stops after this
	// many without a gain.
	const patience = 200
	seen := o.best
	for idle := 0; idle < patience && !o.meter.Spent(); idle++ {
		o.demandBetter(seen)
		if o.Solver.Solve() != search.Feasible {
			return
		}
		seen = o.tighten()
		o.Solver.PopTo(0)
		if o.compare(seen, o.best) < 0 {
			o.best, idle = seen, 0
		}
	}
}

// overrun is what a constraint adds to the total. Expectations add nothing, and neither do resources, which are
// either kept or not.
func (o *optimiser) overrun(r outcome, position int) plans.Time {
	if c := &o.problem.Constraints[position]; c.Expectation || c.Resource != nil {
		return 0
	}
	return r.breaches[position].by
}

func (o *optimiser) total(r outcome) (total plans.Time) {
	for i := range r.breaches {
		total = min(total+o.overrun(r, i), plans.Forever)
	}
	return total
}

// compare ranks by total overrun. A tie favours the constraints that come first, so that the repair depends on the
// facts and not on the course of the search.
func (o *optimiser) compare(a, b outcome) int {
	order := cmp.Compare(o.total(a), o.total(b))
	for i := 0; order == 0 && i < len(a.breaches); i++ {
		order = cmp.Or(cmp.Compare(o.overrun(a, i), o.overrun(b, i)), cmp.Compare(a.breaches[i].grade, b.breaches[i].grade))
	}
	return order
}

// demandBetter requires a smaller violation of at least one of the constraints that r violates.
func (o *optimiser) demandBetter(r outcome) {
	var better []search.Lit
	limit := o.total(o.best)
	for i, b := range r.breaches {
		if b.grade != kept && o.problem.Constraints[i].Resource == nil {
			by := max(0, min(o.overrun(r, i)-1, limit))
			better = append(better, o.Option(extend(o.problem.Constraints[i], o.facts, b.grade, by).Disjuncts))
		}
	}
	o.Solver.AddClause(better...)
	const stepsPerConstraint = 10
	o.meter.Left -= int64(stepsPerConstraint * len(r.breaches))
}

// tighten returns the best outcome that the solver's solution allows. The earliest schedule is best for deadlines
// that count from a fact. A deadline that counts from a pending event gains if that event is delayed.
func (o *optimiser) tighten() outcome {
	r := o.current()
	relative := func(l dtp.Limit) bool { return !o.facts.Known(l.To) && r.times.Shortfall(l.Edge) > 0 }
	var broken []int
	worthwhile := false
	for i, b := range r.breaches {
		if c := o.problem.Constraints[i]; b.grade != kept && !c.Expectation {
			broken = append(broken, i)
			worthwhile = worthwhile || slices.ContainsFunc(c.Disjuncts[b.disjunct], relative)
		}
	}
	if !worthwhile {
		return r
	}
	// Limits that the schedule happens to meet must stay met while events are delayed.
	for i, b := range r.breaches {
		if c := drop(o.problem.Constraints[i], o.facts, b.grade); c.Resource != nil {
			o.impose(c.Binding(r.times))
		} else {
			o.impose(c.Disjuncts[b.disjunct])
		}
	}
	for _, i := range broken {
		b := r.breaches[i]
		within := func(by int) dtp.Disjunct {
			return extend(o.problem.Constraints[i], o.facts, b.grade, plans.Time(by)).Disjuncts[b.disjunct]
		}
		var now plans.Time
		for _, l := range within(0) {
			now = max(now, o.Solver.Earliest(l.From)+l.Gap-o.Solver.Earliest(l.To))
		}
		o.impose(within(sort.Search(int(now), func(by int) bool {
			defer o.Solver.PopTo(o.Solver.Push())
			return o.impose(within(by))
		})))
	}
	if !o.Solver.Propagate() {
		return r
	}
	return o.current()
}

func (o *optimiser) impose(d dtp.Disjunct) bool {
	for _, l := range d {
		o.Solver.AssertEdge(l.Edge)
	}
	return o.Solver.Propagate()
}
