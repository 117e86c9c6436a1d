package naive_test

import (
	"errors"
	"flag"
	"io/fs"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/dispatcher/dispatcher/internal/lab/cases"
	"github.com/dispatcher/dispatcher/internal/lab/naive"
	"github.com/dispatcher/dispatcher/plans"
)

var casesDir = flag.String("cases", "../../../../shared/cases", "directory of plans with known answers")

func equal[T any](t interface{ Fatalf(string, ...any) }, what string, got, want T) {
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		t.Fatalf("%s (-want +got):\n%s", what, diff)
	}
}

func TestKnownAnswers(t *testing.T) {
	all, err := cases.Read(*casesDir)
	if errors.Is(err, fs.ErrNotExist) {
		t.Skip("no cases in", *casesDir)
	} else if err != nil {
		t.Fatal(err)
	}
	for _, c := range all {
		count, _ := strconv.Atoi(c.Want.Labelings)
		if c.Group != "exact" && c.Want.Controllable == nil && (count == 0 || count > 20_000) {
			continue
		}
		t.Run(c.Kind+"/"+filepath.Base(c.Plan), func(t *testing.T) {
			plan, err := cases.ReadPlan(c.Plan)
			if err != nil {
				t.Fatal(err)
			}
			form, err := naive.Compile(plan)
			if err != nil {
				t.Fatal(err)
			}
			switch {
			case c.Want.Controllable != nil:
				equal(t, "controllable", form.Controllable(), *c.Want.Controllable)
			case c.Kind == "compile":
				equal(t, "labelings", form.Labelings(), count)
			case c.Kind == "query":
				checkQuery(t, form.Suppose(c.Now, c.Facts), c)
			case c.Kind == "replay":
				checkReplay(t, plan, form.Start(), c)
			}
		})
	}
}

func checkQuery(t *testing.T, run *naive.Run, c cases.Case) {
	equal(t, "feasible", run.Feasible(), *c.Want.Feasible)
	if !run.Feasible() {
		return
	}
	equal(t, "windows", run.Windows(), c.Want.Windows)
	equal(t, "enabled", run.Enabled(), c.Want.Enabled)
	equal(t, "deadline", run.Deadline(), c.Want.Deadline)
	if c.Gap != nil {
		equal(t, "gap", run.Gap(c.Gap[0], c.Gap[1]), c.Want.Gap)
	}
}

func checkReplay(t *testing.T, plan *plans.Plan, run *naive.Run, c cases.Case) {
	times := plans.Times{plans.Start: 0}
	due := func(r cases.Report) plans.Time {
		if _, done := times[r.Event]; done {
			return plans.Forever
		}
		if r.At != nil {
			return *r.At
		}
		event := plan.Events[slices.IndexFunc(plan.Events, func(e plans.Event) bool { return e.Name == r.Event })]
		if at, done := times[event.After.Event]; done {
			return at + r.Takes
		}
		return plans.Forever
	}
	var got []cases.Firing
	for now := plans.Time(0); now < plans.Forever; {
		for _, r := range c.Reports {
			if due(r) == now {
				run.Advance(now)
				run.Record(r.Event, now)
				times[r.Event] = now
			}
		}
		fired, wake := run.Step(now)
		for _, event := range fired {
			times[event] = now
			got = append(got, cases.Firing{Event: event, At: now})
		}
		now = wake
		for _, r := range c.Reports {
			now = min(now, due(r))
		}
	}
	equal(t, "firings", got, c.Want.Fired)
}
