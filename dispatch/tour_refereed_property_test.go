package dispatch_test

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/referee"
	"github.com/dispatcher/dispatcher/plans"
)

var (
	tourScale = flag.Int("tours.scale", 1, "run so many times as many seeds of the tour properties")
	tourKeep  = flag.String("tours.keep", "", "write the plan, reports and records of each failed day to this directory")
)

// eachSeed runs a property as a subtest for each of some seeds.
func eachSeed(t *testing.T, seeds int, property func(t *testing.T, seed uint64, random *rand.Rand)) {
	if testing.Short() {
		seeds = (seeds + 3) / 4
	}
	for seed := range uint64(seeds * *tourScale) {
		t.Run(strconv.FormatUint(seed, 10), func(t *testing.T) { property(t, seed, rand.New(rand.NewPCG(seed, 5))) })
	}
}

func compileTours(t *testing.T, plan *plans.Plan) *compile.Compiled {
	t.Helper()
	compiled, err := compile.Compile(context.Background(), plan, compile.Options{Budget: compile.VerdictOnly, KeepUndecided: true})
	if err != nil {
		t.Fatal(err)
	}
	return compiled
}

// refereedRun is a run whose every step the referee judges.
type refereedRun struct {
	*testing.T
	compiled *compile.Compiled
	options  dispatch.Options
	machine  *dispatch.Machine
	judge    *referee.Judge
	road     *road
	steps    []refereedStep
	now      plans.Time
	last     dispatch.Output
}

type refereedStep struct {
	now     plans.Time
	in      dispatch.Input
	records []dispatch.Record
}

func startRefereed(t *testing.T, compiled *compile.Compiled, policy dispatch.Policy, m mishaps, seed uint64) *refereedRun {
	r := &refereedRun{T: t, compiled: compiled, options: dispatch.Options{Policy: policy, Force: !compiled.Feasible()}}
	plan := compiled.Catalog().Compact()
	r.machine = r.newMachine()
	r.judge = referee.NewJudge(plan, func(index plans.ConstraintIndex) string { return r.machine.Catalog().Title(index) })
	r.road = newRoad(plan, r.judge, m, seed)
	t.Cleanup(r.keepIfFailed)
	return r
}

func (r *refereedRun) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatalf("under %s at %d ms: %v", r.options.Policy, r.now, err)
	}
}

func (r *refereedRun) newMachine() *dispatch.Machine {
	machine, err := dispatch.New(r.compiled, r.options)
	r.must(err)
	return machine
}

func (r *refereedRun) step(in dispatch.Input) {
	r.Helper()
	out, err := r.machine.Step(r.now, in)
	r.last, r.steps = out, append(r.steps, refereedStep{r.now, in, slices.Clone(out.Records)})
	r.must(err)
	if in.Amendment != nil {
		r.judge.Amended(r.machine.Catalog().Compact())
	}
	r.must(r.judge.Step(r.now, out.Records))
	for _, record := range out.Records {
		r.road.hear(record)
	}
	r.road.drive(r.now)
}

// advance takes the next step, and returns false once the run is over.
func (r *refereedRun) advance() bool {
	r.Helper()
	if r.last.Done {
		return false
	}
	for {
		if r.road.next() == plans.Forever {
			r.road.ringRound(r.now)
		}
		const longestDay, mostSteps = 1000 * plans.Hour, 50_000
		next := min(r.last.Wake, r.road.next())
		if next > longestDay || len(r.steps) > mostSteps {
			r.must(fmt.Errorf("the run does not end after %d steps", len(r.steps)))
		}
		r.now = max(r.now, next)
		r.road.drive(r.now)
		if reports := r.road.deliver(r.now); len(reports) > 0 || r.last.Wake <= r.now {
			r.step(dispatch.Input{Reports: reports})
			return true
		}
	}
}

// finish runs to the end, and holds the last record to the day as it really went.
func (r *refereedRun) finish() {
	r.Helper()
	for more := true; more; {
		more = r.advance()
	}
	truth := r.road.broken()
	untrue, unlisted := referee.Beyond(r.judge.Verdict, truth), referee.Beyond(truth, r.judge.Verdict)
	if len(untrue) > 0 || len(unlisted) > 0 && !r.road.hidesTimes() {
		r.must(fmt.Errorf("of the true day, done wrongly lists %q and leaves out %q", untrue, unlisted))
	}
}

// finishUnharmed is finish for a day on which nothing may go wrong.
func (r *refereedRun) finishUnharmed() {
	r.Helper()
	r.finish()
	for _, step := range r.steps {
		for _, record := range step.records {
			if record.Type == dispatch.TypeViolation || len(record.Broken) > 0 {
				r.must(fmt.Errorf("a nominal day has a %s at %d ms: %s", record.Type, record.At, record.Message))
			}
		}
	}
}

// keepIfFailed writes files that the replay command takes.
func (r *refereedRun) keepIfFailed() {
	if !r.Failed() || *tourKeep == "" {
		return
	}
	var reports, records []byte
	for _, step := range r.steps {
		if step.in.Amendment != nil {
			amendment, _ := json.Marshal(step.in.Amendment)
			reports = fmt.Appendf(reports, "{\"at_ms\":%d,\"amend\":%s}\n", step.now, amendment)
		}
		for _, report := range step.in.Reports {
			reports = fmt.Appendf(reports, "{\"event\":%q,\"at_ms\":%d,\"received_ms\":%d}\n", report.Event, report.At, step.now)
		}
		for _, record := range step.records {
			records = fmt.Appendf(records, "%d: #%d %s %s %d %s\n", step.now, record.Seq, record.Type, record.Event, record.At, record.Message)
		}
	}
	plan, _ := r.compiled.Catalog().Compact().YAML()
	base := filepath.Join(*tourKeep, strings.ReplaceAll(r.Name(), "/", "-"))
	for ending, data := range map[string][]byte{".yaml": plan, ".jsonl": reports, ".txt": records} {
		if err := os.WriteFile(base+ending, data, 0o600); err != nil {
			r.Error(err)
		}
	}
}
