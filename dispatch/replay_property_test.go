package dispatch_test

import (
	"context"
	"slices"
	"testing"

	"golang.org/x/sync/errgroup"
	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/plans"
)

// unkindRun is a whole run in a world that ignores the plan, perhaps amended.
func (t *trial) unkindRun(options dispatch.Options) *trialRun {
	run := t.start(options)
	run.deliver(t.unkindReports(), plans.Forever, func() {
		if run.last.Done || !plangen.OneIn(t.T, "amend", 8) {
			return
		}
		amendment := run.anyAmendment()
		amendment.Force = rapid.Bool().Draw(t.T, "force")
		if len(amendment.AddEvents)+len(amendment.RemoveEvents) == 0 {
			t.Logf("amend %+v", amendment)
			_, _ = run.step(run.now, dispatch.Input{Amendment: &amendment}) // a refused one leaves no trace
			run.agreesWhileFeasible()
		}
	})
	run.ended()
	return run
}

// Questions asked meanwhile and refused inputs must leave no trace either, for
// a journal has none of them.
func TestSameStepsGiveSameRecords(t *testing.T) {
	plangen.Check(t, func(rt *rapid.T) {
		t := drawTrial(rt, trialFeasible)
		options := dispatch.Options{Policy: t.anyPolicy(), WarnLead: t.Span(rt, "warning", 2)}
		if rapid.Bool().Draw(rt, "tiny budget") {
			options.Budget = t.tinyBudget()
		}
		first, second := t.unkindRun(options), t.start(options)
		var asking errgroup.Group
		defer func() { t.check(asking.Wait()) }()
		for _, step := range first.steps {
			situation := second.machine.Situation()
			asking.Go(func() error {
				_, err := situation.Ask(context.Background(), dispatch.Question{Labelings: true})
				return err
			})
			bad := append(slices.Clip(step.Input.Reports), dispatch.Report{Event: "unknown"})
			if _, err := second.step(step.Now, dispatch.Input{Reports: bad}); err == nil {
				t.Fatal("a report of an unknown event is taken")
			}
			_, err := second.step(step.Now, step.Input)
			t.check(err)
			trialEqual(t, "output", second.last, step.Output)
		}
	})
}

func TestAdoptResumesARun(t *testing.T) {
	plangen.Check(t, func(rt *rapid.T) {
		t := drawTrial(rt, trialFeasible)
		first := t.unkindRun(dispatch.Options{Policy: t.anyPolicy()})
		// Another policy stands for a version that decides otherwise.
		second := t.start(dispatch.Options{Policy: t.anyPolicy()})
		second.steps = first.steps[:plangen.Uniform(rt, "steps adopted", len(first.steps)-1)]
		for _, step := range second.steps {
			t.check(second.machine.Adopt(step.Now, step.Output.Records))
			second.now = step.Now
		}
		for _, record := range second.records(dispatch.TypeFire, dispatch.TypeReport) {
			second.facts[record.Event] = record.At
		}
		trialEqual(t, "facts", second.machine.Situation().Facts(), second.facts)

		var messages []trialMessage
		for _, step := range first.steps[len(second.steps):] {
			for _, report := range step.Input.Reports {
				messages = append(messages, trialMessage{report, step.Now})
			}
		}
		second.steps = slices.Clip(second.steps)
		second.report(second.now)
		second.deliver(messages, plans.Forever, second.agreesWhileFeasible)
		second.ended()
	})
}
