package daemon

import (
	"context"
	"encoding/json"
	"fmt"
	"iter"
	"strings"
	"testing"
	"time"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/clock"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/internal/service/journal"
	"github.com/dispatcher/dispatcher/internal/service/wire"
	"github.com/dispatcher/dispatcher/plans"
)

func TestWhatFellDueMeanwhileIsHandledAtTheRealTime(t *testing.T) {
	w, d := served(t)
	w.start("tight", "unit: m\nevents: [a]\nconstraints: [{to: a, min: 5, max: 6}]")
	d.Close()
	w.setClock("17m")
	w.serve()
	w.expect("r", 0, "fire go 17m")
	done := w.expect("tight", 0, "violation 17m", "repair 17m", "fire a 17m", "done 17m")[3]
	equal(t, "broken", fmt.Sprint(done.Broken), "[0]")
}

func TestTimeNeverGoesBack(t *testing.T) {
	w, d := served(t)
	w.setClock("12m")
	w.expect("r", 0, "fire go 12m")
	d.Close()
	w.setClock("-3h")
	w.serve()
	equal(t, "now", w.status("r").Now, 12*plans.Minute)
	equal(t, "the report's time", w.report("r", "back").At, 12*plans.Minute)
	w.setClock("17m")
	w.expect("r", 2, "fire ring 17m")
}

// fill makes a stream refuse messages, as on a full disk, until empty is called.
func (w *world) fill(name string) (empty func()) {
	info := w.stream(name).CachedInfo()
	limit := func(bytes int64) {
		info.Config.MaxBytes = bytes
		testbed.Must(w.jetStream().UpdateStream(w.ctx, info.Config))(w.t)
	}
	limit(int64(info.State.Bytes) + 1)
	return func() { limit(-1) }
}

func TestNothingIsPublishedOrAcknowledgedWithoutTheJournal(t *testing.T) {
	w, d := served(t)
	overheard := testbed.Must(w.conn.SubscribeSync("dispatch.>"))(t)
	empty := w.fill(journal.Stream)
	w.setClock("10m")
	if why := w.awaitReadiness(d, false); !strings.Contains(why, "journal cannot be written") {
		t.Errorf("/readyz says %q", why)
	}
	w.awaitMetric(d, "journal_up", 0)
	code, reply := w.ask("report.r._", `{"event":"back"}`)
	equal(t, reply, code, client.ErrUnavailable)
	heard, _, _ := overheard.Pending()
	equal(t, "records published", heard, 0)

	w.setClock("13m")
	empty()
	w.expect("r", 0, "fire go 13m")
	w.awaitReadiness(d, true)
}

func TestReadinessReturnsThoughNoRunHasAnythingToWrite(t *testing.T) {
	w, d := served(t)
	empty := w.fill(journal.Stream)
	code, reply := w.ask("start.s", errandPlan)
	equal(t, reply, code, client.ErrUnavailable)
	w.awaitReadiness(d, false)
	empty()
	w.awaitReadiness(d, true)
}

func TestASuccessorPublishesWhatWasOnlyJournalled(t *testing.T) {
	w, d := served(t)
	w.start("short", "unit: m\nevents: [a]\nconstraints: [{to: a, min: 10}]")
	empty := w.fill(wire.RecordsStream)
	w.setClock("10m")
	w.awaitMetric(d, "firings_total", 2)
	w.awaitReadiness(d, false)
	d.Close()
	empty()
	w.setClock("11m")
	w.serve()
	w.expect("r", 0, "fire go 10m")
	w.expect("short", 0, "fire a 10m", "done 10m")
}

func TestAnOutageOfNATSIsRiddenOut(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	link := testbed.NewLink(t, strings.TrimPrefix(w.server.URL, "nats://"))
	d := w.serve(func(c *Config) { c.Broker.URL = link.Address })
	w.start("r", errandPlan)
	link.Cut()
	link.Reset()
	w.awaitReadiness(d, false)
	w.setClock("15m")
	testbed.Eventually(t, "a write has failed", func() bool { return d.store.Fault() != nil })
	w.setClock("16m")
	link.Mend()
	w.expect("r", 0, "fire go 16m")
	w.awaitReadiness(d, true)
}

