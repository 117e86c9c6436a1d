package dispatch_test

import (
	"context"
	"maps"
	"slices"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/naive"
	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/plans"
)

// trial is one case of a property: a random plan in the engine and in its twin.
type trial struct {
	*rapid.T
	plangen.Sample
	compiled *compile.Compiled
	twin     *naive.Form
}

// drawTrial compiles under a random budget, so that every property meets open
// branches, and sometimes goes through the compiled file.
func drawTrial(t *rapid.T, shape plangen.Shape) *trial { return newTrial(t, shape.Draw(t)) }

func newTrial(t *rapid.T, sample plangen.Sample) *trial {
	tr := &trial{T: t, Sample: sample}
	tr.twin = tr.twinOf(sample.Plan)
	tr.compiled = tr.compile(sample.Plan)
	return tr
}

func (t *trial) compile(plan *plans.Plan) *compile.Compiled {
	return t.compileWithin(plan, rapid.SampledFrom([]compile.Budget{0, compile.VerdictOnly, 20, 200}).Draw(t.T, "compile budget"))
}

func (t *trial) compileWithin(plan *plans.Plan, budget compile.Budget) *compile.Compiled {
	compiled, err := compile.Compile(context.Background(), plan, compile.Options{Budget: budget})
	t.check(err)
	if plangen.OneIn(t.T, "through the file", 4) {
		file, err := compiled.MarshalBinary()
		t.check(err)
		compiled, err = compile.Load(file)
		t.check(err)
	}
	return compiled
}

func (t *trial) twinOf(plan *plans.Plan) *naive.Form {
	form, err := naive.Compile(naive.WrittenOut(plan))
	t.check(err)
	return form
}

func (t *trial) tinyBudget() compile.Budget {
	return rapid.SampledFrom([]compile.Budget{1, 3, 10, 30, 100, 300, 1000}).Draw(t.T, "budget")
}

func (t *trial) anyPolicy() dispatch.Policy {
	return rapid.SampledFrom([]dispatch.Policy{dispatch.Earliest, dispatch.Robust}).Draw(t.T, "policy")
}

func (t *trial) anyPair() *dispatch.Pair {
	names := rapid.SampledFrom(t.Names())
	return &dispatch.Pair{names.Draw(t.T, "first"), names.Draw(t.T, "second")}
}

// anyMoment draws a now and facts, mostly those of the hidden schedule, and
// makes the trial's plan and twin those that are believed then.
func (t *trial) anyMoment() (plans.Time, plans.Times) {
	now, facts := t.Span(t.T, "now", plangen.Horizon*2/3), plans.Times{}
	for _, event := range t.Plan.Events {
		if at := t.Hidden[event.Name]; at <= now && !plangen.OneIn(t.T, "still pending", 4) {
			facts[event.Name] = at
			if plangen.OneIn(t.T, "at another time", 6) {
				facts[event.Name] = rapid.SampledFrom([]plans.Time{0, max(0, at-1), min(now, at+1), now}).Draw(t.T, "time")
			}
		}
	}
	t.Logf("now %d, facts %v", now, facts)
	t.Plan = trialBelieved(t.Plan, now, facts)
	t.twin = t.twinOf(t.Plan)
	return now, facts
}

// trialBelieved opens each end of an after range that the facts or now contradict.
func trialBelieved(plan *plans.Plan, now plans.Time, facts plans.Times) *plans.Plan {
	soonest := func(event plans.EventName) (plans.Time, bool) {
		if at, done := facts[event]; done || event == plans.Start {
			return at, true
		}
		return now, false
	}
	believed := *plan
	believed.Events = slices.Clone(plan.Events)
	for i, event := range plan.Events {
		if event.After == nil {
			continue
		}
		after := *event.After
		cause, begun := soonest(after.Event)
		end, ended := soonest(event.Name)
		if begun && end-cause > after.Max {
			after.Max = plans.Forever
		}
		if ended && end-cause < after.Min {
			after.Min = -plans.Forever
		}
		believed.Events[i].After = &after
	}
	return &believed
}

func (t *trial) suppose(now plans.Time, facts plans.Times) *dispatch.Situation {
	situation, err := dispatch.Begin(t.compiled).Suppose(now, facts)
	t.check(err)
	return situation
}

func (t *trial) ask(situation *dispatch.Situation, q dispatch.Question) dispatch.Answer {
	t.Helper()
	answer, err := situation.Ask(context.Background(), q)
	t.check(err)
	return answer
}

