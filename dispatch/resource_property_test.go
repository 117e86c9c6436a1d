package dispatch_test

import (
	"errors"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/brute"
	"github.com/dispatcher/dispatcher/internal/lab/naive"
	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/plans"
)

// The twin of these plans has their resources written out as ordinary constraints.
var (
	resourceShape    = plangen.Shape{Events: 7, Constraints: 4, Observed: true, After: true, Uses: 4}
	resourceFeasible = plangen.Shape{Events: 7, Constraints: 4, Observed: true, After: true, Uses: 4, Feasible: true}
)

// checkResources checks a property on plans without amounts, and then on plans with them.
func checkResources(t *testing.T, shape plangen.Shape, property func(*trial)) {
	t.Helper()
	plangen.Check(t, func(rt *rapid.T) { property(drawTrial(rt, shape)) })
	t.Run("amounts", func(t *testing.T) {
		plangen.Check(t, func(rt *rapid.T) { property(newTrial(rt, brute.DrawAmounts(rt, shape.Draw(rt)))) })
	})
}

// shareUnevenly gives a depot's trucks amounts. It stays feasible, since each dock becomes as large as the largest.
func shareUnevenly(t *rapid.T, depot *plans.Plan) {
	const largest = 3
	docks := depot.Constraints[0].Resource
	docks.Capacity *= largest
	for i := range docks.Uses {
		docks.Uses[i].Amount = largest - plangen.Uniform(t, "amount", largest-1)
	}
}

func TestAnswersWithAResourceAreTheTwins(t *testing.T) {
	checkResources(t, resourceShape, func(t *trial) {
		trialEqual(t, "verdict", t.compiled.Feasible(), t.twin.Labelings() > 0)
		t.compiled.Outline(t.Context())
		now, facts := t.anyMoment()
		q := dispatch.Question{Gap: t.anyPair(), Schedule: true, Labelings: true}
		answer, twin := t.ask(t.suppose(now, facts), q), t.twin.Suppose(now, facts)
		if t.agrees(answer, twin); !answer.Feasible {
			t.irreducible(answer.Explanation, now, facts)
			trialEqual(t, "indexes cited", len(answer.Conflict), len(answer.Explanation.Constraints))
			return
		}
		t.remains(answer.Schedule, now, facts)
		trialEqual(t, "gap", answer.Gap, twin.Gap(q.Gap[0], q.Gap[1]))
		trialEqual(t, "no labeling counted", answer.Labelings.Count == "0", false)
	})
}

// Plans with more uses are too much for the twin, but not for the engine's own choices.
func TestALargerResourceAnswersAsItDoesWrittenOut(t *testing.T) {
	plangen.CheckFew(t, 300, func(rt *rapid.T) {
		depot := plangen.Depot{
			Trucks: 4 + plangen.Uniform(rt, "trucks", 3), Docks: 1 + plangen.Uniform(rt, "docks", 2),
			Slack: plans.Time(plangen.Uniform(rt, "slack", 50)) * plans.Minute, Seed: rapid.Uint64().Draw(rt, "seed"),
		}
		t := &trial{T: rt, Sample: plangen.Sample{Plan: depot.Plan()}}
		if plangen.OneIn(rt, "amounts", 2) {
			shareUnevenly(rt, t.Plan)
		}
		var runs [2]*trialRun
		for i, plan := range []*plans.Plan{t.Plan, naive.WrittenOut(t.Plan)} {
			t.compiled = t.compileWithin(plan, compile.VerdictOnly)
			runs[i] = t.start(dispatch.Options{Policy: dispatch.Earliest})
		}
		for now := plans.Time(0); !runs[0].last.Done; {
			trialEqual(t, "fired", slices.Sorted(slices.Values(runs[0].report(now))), slices.Sorted(slices.Values(runs[1].report(now))))
			trialEqual(t, "wake", runs[0].last.Wake, runs[1].last.Wake)
			answer := t.ask(runs[0].machine.Situation(), dispatch.Question{})
			trialEqual(t, "answer", answer, t.ask(runs[1].machine.Situation(), dispatch.Question{}))
			now = min(runs[0].last.Wake+plans.Time(plangen.Uniform(rt, "delay", 3))*plans.Minute, answer.Deadline)
		}
		runs[0].endedWell()
	})
}

func TestEarliestFiresWithAResourceAsTheTwinDoes(t *testing.T) {
	checkResources(t, resourceFeasible, func(t *trial) {
		run := t.start(dispatch.Options{Policy: dispatch.Earliest})
		run.stepBesideTwin(0, dispatch.Input{})
		run.finishBesideTwin()
	})
}

func TestAnyPolicyKeepsAResourceAndNeverStalls(t *testing.T) {
	checkResources(t, resourceFeasible, func(t *trial) {
		run := t.start(dispatch.Options{Policy: t.anyPolicy(), WarnLead: t.Span(t.T, "warning", 2)})
		for run.stepLive(0); !run.last.Done; {
			now, reports := run.kindMove()
			run.stepLive(now, reports...)
		}
		run.endedWell()
	})
}

