package dispatch_test

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/plans"
)

var trialFeasible = plangen.Shape{Events: 7, Constraints: 9, Observed: true, After: true, Feasible: true}

// kindMove draws the world's next move among those that leave a schedule: a
// report, or a wake-up that may come late.
func (r *trialRun) kindMove() (plans.Time, []dispatch.Report) {
	twin := r.twin.Suppose(r.now, r.facts)
	deadline, windows := twin.Deadline(), twin.Windows()
	limit := min(deadline, r.last.Wake)
	var reports []dispatch.Report
	uncaused := false
	for _, event := range r.awaited() {
		if event.After != nil && windows[event.After.Event] != nil {
			uncaused = uncaused || windows[event.Name][0].Min <= limit
			continue
		}
		for _, i := range windows[event.Name] {
			for _, at := range []plans.Time{i.Min, i.Min + r.Grain, min(limit, i.Max)} {
				if r.now <= at && at <= limit && !at.Open() && r.twin.Suppose(at, trialWith(r.facts, event.Name, at)).Feasible() {
					reports = append(reports, dispatch.Report{Event: event.Name, At: at})
				}
			}
		}
	}
	canWait := r.last.Wake <= deadline && !r.last.Wake.Open()
	if len(reports) > 0 && (!canWait || rapid.Bool().Draw(r.T, "report")) {
		report := rapid.SampledFrom(reports).Draw(r.T, "which")
		return report.At, []dispatch.Report{report}
	}
	if !canWait {
		if uncaused && !slices.ContainsFunc(twin.Due(), r.twin.Suppose(deadline, r.facts).Live) {
			r.Skip("only a report before its cause would help")
		}
		r.Fatalf("stalls: it sleeps until %d, past the deadline %d, and no report can help", r.last.Wake, deadline)
	}
	if plangen.OneIn(r.T, "late", 3) {
		return min(deadline, r.last.Wake+r.Span(r.T, "delay", 3)), nil
	}
	return r.last.Wake, nil
}

// stepBesideTwin checks a step of policy earliest, and the answer after it.
func (r *trialRun) stepBesideTwin(now plans.Time, in dispatch.Input) {
	facts := r.facts
	for _, report := range in.Reports {
		facts = trialWith(facts, report.Event, report.At)
	}
	twin := r.twin.Suppose(now, facts)
	want, wake := twin.Step(now)
	fired, err := r.step(now, in)
	r.check(err)
	trialEqual(r.trial, "fired", slices.Sorted(slices.Values(fired)), slices.Sorted(slices.Values(want)))
	if !r.last.Done && r.last.Wake > wake {
		r.Fatalf("sleeps until %d, but an event is live at %d", r.last.Wake, wake)
	}
	if deadline := twin.Deadline(); !r.last.Done && r.last.Wake < min(wake, deadline) && len(r.awaited()) == 0 {
		r.Fatalf("wakes at %d for nothing", r.last.Wake)
	}
	r.agrees(r.ask(r.machine.Situation(), dispatch.Question{}), twin)
}

func (r *trialRun) finishBesideTwin() {
	for !r.last.Done {
		now, reports := r.kindMove()
		r.stepBesideTwin(now, dispatch.Input{Reports: reports})
	}
	r.endedWell()
}

func TestEarliestFiresAsTheTwinDoes(t *testing.T) {
	plangen.Check(t, func(rt *rapid.T) {
		run := drawTrial(rt, trialFeasible).start(dispatch.Options{Policy: dispatch.Earliest})
		run.stepBesideTwin(0, dispatch.Input{})
		run.finishBesideTwin()
	})
}

func TestAnEventIsPublishedAfterThoseItMustFollow(t *testing.T) {
	plangen.Check(t, func(rt *rapid.T) {
		sample := plangen.Shape{Events: 7, Constraints: 3, Feasible: true}.Draw(rt)
		// The orderings agree with one hidden order, so they make no cycle.
		order := sample.Names()[1:]
		slices.Sort(order)
		var orderings []plans.Bound
		for i, to := range order {
			for _, from := range order[:i] {
				if plangen.OneIn(rt, "follows", 3) {
					orderings = append(orderings, plans.Bound{From: from, To: to, Max: plans.Forever})
				}
			}
		}
		sample.Plan.Constraints = nil
		for _, b := range orderings {
			sample.Plan.Constraints = append(sample.Plan.Constraints, plans.Constraint{Any: []plans.Disjunct{{b}}})
		}
		t := newTrial(rt, sample)
		fired := t.start(dispatch.Options{Policy: t.anyPolicy()}).report(0)
		trialEqual(t, "events fired", len(fired), len(order))
		for _, b := range orderings {
			if slices.Index(fired, b.From) > slices.Index(fired, b.To) {
				t.Fatalf("%v has %s before %s", fired, b.To, b.From)
			}
		}
	})
}