func (t *trial) check(err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func trialEqual[T any](t *trial, what string, got, want T) {
	t.Helper()
	if !cmp.Equal(got, want, cmpopts.EquateEmpty()) {
		t.Fatalf("%s: got %+v, want %+v", what, got, want)
	}
}

// agrees holds what every answer has to the twin's.
func (t *trial) agrees(answer dispatch.Answer, twin *naive.Run) {
	t.Helper()
	trialEqual(t, "exact", answer.Exact, true)
	trialEqual(t, "feasible", answer.Feasible, twin.Feasible())
	if !answer.Feasible {
		return
	}
	trialEqual(t, "windows", answer.Windows, twin.Windows())
	trialEqual(t, "enabled", answer.Enabled, twin.Enabled())
	trialEqual(t, "deadline", answer.Deadline, twin.Deadline())
	trialEqual(t, "due", answer.Due, twin.Due())
}

// trialRun is a machine with all that it was told and all that it said.
type trialRun struct {
	*trial
	machine *dispatch.Machine
	options dispatch.Options
	facts   plans.Times
	steps   []trialStep
	now     plans.Time
	last    dispatch.Output
}

type trialStep struct {
	Now    plans.Time
	Input  dispatch.Input
	Output dispatch.Output
}

func (t *trial) start(options dispatch.Options) *trialRun {
	machine, err := dispatch.New(t.compiled, options)
	t.check(err)
	return &trialRun{trial: t, machine: machine, options: options, facts: plans.Times{}}
}

// report steps with reports alone, and returns what was fired.
func (r *trialRun) report(now plans.Time, reports ...dispatch.Report) []plans.EventName {
	r.Helper()
	fired, err := r.step(now, dispatch.Input{Reports: reports})
	r.check(err)
	return fired
}

// step checks what must hold of every step, and returns what was fired.
func (r *trialRun) step(now plans.Time, in dispatch.Input) (fired []plans.EventName, err error) {
	r.Helper()
	r.Logf("step at %d with %+v", now, in.Reports)
	seq := dispatch.Seq(len(r.records()))
	out, err := r.machine.Step(now, in)
	if err != nil {
		return nil, err
	}
	out.Records = slices.Clone(out.Records)
	for _, record := range out.Records {
		r.Logf("  %s %s at %d %s", record.Type, record.Event, record.At, record.Message)
		seq++
		trialEqual(r.trial, "seq", record.Seq, seq)
		if record.Type == dispatch.TypeFire {
			if _, again := r.facts[record.Event]; again || record.At != now {
				r.Fatalf("%s is fired twice, or at another time than now", record.Event)
			}
			fired = append(fired, record.Event)
		}
		if record.Type == dispatch.TypeFire || record.Type == dispatch.TypeReport {
			r.facts[record.Event] = record.At
		}
	}
	if !out.Done && out.Wake <= now {
		r.Fatalf("asks to be woken at %d", out.Wake)
	}
	r.now, r.last, r.steps = now, out, append(r.steps, trialStep{now, in, out})
	return fired, nil
}

// records returns those of the given types, or all.
func (r *trialRun) records(types ...dispatch.RecordType) []dispatch.Record {
	var all []dispatch.Record
	for _, step := range r.steps {
		for _, record := range step.Output.Records {
			if len(types) == 0 || slices.Contains(types, record.Type) {
				all = append(all, record)
			}
		}
	}
	return all
}

// awaited lists the observed events that have not been reported.
func (r *trialRun) awaited() []plans.Event {
	return slices.DeleteFunc(slices.Clone(r.machine.Plan().Events), func(e plans.Event) bool {
		_, done := r.facts[e.Name]
		return done || !e.Observed
	})
}

// ended checks the run's last record, and returns what the run broke.
func (r *trialRun) ended() []plans.ConstraintIndex {
	r.Helper()
	records, plan := r.records(), r.machine.Plan()
	if !r.last.Done || records[len(records)-1].Type != dispatch.TypeDone || len(r.facts) != len(plan.Events) {
		r.Fatalf("the run has not come to its end: facts %v, last step %+v", r.facts, r.last)
	}
	broken := plan.Broken(r.facts)
	trialEqual(r.trial, "broken", records[len(records)-1].Broken, broken)
	return broken
}

// endedWell also checks that nothing went wrong on the way.
func (r *trialRun) endedWell() {
	r.Helper()
	trialEqual(r.trial, "broken", r.ended(), nil)
	trialEqual(r.trial, "violations", r.records(dispatch.TypeViolation), nil)
}

func trialWith(facts plans.Times, event plans.EventName, at plans.Time) plans.Times {
	more := plans.Times{}
	maps.Copy(more, facts)
	more[event] = at
	return more
}
