package journal

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"
	"golang.org/x/sync/errgroup"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/internal/service/broker"
)

func open(t *testing.T) *Store {
	t.Parallel()
	server := testbed.Must(broker.Open(broker.Config{Listen: "127.0.0.1:0", Data: t.TempDir()}, zerolog.Nop()))(t)
	t.Cleanup(server.Close)
	return testbed.Must(Open(t.Context(), server.Conn, 1))(t)
}

func epochs(t *testing.T, s *Store) (text string, _ error) {
	for entry, err := range s.Read(t.Context(), "r", 0, testbed.Must(s.End(t.Context(), "r"))(t)) {
		if err != nil {
			return text, err
		}
		text += strconv.Itoa(int(entry.Epoch))
	}
	return text, nil
}

func TestOnlyOneOfTwoWritersSucceeds(t *testing.T) {
	s := open(t)
	end := testbed.Must(s.Append(t.Context(), "r", 0, Entry{Epoch: 1}))(t)
	testbed.Must(s.Append(t.Context(), "other", 0, Entry{Epoch: 7}))(t)
	testbed.Must(s.Append(t.Context(), "r", end, Entry{Epoch: 2}))(t)
	for _, stale := range []Position{0, end} {
		if _, err := s.Append(t.Context(), "r", stale, Entry{Epoch: 3}); !errors.Is(err, ErrFenced) {
			t.Errorf("appending after %d: %v", stale, err)
		}
	}
	if got, err := epochs(t, s); got != "12" || err != nil || s.Fault() != nil {
		t.Errorf("the journal holds %q: %v, %v", got, err, s.Fault())
	}
}

func TestTheFenceHoldsWhenWritesAreGrouped(t *testing.T) {
	s := open(t)
	const runs = 300
	var won atomic.Int64
	for _, rivals := range []int{1, 2} {
		var writers errgroup.Group
		for i := range runs * rivals {
			run := client.RunID(fmt.Sprint(rivals, "-", i/rivals))
			writers.Go(func() error {
				end, err := s.Append(t.Context(), run, 0, Entry{})
				if err == nil {
					won.Add(1)
					// This fails unless the position was right.
					_, err = s.Append(t.Context(), run, end, Entry{})
				} else if errors.Is(err, ErrFenced) {
					err = nil
				}
				return err
			})
		}
		if err := writers.Wait(); err != nil || won.Swap(0) != runs {
			t.Fatalf("with %d writers a run, not just one won: %v", rivals, err)
		}
	}
}

func TestATornEntryIsSkippedAndAMissingOneNoticed(t *testing.T) {
	s := open(t)
	large := Entry{Epoch: 1, Steps: []Step{{RequestID: strings.Repeat("x", 3<<20)}}}
	end := testbed.Must(s.Append(t.Context(), "r", 0, large))(t)
	torn := testbed.Must(s.put(t.Context(), &nats.Msg{
		Subject: runPrefix + "r", Data: []byte(`{"version":1,"epo`),
		Header: nats.Header{afterHeader: {strconv.Itoa(int(end))}, moreHeader: {"1"}},
	}))(t)
	second := testbed.Must(s.Append(t.Context(), "r", torn, Entry{Epoch: 2}))(t)
	testbed.Must(s.Append(t.Context(), "r", second, Entry{Epoch: 3}))(t)
	if got, err := epochs(t, s); got != "123" || err != nil {
		t.Errorf("the journal holds %q: %v", got, err)
	}
	if err := remove(t.Context(), s.journal, second); err != nil {
		t.Fatal(err)
	}
	if got, err := epochs(t, s); got != "1" || err == nil {
		t.Errorf("with a gap the journal holds %q: %v", got, err)
	}
}

func TestEntriesOfEachVersionReadAndWriteAsEver(t *testing.T) {
	first := testbed.Must(os.ReadFile("testdata/v1.jsonl"))(t)
	second := testbed.Must(os.ReadFile("../daemon/testdata/v2/changing.journal.jsonl"))(t)
	compiled := testbed.Must(os.ReadFile("../daemon/testdata/compiled/dock.journal.jsonl"))(t)
	third := testbed.Must(os.ReadFile("../daemon/testdata/v3/docks.journal.jsonl"))(t)
	for line := range bytes.Lines(bytes.Join([][]byte{first, second, compiled, third}, nil)) {
		written := testbed.Must(encode(testbed.Must(decode(line))(t)))(t)
		if !bytes.Equal(written, bytes.TrimSpace(line)) {
			t.Errorf("%s is written as\n%s", line, written)
		}
	}
	if _, err := decode([]byte(`{"version":4,"steps":"new"}`)); !errors.Is(err, ErrUnreadable) || !strings.Contains(err.Error(), "version 4") {
		t.Errorf("a later version: %v", err)
	}
}

func TestARecordTooLargeForAMessageLosesOnlyItsDetails(t *testing.T) {
	record := client.Record{Run: "r", Record: dispatch.Record{Seq: 4, Type: dispatch.TypeViolation, At: 9, Message: strings.Repeat("x", 2000)}}
	_, body, err := Fit(record, 1000)
	if want := `{"seq":4,"type":"violation","at_ms":9,"run":"r","time":"0001-01-01T00:00:00Z","truncated":true}`; string(body) != want || err != nil {
		t.Errorf("got %s, %v", body, err)
	}
}

func TestRecordsAreStoredOnceAndInOrderAloneOrInGroups(t *testing.T) {
	s := open(t)
	const runs, each = 30, 40
	var publishers errgroup.Group
	for i := range runs {
		var records []Outgoing
		for seq := range dispatch.Seq(each) {
			records = append(records, Outgoing{Record: client.Record{Run: client.RunID(strconv.Itoa(i)), Record: dispatch.Record{Seq: seq + 1, Type: dispatch.TypeFire}}})
		}
		publishers.Go(func() error {
			// The third stretch repeats some, as a successor would.
			for _, stretch := range [][]Outgoing{records[:1], records[1:22], records[5:]} {
				if stored, err := s.Publish(t.Context(), stretch, time.Time{}); err != nil || stored != len(stretch) {
					return fmt.Errorf("stored %d: %w", stored, err)
				}
			}
			return nil
		})
	}
	if err := publishers.Wait(); err != nil {
		t.Fatal(err)
	}
	last, grouped := map[client.RunID]dispatch.Seq{}, 0
	for position := range uint64(runs * each) {
		msg := testbed.Must(s.records.GetMsg(t.Context(), position+1))(t)
		var record client.Record
		if err := json.Unmarshal(msg.Data, &record); err != nil || record.Seq != last[record.Run]+1 {
			t.Fatalf("%s follows %d: %v", msg.Data, last[record.Run], err)
		}
		last[record.Run] = record.Seq
		grouped += len(msg.Header.Values("Nats-Batch-Id"))
	}
	if grouped == 0 {
		t.Error("no record was stored in a group")
	}
}
