package journal

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
	"golang.org/x/sync/errgroup"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/clock"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/internal/service/broker"
	"github.com/dispatcher/dispatcher/internal/wire"
)

var origin = time.Date(2026, 3, 2, 6, 0, 0, 0, time.UTC)

// site is a server with a journal of one shard.
type site struct {
	*testing.T
	*Store
}

func open(t *testing.T) site {
	t.Parallel()
	server := testbed.Must(broker.Open(broker.Config{Listen: "127.0.0.1:0", Data: t.TempDir()}, zerolog.Nop()))(t)
	t.Cleanup(server.Close)
	return site{t, &Store{conn: server.Conn}}.reopen(time.Hour)
}

// reopen returns the journal as another daemon has it.
func (s site) reopen(retain time.Duration) site {
	store := testbed.Must(Open(s.Context(), s.conn, Options{Replicas: 1, Shards: 1, Retain: retain}))(s)
	s.Cleanup(func() { store.Close(context.Background()) })
	return site{s.T, store}
}

// owner holds the shard.
type owner struct {
	site
	*Log
	// found lists the runs that it took over.
	found []client.RunID
	stop  func()
}

func (s site) own(epoch Epoch) *owner {
	o, whole, ended := &owner{site: s, Log: s.NewLog(0, epoch)}, make(chan []client.RunID, 100), make(chan struct{})
	ctx, cancel := context.WithCancel(s.Context())
	go func() {
		defer close(ended)
		_ = o.Run(ctx, func(runs []client.RunID) { whole <- runs })
	}()
	o.stop = func() { cancel(); <-ended }
	s.Cleanup(o.stop)
	select {
	case o.found = <-whole:
	case <-ended:
	}
	return o
}

// step appends a run's entry of some index, which has one record and a note.
func (o *owner) step(run client.RunID, index int, note string) error {
	record := dispatch.Record{Seq: dispatch.Seq(index + 1), Type: dispatch.TypeFire}
	c := Change{
		Run: run, Index: index, Entry: Entry{Steps: []Step{{RequestID: note, Records: []dispatch.Record{record}}}}, Origin: origin,
		Records: []Outgoing{{Published(record, run, clock.Wall(origin)), dispatch.Seq(index)}}, Wake: origin.Add(time.Duration(len(note)) * time.Second),
	}
	if index == 0 {
		c.Entry.Head = &Head{Plan: []byte(`{"name":"p"}`), Compiled: []byte{0xff, 0}, Clock: clock.Wall(origin)}
	}
	return o.Append(o.Context(), c)
}

func (o *owner) steps(run client.RunID, notes ...string) {
	o.Helper()
	history, _, _ := o.History(o.Context(), run)
	for i, note := range notes {
		if err := o.step(run, history.Len()+i, note); err != nil {
			o.Fatal(err)
		}
	}
}

func (o *owner) finish(run client.RunID) {
	if err := o.Close(o.Context(), client.Status{Run: run, State: client.Met}); err != nil {
		o.Fatal(err)
	}
	testbed.Eventually(o.T, "the run is archived", func() bool {
		history, _, _ := o.History(o.Context(), run)
		return history.Len() == 0
	})
}

func notesIn(history History, from int) (notes []string, _ error) {
	for entry, err := range history.Entries(from) {
		if err != nil {
			return notes, err
		}
		if head := entry.Head; head != nil && (string(head.Plan) != `{"name":"p"}` || !bytes.Equal(head.Compiled, []byte{0xff, 0})) {
			return notes, fmt.Errorf("the head is %+v", head)
		}
		notes = append(notes, entry.Steps[0].RequestID)
	}
	return notes, nil
}

func (o *owner) has(run client.RunID, want ...string) {
	o.Helper()
	history, _, err := o.History(o.Context(), run)
	if history.Len() == 0 && err == nil {
		history, err = o.Archived(o.Context(), run)
	}
	for _, from := range []int{0, len(want) / 2} {
		if got, unread := notesIn(history, from); err != nil || unread != nil || !slices.Equal(got, want[from:]) {
			o.Fatalf("from %d on, %s has %.80q: %v, %v", from, run, got, err, unread)
		}
	}
}

