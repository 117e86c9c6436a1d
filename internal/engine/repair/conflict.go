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
	x := newExplainer(p.Rewrite(func(_ int, c dtp.Constraint) dtp.Constraint { return at.WithoutContradicted(c) }), at, meter)
	switch x.solveSuspects() {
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
	conflict.Irreducible = x.minimise(at)
	meter.Left = max(0, meter.Left) + withheld
	suspects := x.suspects()
	conflict.Constraints = suspects.Constraints
	conflict.Overload = FindOverload(suspects, at, meter)
	if len(at.Also) == 0 {
		conflict.Miss = miss(suspects, at, meter)
		conflict.AtMost = meter.Spent()
		if conflict.AtMost && conflict.Overload != nil {
			conflict.Miss = conflict.Overload.Excess()
			conflict.AtMost = false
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
	// selectors has the literal that turns each constraint on, and dropped marks the constraints that are suspects
	// no more.
	selectors  []search.Lit
	dropped    []bool
	noOverlaps []optionalNoOverlap
	assumed    []search.Lit
}

func newExplainer(p *dtp.Problem, at Setting, meter *search.Meter) *explainer {
	x := &explainer{Encoder: at.encoder(p, meter), problem: p, meter: meter, dropped: make([]bool, len(p.Constraints))}
	for _, c := range p.Constraints {
		x.selectors = append(x.selectors, x.Selector(c))
	}
	x.AddImplications()
	for _, set := range p.FindNoOverlaps(at.Moment, meter) {
		x.noOverlaps = append(x.noOverlaps, newOptionalNoOverlap(x.Solver, set, x.selectors))
	}
	x.Solver.SetNoOverlapFinder(x, 0)
	return x
}

// NoOverlaps implements [search.NoOverlapFinder].
func (x *explainer) NoOverlaps() (sets []search.NoOverlap) {
	for _, c := range x.noOverlaps {
		sets = append(sets, c.Activities)
	}
	return sets
}

func (x *explainer) suspected(position int) bool {
	return !x.dropped[position] && x.selectors[position] != search.True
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

// solveSuspects tells whether the suspects have a schedule.
func (x *explainer) solveSuspects() search.Verdict {
	x.assumed = x.assumed[:0]
	for position, selector := range x.selectors {
		if x.suspected(position) {
			x.assumed = append(x.assumed, selector)
		}
	}
	for _, c := range x.noOverlaps {
		x.assumed = c.appendMembers(x.assumed, x.dropped)
	}
	x.meter.Left -= int64(len(x.selectors))
	defer x.Solver.PopTo(0)
	return x.Solver.Solve(x.assumed...)
}

// minimise drops the suspects that the conflict does not need, and reports whether it finished. The solver must have
// just refuted them.
func (x *explainer) minimise(at Setting) (finished bool) {
	// Expectations are dropped last, so that no other constraint is listed where an expectation would do.
	x.keepCore(false)
	for _, c := range x.noOverlaps {
		for activity := range c.Activities {
			if !x.tryWithout(false, c.pairsOf(activity)...) {
				return false
			}
		}
	}
	const overloadSteps = 20_000_000
	// An overload already explains the conflict, so little time is spent on proving that each of its many pairs is
	// needed.
	if withheld := x.meter.Left - overloadSteps; withheld > 0 && FindOverload(x.suspects(), at, x.meter) != nil {
		x.meter.Left -= withheld
		defer func() { x.meter.Left += withheld }()
	}
	finished = x.tryWithoutEach(false) && x.minimiseWholeResources()
	if !finished || !slices.ContainsFunc(x.problem.Constraints, func(c dtp.Constraint) bool { return c.Expectation }) {
		return finished
	}
	if x.solveSuspects() != search.Infeasible {
		return false
	}
	x.keepCore(true)
	return x.tryWithoutEach(true)
}

// tryWithoutEach tries to drop each suspect in turn: the expectations, or else the other constraints.
func (x *explainer) tryWithoutEach(expectations bool) (finished bool) {
	for position := range x.problem.Constraints {
		if !x.tryWithout(expectations, position) {
			return false
		}
	}
	return true
}

// tryWithout drops the given suspects together if the rest is still infeasible. It considers only expectations, or only
// other constraints. It reports false if the budget ran out.
func (x *explainer) tryWithout(expectations bool, positions ...int) (decided bool) {
	positions = slices.DeleteFunc(positions, func(position int) bool {
		return !x.suspected(position) || x.problem.Constraints[position].Expectation != expectations
	})
	if len(positions) == 0 || x.meter.Spent() {
		return len(positions) == 0
	}
	for _, position := range positions {
		x.dropped[position] = true
	}
	verdict := x.solveSuspects()
	if verdict == search.Infeasible {
		x.keepCore(expectations)
		return true
	}
	for _, position := range positions {
		x.dropped[position] = false
	}
	return verdict == search.Feasible
}

// keepCore drops the suspects that are not in the last unsatisfiable core: the expectations, or else the other
// constraints.
func (x *explainer) keepCore(expectations bool) {
	core, used := map[search.Lit]bool{}, make([]bool, len(x.selectors))
	for _, l := range x.Solver.Core() {
		core[l] = true
	}
	for _, c := range x.noOverlaps {
		c.markUsed(used, core)
	}
	for position, selector := range x.selectors {
		if x.suspected(position) && x.problem.Constraints[position].Expectation == expectations && !used[position] && !core[selector] {
			x.dropped[position] = true
		}
	}
}

// miss returns the total overrun of the cheapest repair of a conflict.
func miss(conflict *dtp.Problem, at Setting, meter *search.Meter) (total plans.Time) {
	alike := conflict.Rewrite(func(_ int, c dtp.Constraint) dtp.Constraint {
		c.Priority, c.Expectation = 0, false
		return c
	})
	for _, b := range optimise(alike, at, nil, meter).violations {
		total = min(total+b.by, plans.Forever-1)
	}
	return total
}

// minimiseWholeResources minimises once more, treating all the pairs of a resource as one constraint. A conflict cites
// a resource as a whole, so it must be irreducible with all its pairs present. It reports whether it finished.
func (x *explainer) minimiseWholeResources() (finished bool) {
	if !slices.ContainsFunc(x.problem.Constraints, func(c dtp.Constraint) bool { return c.Pair }) {
		return true
	}
	positions, cited := map[plans.ConstraintIndex][]int{}, []plans.ConstraintIndex{}
	for position, c := range x.problem.Constraints {
		positions[c.Index] = append(positions[c.Index], position)
		if x.suspected(position) && !c.Expectation {
			cited = append(cited, c.Index)
		}
	}
	leaveOut := func(index plans.ConstraintIndex, dropped bool) {
		for _, position := range positions[index] {
			x.dropped[position] = dropped
		}
	}
	smallest := slices.Clone(x.dropped)
	defer func() { copy(x.dropped, smallest) }()
	cited = slices.Compact(cited)
	for _, index := range cited {
		leaveOut(index, false)
	}
	for i := 0; i < len(cited) && !x.meter.Spent(); i++ {
		leaveOut(cited[i], true)
		switch x.solveSuspects() {
		case search.Infeasible:
			copy(smallest, x.dropped)
		case search.Feasible:
			leaveOut(cited[i], false)
		case search.Undecided:
			return false
		}
	}
	return !x.meter.Spent()
}

// optionalNoOverlap is a set whose constraints may be dropped. An activity is present if its If literal holds, and
// that implies all the constraints that make it a member.
type optionalNoOverlap struct{ dtp.NoOverlap }

// newOptionalNoOverlap ties a set to the selector literals of the constraints.
func newOptionalNoOverlap(solver *search.Solver, set dtp.NoOverlap, selectors []search.Lit) optionalNoOverlap {
	for i := range set.Activities {
		present := solver.NewBool()
		solver.Prefer(present.Not())
		set.Activities[i].If = present
		for _, position := range set.Spans[i] {
			solver.AddLemma(present.Not(), selectors[position])
		}
	}
	for _, pair := range set.Pairs {
		solver.AddLemma(set.Activities[pair.First].If.Not(), set.Activities[pair.Second].If.Not(), selectors[pair.Position])
	}
	return optionalNoOverlap{set}
}

// appendMembers appends the literals of activities that still exclude each other once some constraints are dropped.
// For each dropped pair it leaves out the activity that has lost more pairs.
func (c optionalNoOverlap) appendMembers(lits []search.Lit, dropped []bool) []search.Lit {
	out := make([]bool, len(c.Activities))
	for i, spans := range c.Spans {
		out[i] = slices.ContainsFunc(spans, func(position int) bool { return dropped[position] })
	}
	missing := make([]int, len(c.Activities))
	for _, pair := range c.Pairs {
		if dropped[pair.Position] {
			missing[pair.First]++
			missing[pair.Second]++
		}
	}
	for _, pair := range c.Pairs {
		if a, b := pair.First, pair.Second; dropped[pair.Position] && !out[a] && !out[b] {
			if missing[a] > missing[b] {
				b = a
			}
			out[b] = true
		}
	}
	for i, a := range c.Activities {
		if !out[i] {
			lits = append(lits, a.If)
		}
	}
	return lits
}

// markUsed marks the constraints behind the activities in an unsatisfiable core.
func (c optionalNoOverlap) markUsed(used []bool, core map[search.Lit]bool) {
	for i, a := range c.Activities {
		for _, position := range c.Spans[i] {
			used[position] = used[position] || core[a.If]
		}
	}
	for _, pair := range c.Pairs {
		used[pair.Position] = used[pair.Position] || core[c.Activities[pair.First].If] && core[c.Activities[pair.Second].If]
	}
}

// pairsOf returns the constraints that keep one activity from the others.
func (c optionalNoOverlap) pairsOf(activity int) (positions []int) {
	for _, pair := range c.Pairs {
		if pair.First == activity || pair.Second == activity {
			positions = append(positions, pair.Position)
		}
	}
	return positions
}
