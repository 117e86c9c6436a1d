package repair

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/plans"
)

// Conflict is a set of constraints that leave no schedule.
type Conflict struct {
	// Constraints include the expectations that take part.
	Constraints []dtp.Constraint
	// Irreducible is set if it is proved that dropping any one of them leaves a schedule.
	Irreducible bool
	// Miss is the least total time by which they must be violated. If AtMost is set, it is only the least that was
	// found.
	Miss   plans.Time
	AtMost bool
	// Overload is not nil if an overloaded resource is the cause.
	Overload *Overload
}

// Explain looks for a conflict. If the verdict is Undecided, the conflict has
// every constraint.
func Explain(p *dtp.Problem, at Setting, meter *search.Meter) (Conflict, search.Verdict) {
	x := newExplainer(p.Rewrite(func(_ int, c dtp.Constraint) dtp.Constraint { return at.Believed(c) }), at, meter)
	switch x.try() {
	case search.Feasible:
		return Conflict{}, search.Feasible
	case search.Undecided:
		return Conflict{Constraints: x.suspects().Constraints}, search.Undecided
	case search.Infeasible:
	}
	// Minimising can use up any budget, so a quarter is held back to measure the miss.
	withheld := max(0, meter.Left/4)
	meter.Left -= withheld
	var conflict Conflict
	conflict.Irreducible = x.narrow(at)
	meter.Left = max(0, meter.Left) + withheld
	suspects := x.suspects()
	conflict.Constraints, conflict.Overload = suspects.Constraints, FindOverload(suspects, at, meter)
	if len(at.Also) == 0 {
		conflict.Miss = miss(suspects, at, meter)
		if conflict.AtMost = meter.Spent(); conflict.AtMost && conflict.Overload != nil {
			conflict.Miss, conflict.AtMost = conflict.Overload.Excess(), false
		}
	}
	return conflict, search.Infeasible
}

// explainer minimises a conflict by deletion. Once refuted, the suspects are always infeasible together, so it can
// stop at any time. A suspect that has proved necessary stays so as others are dropped.
type explainer struct {
	*dtp.Encoder
	problem *dtp.Problem
	meter   *search.Meter
	// met has the selector literal of each constraint, and absent marks those that have been dropped.
	met     []search.Lit
	absent  []bool
	crowds  []crowd
	assumed []search.Lit
}

func newExplainer(p *dtp.Problem, at Setting, meter *search.Meter) *explainer {
	x := &explainer{Encoder: at.encoder(p, meter), problem: p, meter: meter, absent: make([]bool, len(p.Constraints))}
	for _, c := range p.Constraints {
		x.met = append(x.met, x.Keeping(c))
	}
	x.Relate()
	for _, set := range p.Exclusives(at.Moment, meter) {
		x.crowds = append(x.crowds, newCrowd(x.Solver, set, x.met))
	}
	x.Solver.Survey(x, 0)
	return x
}

// Exclusives implements [search.Surveyor].
func (x *explainer) Exclusives() (sets []search.Exclusive) {
	for _, c := range x.crowds {
		sets = append(sets, c.Activities)
	}
	return sets
}

func (x *explainer) suspected(position int) bool {
	return !x.absent[position] && x.met[position] != search.True
}

func (x *explainer) suspects() *dtp.Problem {
	p := &dtp.Problem{Events: x.problem.Events}
	for position, c := range x.problem.Constraints {
		if x.suspected(position) {
			p.Constraints = append(p.Constraints, c)
		}
	}
	return p
}

// try tells whether the suspects have a schedule.
func (x *explainer) try() search.Verdict {
	x.assumed = x.assumed[:0]
	for position, met := range x.met {
		if x.suspected(position) {
			x.assumed = append(x.assumed, met)
		}
	}
	for _, c := range x.crowds {
		x.assumed = c.appendMembers(x.assumed, x.absent)
	}
	x.meter.Left -= int64(len(x.met))
	defer x.Solver.PopTo(0)
	return x.Solver.Solve(x.assumed...)
}

