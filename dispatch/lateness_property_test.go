package dispatch_test

import (
	"cmp"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/naive"
	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/plans"
)

// trialMessage is a report on its way to the dispatcher.
type trialMessage struct {
	dispatch.Report
	received plans.Time
}

// unkindReports dates each observed event with no regard for the plan. Its
// report may be delayed, repeated, or come after a wrong one.
func (t *trial) unkindReports() []trialMessage {
	var messages []trialMessage
	for _, event := range t.Plan.Events {
		if !event.Observed {
			continue
		}
		at := t.Hidden[event.Name]
		if rapid.Bool().Draw(t.T, "off plan") {
			at = t.Span(t.T, "time", 2*plangen.Horizon)
		}
		messages = append(messages, t.deliveries(dispatch.Report{Event: event.Name, At: at}, 3*plangen.Horizon*t.Grain)...)
	}
	slices.SortStableFunc(messages, func(a, b trialMessage) int { return cmp.Compare(a.received, b.received) })
	return messages
}

// deliveries draws how one report reaches the dispatcher, by a given time.
func (t *trial) deliveries(report dispatch.Report, by plans.Time) (messages []trialMessage) {
	later := func(from plans.Time) plans.Time { return min(by, from+t.Span(t.T, "delay", 8)) }
	received := report.At
	if plangen.OneIn(t.T, "delayed", 2) {
		received = later(received)
	}
	if wrong := max(0, received-t.Span(t.T, "wrong by", 6)); plangen.OneIn(t.T, "wrong at first", 5) {
		messages = append(messages, trialMessage{dispatch.Report{Event: report.Event, At: wrong}, received})
		received = later(received)
	}
	messages = append(messages, trialMessage{report, received})
	if plangen.OneIn(t.T, "repeated", 4) {
		messages = append(messages, trialMessage{messages[0].Report, later(received)})
	}
	return messages
}

// deliver steps at each wake-up and message up to a time, or until the run is
// over or has nothing to wait for. It calls each after every step.
func (r *trialRun) deliver(messages []trialMessage, until plans.Time, each func()) {
	for !r.last.Done {
		now := r.last.Wake
		if len(messages) > 0 {
			now = min(now, messages[0].received)
		}
		if now > until || now.Open() {
			return
		}
		var reports []dispatch.Report
		for ; len(messages) > 0 && messages[0].received == now; messages = messages[1:] {
			reports = append(reports, messages[0].Report)
		}
		r.report(now, reports...)
		if each(); len(r.steps) > 500 {
			r.Fatal("the run never comes to rest")
		}
	}
}

// promised is the twin of the plan without its expectations.
func (t *trial) promised() *naive.Form {
	plan := *t.Plan
	plan.Events = slices.Clone(plan.Events)
	for i := range plan.Events {
		plan.Events[i].After = nil
	}
	return t.twinOf(&plan)
}

// agreesWhileFeasible checks that, if the plan has a schedule, nothing of an
// earlier repair is left: not in the answers, and not in the records.
func (r *trialRun) agreesWhileFeasible() {
	twin := r.twinOf(trialBelieved(r.machine.Plan(), r.now, r.facts)).Suppose(r.now, r.facts)
	if !twin.Feasible() || r.options.Budget != 0 {
		return
	}
	r.agrees(r.ask(r.machine.Situation(), dispatch.Question{}), twin)
	standing := map[plans.ConstraintIndex]bool{}
	for _, record := range r.records(dispatch.TypeRepair, dispatch.TypeCleared) {
		for _, index := range record.Restored {
			delete(standing, index)
		}
		for _, concession := range record.GivenUp {
			standing[concession.Index] = true
		}
	}
	trialEqual(r.trial, "given up and never restored", standing, nil)
}

func TestRunOutlivesAnyReportsAndTellsTheTruth(t *testing.T) {
	plangen.Check(t, func(rt *rapid.T) {
		t := drawTrial(rt, trialFeasible)
		run, promised := t.start(dispatch.Options{Policy: t.anyPolicy(), WarnLead: t.Span(rt, "warning", 2)}), t.promised()
		run.deliver(t.unkindReports(), plans.Forever, func() {
			if !promised.Suppose(run.now, run.facts).Feasible() && len(run.records(dispatch.TypeViolation)) == 0 {
				t.Fatal("no schedule remains, and no violation has said so")
			}
			run.agreesWhileFeasible()
		})
		run.brokeOnlyWhatItGaveUp()
	})
}

