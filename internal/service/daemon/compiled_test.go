package daemon

import (
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/internal/service/journal"
	"github.com/dispatcher/dispatcher/internal/sim/replay"
	"github.com/dispatcher/dispatcher/internal/wire"
	"github.com/dispatcher/dispatcher/plans"
)

// dockPlan has a choice, which takes a search.
const dockPlan = `
unit: m
events: [first, second, {name: closed, observed: true}]
constraints:
  - {to: first, min: 10}
  - {to: second, min: 12}
  - any: [{from: first, to: second, min: 20}, {from: second, to: first, min: 20}]
  - {from: second, to: closed, min: 1}
`

const compiles = "compile_seconds_count"

func compiledFile(t testing.TB, plan *plans.Plan) []byte {
	return testbed.Must(testbed.Must(compile.Compile(t.Context(), plan, compile.Options{}))(t).MarshalBinary())(t)
}

// ofALaterRelease returns a sound file whose version nobody knows.
func ofALaterRelease(file []byte) []byte {
	const versionAt = 8
	later := slices.Clone(file[:len(file)-sha256.Size])
	later[versionAt] = 200
	sum := sha256.Sum256(later)
	return append(later, sum[:]...)
}

func (w *world) startCompiled(run client.RunID, file []byte) client.Status {
	w.t.Helper()
	return testbed.Must(w.StartCompiled(w.ctx, run, file, client.StartOptions{}))(w.t)
}

func (w *world) head(run client.RunID) *journal.Head { return w.entries(run)[0].Head }

func TestACompiledFileIsStartedAmendedAndTakenOverWithNoCompile(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	d, file := w.serve(), compiledFile(t, w.parse(dockPlan))
	w.startCompiled("r", file)
	w.setClock("10m")
	w.expect("r", 0, "fire first 10m")
	hold := client.AmendRequest{Amendment: plans.Amendment{Holds: []plans.Hold{{Event: "second", Until: plans.Hour}}}, DryRun: true}
	equal(t, "the dry run being feasible", testbed.Must(w.Amend(w.ctx, "r", hold))(t).Outlook.Feasible, true)
	w.awaitMetric(d, compiles, 0)
	equal(t, "journalling the file", bytes.Equal(w.head("r").Compiled, file), true)

	heir := w.serve()
	d.Close()
	w.status("r")
	w.setClock("30m")
	w.expect("r", 1, "fire second 30m")
	w.awaitMetric(heir, compiles, 0)
	equal(t, "exporting the file", bytes.Equal(w.recording("r").Compiled, file), true)
	equal(t, "the versions other than 1", strings.Trim(w.versions("r"), "1"), "")
}

func TestRunsShareAFileThatNeedsNoCompileTimeout(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	d, file := w.serve(func(c *Config) { c.CompileTimeout = time.Nanosecond }), compiledFile(t, w.parse(vansPlan))
	w.startCompiled("a", file)
	w.startCompiled("b", file)
	d.plans.mu.Lock()
	defer d.plans.mu.Unlock()
	equal(t, "the plans in the cache", len(d.plans.entries), 1)
}

func TestACompiledFleetIsDecidedAlikeAfterEachRestart(t *testing.T) {
	for name, start := range map[string]func(*world){
		"from its file":      func(w *world) { w.startCompiled("r", compiledFile(w.t, w.parse(fleetPlan))) },
		"from a costly plan": func(w *world) { w.start("r", fleetPlan) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t)
			d := w.serve(func(c *Config) { c.costlyCompile = 0 })
			start(w)
			w.fleetCrew().workDay(0, func(now plans.Time) {
				if now%(30*plans.Minute) == 0 {
					d.Close()
					d = w.serve()
					equal(t, "the rules after a restart", w.recording("r").TourRules, replay.TourRules)
					w.awaitMetric(d, compiles, 0)
				}
			})
			equal(t, "having restarted", len(w.daemons) > 2, true)
		})
	}
}

func TestOnlyACostlyPlanIsJournalledCompiled(t *testing.T) {
	for costly, wantCompiles := range map[time.Duration]float64{0: 0, time.Hour: 1} {
		w := newWorld(t)
		d := w.serve(func(c *Config) { c.costlyCompile = costly })
		w.start("r", dockPlan)
		equal(t, "having a compiled file", w.head("r").Compiled != nil, costly == 0)
		d.Close()
		d = w.serve()
		w.status("r")
		w.awaitMetric(d, compiles, wantCompiles)
	}
}

func TestAStartOfTheSamePlanIsARetryCompiledOrNot(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.serve()
	for i, text := range []string{dockPlan, vansPlan, fleetPlan} {
		plan := w.parse(text)
		brief := testbed.Must(compile.Compile(w.ctx, plan, compile.Options{Budget: compile.VerdictOnly}))(t)
		forms := [][]byte{[]byte(text), compiledFile(t, plan), testbed.Must(brief.MarshalBinary())(t)}
		for k, first := range forms[:2] {
			run := client.RunID(fmt.Sprintf("r%d-%d", i, k))
			for _, body := range append([][]byte{first}, forms...) {
				code, reply := w.ask("start."+string(run), string(body))
				equal(t, reply, code, "")
			}
			_, err := w.StartCompiled(w.ctx, run, compiledFile(t, w.parse(errandPlan)), client.StartOptions{})
			wantRefusal(t, err, client.ErrExists, "another plan")
			_, err = w.Start(w.ctx, run, w.parse(errandPlan), client.StartOptions{})
			wantRefusal(t, err, client.ErrExists, "another plan")
		}
	}
	w.awaitMetric(w.daemons[0], "runs_started_total", 6)
}

