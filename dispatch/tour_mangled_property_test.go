package dispatch_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/tourgen"
	"github.com/dispatcher/dispatcher/plans"
)

var mangledDays = []struct {
	name string
	mishaps
}{
	{"noise", mishaps{noise: 0.4}},
	{"echoes", mishaps{noise: 0.2, repeated: 0.3, double: 0.3}},
	{"late", mishaps{noise: 0.2, late: 0.2}},
	{"lost", mishaps{noise: 0.2, lost: 0.15}},
	{"unbidden", mishaps{noise: 0.2, late: 0.2, unbidden: 0.5}},
	{"out_of_turn", mishaps{noise: 0.2, outOfTurn: 0.15}},
	{"everything", mishaps{noise: 0.3, lost: 0.1, late: 0.15, repeated: 0.1, double: 0.1, unbidden: 0.2, outOfTurn: 0.05}},
}

func TestLongToursSurviveMangledReports(t *testing.T) {
	for i, day := range mangledDays {
		t.Run(day.name, func(t *testing.T) {
			eachSeed(t, 1, func(t *testing.T, seed uint64, random *rand.Rand) {
				seed = seed*uint64(len(mangledDays)) + uint64(i)
				kind := plantedKinds[seed%uint64(len(plantedKinds))]
				driveMangled(t, plantedPlan(t, seed, kind.shape, 30+70/kind.shape.Trucks/kind.shape.Trucks), day.mishaps, seed, random)
			})
		})
	}
}

// Short tours reach the rare coincidences sooner, and give cases that can be read.
func TestShortToursSurviveMangledReports(t *testing.T) {
	for _, day := range mangledDays {
		t.Run(day.name, func(t *testing.T) {
			eachSeed(t, 25, func(t *testing.T, seed uint64, random *rand.Rand) {
				shape := plantedKinds[random.IntN(len(plantedKinds))].shape
				shape.StopsEach, shape.Links = 2+random.IntN(6), shape.Links/2
				plan, _ := tourgen.Planted(seed, shape)
				driveMangled(t, plan, day.mishaps, seed, random)
			})
		})
	}
}

// driveMangled runs a day. At some step it asks for the expected times, checks
// that the steps repeat, and every other time goes on in a machine that adopts them.
func driveMangled(t *testing.T, plan *plans.Plan, m mishaps, seed uint64, random *rand.Rand) {
	r := startRefereed(t, compileTours(t, plan), tourPolicies[seed%2], m, seed)
	for range 1 + random.IntN(len(plan.Events)/2) {
		r.advance()
	}
	if !r.last.Done {
		r.checkExpectedTimes(0)
		r.checkExpectedTimes(r.road.upTo(plans.Hour))
		r.checkStepsRepeat()
		if random.IntN(2) == 0 {
			r.resume()
		}
	}
	r.finish()
}

func (r *refereedRun) checkExpectedTimes(silence plans.Time) {
	r.Helper()
	situation, err := r.machine.Situation().Suppose(r.now+silence, nil)
	r.must(err)
	answer, err := situation.Ask(context.Background(), dispatch.Question{Schedule: true, WindowsOnly: true, Budget: 200_000})
	r.must(err)
	// A silence that is only supposed may leave no schedule.
	if silence == 0 || answer.Schedule != nil {
		r.must(r.judge.Expects(r.now+silence, answer.Schedule))
	}
}

func (r *refereedRun) checkStepsRepeat() {
	r.Helper()
	twin := r.newMachine()
	for _, step := range r.steps {
		out, err := twin.Step(step.now, step.in)
		r.must(err)
		if len(out.Records)+len(step.records) > 0 && !reflect.DeepEqual(out.Records, step.records) {
			r.must(fmt.Errorf("the step at %d ms gave %+v, and then %+v", step.now, step.records, out.Records))
		}
	}
}

func (r *refereedRun) resume() {
	r.Helper()
	r.Logf("resumed at %d ms", r.now)
	r.machine = r.newMachine()
	for _, step := range r.steps {
		r.must(r.machine.Adopt(step.now, step.records))
	}
	r.step(dispatch.Input{})
}
