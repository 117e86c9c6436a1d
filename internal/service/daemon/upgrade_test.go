package daemon

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/clock"
	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/internal/service/journal"
	"github.com/dispatcher/dispatcher/internal/sim/replay"
	"github.com/dispatcher/dispatcher/plans"
)

// firstReleaseDays name the runs in testdata/v1, which the first release's daemon
// wrote in their 67th minute. Never write them again. With each goes what it ends by breaking.
var firstReleaseDays = map[string]string{
	"late":    "[{20 window of harbour} {22 window of market}]",
	"amended": "[{35 window of florist} {42 window of kiosk}]",
	"lost":    "[]",
}

// restore gives the run "r" a stored journal, on the test's clock.
func (w *world) restore(path string, changes ...func(*journal.Entry)) {
	for line := range bytes.Lines(testbed.Must(os.ReadFile(path))(w.t)) {
		var entry journal.Entry
		if err := json.Unmarshal(line, &entry); err != nil {
			w.t.Fatal(err)
		}
		if entry.Head != nil {
			entry.Head.Clock = clock.Wall(epoch)
		}
		for _, change := range changes {
			change(&entry)
		}
		w.forge("r", entry)
	}
}

func TestRunsOfTheFirstReleaseAreFinished(t *testing.T) {
	for day, broken := range firstReleaseDays {
		t.Run(day, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t)
			w.restore("testdata/v1/" + day + ".journal.jsonl")
			w.setClock("67m")
			d, c := w.serve(), w.crew(nil)
			c.listen(false)
			for now := 67 * plans.Minute; !c.over() && now < 5*plans.Hour; now += 5 * plans.Minute {
				if c.work(now); now == 77*plans.Minute {
					d.Close()
					w.serve()
				}
			}
			equal(t, "being over", c.over(), true)
			equal(t, "what is broken", fmt.Sprint(testbed.Must(w.Inspect(w.ctx, "r"))(t).Broken), broken)
			equal(t, "the export's rules", w.recording("r").TourRules, 0)
			status := w.status("r")
			equal(t, "the events that took place", status.Happened, status.Events)
			ordered := map[plans.EventName]bool{}
			for _, record := range c.records {
				if record.Type == dispatch.TypeFire {
					equal(t, "repeating "+gist(record), ordered[record.Event], false)
					ordered[record.Event] = true
				}
			}
		})
	}
}

// The journal in testdata/v2 is fleetPlan in its 85th minute. Never write it again.
func TestARunOfVersion2IsFinishedWhetherItIsDecidedAgainOrAdopted(t *testing.T) {
	// Without its inputs, any release would decide the run otherwise.
	forget := func(entry *journal.Entry) {
		for i := range entry.Steps {
			entry.Steps[i].Input = dispatch.Input{}
		}
	}
	for name, changes := range map[string][]func(*journal.Entry){"as stored": nil, "adopted": {forget}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t)
			w.restore("testdata/v2/changing.journal.jsonl", changes...)
			w.setClock("85m")
			w.serve()
			c := w.fleetCrew()
			c.listen(false)
			c.workDay(85*plans.Minute, func(plans.Time) {})
			equal(t, "what is unserved", fmt.Sprint(c.records[len(c.records)-1].Unserved), "[harbour inn]")
			status := w.status("r")
			equal(t, "the events that took place", status.Happened, status.Events)
			equal(t, "the versions other than 2", strings.Trim(w.versions("r"), "2"), "")
		})
	}
}

func TestExportsOfTheFirstReleaseKeepTheirRecordsAndIndexes(t *testing.T) {
	for day := range firstReleaseDays {
		recording := testbed.Must(replay.ParseRecording(day, testbed.Must(os.ReadFile("testdata/v1/"+day+".export.json"))(t)))(t)
		compiled := testbed.Must(compile.Compile(t.Context(), testbed.Must(plans.ParseCompact(day, recording.Plan))(t), compile.Options{}))(t)
		machine, cited := testbed.Must(dispatch.New(compiled, recording.Options))(t), 0
		err := recording.Repeat(t.Context(), machine, func(record dispatch.Record) error {
			for _, given := range record.GivenUp {
				cited++
				equal(t, fmt.Sprint("constraint ", given.Index, " of ", day), machine.Catalog().Title(given.Index), given.Name)
			}
			return nil
		})
		if err != nil || cited == 0 {
			t.Errorf("%s cites %d constraints: %v", day, cited, err)
		}
	}
}

