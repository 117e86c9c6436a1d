package repair

import (
	"cmp"
	"maps"
	"slices"
	"sort"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// firstAnswerSteps is the budget for finding any repair at all, however little is left on the meter. Without a
// repair, precedences would have to be abandoned.
const firstAnswerSteps = 20_000_000

// outcome is a schedule, with its violation of each constraint.
type outcome struct {
	times      stp.Schedule
	violations []violation
}

// softConstraint says that, while keep holds, the constraint at position is violated with less than the given severity.
type softConstraint struct {
	position int
	severity severity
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
	tiers   [][]softConstraint
	best    outcome
}

// optimise returns the schedule whose violations cost least.
func optimise(p *dtp.Problem, at Setting, hint stp.Schedule, meter *search.Meter) outcome {
	o := optimiser{problem: p, facts: at.Facts, meter: meter}
	for _, worst := range []severity{overtaken, abandoned} {
		o.Encoder = at.encoder(p, meter)
		o.encode(worst)
		o.Solver.SetNoOverlapFinder(hardPart{p, at.Moment, worst, meter}, 0)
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

// hardPart is the part of a problem that a repair up to some severity must keep.
type hardPart struct {
	problem *dtp.Problem
	at      dtp.Moment
	beyond  severity
	meter   *search.Meter
}

// NoOverlaps implements [search.NoOverlapFinder].
func (r hardPart) NoOverlaps() []search.NoOverlap {
	rest := r.problem.Rewrite(func(_ int, c dtp.Constraint) dtp.Constraint { return drop(c, r.at.Facts, r.beyond) })
	return dtp.Activities(rest.FindNoOverlaps(r.at, r.meter))
}

// encode makes the limits up to the worst severity soft, and requires the rest.
func (o *optimiser) encode(worst severity) {
	o.Require(o.problem.PlainEdges(func(c dtp.Constraint) dtp.Constraint { return drop(c, o.facts, worst) }))
	tiers := map[tierKey][]softConstraint{}
	for position, c := range o.problem.Constraints {
		if !c.Plain() {
			o.RequireAny(nil, drop(c, o.facts, worst).Disjuncts)
		}
		if c.Resource != nil {
			o.RequireResource(drop(c, o.facts, worst))
		}
		keep := search.True
		for g := worst; g > kept; g-- {
			if o.canViolate(c, g) {
				keep = o.Selector(drop(c, o.facts, g-1))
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
				tiers[key] = append(tiers[key], softConstraint{position, g, keep})
			}
		}
	}
	o.AddImplications()
	o.tiers = o.tiers[:0]
	for _, key := range slices.Backward(slices.SortedFunc(maps.Keys(tiers), tierKey.compare)) {
		o.tiers = append(o.tiers, tiers[key])
	}
}

// canViolate reports whether c has anything to give up at exactly that severity.
func (o *optimiser) canViolate(c dtp.Constraint, g severity) bool {
	if c.Resource != nil && g >= overtaken {
		return true
	}
	return slices.ContainsFunc(c.Disjuncts, func(d dtp.Disjunct) bool {
		return slices.ContainsFunc(d, func(l dtp.Limit) bool { return severityOf(&c, l, o.facts) == g })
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
func (o *optimiser) current() outcome { return o.assess(o.Solver.Schedule()) }

func (o *optimiser) assess(times stp.Schedule) outcome {
	violations := make([]violation, len(o.problem.Constraints))
	for i, c := range o.problem.Constraints {
		violations[i] = violationOf(c, o.facts, times)
	}
	return outcome{times, violations}
}

// minimiseCount gives up as few soft constraints of a tier as it can, and allows no more than that from then on.
func (o *optimiser) minimiseCount(tier []softConstraint) {
	open := slices.DeleteFunc(slices.Clone(tier), func(soft softConstraint) bool { return o.Solver.Fails(soft.keep) })
	lost := func() (count int) {
		for _, soft := range open {
			if o.best.violations[soft.position].severity >= soft.severity {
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
	o.meter.Left -= int64(stepsPerBool * count * len(open))
	if o.meter.Spent() {
		return
	}
	exceeds := o.countLosses(open, count+1)
	for count > 0 && !o.meter.Spent() {
		if o.improve(exceeds[count-1].Not()) != search.Feasible {
			break
		}
		count = lost()
	}
	o.Solver.Impose(exceeds[count].Not())
}

// countLosses encodes a sequential counter. It returns literals of which the one at index k holds if more than k of
// the soft constraints are given up.
func (o *optimiser) countLosses(softs []softConstraint, width int) []search.Lit {
	exceeds := slices.Repeat([]search.Lit{search.False}, width)
	for i, soft := range softs {
		for k := min(i, width-1); k >= 0; k-- {
			next, carry := o.Solver.NewBool(), search.True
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
			o.best = seen
			idle = 0
		}
	}
}

// overrun is what a constraint adds to the total. Expectations add nothing, and neither do resources, which are
// either kept or not.
func (o *optimiser) overrun(r outcome, position int) plans.Time {
	if c := &o.problem.Constraints[position]; c.Expectation || c.Resource != nil {
		return 0
	}
	return r.violations[position].by
}

func (o *optimiser) total(r outcome) (total plans.Time) {
	for i := range r.violations {
		total = min(total+o.overrun(r, i), plans.Forever)
	}
	return total
}

// compare ranks by total overrun. A tie favours the constraints that come first, so that the repair depends on the
// facts and not on the course of the search.
func (o *optimiser) compare(a, b outcome) int {
	order := cmp.Compare(o.total(a), o.total(b))
	for i := 0; order == 0 && i < len(a.violations); i++ {
		order = cmp.Or(cmp.Compare(o.overrun(a, i), o.overrun(b, i)), cmp.Compare(a.violations[i].severity, b.violations[i].severity))
	}
	return order
}

// demandBetter requires a smaller violation of at least one of the constraints that r violates.
func (o *optimiser) demandBetter(r outcome) {
	var better []search.Lit
	limit := o.total(o.best)
	for i, b := range r.violations {
		if b.severity != kept && o.problem.Constraints[i].Resource == nil {
			by := max(0, min(o.overrun(r, i)-1, limit))
			better = append(better, o.SelectorOfAny(loosen(o.problem.Constraints[i], o.facts, b.severity, by).Disjuncts))
		}
	}
	o.Solver.AddClause(better...)
	const stepsPerConstraint = 10
	o.meter.Left -= int64(stepsPerConstraint * len(r.violations))
}

// tighten returns the best outcome that the solver's solution allows. The earliest schedule is best for deadlines
// that count from a fact. A deadline that counts from a pending event gains if that event is delayed.
func (o *optimiser) tighten() outcome {
	r := o.current()
	relative := func(l dtp.Limit) bool { return !o.facts.Known(l.To) && r.times.Shortfall(l.Edge) > 0 }
	var broken []int
	worthwhile := false
	for i, b := range r.violations {
		if c := o.problem.Constraints[i]; b.severity != kept && !c.Expectation {
			broken = append(broken, i)
			worthwhile = worthwhile || slices.ContainsFunc(c.Disjuncts[b.disjunct], relative)
		}
	}
	if !worthwhile {
		return r
	}
	// Limits that the schedule happens to meet must stay met while events are delayed.
	for i, b := range r.violations {
		if c := drop(o.problem.Constraints[i], o.facts, b.severity); c.Resource != nil {
			o.impose(c.Binding(r.times))
		} else {
			o.impose(c.Disjuncts[b.disjunct])
		}
	}
	for _, i := range broken {
		b := r.violations[i]
		within := func(by int) dtp.Disjunct {
			return loosen(o.problem.Constraints[i], o.facts, b.severity, plans.Time(by)).Disjuncts[b.disjunct]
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
