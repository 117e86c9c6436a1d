package dispatch_test

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/internal/sim/replay"
	"github.com/dispatcher/dispatcher/internal/sim/simulator"
	"github.com/dispatcher/dispatcher/labelset"
	"github.com/dispatcher/dispatcher/plans"
)

// labeled is a plan with every choice made, and the picks that make it so.
type labeled struct {
	plan  *plans.Plan
	picks []labelset.Pick
}

// everyLabeling lists those of a plan, consistent or not.
func everyLabeling(plan *plans.Plan) []labeled {
	all, first := []labeled{{plan: plan}}, labelset.Pick(0)
	for i, c := range plan.Constraints {
		if len(c.Any) == 1 {
			continue
		}
		var longer []labeled
		for _, l := range all {
			for k := range c.Any {
				made := *l.plan
				made.Constraints = slices.Clone(made.Constraints)
				made.Constraints[i].Any = c.Any[k : k+1]
				longer = append(longer, labeled{&made, append(slices.Clone(l.picks), first+labelset.Pick(k))})
			}
		}
		all, first = longer, first+labelset.Pick(len(c.Any))
	}
	return all
}

// under reports whether a tree has a labeling below one of its branches.
func (l labeled) under(tree labelset.Set, branch labelset.Branch) bool {
	at, passed := tree.Root(), false
	for {
		passed = passed || at == branch
		pick, then, otherwise, forks := tree.Fork(at)
		switch {
		case !forks:
			return passed && at != labelset.Dead
		case slices.Contains(l.picks, pick):
			at = then
		default:
			at = otherwise
		}
	}
}

// holdsLoopToTwin checks the enabled list and the survivors after a step, and returns the survivors' branch.
func (r *trialRun) holdsLoopToTwin(stored []labeled) labelset.Branch {
	twin := r.twinOf(trialBelieved(r.Plan, r.now, r.facts)).Suppose(r.now, r.facts)
	state, asWritten := r.machine.Loop()
	trialEqual(r.trial, "runs as written", asWritten, twin.Feasible())
	if !asWritten {
		return labelset.Dead
	}
	trialEqual(r.trial, "enabled", state.Proved, twin.Enabled())
	for _, l := range stored {
		alive := r.twinOf(trialBelieved(l.plan, r.now, r.facts)).Suppose(r.now, r.facts).Feasible()
		if alive && !l.under(state.Tree, state.Survivors) {
			r.Fatalf("the labeling %v is alive, and the loop has dropped it", l.picks)
		}
	}
	return state.Survivors
}

// Reports come early, late, twice or wrong. Whatever the loop has dropped is dead, and comes back if it must.
func TestTheLoopHoldsTheTwinsEnabledEventsAndSurvivors(t *testing.T) {
	drops, revivals := 0, 0
	plangen.CheckAll(t, 1500, func(rt *rapid.T) {
		t := drawTrial(rt, trialFeasible)
		t.compiled = t.compileWithin(t.Plan, 0)
		if t.compiled.Summary().Parts > 1 {
			t.Skip("the twin does not tell parts apart")
		}
		stored := slices.DeleteFunc(everyLabeling(t.Plan), func(l labeled) bool { return t.twinOf(l.plan).Labelings() == 0 })
		run := t.start(dispatch.Options{Policy: t.anyPolicy(), WarnLead: t.Span(rt, "warning", 2)})
		var last labelset.Branch
		run.deliver(t.unkindReports(), plans.Forever, func() {
			// A repeated report wakes no part.
			if step := run.steps[len(run.steps)-1]; len(step.Input.Reports) > 0 && len(step.Output.Records) == 0 {
				return
			}
			// A branch comes after those below it.
			branch := run.holdsLoopToTwin(stored)
			if branch != labelset.Dead && branch < last {
				drops++
			} else if last != labelset.Dead && branch > last {
				revivals++
			}
			last = branch
		})
	})
	if drops < 100 || revivals == 0 {
		t.Errorf("labelings were dropped in %d steps, and came back in %d", drops, revivals)
	}
}

// A report outside its range may make a labeling possible that the compile never stored.
func TestEarliestFiresAsTheTwinDoesWhateverIsReported(t *testing.T) {
	plangen.Check(t, func(rt *rapid.T) {
		t := drawTrial(rt, trialFeasible)
		run := t.start(dispatch.Options{Policy: dispatch.Earliest})
		run.deliver(t.unkindReports(), plans.Forever, func() {
			step, before := run.steps[len(run.steps)-1], plans.Times{}
			var fired []plans.EventName
			for event, at := range run.facts {
				if slices.ContainsFunc(step.Output.Records, func(r dispatch.Record) bool { return r.Type == dispatch.TypeFire && r.Event == event }) {
					fired = append(fired, event)
				} else {
					before[event] = at
				}
			}
			if twin := t.twinOf(trialBelieved(t.Plan, run.now, before)).Suppose(run.now, before); twin.Feasible() {
				want, _ := twin.Step(run.now)
				trialEqual(t, "fired", slices.Sorted(slices.Values(fired)), slices.Sorted(slices.Values(want)))
			}
		})
	})
}

