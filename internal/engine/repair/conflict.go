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
	// Irreducible is set if it is proved that none can be spared.
	Irreducible bool
	// Miss is the least total time by which they must be broken.
	Miss plans.Time
}

// Explain looks for a conflict. If the verdict is Undecided, the conflict has
// every constraint.
func Explain(p *dtp.Problem, at Setting, meter *search.Meter) (Conflict, search.Verdict) {
	x := explainer{Encoder: at.encoder(p, meter), meter: meter}
	for _, c := range p.Constraints {
		c = at.Believed(c)
		if met := x.Keeping(c); met != search.True {
			x.suspects = append(x.suspects, suspect{Constraint: c, met: met})
		}
	}
	x.joinPairs()
	x.Relate()
	verdict := x.Solver.Solve(x.assume(-1)...)
	if verdict == search.Feasible {
		return Conflict{}, verdict
	}
	var conflict Conflict
	if verdict == search.Infeasible {
		// Expectations stay as the background until the constraints are settled,
		// so that none of those is listed where an expectation would do.
		conflict.Irreducible = x.reduce(false) && x.Solver.Solve(x.assume(-1)...) == search.Infeasible
		conflict.Irreducible = conflict.Irreducible && x.reduce(true)
	}
	for _, s := range x.suspects {
		conflict.Constraints = append(append(conflict.Constraints, s.Constraint), s.pairs...)
	}
	if verdict == search.Infeasible && len(at.Also) == 0 {
		conflict.Miss = miss(&dtp.Problem{Events: p.Events, Constraints: conflict.Constraints}, at, meter)
	}
	return conflict, verdict
}

type suspect struct {
	dtp.Constraint
	met search.Lit
	// pairs are the further constraints of the same resource, which met stands for too.
	pairs []dtp.Constraint
}

// explainer narrows a conflict down. Once refuted, the suspects always leave no
// schedule, so it can stop at any time. Those before the one being tried are
// proved to be needed, and stay so as others are dropped.
type explainer struct {
	*dtp.Encoder
	meter    *search.Meter
	suspects []suspect
	assumed  []search.Lit
}

// assume returns the literals of all suspects but one.
func (x *explainer) assume(except int) []search.Lit {
	x.assumed = x.assumed[:0]
	for i, s := range x.suspects {
		if i != except {
			x.assumed = append(x.assumed, s.met)
		}
	}
	return x.assumed
}

// reduce drops, of either the expectations or the other suspects, each that the
// conflict can do without. The solver must have just refuted the suspects. It
// reports whether it got through them all.
func (x *explainer) reduce(expectations bool) (finished bool) {
	x.keepCore(expectations, 0)
	for i := 0; i < len(x.suspects); {
		if x.suspects[i].Expectation != expectations {
			i++
			continue
		}
		if x.meter.Spent() {
			return false
		}
		switch x.Solver.Solve(x.assume(i)...) {
		case search.Undecided:
			return false
		case search.Feasible:
			x.Solver.PopTo(0)
			i++
		case search.Infeasible:
			x.suspects = slices.Delete(x.suspects, i, i+1)
			x.keepCore(expectations, i)
		}
	}
	return true
}

// keepCore drops the suspects of one kind, from a place on, that the last
// refutation did not use.
func (x *explainer) keepCore(expectations bool, from int) {
	core := map[search.Lit]bool{}
	for _, l := range x.Solver.Core() {
		core[l] = true
	}
	rest := slices.DeleteFunc(x.suspects[from:], func(s suspect) bool { return s.Expectation == expectations && !core[s.met] })
	x.suspects = x.suspects[:from+len(rest)]
}

// miss returns the total overrun of the cheapest way out of a conflict.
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
