package dispatch_test

import (
	"context"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/plans"
)

// Reports come late, twice or wrong, so labelings die and come back.
func TestSurvivorsAndTheirTallyAreTheTwins(t *testing.T) {
	revivals := 0
	plangen.CheckFew(t, 600, func(rt *rapid.T) {
		t := drawTrial(rt, trialFeasible)
		if t.compiled.Summary().Parts > 1 {
			t.Skip("the twin does not add up parts")
		}
		var tally dispatch.Tally
		tally.Begin(t.compiled)
		run, last, counted := t.start(dispatch.Options{Policy: t.anyPolicy()}), -1, 0
		if t.compiled.Summary().Complete {
			last = t.twin.Labelings()
		}
		run.deliver(t.unkindReports(), plans.Forever, func() {
			// A repeated report wakes no part.
			if step := run.steps[len(run.steps)-1]; len(step.Input.Reports) > 0 && len(step.Output.Records) == 0 || plangen.OneIn(rt, "unasked", 4) {
				return
			}
			q := t.everyQuestion()
			q.Tally = &tally
			answer, taken := t.ask(run.machine.Situation(), q), tally.Take()
			change := int(new(big.Int).Sub(taken.Revived, taken.Pruned).Int64())
			twin := t.twinOf(trialBelieved(t.Plan, run.now, run.facts)).Suppose(run.now, run.facts)
			if !twin.Feasible() {
				trialEqual(t, "change under a repair", change, 0)
				return
			}
			t.agreesInFull(q, answer, twin)
			want, records := 0, len(run.records())
			if last < 0 || records > counted {
				if last >= 0 {
					want = twin.Survivors() - last
				}
				last, counted = twin.Survivors(), records
			}
			trialEqual(t, "change", change, want)
			revivals += taken.Revived.Sign()
		})
	})
	if revivals == 0 {
		t.Error("no labeling ever came back")
	}
}

func compileFile(t *testing.T, plan *plans.Plan, budget compile.Budget) *compile.Compiled {
	t.Helper()
	compiled, err := compile.Compile(t.Context(), plan, compile.Options{Budget: budget})
	if err != nil {
		t.Fatal(err)
	}
	file, err := compiled.MarshalBinary()
	if err == nil {
		compiled, err = compile.Load(file)
	}
	if err != nil {
		t.Fatal(err)
	}
	return compiled
}

// stepThrough wakes a machine a little late each time, and returns its records.
func stepThrough(t *testing.T, compiled *compile.Compiled, policy dispatch.Policy, each func(*dispatch.Situation)) (records []dispatch.Record) {
	t.Helper()
	machine, err := dispatch.New(compiled, dispatch.Options{Policy: policy})
	for now, out := plans.Time(0), (dispatch.Output{}); err == nil && !out.Done; now = out.Wake + plans.Time(len(records)%3)*plans.Minute {
		out, err = machine.Step(now, dispatch.Input{})
		records = append(records, out.Records...)
		each(machine.Situation())
	}
	if err != nil {
		t.Fatal(err)
	}
	return records
}

func largePlans() map[string]*plans.Plan {
	return map[string]*plans.Plan{
		"a round":   plangen.Rounds(1, 1, 14, 150*plans.Minute),
		"a fleet":   plangen.Rounds(2, 6, 7, 120*plans.Minute),
		"durations": plangen.Durations(1, 16),
		"a dock":    plangen.Dock(1, 9, 30*plans.Minute),
	}
}

func TestACompleteCompileAnswersADayWithNoSearch(t *testing.T) {
	for name, plan := range largePlans() {
		t.Run(name, func(t *testing.T) {
			compiled := compileFile(t, plan, 0)
			if s := compiled.Summary(); !s.Complete || s.Labelings.Cmp(big.NewInt(10_000)) < 0 {
				t.Fatalf("the compile has %+v", s)
			}
			unlisted := dispatch.Begin(compileFile(t, plan, compile.VerdictOnly))
			stepThrough(t, compiled, dispatch.Earliest, func(s *dispatch.Situation) {
				got, _ := s.Ask(t.Context(), dispatch.Question{Labelings: true, Budget: 1})
				same, _ := unlisted.Suppose(s.Now(), s.Facts())
				want, _ := same.Ask(t.Context(), dispatch.Question{Labelings: true})
				if !want.Feasible {
					return
				}
				if !got.Exact || got.Searched || !want.Searched || *got.Labelings != *want.Labelings || got.Deadline != want.Deadline ||
					!slices.Equal(got.Enabled, want.Enabled) || !slices.Equal(got.Due, want.Due) {
					t.Fatalf("got %+v, and the search %+v", got, want)
				}
				for event, window := range want.Windows {
					if !slices.Equal(got.Windows[event], window) {
						t.Fatalf("at %v %s has %v, and by search %v", s.Now(), event, got.Windows[event], window)
					}
				}
			})
		})
	}
}