// noisyDay runs a plan against a world whose durations often leave their ranges.
func noisyDay(t *testing.T, compiled *compile.Compiled, policy dispatch.Policy, seed uint64) (records []dispatch.Record, sum dispatch.Decisions) {
	t.Helper()
	machine, err := dispatch.New(compiled, dispatch.Options{Policy: policy, WarnLead: 5 * plans.Minute})
	if err != nil {
		t.Fatal(err)
	}
	world := replay.NewVaried(machine, simulator.Day{Noise: 0.25, Seed: seed}.Takes)
	for now := plans.Time(0); ; {
		out, err := machine.Step(now, world.Take(now))
		for i := 0; err == nil && i < len(out.Records); i++ {
			err = world.Observe(out.Records[i])
		}
		if err != nil || now.Open() {
			t.Fatalf("at %v: %v", now, err)
		}
		records = append(records, out.Records...)
		sum.Compiled += out.Decisions.Compiled
		sum.Search += out.Decisions.Search
		if out.Done {
			return records, sum
		}
		now = min(out.Wake, world.Next())
	}
}

func TestDaysWithReportsNeedHardlyAnySearch(t *testing.T) {
	for _, policy := range []dispatch.Policy{dispatch.Earliest, dispatch.Robust} {
		var compiledOnly, all float64
		for seed := range uint64(20) {
			compiled := compileFile(t, plangen.ReportServices(plangen.Rounds(seed, 1, 20, 45*plans.Minute)), compile.QuickBudget)
			for day := range uint64(3) {
				if records, sum := noisyDay(t, compiled, policy, day); len(records[len(records)-1].Broken) == 0 {
					compiledOnly += float64(sum.Compiled)
					all += float64(sum.Compiled + sum.Search)
				}
			}
		}
		if all < 800 || compiledOnly < math.Ceil(0.95*all) {
			t.Errorf("%s: %v of %v decisions needed no search", policy, compiledOnly, all)
		}
	}
}

func TestADayWithNoStoredLabelingsIsCountedAsSearch(t *testing.T) {
	compiled := compileFile(t, plangen.ReportServices(plangen.Rounds(1, 1, 12, 110*plans.Minute)), compile.VerdictOnly)
	if _, sum := noisyDay(t, compiled, dispatch.Earliest, 0); sum.Search < 10 {
		t.Errorf("the decisions were %+v", sum)
	}
}

// A daemon starts a run from the plan that it has compiled, and resumes it from the file.
func TestACompiledFileGivesTheRecordsOfItsCompile(t *testing.T) {
	for seed := range uint64(12) {
		plan := plangen.ReportServices(plangen.Rounds(seed, 2, 14, 50*plans.Minute))
		budget := []compile.Budget{30_000, compile.QuickBudget}[seed%2]
		direct, err := compile.Compile(t.Context(), plan, compile.Options{Budget: budget})
		if err != nil {
			t.Fatal(err)
		}
		want, _ := noisyDay(t, direct, dispatch.Robust, seed)
		if got, _ := noisyDay(t, compileFile(t, plan, budget), dispatch.Robust, seed); asJSON(t, got) != asJSON(t, want) {
			t.Errorf("seed %d: the file gives\n%s\nand its compile\n%s", seed, asJSON(t, got), asJSON(t, want))
		}
	}
}

// The wait for the report of b was worked out for a range that a's report has left.
func TestRobustDoesNotWaitPastADeadlineAfterAnEarlyReport(t *testing.T) {
	plan, err := plans.Parse("plan", []byte(`
events: [{name: a, observed: true, after: {event: start, min: 10, max: 10}}, go, {name: b, observed: true, after: {event: go, min: 0, max: 4}}]
constraints: [{from: a, to: go, min: 0, max: 4}, {to: b, min: 14}]`))
	if err != nil {
		t.Fatal(err)
	}
	machine, err := dispatch.New(compileFile(t, plan, 0), dispatch.Options{})
	if err == nil {
		_, err = machine.Step(0, dispatch.Input{})
	}
	if err != nil {
		t.Fatal(err)
	}
	out, err := machine.Step(8*plans.Second, dispatch.Input{Reports: []dispatch.Report{{Event: "a", At: 8 * plans.Second}}})
	if err != nil || out.Wake < 10*plans.Second || out.Wake > 12*plans.Second {
		t.Errorf("wakes at %v, and go must come from 10s to 12s: %v", out.Wake, err)
	}
}