// stepLive checks that a step fires only events that are live.
func (r *trialRun) stepLive(now plans.Time, reports ...dispatch.Report) {
	facts := trialWith(r.facts, plans.Start, 0)
	for _, report := range reports {
		facts[report.Event] = report.At
	}
	twin := r.twin.Suppose(now, facts)
	for _, event := range r.report(now, reports...) {
		if !twin.Live(event) {
			r.Fatalf("%s is not live", event)
		}
	}
	if !r.twin.Suppose(now, r.facts).Feasible() {
		r.Fatal("the firings leave no schedule")
	}
}

func TestAnyPolicyFiresOnlyLiveEventsAndNeverStalls(t *testing.T) {
	checkKindRuns(t, trialFeasible)
}

func checkKindRuns(t *testing.T, shape plangen.Shape) {
	t.Helper()
	plangen.Check(t, func(rt *rapid.T) {
		t := drawTrial(rt, shape)
		run := t.start(dispatch.Options{Policy: t.anyPolicy(), WarnLead: t.Span(rt, "warning", 2)})
		for run.stepLive(0); !run.last.Done; {
			now, reports := run.kindMove()
			run.stepLive(now, reports...)
		}
		run.endedWell()
	})
}

func TestUnobservedPlanEndsWellUnderTinyBudgets(t *testing.T) {
	plangen.Check(t, func(rt *rapid.T) {
		t := &trial{T: rt}
		if rapid.Bool().Draw(rt, "hard") {
			t.Plan = plangen.Hard(rt, 15)
		} else {
			t.Sample = plangen.Shape{Events: 10, Constraints: 20, Feasible: true}.Draw(rt)
		}
		if t.compiled = t.compileWithin(t.Plan, t.tinyBudget()); !t.compiled.Feasible() {
			t.Skip("infeasible")
		}
		run := t.start(dispatch.Options{Policy: t.anyPolicy(), Budget: t.tinyBudget()})
		for !run.last.Done && !run.last.Wake.Open() {
			run.report(run.last.Wake)
		}
		run.endedWell()
	})
}

func TestRobustNeverBreaksAControllablePlan(t *testing.T) {
	plangen.Check(t, func(rt *rapid.T) {
		t := drawTrial(rt, plangen.Shape{Events: 8, Constraints: 8, Observed: true, AlwaysAfter: true, Feasible: true})
		if !t.twin.Controllable() {
			t.Skip("not controllable")
		}
		takes := plans.Times{}
		for _, event := range t.Plan.Events {
			if a := event.After; a != nil {
				within := plans.Time(rapid.Int64Range(int64(a.Min), int64(a.Max)).Draw(rt, "within"))
				takes[event.Name] = rapid.SampledFrom([]plans.Time{a.Min, a.Max, within}).Draw(rt, "takes")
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

// nextReports returns the next instant that matters when each observed event
// takes so long after its cause, or after start, and what is reported then.
func (r *trialRun) nextReports(takes plans.Times) (now plans.Time, reports []dispatch.Report) {
	times := trialWith(r.facts, plans.Start, 0)
	awaited := r.awaited()
	for range awaited { // one pass for each link of a chain
		for _, event := range awaited {
			cause := plans.Start
			if event.After != nil {
				cause = event.After.Event
			}
			if at, known := times[cause]; known {
				times[event.Name] = at + takes[event.Name]
			}
		}
	}
	now = r.last.Wake
	for _, event := range awaited {
		if at, known := times[event.Name]; known {
			now = min(now, at)
		}
	}
	for _, event := range awaited {
		if at, known := times[event.Name]; known && at == now {
			reports = append(reports, dispatch.Report{Event: event.Name, At: at})
		}
	}
	return now, reports
}