// forge appends to a run's journal as another daemon would.
func (w *world) forge(run client.RunID, entry journal.Entry) {
	store := testbed.Must(journal.Open(w.ctx, w.conn, 1))(w.t)
	if err := store.MarkLive(w.ctx, run); err != nil {
		w.t.Fatal(err)
	}
	testbed.Must(store.Append(w.ctx, run, testbed.Must(store.End(w.ctx, run))(w.t), entry))(w.t)
}

func fired(at plans.Time) journal.Step {
	return journal.Step{Now: at, Records: []dispatch.Record{{Seq: 1, Type: dispatch.TypeFire, Event: "go", At: at, Agent: "van", Data: json.RawMessage(`{"dock":4}`)}}}
}

func TestAFormerOwnerIsFenced(t *testing.T) {
	w, d := served(t)
	w.forge("r", journal.Entry{Epoch: 99, Steps: []journal.Step{fired(11 * plans.Minute)}})
	w.setClock("12m")
	w.expect("r", 0, "fire go 11m")
	w.awaitMetric(d, "fenced_total", 1)
	w.awaitMetric(d, "firings_total", 0)
	w.report("r", "back")
	w.expect("r", 1, "report back 12m")
}

func TestRecordsStandThoughThisReleaseWouldDecideOtherwise(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	head := &journal.Head{Plan: testbed.Must(json.Marshal(w.parse(errandPlan)))(t), Clock: clock.Wall(epoch)}
	w.forge("r", journal.Entry{Head: head, Steps: []journal.Step{{Now: 0}, {Now: 10 * plans.Minute}, fired(14 * plans.Minute)}})
	w.setClock("20m")
	d := w.serve()
	w.report("r", "back")
	d.Close()
	w.setClock("25m")
	w.serve()
	w.expect("r", 0, "fire go 14m", "report back 20m", "fire ring 25m", "done 25m")
}

func TestADamagedJournalStallsOnlyItsOwnRun(t *testing.T) {
	w, _ := served(t)
	testbed.Must(w.jetStream().Publish(w.ctx, "dispatcher.journal.run.bad", []byte("rubbish")))(t)
	code, reply := w.ask("status.bad", "")
	equal(t, reply, code, client.ErrUnavailable)
	w.setClock("10m")
	w.expect("r", 0, "fire go 10m")
}

func TestTheJournalAloneIsABackup(t *testing.T) {
	w, d := served(t)
	w.start("short", "events: [a]")
	w.setClock("10m")
	before := append(w.expect("r", 0, "fire go 10m"), w.expect("short", 0, "fire a 0s", "done 0s")...)
	d.Close()
	for _, name := range []string{wire.RecordsStream, journal.IndexStream, journal.RosterStream} {
		if err := w.jetStream().DeleteStream(w.ctx, name); err != nil {
			t.Fatal(err)
		}
	}
	w.serve()
	after := append(w.expect("r", 0, "fire go 10m"), w.expect("short", 0, "fire a 0s", "done 0s")...)
	equal(t, "the records", string(testbed.Must(json.Marshal(after))(t)), string(testbed.Must(json.Marshal(before))(t)))
	w.report("r", "back")
}

