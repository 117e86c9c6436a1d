package dispatch_test

import (
	"context"
	"maps"
	"math/big"
	"os/exec"
	"slices"
	"strconv"
	"testing"

	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/naive"
	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/internal/lab/z3/baseline"
	"github.com/dispatcher/dispatcher/plans"
)

var trialShape = plangen.Shape{Events: 7, Constraints: 9, Observed: true, After: true}

func (t *trial) everyQuestion() dispatch.Question {
	return dispatch.Question{Gap: t.anyPair(), Before: t.anyPair(), Schedule: true, Network: true, Labelings: true}
}

// remains checks that a schedule is a remaining one.
func (t *trial) remains(schedule plans.Times, now plans.Time, facts plans.Times) {
	t.Helper()
	whole := plans.Times{}
	maps.Copy(whole, facts)
	maps.Copy(whole, schedule)
	for _, event := range t.Plan.Events {
		at, has := whole[event.Name]
		if fact, done := facts[event.Name]; !has || done && at != fact || !done && at < now {
			t.Fatalf("schedule %v has %s wrong", schedule, event.Name)
		}
	}
	if !t.twin.Suppose(0, whole).Feasible() {
		t.Fatalf("schedule %v does not meet the plan", schedule)
	}
}

func (t *trial) agreesInFull(q dispatch.Question, answer dispatch.Answer, twin *naive.Run) {
	t.Helper()
	t.agrees(answer, twin)
	if !answer.Feasible {
		return
	}
	trialEqual(t, "gap", answer.Gap, twin.Gap(q.Gap[0], q.Gap[1]))
	lead := twin.Gap(q.Before[0], q.Before[1])
	trialEqual(t, "before", answer.Before, new(lead[len(lead)-1].Max > 0))
	trialEqual(t, "survivors", answer.Labelings.Count, strconv.Itoa(twin.Survivors()))
	trialEqual(t, "all survivors counted", answer.Labelings.Complete, true)
	pairs := map[dispatch.Pair]bool{}
	for _, pair := range answer.Network {
		trialEqual(t, "network from "+string(pair.From)+" to "+string(pair.To), pair.Gap, twin.Gap(pair.From, pair.To))
		pairs[dispatch.Pair{pair.From, pair.To}], pairs[dispatch.Pair{pair.To, pair.From}] = true, true
	}
	for a := range answer.Windows {
		for b := range answer.Windows {
			if a != b && !pairs[dispatch.Pair{a, b}] {
				t.Fatalf("the network lacks %s and %s", a, b)
			}
		}
	}
}

func TestAnswersAreTheTwins(t *testing.T) {
	plangen.Check(t, func(rt *rapid.T) {
		t := drawTrial(rt, trialShape)
		now, facts := t.anyMoment()
		q := t.everyQuestion()
		answer := t.ask(t.suppose(now, facts), q)
		t.agreesInFull(q, answer, t.twin.Suppose(now, facts))
		if answer.Feasible {
			t.remains(answer.Schedule, now, facts)
		}
	})
}

func TestAnswersUnderTinyBudgetsAreSound(t *testing.T) {
	plangen.Check(t, func(rt *rapid.T) {
		t := drawTrial(rt, trialShape)
		now, facts := t.anyMoment()
		q := t.everyQuestion()
		q.Budget = t.tinyBudget()
		answer, twin := t.ask(t.suppose(now, facts), q), t.twin.Suppose(now, facts)
		if answer.Exact {
			t.agrees(answer, twin)
		}
		if !answer.Feasible {
			return
		}
		t.remains(answer.Schedule, now, facts)
		proved := func(what string, got, all plans.Intervals) {
			union := slices.Clone(all)
			for _, i := range got {
				union = union.Add(i)
			}
			if !slices.Equal(union, all) || answer.Exact && !slices.Equal(got, all) {
				t.Fatalf("%s is %d (exact: %v); the twin has %d", what, got, answer.Exact, all)
			}
		}
		for event, window := range twin.Windows() {
			proved("the window of "+string(event), answer.Windows[event], window)
		}
		proved("the gap", answer.Gap, twin.Gap(q.Gap[0], q.Gap[1]))
		for _, pair := range answer.Network {
			proved("the network", pair.Gap, twin.Gap(pair.From, pair.To))
		}
		lead := twin.Gap(q.Before[0], q.Before[1])
		if can := lead[len(lead)-1].Max > 0; answer.Before != nil && *answer.Before != can && (answer.Exact || !can) {
			t.Fatalf("before is %v (exact: %v)", *answer.Before, answer.Exact)
		}
		for _, event := range answer.Enabled {
			trialEqual(t, "enabled "+string(event), true, slices.Contains(twin.Enabled(), event))
		}
		if answer.Deadline > twin.Deadline() {
			t.Fatalf("deadline %d is after the twin's, %d", answer.Deadline, twin.Deadline())
		}
		count, err := strconv.Atoi(answer.Labelings.Count)
		if err != nil || count > twin.Survivors() || answer.Labelings.Complete && count != twin.Survivors() {
			t.Fatalf("labelings are %+v; the twin has %d", *answer.Labelings, twin.Survivors())
		}
	})
}