func TestAPlanThatStartedOnceResumesWhateverItsVerdict(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.forge("r", journal.Entry{Head: &journal.Head{Plan: testbed.Must(json.Marshal(w.parse(hopelessTour)))(t), Clock: clock.Wall(epoch)}})
	w.serve()
	c := w.crew(nil)
	for now := plans.Time(0); now <= 15*plans.Minute; now += 5 * plans.Minute {
		c.work(now)
	}
	equal(t, "the state", w.status("r").State, client.Broken)
	equal(t, "forcing the export", w.recording("r").Options.Force, true)
}

func TestOtherWordsAreNoOtherDecision(t *testing.T) {
	w, _ := served(t)
	w.start("first", vansPlan)
	w.setClock("40m")
	testbed.Must(w.Inspect(w.ctx, "first"))(t)
	recording := w.recording("first")
	entry := journal.Entry{Head: &journal.Head{Plan: recording.Plan, Options: recording.Options, Clock: clock.Wall(epoch)}}
	for _, step := range recording.Steps {
		for i := range step.Records {
			record := &step.Records[i]
			if record.Message = "other words"; record.Conflict != nil {
				record.Conflict.Message = "other words"
			}
			for k := range record.GivenUp {
				record.GivenUp[k].Name = "another name"
			}
		}
		entry.Steps = append(entry.Steps, journal.Step{Now: step.Now, Input: step.Input, Records: step.Records})
	}
	w = newWorld(t)
	w.forge("second", entry)
	w.setClock("40m")
	w.serve()
	equal(t, "the trouble", w.status("second").Trouble, "other words")
	equal(t, "the rules that decided it", w.recording("second").TourRules, replay.TourRules)
}

func TestADayOfToursIsDecidedAlikeAfterARestartAtAnyStep(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	robust := func(c *Config) { c.Options.Policy = dispatch.Robust }
	d := w.serve(robust)
	w.start("r", vansPlan)
	c := w.crew(plans.Times{"mill.arrive": 35 * plans.Minute, "harbour.arrive": plans.Forever})
	c.due["harbour.done"] = 20 * plans.Minute
	restart := func() {
		d.Close()
		d = w.serve(robust)
		equal(t, "the rules after a restart", w.recording("r").TourRules, replay.TourRules)
	}
	amendments := map[plans.Time]string{
		25 * plans.Minute: `{"add_stops":[{"truck":"van2","name":"kiosk","place":"harbour","service":5,"window":[0,26]}],"force":true}`,
		40 * plans.Minute: `{"cancel_stops":["inn"]}`,
	}
	for now := plans.Time(0); !c.over() && now < 3*plans.Hour; now += 5 * plans.Minute {
		before := len(c.records)
		if c.work(now); len(c.records) > before {
			restart()
		}
		if amendment := amendments[now]; amendment != "" {
			w.amend("r", amendment)
			restart()
		}
	}
	for _, kind := range []dispatch.RecordType{dispatch.TypeImplied, dispatch.TypeViolation, dispatch.TypeAmend, dispatch.TypeDone} {
		equal(t, "having a record of type "+string(kind), slices.ContainsFunc(c.records, func(r client.Record) bool { return r.Type == kind }), true)
	}
	equal(t, "a notice being updated", c.count(dispatch.TypeRepair) > c.count(dispatch.TypeViolation), true)
}

// The second release made choices.export.json, of a round of six stops that it had half done, and chose another order
// than today's policy does. Never write it again.
func TestARunThatKeptAnotherLabelingIsFinished(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	recording := testbed.Must(replay.ParseRecording("choices", testbed.Must(os.ReadFile("testdata/v1/choices.export.json"))(t)))(t)
	entry := journal.Entry{Head: &journal.Head{Plan: recording.Plan, Options: recording.Options, Clock: clock.Wall(epoch)}}
	for _, step := range recording.Steps {
		entry.Steps = append(entry.Steps, journal.Step{Now: step.Now, Input: step.Input, Records: step.Records})
	}
	w.forge("r", entry)
	now := 77 * plans.Minute
	w.setClock(now.String())
	d := w.serve()
	// Each stop takes ten minutes, and the next is fired within half an hour of that.
	for happened := 6; happened < 12; happened += 2 {
		now += 30 * plans.Minute
		w.setClock(now.String())
		testbed.Eventually(t, "the next stop begins", func() bool { return w.status("r").Happened > happened })
		var begun plans.EventName
		for _, step := range w.recording("r").Steps {
			for _, record := range step.Records {
				if record.Type == dispatch.TypeFire {
					begun = record.Event
				}
			}
		}
		now += 10 * plans.Minute
		w.setClock(now.String())
		w.report("r", plans.EventName(strings.Replace(string(begun), "_in", "_out", 1)))
	}
	equal(t, "the events that took place", w.status("r").Happened, 12)
	equal(t, "the export's rules", w.recording("r").LoopRules, 0)
	w.awaitMetric(d, "firings_total", 3)
}