func (s site) state(stream string) jetstream.StreamState {
	return testbed.Must(s.info(s.Context(), stream))(s).State
}

// storedRecords waits until the subscribers' stream has some, and returns each run's last seq.
func (s site) storedRecords(count int) map[client.RunID]dispatch.Seq {
	s.Helper()
	testbed.Eventually(s, fmt.Sprint(count, " records are stored"), func() bool { return s.state(wire.RecordsStream).Msgs >= uint64(count) })
	last, state := map[client.RunID]dispatch.Seq{}, s.state(wire.RecordsStream)
	for at, seen := Position(state.FirstSeq), 0; at <= Position(state.LastSeq) && seen < count; at, seen = at+1, seen+1 {
		msg, record := testbed.Must(s.next(s.Context(), wire.RecordsStream, wire.RecordSubjects, at))(s), client.Record{}
		if err := json.Unmarshal(msg.Data, &record); err != nil || record.Seq != last[record.Run]+1 {
			s.Fatalf("%s follows %d: %v", msg.Data, last[record.Run], err)
		}
		last[record.Run], at = record.Seq, msg.Position
	}
	if state.Msgs != uint64(count) {
		s.Errorf("%d records are stored, want %d", state.Msgs, count)
	}
	return last
}

func noise(length int) string {
	text := make([]byte, length)
	for i := range text {
		text[i] = 'a' + byte(rand.IntN(26))
	}
	return string(text)
}

func TestANewOwnerFencesTheOldAndAnOlderMemberListCannotComeBack(t *testing.T) {
	s := open(t)
	first := s.own(1)
	first.steps("slow", "a", "not due for long")
	first.steps("urgent", "b")
	second := s.own(2)
	if err := first.step("slow", 2, "lost"); !errors.Is(err, ErrFenced) {
		t.Errorf("the former owner's append: %v", err)
	}
	if err := s.own(1).Fault(); !errors.Is(err, ErrFenced) {
		t.Errorf("an owner under an older member list: %v", err)
	}
	if fmt.Sprint(second.found) != "[urgent slow]" {
		t.Errorf("it took over %v", second.found)
	}
	second.steps("slow", "c")
	second.has("slow", "a", "not due for long", "c")
	s.storedRecords(4)
}

func TestManyRunsShareAppendsAndKeepTheirRecordsInOrder(t *testing.T) {
	o := open(t).own(1)
	heard := testbed.Must(o.conn.SubscribeSync("dispatch.>"))(t)
	const runs, each = 200, 10
	var writers errgroup.Group
	for i := range runs {
		writers.Go(func() (err error) {
			for index := 0; index < each && err == nil; index++ {
				err = o.step(client.RunID(fmt.Sprint("r", i)), index, "x")
			}
			return err
		})
	}
	if err := writers.Wait(); err != nil {
		t.Fatal(err)
	}
	if appends := o.state(Shard(0).Stream()).LastSeq; len(o.storedRecords(runs*each)) != runs || appends > runs*each/4 {
		t.Errorf("%d steps took %d appends", runs*each, appends)
	}
	// A subscriber that acknowledges a record must have nobody to send that to.
	for range runs * each {
		if msg := testbed.Must(heard.NextMsg(testbed.Patience))(t); msg.Reply != "" {
			t.Fatalf("a record has the reply subject %s", msg.Reply)
		}
	}
	if more, _, _ := heard.Pending(); more > 0 {
		t.Errorf("%d records were heard twice", more)
	}
}