// Any time from any window, in any order, extends to a schedule. The twin has
// no say here: the plan itself is the judge.
func TestWindowsAreDecomposable(t *testing.T) {
	plangen.Check(t, func(rt *rapid.T) {
		shape := trialShape
		shape.Feasible = true
		t := drawTrial(rt, shape)
		situation, schedule := dispatch.Begin(t.compiled), plans.Times{}
		for _, event := range rapid.Permutation(t.Plan.Events).Draw(rt, "order") {
			window := t.ask(situation, dispatch.Question{}).Windows[event.Name]
			if len(window) == 0 {
				t.Fatalf("no time is left for %s after %v", event.Name, schedule)
			}
			i := rapid.SampledFrom(window).Draw(rt, "interval")
			at := plans.Time(rapid.Int64Range(int64(i.Min), int64(min(i.Max, i.Min+plangen.Horizon*t.Grain))).Draw(rt, "time"))
			schedule[event.Name] = at
			fix := plans.Constraint{Any: []plans.Disjunct{{{From: plans.Start, To: event.Name, Min: at, Max: at}}}}
			var err error
			situation, err = situation.Amend(plans.Amendment{AddConstraints: []plans.Constraint{fix}})
			t.check(err)
		}
		trialEqual(t, "broken", t.Plan.Broken(schedule), nil)
		for _, event := range t.Plan.Events {
			if a := event.After; a != nil && !(plans.Interval{Min: a.Min, Max: a.Max}).Contains(schedule[event.Name]-schedule[a.Event]) {
				t.Fatalf("schedule %v has %s outside its range", schedule, event.Name)
			}
		}
	})
}

// These plans have thousands of labelings, with many subtrees to share.
func TestHardRunsAreTheTwins(t *testing.T) {
	plangen.CheckFew(t, 60, func(rt *rapid.T) {
		t := &trial{T: rt, Sample: plangen.Sample{Plan: plangen.Hard(rt, 10), Grain: 1}}
		summary := t.compileWithin(t.Plan, 200_000).Summary()
		if !summary.Feasible || !summary.Complete || summary.Labelings.Cmp(big.NewInt(5000)) > 0 {
			t.Skip("infeasible, or too much for the twin")
		}
		t = newTrial(rt, t.Sample)
		trialEqual(t, "labelings", summary.Labelings.Int64(), int64(t.twin.Labelings()))
		run := t.start(dispatch.Options{Policy: dispatch.Earliest})
		for run.stepBesideTwin(0, dispatch.Input{}); !run.last.Done; {
			q := t.everyQuestion()
			t.agreesInFull(q, t.ask(run.machine.Situation(), q), t.twin.Suppose(run.now, run.facts))
			now, _ := run.kindMove()
			run.stepBesideTwin(now, dispatch.Input{})
		}
		run.endedWell()
	})
}

// These plans have more labelings than the naive twin can hold.
func TestHardRunsAreZ3s(t *testing.T) {
	if _, err := exec.LookPath("z3"); err != nil {
		t.Skip("z3 is not installed")
	}
	ctx := context.Background()
	plangen.CheckFew(t, 10, func(rt *rapid.T) {
		t := &trial{T: rt, Sample: plangen.Sample{Plan: plangen.Hard(rt, 18), Grain: 1}}
		if t.compiled = t.compileWithin(t.Plan, t.tinyBudget()); !t.compiled.Feasible() {
			t.Skip("infeasible")
		}
		z3, err := baseline.Load(ctx, t.Plan, baseline.Simplex)
		t.check(err)
		defer z3.Close()
		run := t.start(dispatch.Options{Policy: dispatch.Earliest})
		for now := plans.Time(0); !run.last.Done; {
			want, wake, err := z3.Step(ctx, now)
			t.check(err)
			trialEqual(t, "fired", slices.Sorted(slices.Values(run.report(now))), slices.Sorted(slices.Values(want)))
			windows, err := z3.Windows(ctx)
			t.check(err)
			answer := t.ask(run.machine.Situation(), dispatch.Question{})
			trialEqual(t, "windows", answer.Windows, windows)
			trialEqual(t, "wake", run.last.Wake, wake)
			now = min(wake+t.Span(rt, "delay", 3), answer.Deadline)
		}
		run.endedWell()
	})
}
