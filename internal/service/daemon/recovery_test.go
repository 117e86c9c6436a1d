package daemon

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"iter"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/clock"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/internal/service/journal"
	"github.com/dispatcher/dispatcher/internal/wire"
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

// fill makes streams refuse messages, as on a full disk, until empty is called.
func (w *world) fill(names ...string) (empty func()) {
	limit := func(bytes int32) {
		for _, name := range names {
			config := w.stream(name).CachedInfo().Config
			config.MaxMsgSize = bytes
			testbed.Must(w.jetStream().UpdateStream(w.ctx, config))(w.t)
		}
	}
	limit(1)
	return func() { limit(-1) }
}

func shardFault(d *Daemon) error {
	_, fault := d.runs.shardFault()
	return fault
}

func TestNothingIsPublishedOrAcknowledgedWithoutTheJournal(t *testing.T) {
	w, d := served(t)
	overheard := testbed.Must(w.conn.SubscribeSync("dispatch.>"))(t)
	empty := w.fill(journal.Shard(0).Stream(), journal.Shard(1).Stream())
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
	empty := w.fill(journal.Shard(0).Stream(), journal.Shard(1).Stream())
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
	testbed.Eventually(t, "a write has failed", func() bool { return shardFault(d) != nil })
	w.setClock("16m")
	link.Mend()
	w.expect("r", 0, "fire go 16m")
	w.awaitReadiness(d, true)
}

// forge appends to a run's journal as a daemon of an earlier release did. Call it before the first serve.
func (w *world) forge(run client.RunID, entry journal.Entry) {
	entry.Version = max(entry.Version, journal.FixedFleet)
	w.forgeBytes(run, testbed.Must(json.Marshal(entry))(w.t))
}

func (w *world) forgeBytes(run client.RunID, entry []byte) {
	const runs = "dispatcher.journal.run."
	stream := testbed.Must(w.jetStream().CreateStream(w.ctx, jetstream.StreamConfig{Name: "DISPATCHER_JOURNAL", Subjects: []string{runs + "*"}, AllowDirect: true}))(w.t)
	msg := &nats.Msg{Subject: runs + string(run), Header: nats.Header{"Dispatcher-After": {"0"}}, Data: entry}
	if last, err := stream.GetLastMsgForSubject(w.ctx, msg.Subject); err == nil {
		msg.Header.Set("Dispatcher-After", fmt.Sprint(last.Sequence))
	}
	testbed.Must(w.jetStream().PublishMsg(w.ctx, msg))(w.t)
}

func fired(at plans.Time) journal.Step {
	return journal.Step{Now: at, Records: []dispatch.Record{{Seq: 1, Type: dispatch.TypeFire, Event: "go", At: at, Agent: "van", Data: json.RawMessage(`{"dock":4}`)}}}
}