// narrow drops the suspects that the conflict does not need, and reports whether it finished. The solver must have
// just refuted them.
func (x *explainer) narrow(at Setting) (finished bool) {
	// Expectations are dropped last, so that no other constraint is listed where an expectation would do.
	x.keepCore(false)
	for _, c := range x.crowds {
		for activity := range c.Activities {
			if !x.spare(false, c.pairsOf(activity)...) {
				return false
			}
		}
	}
	// An overload already explains the conflict, so little time is spent on proving that each of its many pairs is
	// needed.
	if withheld := x.meter.Left - overloadSteps; withheld > 0 && FindOverload(x.suspects(), at, x.meter) != nil {
		x.meter.Left -= withheld
		defer func() { x.meter.Left += withheld }()
	}
	if !x.spareEach(false) || !x.spareBesidePairs() {
		return false
	}
	if !slices.ContainsFunc(x.problem.Constraints, func(c dtp.Constraint) bool { return c.Expectation }) {
		return true
	}
	if x.try() != search.Infeasible {
		return false
	}
	x.keepCore(true)
	return x.spareEach(true)
}

const overloadSteps = 20_000_000

// spareEach tries to drop each suspect in turn: the expectations, or else the other constraints.
func (x *explainer) spareEach(expectations bool) (finished bool) {
	for position := range x.problem.Constraints {
		if !x.spare(expectations, position) {
			return false
		}
	}
	return true
}

// spare drops the given suspects together if the rest is still infeasible. It considers only expectations, or only
// other constraints. It reports false if the budget ran out.
func (x *explainer) spare(expectations bool, positions ...int) (decided bool) {
	positions = slices.DeleteFunc(positions, func(position int) bool {
		return !x.suspected(position) || x.problem.Constraints[position].Expectation != expectations
	})
	if len(positions) == 0 || x.meter.Spent() {
		return len(positions) == 0
	}
	for _, position := range positions {
		x.absent[position] = true
	}
	verdict := x.try()
	if verdict == search.Infeasible {
		x.keepCore(expectations)
		return true
	}
	for _, position := range positions {
		x.absent[position] = false
	}
	return verdict == search.Feasible
}

// keepCore drops the suspects that are not in the last unsatisfiable core: the expectations, or else the other
// constraints.
func (x *explainer) keepCore(expectations bool) {
	core, used := map[search.Lit]bool{}, make([]bool, len(x.met))
	for _, l := range x.Solver.Core() {
		core[l] = true
	}
	for _, c := range x.crowds {
		c.markUsed(used, core)
	}
	for position, met := range x.met {
		if x.suspected(position) && x.problem.Constraints[position].Expectation == expectations && !used[position] && !core[met] {
			x.absent[position] = true
		}
	}
}

// miss returns the total overrun of the cheapest repair of a conflict.
func miss(conflict *dtp.Problem, at Setting, meter *search.Meter) (total plans.Time) {
	alike := conflict.Rewrite(func(_ int, c dtp.Constraint) dtp.Constraint {
		c.Priority, c.Expectation = 0, false
		return c
	})
	for _, b := range optimise(alike, at, nil, meter).breaches {
		total = min(total+b.by, plans.Forever-1)
	}
	return total
}

// spareBesidePairs minimises once more, treating all the pairs of a resource as one constraint. A conflict cites a
// resource as a whole, so it must be irreducible with all its pairs present. It reports whether it finished.
func (x *explainer) spareBesidePairs() (finished bool) {
	if !slices.ContainsFunc(x.problem.Constraints, func(c dtp.Constraint) bool { return c.Pair }) {
		return true
	}
	positions, cited := map[plans.ConstraintIndex][]int{}, []plans.ConstraintIndex{}
	for position, c := range x.problem.Constraints {
		if positions[c.Index] = append(positions[c.Index], position); x.suspected(position) && !c.Expectation {
			cited = append(cited, c.Index)
		}
	}
	leaveOut := func(index plans.ConstraintIndex, absent bool) {
		for _, position := range positions[index] {
			x.absent[position] = absent
		}
	}
	smallest := slices.Clone(x.absent)
	defer func() { copy(x.absent, smallest) }()
	cited = slices.Compact(cited)
	for _, index := range cited {
		leaveOut(index, false)
	}
	for i := 0; i < len(cited) && !x.meter.Spent(); i++ {
		switch leaveOut(cited[i], true); x.try() {
		case search.Infeasible:
			copy(smallest, x.absent)
		case search.Feasible:
			leaveOut(cited[i], false)
		case search.Undecided:
			return false
		}
	}
	return !x.meter.Spent()
}
