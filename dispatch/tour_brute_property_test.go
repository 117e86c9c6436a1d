package dispatch_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/referee"
	"github.com/dispatcher/dispatcher/internal/lab/tourgen"
	"github.com/dispatcher/dispatcher/plans"
)

// smallPlan returns up to six stops on one or two trucks, and shows them if the test fails.
func smallPlan(t *testing.T, seed uint64, random *rand.Rand) *plans.Plan {
	stops := []int{1 + random.IntN(6)}
	if stops[0] > 1 && random.IntN(3) == 0 {
		other := 1 + random.IntN(stops[0]-1)
		stops = []int{stops[0] - other, other}
	}
	plan := tourgen.Small(seed, random.IntN(3), stops...)
	t.Cleanup(func() {
		if text, _ := plan.YAML(); t.Failed() {
			t.Logf("\n%s", text)
		}
	})
	return plan
}

func TestSmallToursCompileAsBruteForceSays(t *testing.T) {
	eachSeed(t, 500, func(t *testing.T, seed uint64, random *rand.Rand) {
		plan := smallPlan(t, seed, random)
		compiled, want := compileTours(t, plan), referee.Read(plan).Feasible(referee.State{})
		if compiled.Undecided() || compiled.Feasible() != want {
			t.Fatalf("feasible is %v and undecided %v, want feasible %v", compiled.Feasible(), compiled.Undecided(), want)
		}
	})
}

func TestSmallToursAnswerAsBruteForceSays(t *testing.T) {
	eachSeed(t, 500, func(t *testing.T, seed uint64, random *rand.Rand) {
		plan := smallPlan(t, seed, random)
		rules, state, situation := referee.Read(plan), referee.State{}, dispatch.Begin(compileTours(t, plan))
		if random.IntN(2) == 0 {
			var err error
			state = partOfDay(plan, random)
			if situation, err = situation.Suppose(state.Now, state.Facts); err != nil {
				t.Fatal(err)
			}
		}
		pair := dispatch.Pair{plan.Events[random.IntN(len(plan.Events))].Name, plan.Events[random.IntN(len(plan.Events))].Name}
		t.Logf("at %v after %v, of %v", state.Now, state.Facts, pair)
		answer, err := situation.Ask(context.Background(), dispatch.Question{Gap: &pair, Before: &pair})
		want := rules.Survey(state, pair[0], pair[1])
		if err != nil || !answer.Exact || answer.Feasible != want.Feasible {
			t.Fatalf("feasible is %v and exact %v, want feasible %v: %v", answer.Feasible, answer.Exact, want.Feasible, err)
		}
		if !want.Feasible {
			checkTourConflict(t, rules, state, answer.Explanation)
			return
		}
		got := referee.Survey{
			Feasible: true, Windows: answer.Windows, Enabled: answer.Enabled, Deadline: answer.Deadline, Gap: answer.Gap, Departures: want.Departures,
		}
		if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
			t.Fatalf("the answer differs (-want +got):\n%s", diff)
		}
		if before := want.Gap[len(want.Gap)-1].Max > 0; answer.Before == nil || *answer.Before != before {
			t.Fatalf("before is not %v", before)
		}
	})
}

// partOfDay drives the listed routes, with waits, up to some time at which no report is overdue.
func partOfDay(plan *plans.Plan, random *rand.Rand) referee.State {
	rules := referee.Read(plan)
	state := referee.State{Now: plans.Time(random.IntN(70)) * plans.Minute, Facts: plans.Times{}, Reached: referee.Routes{}}
	pause := func() plans.Time { return plans.Time(max(0, random.IntN(12)-8)) * plans.Minute }
	for _, tour := range plan.Tours {
		clock, place := tour.Shift.Min, tour.From
		for _, stop := range tour.Stops {
			leg, left := rules.Leg(tour.Truck, place, stop.Name), clock+pause()
			began := rules.Opening(stop.Name, left+leg.Drive+pause())
			for step, at := range []plans.Time{left, left + leg.Drive, began, began + leg.Service} {
				if at <= state.Now {
					state.Facts[stop.Name.Events()[step]] = at
				}
			}
			if clock, place = began+leg.Service, leg.To; left <= state.Now {
				state.Reached[tour.Truck] = append(state.Reached[tour.Truck], stop.Name)
			}
		}
	}
	return state
}