func TestAFormerOwnerIsFenced(t *testing.T) {
	w, d := served(t)
	ctx, leave := context.WithCancel(w.ctx)
	defer leave()
	rival, whole := d.store.NewLog(d.store.ShardOf("r"), 99), make(chan struct{})
	go rival.Run(ctx, func([]client.RunID) { close(whole) }) //nolint:errcheck // It ends by being told to.
	<-whole
	step := fired(11 * plans.Minute)
	change := journal.Change{Run: "r", Index: 1, Entry: journal.Entry{Steps: []journal.Step{step}}, Origin: epoch}
	change.Records = append(change.Records, journal.Previous{}.Next(step.Records[0], "r", clock.Wall(epoch)))
	equal(t, "the rival's write", rival.Append(ctx, change), nil)
	leave()
	w.setClock("12m")
	w.awaitMetric(d, "fenced_total", 1)
	testbed.Eventually(t, "the rival's step is taken in", func() bool { return w.status("r").LastSeq == 1 })
	w.awaitMetric(d, "firings_total", 0)
	w.report("r", "back")
	w.expect("r", 0, "fire go 11m", "report back 12m")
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

func TestADamagedJournalStallsOnlyItsOwnRunAndShows(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.forgeBytes("bad", []byte("rubbish"))
	d := w.serve()
	w.start("r", errandPlan)
	code, reply := w.ask("status.bad", "")
	equal(t, reply, code, client.ErrUnavailable)
	w.setClock("10m")
	w.expect("r", 0, "fire go 10m")
	w.awaitMetric(d, "runs_unreadable", 1)
	w.awaitMetric(d, "ready", 0)
	w.awaitMetric(d, "journal_up", 1)
	contains(t, "/readyz", w.awaitReadiness(d, false), "runs that cannot be read: 1")

	equal(t, "the state", testbed.Must(w.Cancel(w.ctx, "bad"))(t).State, client.Cancelled)
	w.awaitReadiness(d, true)
	d.Close()
	w.awaitReadiness(w.serve(), true)
}

func TestADaemonIsNotReadyWhileItsRunsLoad(t *testing.T) {
	w, d := served(t)
	d.Close()
	resuming, resume := make(chan struct{}), make(chan struct{})
	var once sync.Once
	d = w.serve(func(c *Config) {
		c.Log = zerolog.New(io.Discard).Hook(zerolog.HookFunc(func(_ *zerolog.Event, _ zerolog.Level, message string) {
			if message == "resumed" {
				once.Do(func() { close(resuming); <-resume })
			}
		}))
	})
	<-resuming
	w.awaitMetric(d, "runs_loading", 1)
	contains(t, "/readyz", w.awaitReadiness(d, false), "being loaded")
	close(resume)
	w.awaitReadiness(d, true)
}

// NATS answers a call on any subject that the caller names, whatever its permissions.
func TestNoSubjectOfTheJournalCanBeGuessed(t *testing.T) {
	w, _ := served(t)
	other := newWorld(t)
	other.serve()
	for _, name := range []string{journal.Shard(0).Stream(), journal.Shard(1).Stream(), journal.ArchiveStream, journal.MembersStream} {
		if subject := w.stream(name).CachedInfo().Config.Subjects[0]; subject == other.stream(name).CachedInfo().Config.Subjects[0] {
			t.Errorf("%s listens to %s everywhere", name, subject)
		}
	}
	for _, subject := range []string{"dispatcher.journal.run.r", "dispatcher.journal.probe", "dispatcher.roster"} {
		equal(t, "the error", w.conn.PublishRequest("$JS.API.STREAM.INFO."+wire.RecordsStream, subject, nil), nil)
	}
	w.setClock("10m")
	w.expect("r", 0, "fire go 10m")
}

func TestTheJournalAloneIsABackup(t *testing.T) {
	w, d := served(t)
	w.start("short", "events: [a]")
	w.setClock("10m")
	before := append(w.expect("r", 0, "fire go 10m"), w.expect("short", 0, "fire a 0s", "done 0s")...)
	testbed.Eventually(t, "a run is archived", func() bool { return testbed.Must(d.store.Archived(w.ctx, "short"))(t).Len() > 0 })
	d.Close()
	for _, name := range []string{wire.RecordsStream, journal.MembersStream} {
		if err := w.jetStream().DeleteStream(w.ctx, name); err != nil {
			t.Fatal(err)
		}
	}
	w.serve()
	after := append(w.expect("r", 0, "fire go 10m"), w.expect("short", 0, "fire a 0s", "done 0s")...)
	equal(t, "the records", string(testbed.Must(json.Marshal(after))(t)), string(testbed.Must(json.Marshal(before))(t)))
	w.report("r", "back")
}

func TestARunThatEndedDuringABackupStaysEnded(t *testing.T) {
	w, d := served(t)
	w.setClock("10m")
	w.expect("r", 0, "fire go 10m")
	name := d.store.ShardOf("r").Stream()
	log := testbed.Must(w.jetStream().Stream(w.ctx, name))(t)
	var copied []*jetstream.RawStreamMsg
	for seq := log.CachedInfo().State.FirstSeq; seq <= log.CachedInfo().State.LastSeq; seq++ {
		copied = append(copied, testbed.Must(log.GetMsg(w.ctx, seq))(t))
	}
	w.report("r", "back")
	testbed.Must(w.Cancel(w.ctx, "r"))(t)
	testbed.Eventually(t, "the run is archived", func() bool { return testbed.Must(d.store.Archived(w.ctx, "r"))(t).Len() > 0 })
	d.Close()
	for _, name := range []string{wire.RecordsStream, journal.MembersStream, name} {
		if err := w.jetStream().DeleteStream(w.ctx, name); err != nil {
			t.Fatal(err)
		}
	}
	testbed.Must(w.jetStream().CreateStream(w.ctx, log.CachedInfo().Config))(t)
	for _, msg := range copied {
		testbed.Must(w.jetStream().Publish(w.ctx, msg.Subject, msg.Data))(t)
	}
	w.serve()
	equal(t, "the state", testbed.Must(w.Status(w.ctx, "r"))(t).State, client.Cancelled)
}

func TestAJournalThatHasLostALogIsRefused(t *testing.T) {
	w, d := served(t)
	d.Close()
	lost := d.store.ShardOf("r").Stream()
	testbed.Must(w.jetStream().Publish(w.ctx, w.stream((1 - d.store.ShardOf("r")).Stream()).CachedInfo().Config.Subjects[0], nil))(t)
	equal(t, "the error", w.jetStream().DeleteStream(w.ctx, lost), nil)
	config := DefaultConfig()
	config.Broker.URL = w.server.URL
	if _, err := Start(w.ctx, config); err == nil || !strings.Contains(err.Error(), lost+" is missing") {
		t.Fatalf("the start gives %v", err)
	}
	equal(t, "the shards", w.serve(func(c *Config) { c.Shards, c.ReplaceMissingLogs = 7, true }).store.Shards(), 2)
	w.start("r", errandPlan)
}

func TestAFormerOwnerDoesNotDenyARun(t *testing.T) {
	w, d := served(t)
	w.awaitReadiness(d, true)
	ctx, stop := context.WithCancel(w.ctx)
	defer stop()
	// Another takes the shard, under a roster that the daemon has not seen.
	taken, usurper := make(chan struct{}), d.store.NewLog(d.store.ShardOf("new"), d.runs.members().Epoch+1)
	go func() { _ = usurper.Run(ctx, func([]client.RunID) { stop(); close(taken) }) }()
	<-taken
	code, _ := w.ask("status.new", "")
	equal(t, "the refusal", code, client.ErrUnavailable)
	_, err := w.Status(w.ctx, "new")
	wantRefusal(t, err, client.ErrNoRun, "new")
}

func TestFinishedRunsLeaveMemoryAndThenTheJournal(t *testing.T) {
	w, d := served(t)
	for i := range 5 {
		run := client.RunID(fmt.Sprint("short", i))
		w.start(run, "events: [a]")
		testbed.Eventually(t, "the run is archived", func() bool { return testbed.Must(d.store.Archived(w.ctx, run))(t).Len() > 0 })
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

func TestAnEvictedRunGoesOnAsEver(t *testing.T) {
	w, d := served(t, func(c *Config) { c.maxResident, c.cheapToResume = 0, time.Hour })
	w.start("warm", errandPlan)
	rests := func() {
		t.Helper()
		testbed.Eventually(t, "a run is evicted", func() bool { return d.runs.evicted.Load() > 0 })
	}
	rests()
	equal(t, "the live runs", testbed.Must(w.List(w.ctx, client.ListRequest{}))(t).Live, 2)
	w.setClock("10m")
	for _, run := range []client.RunID{"r", "warm"} {
		w.expect(run, 0, "fire go 10m")
		w.report(run, "back")
	}
	rests()
	w.setClock("15m")
	for _, run := range []client.RunID{"r", "warm"} {
		w.expect(run, 1, "report back 10m", "fire ring 15m", "done 15m")
	}
	w.awaitMetric(d, "runs_resumed_total", 0)
}
