package dispatch_test

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/plans"
)

// trialSide is one side of a bound: later - earlier >= least.
type trialSide struct {
	earlier, later plans.EventName
	least          plans.Time
	// deadline tells a side that a repair may give up from an ordering.
	deadline bool
}

func trialSides(d plans.Disjunct) (sides []trialSide) {
	for _, b := range d {
		if !b.Min.Open() {
			sides = append(sides, trialSide{b.From, b.To, b.Min, b.Min < 0 || b.To == plans.Start})
		}
		if !b.Max.Open() {
			sides = append(sides, trialSide{b.To, b.From, -b.Max, b.Max > 0 || b.From == plans.Start || b.Max == 0 && !b.Min.Open()})
		}
	}
	return sides
}

func (s trialSide) short(times plans.Times) plans.Time {
	return s.least - (times[s.later] - times[s.earlier])
}

// trialCost ranks repairs: the constraints given up at priorities 2, 1 and 0,
// the expected maxima given up, then the constraints' total overrun.
type trialCost [5]plans.Time

const trialExpectations, trialOverrun = 3, 4

func (c *trialCost) add(priority int, overrun plans.Time) {
	if overrun > 0 {
		c[2-priority]++
		c[trialOverrun] += overrun
	}
}

// trialBrute tries every schedule of the pending events.
type trialBrute struct {
	pending []plans.Event
	// now is the soonest that an event can be fired, and reports that one can be reported.
	now, reports plans.Time
	horizon      plans.Time
	times        plans.Times
	priorities   []int
	// constraints holds the sides of each disjunct of each constraint.
	constraints [][][]trialSide
	events      []plans.Event
	best        *trialCost
}

// overrun is how far the nearest disjunct whose orderings hold is from holding.
func (b *trialBrute) overrun(disjuncts [][]trialSide) plans.Time {
	nearest := plans.Forever
	for _, sides := range disjuncts {
		var worst plans.Time
		for _, side := range sides {
			short := side.short(b.times)
			if short > 0 && !side.deadline {
				short = plans.Forever
			}
			worst = max(worst, short)
		}
		nearest = min(nearest, worst)
	}
	return nearest
}

func (b *trialBrute) search(pending []plans.Event) {
	if len(pending) > 0 {
		first := b.now
		if pending[0].Observed {
			first = b.reports
		}
		for at := first; at <= b.horizon; at++ {
			b.times[pending[0].Name] = at
			b.search(pending[1:])
		}
		return
	}
	var cost trialCost
	for i, disjuncts := range b.constraints {
		overrun := b.overrun(disjuncts)
		if overrun == plans.Forever {
			return
		}
		cost.add(b.priorities[i], overrun)
	}
	for _, event := range b.events {
		if a := event.After; a != nil {
			takes := b.times[event.Name] - b.times[a.Event]
			if takes < a.Min {
				return
			} else if takes > a.Max {
				cost[trialExpectations]++
			}
		}
	}
	if b.best == nil || slices.Compare(cost[:], b.best[:]) < 0 {
		b.best = new(cost)
	}
}

// cheapestRepair returns the least cost of giving up deadlines alone, or nil if
// that is not enough, and the constraints that facts alone have broken.
func (t *trial) cheapestRepair(now plans.Time, facts plans.Times) (best *trialCost, forgiven []plans.ConstraintIndex) {
	b := trialBrute{events: t.Plan.Events, now: now, reports: now, times: trialWith(facts, plans.Start, 0)}
	var longest plans.Time
	for _, event := range t.Plan.Events {
		if _, done := facts[event.Name]; !done {
			b.pending = append(b.pending, event)
		}
		if event.After != nil {
			longest = max(longest, event.After.Min)
		}
	}
	known := func(s trialSide) bool {
		_, earlier := b.times[s.earlier]
		_, later := b.times[s.later]
		return earlier && later
	}
	for i, c := range t.Plan.Constraints {
		var disjuncts [][]trialSide
		pastSaving := true
		for _, d := range c.Any {
			sides := trialSides(d)
			pastSaving = pastSaving && slices.ContainsFunc(sides, func(s trialSide) bool { return known(s) && s.short(b.times) > 0 })
			disjuncts = append(disjuncts, sides)
			for _, side := range sides {
				longest = max(longest, side.least)
			}
		}
		switch {
		case !pastSaving:
			b.constraints, b.priorities = append(b.constraints, disjuncts), append(b.priorities, c.Priority)
		case slices.ContainsFunc(slices.Concat(disjuncts...), func(s trialSide) bool { return !known(s) }):
			t.Skip("the records do not tell what was forgiven of this constraint from what was given up")
		default:
			forgiven = append(forgiven, plans.ConstraintIndex(i))
		}
	}
	b.horizon = now + 1 + longest*plans.Time(len(b.pending))
	if b.search(b.pending); b.best != nil && *b.best != (trialCost{}) {
		// What must give something up does not count on another report at this instant.
		b.best, b.reports = nil, now+1
		b.search(b.pending)
	}
	return b.best, forgiven
}