func TestUnsoundFilesAreRefused(t *testing.T) {
	w, _ := served(t)
	file := compiledFile(t, w.parse(errandPlan))
	flipped := slices.Clone(file)
	flipped[len(file)/2] ^= 1
	for _, c := range []struct {
		file  []byte
		code  client.Code
		words string
	}{
		{flipped, client.ErrInvalid, "is damaged"},
		{file[:len(file)-1], client.ErrInvalid, "is damaged"},
		{file[:5], client.ErrInvalid, "is damaged"},
		{ofALaterRelease(file), client.ErrInvalid, "version 200"},
		{[]byte(errandPlan), client.ErrInvalid, "not a compiled file"},
	} {
		for _, run := range []client.RunID{"new", "r"} {
			_, err := w.StartCompiled(w.ctx, run, c.file, client.StartOptions{Force: true})
			wantRefusal(t, err, c.code, c.words)
		}
	}
	_, err := w.StartCompiled(w.ctx, "new", append(file, make([]byte, plans.MaxBytes)...), client.StartOptions{})
	wantRefusal(t, err, client.ErrLimit, "a compiled file may have")
	_, err = w.Status(w.ctx, "new")
	wantRefusal(t, err, client.ErrNoRun, "")
}

func TestAFileWithNoScheduleOrNoVerdictStartsOnlyByForce(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	d := w.serve()
	for code, file := range map[client.Code][]byte{
		client.ErrInfeasible: compiledFile(t, w.parse(hopelessTour)),
		client.ErrUndecided:  testbed.Must(os.ReadFile("../../../compile/testdata/undecided-v1.compiled"))(t),
	} {
		words := map[client.Code]string{client.ErrInfeasible: "window of mill", client.ErrUndecided: "the compiled file has no verdict"}
		_, err := w.StartCompiled(w.ctx, client.RunID(code), file, client.StartOptions{})
		wantRefusal(t, err, code, words[code])
		testbed.Must(w.StartCompiled(w.ctx, client.RunID(code), file, client.StartOptions{Force: true}))(t)
	}
	d.Close()
	d = w.serve()
	w.awaitMetric(d, "runs_resumed_total", 2)
	w.awaitMetric(d, compiles, 0)
}

func TestAnInfeasibleFileIsCalledSoWithNoBudgetToExplainIt(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.serve(func(c *Config) { c.Options.Budget = 1 })
	_, err := w.StartCompiled(w.ctx, "r", compiledFile(t, testbed.Pigeonholes(t, 5)), client.StartOptions{})
	wantRefusal(t, err, client.ErrInfeasible, "")
}

func TestALargeCompiledFileTravelsThroughTheObjectStore(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	d, plan := w.serve(), w.parse(dockPlan)
	for i := range 40 {
		var noise strings.Builder
		for noise.Len() < 50_000 {
			noise.WriteString(rand.Text())
		}
		plan.Events = append(plan.Events, plans.Event{Name: plans.EventName(fmt.Sprint("e", i)), Observed: true, Data: fmt.Appendf(nil, `{"noise":%q}`, &noise)})
	}
	file := compiledFile(t, plan)
	equal(t, "exceeding a message", len(file) > wire.MaxBody(w.conn), true)
	w.startCompiled("r", file)
	d.Close()
	d = w.serve()
	equal(t, "exporting the file", bytes.Equal(w.recording("r").Compiled, file), true)
	w.awaitMetric(d, compiles, 0)
}

func TestAnOutdatedFileIsCompiledAgainOnlyAtItsStart(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	d, file := w.serve(), testbed.Must(os.ReadFile("../../../compile/testdata/tours-v1.compiled"))(t)
	w.startCompiled("r", file)
	w.awaitMetric(d, compiles, 1)
	d.Close()
	d = w.serve()
	w.status("r")
	w.awaitMetric(d, compiles, 0)
	w.startCompiled("r", file)
}

// The journal is dockPlan in its 10th minute, started from its file. Never write it again.
func TestAJournalWithACompiledFileGoesOnEvenIfThatIsOfNoUse(t *testing.T) {
	for name, change := range map[string]func([]byte) []byte{
		"as stored": slices.Clone[[]byte],
		"too new":   ofALaterRelease,
		"damaged":   func(file []byte) []byte { return file[:20] },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t)
			w.restore("testdata/compiled/dock.journal.jsonl", func(entry *journal.Entry) {
				if entry.Head != nil {
					entry.Head.Compiled = change(entry.Head.Compiled)
				}
			})
			w.setClock("30m")
			d := w.serve()
			w.expect("r", 0, "fire first 10m", "fire second 30m")
			equal(t, "compiling", testbed.Scrape(t, d.HTTPURL())["dispatcher_"+compiles] > 0, name != "as stored")
		})
	}
}
