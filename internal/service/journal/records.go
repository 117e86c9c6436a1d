package journal

import (
	"context"
	"encoding/json"
	"fmt"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/service/wire"
)

const (
	// duplicateWindow is how long the server knows a record that is sent again.
	// It keeps every id of that long in memory.
	duplicateWindow = time.Minute
	maxWatchers     = 100_000
)

// Outgoing is a journalled record on its way to subscribers.
type Outgoing struct {
	client.Record
	// Previous is the seq of the run's last record for the same agent.
	Previous dispatch.Seq
}

// Publish hands records of one run to subscribers, and stores them in order
// for those who are away. It returns how many are stored for sure. Publishing
// one again is harmless. origin tells the run from an earlier one of the same id.
func (s *Store) Publish(ctx context.Context, records []Outgoing, origin time.Time) (int, error) {
	messages := make([]*nats.Msg, min(len(records), maxGroup))
	for i := range messages {
		record := records[i]
		_, body, err := Fit(record.Record, wire.Room(s.conn))
		if err != nil {
			return 0, err
		}
		messages[i] = &nats.Msg{
			Subject: wire.RecordSubject(string(record.Run), string(record.Type), string(record.Agent)),
			Data:    body,
			Header: nats.Header{
				wire.PreviousHeader:   {strconv.FormatUint(uint64(record.Previous), 10)},
				jetstream.MsgIDHeader: {fmt.Sprintf("%s.%x.%d", record.Run, origin.UnixMilli(), record.Seq)},
			},
		}
	}
	stored, _, err := s.toRecords.write(ctx, messages...)
	return stored, err
}

// Fit encodes a record in at most room bytes, leaving out its details if it must.
func Fit(r client.Record, room int) (client.Record, []byte, error) {
	const envelope = 64 // what a page adds
	body, err := json.Marshal(r)
	if len(body) > room-envelope {
		r.Record = dispatch.Record{
			Seq: r.Seq, Type: r.Type, Event: r.Event, At: r.At, Agent: r.Agent,
			Corrects: r.Corrects, Outcome: r.Outcome, Expected: r.Expected, Cancelled: r.Cancelled,
		}
		r.Truncated = true
		body, err = json.Marshal(r)
	}
	return r, body, err
}

// Published returns a seq up to which all of a run's records are stored for subscribers.
func (s *Store) Published(ctx context.Context, run client.RunID) (dispatch.Seq, error) {
	last, err := s.last(ctx, wire.RecordsStream, recordSubjects(run))
	if err != nil || last.Position == 0 {
		return 0, err
	}
	var record client.Record
	if json.Unmarshal(last.Data, &record) != nil {
		return 0, nil //nolint:nilerr // Not ours. Publishing everything again is safe.
	}
	return record.Seq, nil
}

func recordSubjects(run client.RunID) string { return wire.RecordSubject(string(run), "*", "*") }