// trialPatient lets every observed event take any longer than expected.
func trialPatient(plan *plans.Plan) *plans.Plan {
	patient := *plan
	patient.Events = slices.Clone(plan.Events)
	for i, event := range plan.Events {
		if a := event.After; a != nil {
			patient.Events[i].After = &plans.After{Event: a.Event, Min: a.Min, Max: plans.Forever}
		}
	}
	return &patient
}

func TestRepairsMatchBruteForce(t *testing.T) {
	plangen.CheckFew(t, 200, func(rt *rapid.T) {
		sample := plangen.Shape{Events: 5, Constraints: 7, Observed: true, After: true, Feasible: true, Fine: true}.Draw(rt)
		// One constraint that always holds makes the plan one part, with one repair.
		var joining plans.Disjunct
		for _, event := range sample.Plan.Events {
			joining = append(joining, plans.Bound{From: plans.Start, To: event.Name, Max: plans.Forever})
		}
		sample.Plan.Constraints = append(sample.Plan.Constraints, plans.Constraint{Any: []plans.Disjunct{joining, joining}})
		t := newTrial(rt, sample)
		now, facts := t.Span(rt, "now", 2*plangen.Horizon), plans.Times{}
		var reports []dispatch.Report
		for _, event := range t.Plan.Events {
			if event.Observed && !plangen.OneIn(rt, "silent", 4) {
				facts[event.Name] = min(now, t.Hidden[event.Name]+t.Span(rt, "late", 4))
				reports = append(reports, dispatch.Report{Event: event.Name, At: facts[event.Name]})
			}
		}
		t.Plan = trialBelieved(t.Plan, now, facts)
		if len(t.Plan.Events)-len(facts) > 3 || t.twinOf(t.Plan).Suppose(now, facts).Feasible() {
			t.Skip("too much to try, or nothing to repair")
		}
		want, forgiven := t.cheapestRepair(now, facts)
		if want == nil {
			t.Skip("the facts have overtaken an ordering")
		}

		run := t.start(dispatch.Options{Policy: t.anyPolicy()})
		run.report(now, reports...)
		violations, repairs := run.records(dispatch.TypeViolation), run.records(dispatch.TypeRepair)
		if want[trialOverrun] == 0 && len(forgiven) == 0 {
			trialEqual(t, "records of an expectation given up", append(violations, repairs...), nil)
			return
		}
		if len(violations) != 1 || len(repairs) != 1 {
			t.Fatal("want a violation and a repair")
		}
		if !t.twinOf(trialPatient(t.Plan)).Suppose(now, facts).Feasible() {
			t.irreducible(violations[0].Conflict, now, facts)
		}
		var got trialCost
		got[trialExpectations] = want[trialExpectations] // records leave those out
		for _, concession := range repairs[0].GivenUp {
			if !slices.Contains(forgiven, concession.Index) {
				got.add(t.Plan.Constraints[concession.Index].Priority, concession.By)
			}
		}
		if got != *want {
			t.Fatalf("gives up %+v at a cost of %d; the cheapest costs %d", repairs[0].GivenUp, got, *want)
		}
	})
}

func TestRepairsNeverShortenAnOrdering(t *testing.T) {
	plangen.Check(t, func(rt *rapid.T) {
		t := drawTrial(rt, trialFeasible)
		run := t.start(dispatch.Options{Policy: t.anyPolicy()})
		run.deliver(t.unkindReports(), plans.Forever, func() {
			times := trialWith(run.facts, plans.Start, 0)
			for _, record := range run.last.Records {
				for i, c := range t.Plan.Constraints {
					if record.Type != dispatch.TypeFire || len(c.Any) > 1 {
						continue
					}
					for _, side := range trialSides(c.Any[0]) {
						_, done := times[side.earlier]
						if side.later == record.Event && !side.deadline && side.least > 0 && (!done || side.short(times) > 0) {
							t.Fatalf("%s is fired too soon for constraint %d", record.Event, i)
						}
					}
				}
			}
		})
	})
}
