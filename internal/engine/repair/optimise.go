package repair

import (
	"cmp"
	"maps"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
)

// firstAnswerSteps is the budget for finding any repair at all, however little is left on the meter. Without a
// repair, precedences would have to be abandoned.
const firstAnswerSteps = 20_000_000

// outcome is a schedule, with its violation of each constraint.
type outcome struct {
	times    stp.Schedule
	breaches []breach
}

// option is a soft constraint: while keep holds, the constraint at position is violated with less than the given
// severity.
type option struct {
	position int
	grade    grade
	keep     search.Lit
}

// tierKey ranks the tiers of soft constraints. The greater is minimised first.
type tierKey struct {
	// rank orders by severity, and within one puts demands above expectations.
	rank     int
	priority int
}

func (k tierKey) compare(other tierKey) int {
	return cmp.Or(cmp.Compare(k.rank, other.rank), cmp.Compare(k.priority, other.priority))
}

// optimiser does lexicographic optimisation, tier by tier. Once start has succeeded, best meets all that the solver
// requires at level 0. Each tier's minimum then becomes a requirement, so a later tier cannot undo an earlier one,
// and the search can stop at any time with best as its answer.
type optimiser struct {
	*dtp.Encoder
	problem *dtp.Problem
	facts   stp.Schedule
	meter   *search.Meter
	tiers   [][]option
	best    outcome
}

// optimise returns the schedule whose violations cost least.
func optimise(p *dtp.Problem, at Setting, hint stp.Schedule, meter *search.Meter) outcome {
	o := optimiser{problem: p, facts: at.Facts, meter: meter}
	for _, worst := range []grade{overtaken, abandoned} {
		o.Encoder = at.encoder(p, meter)
		o.encode(worst)
		o.Solver.Survey(required{p, at.Moment, worst, meter}, 0)
		if o.start(hint) {
			for _, tier := range o.tiers {
				o.minimiseCount(tier)
			}
			o.minimiseOverrun()
			return o.best
		}
	}
	return o.assess(at.soonest(p))
}

// required is the part of a problem that a repair up to some severity must keep.
type required struct {
	problem *dtp.Problem
	at      dtp.Moment
	beyond  grade
	meter   *search.Meter
}

// Exclusives implements [search.Surveyor].
func (r required) Exclusives() []search.Exclusive {
	rest := r.problem.Rewrite(func(_ int, c dtp.Constraint) dtp.Constraint { return drop(c, r.at.Facts, r.beyond) })
	return dtp.Activities(rest.Exclusives(r.at, r.meter))
}

// encode makes the limits up to the worst severity soft, and requires the rest.
func (o *optimiser) encode(worst grade) {
	var plain []stp.Edge
	for _, c := range o.problem.Constraints {
		if c.Plain() {
			plain = drop(c, o.facts, worst).Disjuncts[0].AppendEdges(plain)
		}
	}
	o.Require(plain)
	tiers := map[tierKey][]option{}
	for position, c := range o.problem.Constraints {
		if !c.Plain() {
			o.RequireAny(nil, drop(c, o.facts, worst).Disjuncts)
		}
		if c.Resource != nil {
			o.RequireResource(drop(c, o.facts, worst))
		}
		keep := search.True
		for g := worst; g > kept; g-- {
			if o.has(c, g) {
				keep = o.Keeping(drop(c, o.facts, g-1))
			}
			if keep != search.True {
				key := tierKey{rank: 2 * int(g)}
				if !c.Expectation {
					key.rank++
				}
				if g == late && !c.Expectation {
					key.priority = c.Priority
				}
				if g == abandoned && c.Resource != nil {
					key.priority = 1 // give it up last, or every use would start at once
				}
				tiers[key] = append(tiers[key], option{position, g, keep})
			}
		}
	}
	o.Relate()
	o.tiers = o.tiers[:0]
	for _, key := range slices.Backward(slices.SortedFunc(maps.Keys(tiers), tierKey.compare)) {
		o.tiers = append(o.tiers, tiers[key])
	}
}

