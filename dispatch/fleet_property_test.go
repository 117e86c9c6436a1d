package dispatch_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/referee"
	"github.com/dispatcher/dispatcher/internal/lab/tourgen"
	"github.com/dispatcher/dispatcher/plans"
)

// fleetDay is all that settles a day of a fleet that changes.
type fleetDay struct {
	seed     uint64
	compiled *compile.Compiled
	options  dispatch.Options
	luck     fleetLuck
	// changes holds when amendments come, and change makes one from how many are left.
	changes []plans.Time
	change  func(left int, plan *plans.Plan, now plans.Time) plans.Amendment
}

func newFleetDay(t *testing.T, seed uint64, plan *plans.Plan) fleetDay {
	d := fleetDay{seed: seed, compiled: compileTours(t, plan)}
	d.options = dispatch.Options{Policy: []dispatch.Policy{dispatch.Robust, dispatch.Earliest}[seed%2], Force: !d.compiled.Feasible(), Budget: 200_000}
	return d
}

// mixedDay has a random mix of all that can happen.
func mixedDay(t *testing.T, seed uint64, random *rand.Rand, trucks, stopsEach int) fleetDay {
	d := newFleetDay(t, seed, tourgen.Fleet(seed, trucks, stopsEach))
	maybe := func(p float64) float64 { return p * float64(random.IntN(2)) }
	d.luck = fleetLuck{noise: 0.3 * float64(random.IntN(3)), fail: maybe(0.15), late: maybe(0.1), lose: maybe(0.05), foretell: maybe(0.1)}
	for range random.IntN(4 * trucks) {
		d.changes = append(d.changes, plans.Time(random.IntN(35*stopsEach))*plans.Minute)
	}
	slices.Sort(d.changes)
	d.change = func(left int, plan *plans.Plan, now plans.Time) plans.Amendment {
		return tourgen.FleetChange(100*seed+uint64(left), plan, now)
	}
	return d
}

// auditedRun is a run of such a day whose every step the referee audits.
type auditedRun struct {
	*testing.T
	fleetDay
	machine *dispatch.Machine
	world   *fleetWorld
	audit   *referee.Audit
	steps   []refereedStep
	now     plans.Time
	last    dispatch.Output
}

func (d fleetDay) start(t *testing.T) *auditedRun {
	r := &auditedRun{T: t, fleetDay: d}
	var err error
	r.machine, err = dispatch.New(d.compiled, d.options)
	r.must(err)
	r.world = newFleetWorld(r.machine, d.luck, d.seed)
	r.audit = referee.NewAudit(r.plan(), func(index plans.ConstraintIndex) string { return r.machine.Catalog().Title(index) })
	return r
}

func (r *auditedRun) plan() *plans.Plan { return r.machine.Catalog().Compact() }

func (r *auditedRun) time(event plans.EventName) plans.Time {
	at, _ := r.machine.Time(event)
	return at
}

func (r *auditedRun) must(err error) {
	r.Helper()
	if err != nil {
		r.keep()
		r.Fatalf("at %v: %v", r.now, err)
	}
}

func (r *auditedRun) note(in dispatch.Input, records []dispatch.Record) {
	r.Helper()
	r.steps = append(r.steps, refereedStep{r.now, in, slices.Clone(records)})
	r.must(r.audit.Step(r.now, records))
	for _, record := range records {
		r.must(r.world.Observe(record))
	}
}

func (r *auditedRun) finish() {
	r.Helper()
	for {
		in := dispatch.Input{Reports: r.world.take(r.now, r.plan())}
		var err error
		r.last, err = r.machine.Step(r.now, in)
		r.must(err)
		r.note(in, r.last.Records)
		if !r.last.Done && len(r.changes) > 0 && r.changes[0] <= r.now {
			r.changes = r.changes[1:]
			r.amend(r.change(len(r.changes), r.plan(), r.now))
		}
		if r.last.Done {
			return
		}
		const longestDay, mostSteps = 100 * plans.Hour, 20_000
		next := min(r.last.Wake, r.world.Next())
		if len(r.changes) > 0 {
			next = min(next, r.changes[0])
		}
		if next > longestDay || len(r.steps) > mostSteps {
			r.must(fmt.Errorf("the run does not end"))
		}
		r.now = max(r.now, next)
	}
}

// amend applies an amendment, which must go as its dry run does.
func (r *auditedRun) amend(a plans.Amendment) {
	r.Helper()
	dry, dryErr := r.machine.Situation().Amend(a)
	out, err := r.machine.Step(r.now, dispatch.Input{Amendment: &a})
	text, _ := json.Marshal(a)
	switch {
	case (err == nil) != (dryErr == nil):
		r.must(fmt.Errorf("%s: the dry run says %w, and the run %w", text, dryErr, err))
	case err != nil && a.IsFact() && !strings.Contains(err.Error(), "no travel matrix has both"):
		r.must(fmt.Errorf("the fact %s is refused: %w", text, err))
	case err != nil:
		return
	}
	r.last = out
	r.note(dispatch.Input{Amendment: &a}, out.Records)
	quoted := dry.Placing()
	for i := range quoted.Placed {
		quoted.Placed[i].Others = nil
	}
	if placed := out.Records[0].Placing; !reflect.DeepEqual(quoted, placed) {
		r.must(fmt.Errorf("%s: the dry run gives %+v, and the run %+v", text, quoted, placed))
	}
}