func TestFinishedRunsLeaveMemoryAndThenTheJournal(t *testing.T) {
	w, d := served(t)
	for i := range 5 {
		run := client.RunID(fmt.Sprint("short", i))
		w.start(run, "events: [a]")
		testbed.Eventually(t, "the run is filed", func() bool { return !testbed.Must(d.store.MarkedLive(w.ctx, run))(t) })
	}
	testbed.Eventually(t, "finished runs leave memory", func() bool { return len(d.runs.all()) == 1 })
	listing := testbed.Must(w.List(w.ctx, client.ListRequest{Finished: true, Limit: 3}))(t)
	equal(t, "the list", fmt.Sprintln(listing.Live, listing.Runs[0].Run, listing.Runs[1].Run, listing.Runs[2].Run), "1 r short4 short3\n")
	equal(t, "the state", w.status("short0").State, client.Met)

	d.Close()
	w.serve(func(c *Config) { c.Retain = time.Millisecond })
	testbed.Eventually(t, "finished runs expire", func() bool {
		return len(testbed.Must(w.List(w.ctx, client.ListRequest{Finished: true}))(t).Runs) == 1
	})
	_, err := w.Status(w.ctx, "short0")
	wantRefusal(t, err, client.ErrNoRun, "short0")
	equal(t, "the records kept", w.stream(wire.RecordsStream).CachedInfo().State.Msgs, 0)

	w.setClock("1m")
	w.start("short0", "events: [b, {name: c, observed: true}]")
	w.expect("short0", 0, "fire b 0s")
}

func TestDaemonsShareRunsAndHandThemOver(t *testing.T) {
	w, first := served(t, func(c *Config) { c.Name = "first" })
	const runs = 40
	for i := 1; i < runs; i++ {
		w.start(client.RunID(fmt.Sprint("r", i)), errandPlan)
	}
	owners := func(want int) {
		t.Helper()
		testbed.Eventually(t, fmt.Sprint(want, " daemons own all the runs"), func() bool {
			listing, names := testbed.Must(w.List(w.ctx, client.ListRequest{}))(t), map[string]bool{}
			for _, status := range listing.Runs {
				names[status.Owner] = true
			}
			return listing.Live == runs && len(names) == want
		})
	}
	w.serve(func(c *Config) { c.Name = "second" })
	owners(2)
	w.setClock("10m")
	for i := 1; i < runs; i++ {
		w.report(client.RunID(fmt.Sprint("r", i)), "back")
	}
	first.Close()
	owners(1)

	// A daemon that dies without a word.
	third := w.serve()
	owners(2)
	third.broker.Conn.Close()
	owners(1)
	w.setClock("15m")
	for i := 1; i < runs; i++ {
		page := testbed.Must(w.Records(w.ctx, client.RunID(fmt.Sprint("r", i)), "van", 0))(t)
		equal(t, "the van's records", len(page.Records) >= 2, true)
		w.expect(client.RunID(fmt.Sprint("r", i)), 2, "fire ring 15m", "done 15m")
	}
}

func TestASubscriberThatWasAwayGetsWhatItMissed(t *testing.T) {
	w, _ := served(t)
	link := testbed.NewLink(t, strings.TrimPrefix(w.server.URL, "nats://"))
	away := client.New(connect(t, link.Address))
	w.setClock("10m")
	ctx, cancel := context.WithCancel(w.ctx)
	defer cancel()
	truck, watcher := drain(away.Follow(ctx, "r", "van", 0)), drain(away.Watch(ctx, "r", 0))
	equal(t, "the first records", <-truck+", "+<-watcher, "fire go 10m, fire go 10m")

	link.Cut()
	w.report("r", "back")
	w.setClock("15m")
	w.expect("r", 3, "done 15m")
	link.Reset()
	link.Mend()
	equal(t, "what the truck missed", rest(truck), "report back 10m, done 15m")
	equal(t, "what the watcher missed", rest(watcher), "report back 10m, fire ring 15m, done 15m")
}

func drain(records iter.Seq2[client.Record, error]) <-chan string {
	gists := make(chan string, 100)
	go func() {
		defer close(gists)
		for record, err := range records {
			if err != nil {
				gists <- err.Error()
			} else {
				gists <- gist(record)
			}
		}
	}()
	return gists
}

func rest(gists <-chan string) string {
	var all []string
	for gist := range gists {
		all = append(all, gist)
	}
	return strings.Join(all, ", ")
}