func TestControlWithAResourceIsNeverFalse(t *testing.T) {
	checkResources(t, plangen.Shape{Events: 7, Constraints: 3, Observed: true, AlwaysAfter: true, Feasible: true, Uses: 4}, func(t *trial) {
		verdict := t.compiled.Control(t.Context())
		if verdict == compile.Uncontrollable {
			trialEqual(t, "the twin's control", t.twin.Controllable(), false)
		}
		if verdict != compile.Controllable {
			return
		}
		takes := plans.Times{}
		for _, event := range t.Plan.Events {
			if a := event.After; a != nil {
				takes[event.Name] = rapid.SampledFrom([]plans.Time{a.Min, a.Max, (a.Min + a.Max) / 2}).Draw(t.T, "takes")
			}
		}
		run := t.start(dispatch.Options{Policy: dispatch.Robust})
		for !run.last.Done {
			now, reports := run.nextReports(takes)
			if now.Open() {
				t.Fatal("stalls")
			}
			run.stepLive(now, reports...)
		}
		run.endedWell()
	})
}

func TestARunWithAResourceOutlivesAnyReports(t *testing.T) {
	checkResources(t, resourceFeasible, func(t *trial) {
		options := dispatch.Options{Policy: t.anyPolicy(), WarnLead: t.Span(t.T, "warning", 2)}
		if plangen.OneIn(t.T, "tiny budget", 3) {
			options.Budget = t.tinyBudget()
		}
		run := t.start(options)
		run.deliver(t.unkindReports(), plans.Forever, run.agreesWhileFeasible)
		run.brokeOnlyWhatItGaveUp()
	})
}

// Some trucks drive in unbidden, and any may overstay. The others must still wait for room.
func TestNoTruckIsSentToAFullDock(t *testing.T) {
	plangen.CheckFew(t, 600, func(rt *rapid.T) {
		depot := plangen.Depot{
			Trucks: 4 + plangen.Uniform(rt, "trucks", 4), Docks: 1 + plangen.Uniform(rt, "docks", 2),
			Slack: 30 * plans.Minute, Overrun: 5 * plans.Minute, Seed: rapid.Uint64().Draw(rt, "seed"),
		}
		t := &trial{T: rt, Sample: plangen.Sample{Plan: depot.Plan(), Grain: plans.Minute}}
		if plangen.OneIn(rt, "amounts", 2) {
			shareUnevenly(rt, t.Plan)
		}
		takes := plans.Times{}
		for i, event := range t.Plan.Events {
			if event.Observed {
				takes[event.Name] = plans.Minute + t.Span(rt, "takes", 90)
			} else if plangen.OneIn(rt, "unbidden", 3) {
				t.Plan.Events[i].Observed, takes[event.Name] = true, t.Span(rt, "comes", 90)
			}
		}
		t.compiled = t.compileWithin(t.Plan, compile.VerdictOnly)
		options := dispatch.Options{Policy: t.anyPolicy()}
		if plangen.OneIn(rt, "tiny budget", 3) {
			options.Budget = t.tinyBudget()
		}
		run, uses := t.start(options), t.Plan.Constraints[0].Resource.Uses
		for !run.last.Done {
			now, reports := run.nextReports(takes)
			if now.Open() || len(run.steps) > 500 {
				t.Fatal("stalls, or never comes to rest")
			}
			fired := run.report(now, reports...)
			inside := slices.DeleteFunc(slices.Clone(uses), func(u plans.Use) bool {
				_, in := run.facts[u.From]
				_, out := run.facts[u.To]
				return !in || out
			})
			held := 0
			for _, u := range inside {
				held += max(1, u.Amount)
			}
			if len(fired) > 0 && held > t.Plan.Constraints[0].Resource.Capacity {
				t.Fatalf("%v is fired, which makes %v", fired, inside)
			}
		}
		run.ended()
	})
}

func TestAmendmentsAddChangeAndRemoveResources(t *testing.T) {
	checkResources(t, plangen.Shape{Events: 6, Constraints: 3, Uses: 3, Feasible: true}, func(t *trial) {
		run := t.start(dispatch.Options{Policy: dispatch.Earliest})
		run.stepBesideTwin(0, dispatch.Input{})
		for i := 0; i < 2 && !run.last.Done; i++ {
			amendment := run.anyAmendment()
			if plangen.OneIn(t.T, "with a resource", 2) && len(amendment.AddEvents) == 0 {
				for k := range amendment.AddConstraints {
					amendment.AddConstraints[k] = t.Resource(t.T)
				}
				for k := range amendment.ReplaceConstraints {
					amendment.ReplaceConstraints[k].With = t.Resource(t.T)
				}
			}
			in := dispatch.Input{Amendment: &amendment}
			amended, invalid := run.machine.Plan().Amend(amendment, run.facts)
			if invalid == nil && t.twinOf(amended).Suppose(run.now, run.facts).Feasible() {
				t.twin, t.Plan = t.twinOf(amended), amended
				run.stepBesideTwin(run.now, in)
				if len(amendment.AddEvents)+len(amendment.RemoveEvents) > 0 {
					break // the hidden schedule is that of the old events
				}
				continue
			}
			_, err := run.step(run.now, in)
			if _, infeasible := errors.AsType[*dispatch.InfeasibleError](err); err == nil || infeasible != (invalid == nil) {
				t.Fatalf("amendment %+v should be refused (invalid: %v), but the error is %v", amendment, invalid, err)
			}
		}
		run.finishBesideTwin()
	})
}