// has reports whether c has anything to give up at exactly that severity.
func (o *optimiser) has(c dtp.Constraint, g grade) bool {
	if c.Resource != nil && g >= overtaken {
		return true
	}
	return slices.ContainsFunc(c.Disjuncts, func(d dtp.Disjunct) bool {
		return slices.ContainsFunc(d, func(l dtp.Limit) bool { return gradeOf(&c, l, o.facts) == g })
	})
}

// start finds a first schedule: one that keeps the soft constraints that it easily can or, if that takes too long,
// one that tries to keep none.
func (o *optimiser) start(hint stp.Schedule) bool {
	prefer := func() {
		if hint != nil {
			o.Solver.PreferSchedule(hint)
		}
	}
	prefer()
	verdict := o.improve()
	if verdict != search.Undecided {
		return verdict == search.Feasible
	}
	var giveUpAll []search.Lit
	for _, tier := range o.tiers {
		for _, soft := range tier {
			if !o.Solver.Holds(soft.keep) {
				giveUpAll = append(giveUpAll, soft.keep.Not())
			}
		}
	}
	defer func() { o.meter.Left = 0 }()
	o.meter.Left = firstAnswerSteps
	prefer()
	return o.improve(giveUpAll...) == search.Feasible
}

// improve makes the best schedule one that meets the assumptions, if there is one.
func (o *optimiser) improve(assumptions ...search.Lit) search.Verdict {
	verdict := o.Solver.Solve(assumptions...)
	if verdict == search.Feasible {
		o.best = o.current()
		o.Solver.PopTo(0)
	}
	return verdict
}

// current returns the outcome at the solver's solution.
func (o *optimiser) current() outcome {
	times := make(stp.Schedule, len(o.facts))
	o.Solver.ReadSchedule(times)
	return o.assess(times)
}

func (o *optimiser) assess(times stp.Schedule) outcome {
	breaches := make([]breach, len(o.problem.Constraints))
	for i, c := range o.problem.Constraints {
		breaches[i] = measure(c, o.facts, times)
	}
	return outcome{times, breaches}
}

// minimiseCount gives up as few soft constraints of a tier as it can, and allows no more than that from then on.
func (o *optimiser) minimiseCount(tier []option) {
	open := slices.DeleteFunc(slices.Clone(tier), func(soft option) bool { return o.Solver.Fails(soft.keep) })
	lost := func() (count int) {
		for _, soft := range open {
			if o.best.breaches[soft.position].grade >= soft.grade {
				count++
			}
		}
		return count
	}
	count := lost()
	if count == 0 {
		for _, soft := range open {
			o.Solver.Assert(soft.keep)
		}
		o.Solver.Propagate()
		return
	}
	const stepsPerBool = 50
	if o.meter.Left -= int64(stepsPerBool * count * len(open)); o.meter.Spent() {
		return
	}
	exceeds := o.countLosses(open, count+1)
	for count > 0 && !o.meter.Spent() && o.improve(exceeds[count-1].Not()) == search.Feasible {
		count = lost()
	}
	o.Solver.Impose(exceeds[count].Not())
}

// countLosses encodes a sequential counter. It returns literals of which the one at index k holds if more than k of
// the soft constraints are given up.
func (o *optimiser) countLosses(softs []option, width int) []search.Lit {
	exceeds := slices.Repeat([]search.Lit{search.False}, width)
	for i, soft := range softs {
		for k := min(i, width-1); k >= 0; k-- {
			next, carry := o.Solver.NewSwitch(), search.True
			if k > 0 {
				carry = exceeds[k-1]
			}
			o.Solver.Prefer(next.Not())
			o.Solver.AddClause(exceeds[k].Not(), next)
			o.Solver.AddClause(soft.keep, carry.Not(), next)
			exceeds[k] = next
		}
	}
	return exceeds
}