func checkTourConflict(t *testing.T, rules *referee.Rules, state referee.State, conflict *dispatch.Conflict) {
	t.Helper()
	if conflict == nil {
		t.Fatal("no conflict is given")
	}
	var cited []string
	for _, term := range rules.Terms() {
		if slices.ContainsFunc(conflict.Constraints, func(c dispatch.Cited) bool { return c.Name == term }) {
			cited = append(cited, term)
		} else {
			state.Waived = append(state.Waived, term)
		}
	}
	if rules.Feasible(state) {
		t.Fatalf("the conflict %v has a schedule", conflict.Constraints)
	}
	for _, term := range cited {
		less := state
		if less.Waived = append(slices.Clip(state.Waived), term); conflict.Irreducible && !rules.Feasible(less) {
			t.Fatalf("the irreducible conflict %v does not need %q", conflict.Constraints, term)
		}
	}
}

func TestSmallToursAreDrivenAsBruteForceSays(t *testing.T) {
	for _, policy := range tourPolicies {
		t.Run(string(policy), func(t *testing.T) {
			eachSeed(t, 200, func(t *testing.T, seed uint64, random *rand.Rand) {
				plan := smallPlan(t, seed, random)
				compiled, day := compileTours(t, plan), mishaps{}
				if !compiled.Feasible() {
					return
				}
				// With two trucks, one may be overdue while the other leaves, which brute force does not model.
				if len(plan.Tours) == 1 && random.IntN(2) == 0 {
					day.noise = 0.3
				}
				r := startRefereed(t, compiled, policy, day, seed)
				if day.noise == 0 {
					r.finishUnharmed()
				} else {
					r.finish()
				}
				r.checkOrdersByBruteForce()
			})
		})
	}
}

// checkOrdersByBruteForce wants no order to lose a day that could still be saved
// when its truck became ready for it.
func (r *refereedRun) checkOrdersByBruteForce() {
	r.Helper()
	state, ready := referee.State{Facts: plans.Times{}, Reached: referee.Routes{}}, map[plans.Agent]plans.Time{}
	for _, step := range r.steps {
		for _, record := range step.records {
			if record.Event == "" {
				continue
			}
			state.Now = ready[record.Agent]
			fired := record.Type == dispatch.TypeFire
			savable := fired && r.judge.Feasible(state)
			if stop, leaves := strings.CutSuffix(string(record.Event), ".go"); leaves {
				if savable && r.options.Policy == dispatch.Earliest {
					r.checkEarliestDeparture(state, record)
				}
				state.Reached[record.Agent] = append(state.Reached[record.Agent], plans.StopName(stop))
			}
			state.Now, state.Facts[record.Event], ready[record.Agent] = record.At, record.At, record.At
			if savable && !r.judge.Feasible(state) {
				r.must(fmt.Errorf("%s at %d ms loses a day that could be saved", record.Event, record.At))
			}
		}
	}
}

func (r *refereedRun) checkEarliestDeparture(state referee.State, order dispatch.Record) {
	r.Helper()
	departures := r.judge.Survey(state, plans.Start, plans.Start).Departures
	want, at := plans.StopName(""), plans.Forever
	for _, stop := range r.judge.Listed()[order.Agent] {
		if earliest, possible := departures[stop]; possible && earliest < at {
			want, at = stop, earliest
		}
	}
	if order.Event != want.Go() || order.At != at {
		r.must(fmt.Errorf("%s is fired at %d ms, want %s at %d ms", order.Event, order.At, want.Go(), at))
	}
}