func TestATornAppendNeverHappenedAndAMissingOneStopsOnlyItsRun(t *testing.T) {
	s, large := open(t), noise(3<<20)
	o := s.own(1)
	o.steps("large", large)
	o.steps("gap", "a", "b")
	missing := testbed.Must(s.last(t.Context(), Shard(0).Stream(), s.logs[0].subject))(t).Position
	o.steps("gap", "c")
	o.stop()
	for ; ; missing-- { // An empty message may have come after it.
		if message, _, _ := decodeEnvelope(testbed.Must(s.next(t.Context(), Shard(0).Stream(), s.logs[0].subject, missing))(t).Data); len(message.Frames) > 0 {
			break
		}
	}
	if err := testbed.Must(s.js.Stream(t.Context(), Shard(0).Stream()))(t).DeleteMsg(t.Context(), uint64(missing)); err != nil {
		t.Fatal(err)
	}
	torn := encodeStored([]frame{{Run: "large", Index: 1, Entry: []byte("{}")}})
	for _, data := range [][]byte{[]byte("rubbish"), encodeStored(envelope{Version: layoutVersion, Checkpoint: o.lastCheckpoint, More: true, Frames: torn})} {
		testbed.Must(put(t.Context(), s.conn, &nats.Msg{Subject: s.logs[0].subject, Data: data}))(t)
	}
	o = s.own(2)
	o.has("large", large)
	history, _, _ := o.History(t.Context(), "gap")
	if _, err := notesIn(history, 0); !errors.Is(err, ErrUnreadable) {
		t.Errorf("with an entry missing: %v", err)
	}
	o.finish("large")
	o.has("large", large)
}

func TestAWriteThatSeemedToFailIsTakenInAndSent(t *testing.T) {
	s := open(t)
	o := s.own(1)
	o.steps("r", "a")
	testbed.Eventually(t, "the log is quiet", func() bool { return s.state(Shard(0).Stream()).LastSeq == 3 })
	// This is what the server does with a write whose answer is lost.
	entry := testbed.Must(encode(Entry{Steps: []Step{{RequestID: "late", Records: []dispatch.Record{{Seq: 2, Type: dispatch.TypeFire}}}}}))(t)
	late := envelope{Version: layoutVersion, Checkpoint: checkpoint{Epoch: 1, Writer: o.writer}, Frames: encodeStored([]frame{{Run: "r", Index: 1, Entry: entry}})}
	testbed.Must(put(t.Context(), s.conn, &nats.Msg{Subject: s.logs[0].subject, Data: encodeStored(late)}))(t)
	if o.step("r", 1, "instead") == nil {
		t.Fatal("both are stored")
	}
	testbed.Eventually(t, "the log is whole", func() bool { return o.Fault() == nil })
	o.steps("r", "b")
	o.has("r", "a", "late", "b")
	s.storedRecords(3)
}

func TestALongRunDoesNotKeepTheLogLong(t *testing.T) {
	s := open(t)
	o, notes := s.own(1), []string{}
	for i := range 60 {
		run := client.RunID(fmt.Sprint("short", i))
		notes = append(notes, noise(200))
		o.steps("long", notes[i])
		o.steps(run, strings.Repeat("x", 600<<10))
		o.finish(run)
	}
	testbed.Eventually(t, "the start of the log is deleted", func() bool { return s.state(Shard(0).Stream()).Bytes < minLogBytes+purgeBytes })
	o.stop()
	if o = s.own(2); fmt.Sprint(o.found) != "[long]" || o.writtenBytes > 2*minLogBytes {
		t.Errorf("it read %d bytes, and took over %v", o.writtenBytes, o.found)
	}
	o.has("long", notes...)
	s.storedRecords(120)
}

func TestExpiryLeavesTheRecordsOfEveryRunThatIsKept(t *testing.T) {
	s := open(t).reopen(time.Millisecond)
	if err := s.Refill(t.Context()); err != nil {
		t.Fatal(err)
	}
	o, expirer := s.own(1), s.Expirer()
	expire := func(records, notes uint64) {
		t.Helper()
		testbed.Eventually(t, fmt.Sprint(records, " records and ", notes, " notes are left"), func() bool {
			return expirer.Expire(t.Context()) == nil && s.state(wire.RecordsStream).Msgs == records && s.state(ArchiveStream).Msgs == notes
		})
	}
	o.steps("before", "a", "b")
	o.finish("before")
	o.steps("live", "a")
	o.steps("after", "a", "b", "c")
	o.finish("after")
	expire(4, 1)
	o.has("after")

	// The id is free, though its records had to wait for an older run's.
	if err := o.ClearOldRecords(t.Context(), "after"); err != nil {
		t.Fatal(err)
	}
	if last := s.storedRecords(1); last["live"] != 1 {
		t.Errorf("the stream has %v", last)
	}
	o.finish("live")
	expire(0, 0)
}