func TestRecordsDoNotDependOnHowFarACompileGot(t *testing.T) {
	all := largePlans()
	all["a shop"] = plangen.Shop(1, 5, 4, 135)
	for name, plan := range all {
		for _, policy := range []dispatch.Policy{dispatch.Earliest, dispatch.Robust} {
			want := stepThrough(t, compileFile(t, plan, compile.VerdictOnly), policy, func(*dispatch.Situation) {})
			for _, budget := range []compile.Budget{20_000, 0} {
				got := stepThrough(t, compileFile(t, plan, budget), policy, func(*dispatch.Situation) {})
				if !slices.EqualFunc(got, want, dispatch.Record.SameDecision) {
					t.Errorf("%s, %s, budget %d: %+v, want %+v", name, policy, budget, got, want)
				}
			}
		}
	}
}

func TestACompileThatWasCutShortIsFinishedDuringTheDay(t *testing.T) {
	compiled := compileFile(t, plangen.Dock(1, 18, 10*plans.Hour), compile.QuickBudget)
	var tally dispatch.Tally
	var story strings.Builder
	stepThrough(t, compiled, dispatch.Earliest, func(s *dispatch.Situation) {
		answer, _ := s.Ask(context.Background(), dispatch.Question{Tally: &tally, Budget: 1})
		want := big.NewInt(1).MulRange(1, int64(len(answer.Windows)))
		if listed := answer.Exact && answer.Labelings.Complete; !listed {
			story.WriteString("-")
		} else if story.WriteString("x"); answer.Labelings.Count != want.String() {
			t.Errorf("%d trucks have %s orders", len(answer.Windows), answer.Labelings.Count)
		}
	})
	if got := story.String(); compiled.Summary().Complete || !strings.HasPrefix(got, "-") || strings.Contains(got, "x-") || strings.Count(got, "x") < 8 {
		t.Errorf("advice was exact at these steps: %s", got)
	}
}

func TestAnOverloadIsExplainedAsOne(t *testing.T) {
	for _, trucks := range []int{3, 10, 60} {
		plan := plangen.Dock(1, trucks, -plans.Minute)
		for i := range plan.Constraints {
			if c := &plan.Constraints[i]; len(c.Any) > 1 {
				c.Name = "north dock: pair " + strconv.Itoa(i)
			}
		}
		answer, _ := dispatch.Begin(compileFile(t, plan, 0)).Ask(t.Context(), dispatch.Question{})
		if answer.Feasible || !answer.Exact || answer.Explanation.Overload == nil {
			t.Fatalf("%d trucks: %+v", trucks, answer.Explanation)
		}
		o := answer.Explanation.Overload
		minutes := int(o.Work / plans.Minute)
		sentence := `"north dock" has ` + strconv.Itoa(minutes) + " minutes of work and " + strconv.Itoa(minutes-1) + " to do it in"
		if len(o.Events) != trucks || answer.Explanation.Miss != plans.Minute || !strings.Contains(answer.Explanation.Message, sentence) {
			t.Errorf("%d trucks: %+v, %s", trucks, o, answer.Explanation.Message)
		}
	}
}

func TestALateReportGoesBackToTheLabelingsThatWereFinished(t *testing.T) {
	plan := plangen.Dock(1, 6, 10*plans.Hour)
	for i := range plan.Events {
		plan.Events[i].Observed = true
	}
	machine, _ := dispatch.New(compileFile(t, plan, compile.VerdictOnly), dispatch.Options{})
	var tally dispatch.Tally
	ask := func(now plans.Time, reports ...dispatch.Report) dispatch.Answer {
		if _, err := machine.Step(now, dispatch.Input{Reports: reports}); err != nil {
			t.Fatal(err)
		}
		answer, _ := machine.Situation().Ask(t.Context(), dispatch.Question{Tally: &tally})
		return answer
	}
	ask(0)
	ask(2*plans.Hour, dispatch.Report{Event: plan.Events[0].Name, At: 2 * plans.Hour})
	if late := ask(3*plans.Hour, dispatch.Report{Event: plan.Events[1].Name, At: plans.Hour}); late.Searched || late.Labelings.Count != "24" {
		t.Errorf("searched: %v, with %+v", late.Searched, late.Labelings)
	}
}