func TestRunOutlivesAnyReportsUnderTinyBudgets(t *testing.T) {
	plangen.Check(t, func(rt *rapid.T) {
		t := drawTrial(rt, trialFeasible)
		run := t.start(dispatch.Options{Policy: t.anyPolicy(), Budget: t.tinyBudget()})
		run.deliver(t.unkindReports(), plans.Forever, func() {})
		run.ended()
	})
}

func TestArrivalOrderDoesNotChangeTheWindows(t *testing.T) {
	plangen.Check(t, func(rt *rapid.T) {
		sample := trialFeasible.Draw(rt)
		// Nothing is fired by now, so that both runs have the same facts.
		now := sample.Span(rt, "now", plangen.Horizon)
		facts := plans.Times{}
		for i, event := range sample.Plan.Events {
			at := sample.Hidden[event.Name]
			if at > now && !event.Observed {
				hold := plans.Bound{From: plans.Start, To: event.Name, Min: now + 1, Max: plans.Forever}
				sample.Plan.Constraints = append(sample.Plan.Constraints, plans.Constraint{Any: []plans.Disjunct{{hold}}})
				continue
			}
			sample.Plan.Events[i].Observed = true
			if plangen.OneIn(rt, "off plan", 6) {
				at = sample.Span(rt, "time", plangen.Horizon)
			}
			if at <= now {
				facts[event.Name] = at
			}
		}
		// A run that is over takes no corrections.
		sample.Plan.Events = append(sample.Plan.Events, plans.Event{Name: "never", Observed: true})
		t := newTrial(rt, sample)
		t.Log(plangen.Describe(t.Plan))

		var answers [2]dispatch.Answer
		for i := range answers {
			var messages []trialMessage
			for _, event := range t.Plan.Events {
				if at, done := facts[event.Name]; done {
					messages = append(messages, t.deliveries(dispatch.Report{Event: event.Name, At: at}, now)...)
				}
			}
			slices.SortStableFunc(messages, func(a, b trialMessage) int { return cmp.Compare(a.received, b.received) })
			run := t.start(dispatch.Options{Policy: dispatch.Earliest})
			run.deliver(messages, now, func() {})
			run.report(now)
			if len(run.records(dispatch.TypeFire)) > 0 {
				t.Skip("a repair let an event go early")
			}
			trialEqual(t, "facts", run.facts, facts)
			answers[i] = t.ask(run.machine.Situation(), dispatch.Question{})
		}
		if twin := t.twin.Suppose(now, facts); twin.Feasible() {
			t.agrees(answers[0], twin)
		} else if min(answers[0].Deadline, answers[1].Deadline) == now {
			t.Skip("an older repair stands through its last instant, where a new one would allow a millisecond more")
		}
		trialEqual(t, "windows", answers[0].Windows, answers[1].Windows)
	})
}

func TestSilenceCausesNoStorm(t *testing.T) {
	plangen.Check(t, func(rt *rapid.T) {
		t := drawTrial(rt, trialFeasible)
		run := t.start(dispatch.Options{Policy: t.anyPolicy(), WarnLead: t.Span(rt, "warning", 2)})
		// Steps for no reason, as other trucks' reports would cause, add nothing.
		for now := plans.Time(0); now < 60*t.Grain && !run.last.Done; now += t.Grain {
			if run.deliver(nil, now, func() {}); !run.last.Done {
				run.report(now)
			}
		}
		run.deliver(nil, plans.Forever, func() {})
		// Each disjunct or range can run out once, with a warning, a violation and a repair.
		most := 0
		for _, c := range t.Plan.Constraints {
			most += len(c.Any)
		}
		for _, kind := range []dispatch.RecordType{dispatch.TypeWarning, dispatch.TypeViolation, dispatch.TypeRepair, dispatch.TypeCleared} {
			if got := len(run.records(kind)); got > most+len(t.Plan.Events) {
				t.Fatalf("%d records of type %s", got, kind)
			}
		}
	})
}

func (r *trialRun) brokeOnlyWhatItGaveUp() {
	var announced []plans.ConstraintIndex
	for _, record := range r.records(dispatch.TypeRepair) {
		for _, concession := range record.GivenUp {
			announced = append(announced, concession.Index)
		}
	}
	for _, index := range r.ended() {
		if !slices.Contains(announced, index) {
			r.Fatalf("constraint %d is broken, but no repair gave it up", index)
		}
	}
}