// repeat gives a new machine the same inputs, and wants the same records.
func (r *auditedRun) repeat() {
	r.Helper()
	twin := r.start(r.T).machine
	for _, step := range r.steps {
		out, err := twin.Step(step.now, step.in)
		r.must(err)
		if len(out.Records)+len(step.records) > 0 && !reflect.DeepEqual(out.Records, step.records) {
			r.must(fmt.Errorf("the step at %v gave %+v, and now %+v", step.now, step.records, out.Records))
		}
	}
}

// resume has a new machine adopt the first steps of a run, and finish the day.
func (d fleetDay) resume(t *testing.T, steps []refereedStep) {
	t.Helper()
	r := d.start(t)
	for _, step := range steps {
		if r.now = step.now; step.in.Amendment == nil {
			r.world.take(r.now, r.plan())
		}
		r.must(r.machine.Adopt(r.now, step.records))
		r.note(step.in, step.records)
	}
	r.changes = slices.DeleteFunc(slices.Clone(r.changes), func(at plans.Time) bool { return at <= r.now })
	t.Logf("adopted the steps up to %v", r.now)
	r.finish()
}

// keep writes the plan and the records of a failed day, if that was asked for.
func (r *auditedRun) keep() {
	if *tourKeep == "" {
		return
	}
	text, _ := r.compiled.Catalog().Compact().YAML()
	for _, step := range r.steps {
		for _, record := range step.records {
			line, _ := json.Marshal(record)
			text = fmt.Appendf(text, "# %v: %s\n", step.now, line)
		}
	}
	if err := os.WriteFile(filepath.Join(*tourKeep, strings.ReplaceAll(r.Name(), "/", "-")+".yaml"), text, 0o600); err != nil {
		r.Error(err)
	}
}

func (d fleetDay) check(t *testing.T, random *rand.Rand) {
	t.Helper()
	r := d.start(t)
	r.finish()
	r.repeat()
	d.resume(t, r.steps[:random.IntN(len(r.steps))])
}

func TestChangingFleetsAreSound(t *testing.T) {
	property := func(t *testing.T, seed uint64, random *rand.Rand) {
		mixedDay(t, seed, random, 1+random.IntN(4), 2+random.IntN(6)).check(t, random)
	}
	eachSeed(t, 250, property)
	// These days have shown faults that few others do.
	for _, seed := range []uint64{412, 434, 657, 1425, 2829, 4905} {
		t.Run(fmt.Sprint("rare-", seed), func(t *testing.T) { property(t, seed, rand.New(rand.NewPCG(seed, 5))) })
	}
}

func TestLargeChangingFleetsAreSound(t *testing.T) {
	eachSeed(t, 2, func(t *testing.T, seed uint64, random *rand.Rand) {
		mixedDay(t, seed, random, 20, 14).check(t, random)
	})
}

func TestFleetOnPlanIsDrivenAsPlanned(t *testing.T) {
	eachSeed(t, 100, func(t *testing.T, seed uint64, random *rand.Rand) {
		plan := tourgen.Fleet(seed, 2+random.IntN(4), 2+random.IntN(6))
		r := newFleetDay(t, seed, plan).start(t)
		r.finish()
		for _, tour := range plan.Tours {
			stops := slices.DeleteFunc(slices.Clone(tour.Stops), func(s plans.Stop) bool { return s.Anywhere })
			if !slices.IsSortedFunc(stops, func(a, b plans.Stop) int { return cmp.Compare(r.time(a.Name.Begin()), r.time(b.Name.Begin())) }) {
				r.must(fmt.Errorf("on a day on plan %s changes its order", tour.Truck))
			}
		}
		for _, step := range r.steps {
			for _, record := range step.records {
				if record.Type == dispatch.TypeHandover || len(record.Broken)+len(record.Unserved) > 0 {
					r.must(fmt.Errorf("a day on plan has a %s at %v: %s", record.Type, record.At, record.Message))
				}
			}
		}
	})
}

func TestFleetWithSpareServesAllThatCanMove(t *testing.T) {
	eachSeed(t, 100, func(t *testing.T, seed uint64, random *rand.Rand) {
		plan := tourgen.Fleet(seed, 1+random.IntN(4), 2+random.IntN(6))
		plan.Handover = true
		d := newFleetDay(t, seed, plan)
		d.luck.noise, d.changes = 0.3, []plans.Time{plans.Time(random.IntN(90)) * plans.Minute}
		d.change = func(int, *plans.Plan, plans.Time) plans.Amendment {
			return plans.Amendment{RemoveTrucks: []plans.Agent{"t0"}, AddTrucks: []plans.Tour{tourgen.Spare("roomy")}}
		}
		r := d.start(t)
		r.audit.Roomy = true
		r.finish()
	})
}