func TestAFinishedRunKeepsItsRecordsUntilItExpires(t *testing.T) {
	s := open(t)
	o := s.own(1)
	o.steps("kept", "a", "b")
	o.finish("kept")
	testbed.Eventually(t, "the log has forgotten it", func() bool { return o.floor.Load() > 2 })
	o.stop()
	o = s.own(2)
	o.steps("next", "a")
	if err := errors.Join(s.Refill(t.Context()), s.Expirer().Expire(t.Context())); err != nil {
		t.Fatal(err)
	}
	s.storedRecords(3)
	if finished := testbed.Must(s.Finished(t.Context(), 5))(t); len(finished) != 1 || finished[0].Run != "kept" {
		t.Errorf("finished: %+v", finished)
	}
}

var writeGolden = flag.Bool("write-layout", false, "write the golden file of a layout that has none yet")

// The golden file has a line for each message of a log and of the archive. Never write it again.
func TestTheFirstLayoutOpensWhole(t *testing.T) {
	const path = "testdata/layout-1.txt"
	s, long := open(t), slices.Repeat([]string{strings.Repeat("long ", 300)}, 5)
	if *writeGolden {
		o := s.own(1)
		o.steps("live", long...)
		o.steps("over", long...)
		o.finish("over")
		o.stop()
		var text strings.Builder
		for _, stream := range []stream{s.logs[0], s.archive} {
			for msg, err := range s.scan(t.Context(), stream.name, ">", 1, Position(s.state(stream.name).LastSeq)) {
				if err != nil {
					t.Fatal(err)
				}
				fmt.Fprintf(&text, "%s%s %s\n", stream.name, strings.TrimPrefix(msg.Subject, stream.subject), base64.StdEncoding.EncodeToString(msg.Data))
			}
		}
		t.Fatal("written: ", os.WriteFile(path, []byte(text.String()), 0o600))
	}
	subjects := strings.NewReplacer(s.logs[0].name, s.logs[0].subject, s.archive.name, s.archive.subject)
	for line := range strings.Lines(string(testbed.Must(os.ReadFile(path))(t))) {
		subject, data, _ := strings.Cut(strings.TrimSpace(line), " ")
		testbed.Must(put(t.Context(), s.conn, &nats.Msg{Subject: subjects.Replace(subject), Data: testbed.Must(base64.StdEncoding.DecodeString(data))(t)}))(t)
	}
	s = s.reopen(200 * 365 * 24 * time.Hour)
	o := s.own(2)
	o.has("live", long...)
	o.has("over", long...)
	if err := s.Refill(t.Context()); err != nil {
		t.Fatal(err)
	}
	s.storedRecords(10)
	// Daemons of different releases must agree on these.
	twelve := &Store{logs: make([]stream, 12)}
	if got := fmt.Sprint(twelve.ShardOf("monday"), twelve.ShardOf("run-1"), twelve.ShardOf("run-2")); got != "2 3 9" {
		t.Errorf("the shards are %s", got)
	}
}

func TestALaterLayoutIsLeftAlone(t *testing.T) {
	s := open(t)
	testbed.Must(put(t.Context(), s.conn, &nats.Msg{Subject: s.logs[0].subject, Data: encodeStored(envelope{Version: layoutVersion + 1})}))(t)
	if err := s.NewLog(0, 1).takeOver(t.Context()); !errors.Is(err, ErrUnreadable) || s.state(Shard(0).Stream()).LastSeq != 1 {
		t.Error(err)
	}
}
