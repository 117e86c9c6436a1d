package repair

import (
	"cmp"
	"maps"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
)

// firstAnswerSteps is what the search for any repair at all may take, however
// little is left on the meter. The alternative is to abandon orderings.
const firstAnswerSteps = 20_000_000

// outcome is a schedule, and how it stands to each constraint.
type outcome struct {
	times    stp.Schedule
	breaches []breach
}

// option is the choice to keep one constraint from a breach of some grade or worse.
type option struct {
	position int
	grade    grade
	keep     search.Lit
}

// tierKey ranks the tiers of options: the greater is minimised first.
type tierKey struct {
	grade    grade
	promised bool
	priority int
}

func (k tierKey) compare(other tierKey) int {
	rank := func(k tierKey) int {
		if k.promised {
			return 2*int(k.grade) + 1
		}
		return 2 * int(k.grade)
	}
	return cmp.Or(cmp.Compare(rank(k), rank(other)), cmp.Compare(k.priority, other.priority))
}

// optimiser improves one outcome, tier by tier. Once start has succeeded, best is a
// schedule of what the solver requires at level 0. Each tier's count is then made a
// requirement, so a later tier cannot undo an earlier one, and the search can stop
// at any time with best as its answer.
type optimiser struct {
	*dtp.Encoder
	problem *dtp.Problem
	facts   stp.Schedule
	meter   *search.Meter
	tiers   [][]option
	best    outcome
}

// optimise returns the schedule whose breaches cost least.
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

// required is what of a problem lies beyond a grade.
type required struct {
	problem *dtp.Problem
	at      dtp.Moment
	beyond  grade
	meter   *search.Meter
}

// Exclusives tells the solver of the sets that no repair of that grade breaks up.
func (r required) Exclusives() []search.Exclusive {
	rest := r.problem.Rewrite(func(_ int, c dtp.Constraint) dtp.Constraint { return drop(c, r.at.Facts, r.beyond) })
	return dtp.Activities(rest.Exclusives(r.at, r.meter))
}

// encode requires what lies beyond the worst grade, and makes the rest optional.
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
				key := tierKey{grade: g, promised: !c.Expectation}
				if g == late && key.promised {
					key.priority = c.Priority
				}
				if g == abandoned && c.Resource != nil {
					key.priority = 1 // without it, every use would go ahead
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

func (o *optimiser) has(c dtp.Constraint, g grade) bool {
	if c.Resource != nil && g >= overtaken {
		return true
	}
	return slices.ContainsFunc(c.Disjuncts, func(d dtp.Disjunct) bool {
		return slices.ContainsFunc(d, func(l dtp.Limit) bool { return gradeOf(&c, l, o.facts) == g })
	})
}

// start finds a first schedule: one that keeps what it easily can or, if that
// takes too long, one that tries to keep nothing.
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
	var none []search.Lit
	for _, tier := range o.tiers {
		for _, option := range tier {
			if !o.Solver.Holds(option.keep) {
				none = append(none, option.keep.Not())
			}
		}
	}
	defer func() { o.meter.Left = 0 }()
	o.meter.Left = firstAnswerSteps
	prefer()
	return o.improve(none...) == search.Feasible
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

// minimiseCount gives up as few options of a tier as it can, and allows no more
// than that from then on.
func (o *optimiser) minimiseCount(tier []option) {
	open := slices.DeleteFunc(slices.Clone(tier), func(option option) bool { return o.Solver.Fails(option.keep) })
	lost := func() (count int) {
		for _, option := range open {
			if o.best.breaches[option.position].grade >= option.grade {
				count++
			}
		}
		return count
	}
	count := lost()
	if count == 0 {
		for _, option := range open {
			o.Solver.Assert(option.keep)
		}
		o.Solver.Propagate()
		return
	}
	const stepsPerSwitch = 50
	if o.meter.Left -= int64(stepsPerSwitch * count * len(open)); o.meter.Spent() {
		return
	}
	exceeds := o.countLosses(open, count+1)
	for count > 0 && !o.meter.Spent() && o.improve(exceeds[count-1].Not()) == search.Feasible {
		count = lost()
	}
	o.Solver.Assert(exceeds[count].Not())
	o.Solver.Propagate()
}

// countLosses returns literals of which the kth holds if more than k options
// are lost. It is a sequential counter: one row of switches an option.
func (o *optimiser) countLosses(options []option, width int) []search.Lit {
	exceeds := slices.Repeat([]search.Lit{search.False}, width)
	for i, option := range options {
		for k := min(i, width-1); k >= 0; k-- {
			next, carry := o.Solver.NewSwitch(), search.True
			if k > 0 {
				carry = exceeds[k-1]
			}
			o.Solver.Prefer(next.Not())
			o.Solver.AddClause(exceeds[k].Not(), next)
			o.Solver.AddClause(option.keep, carry.Not(), next)
			exceeds[k] = next
		}
	}
	return exceeds
}
