package journal

import (
	"context"
	"encoding/json"
	"strconv"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/clock"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/wire"
	"github.com/dispatcher/dispatcher/plans"
)

// Outgoing is a record on its way to subscribers.
type Outgoing struct {
	client.Record
	// Previous is the seq of the run's last record for the same agent.
	Previous dispatch.Seq
}

// Previous has the seq of each agent's last record in a run.
type Previous map[plans.Agent]dispatch.Seq

// Next notes a run's next record, and returns it as subscribers get it.
func (p Previous) Next(r dispatch.Record, run client.RunID, clock clock.Scaled) Outgoing {
	out := Outgoing{Published(r, run, clock), p[r.Agent]}
	p[r.Agent] = r.Seq
	return out
}

// Published adds to a record what subscribers need. The result is the same on every daemon.
func Published(r dispatch.Record, run client.RunID, clock clock.Scaled) client.Record {
	return client.Record{Record: r, Run: run, Time: clock.Instant(r.At).Truncate(time.Millisecond).UTC()}
}

// encodedRecord is a record ready to be sent. Its id is the same on every daemon, so the stream drops duplicates.
type encodedRecord struct {
	run                   client.RunID
	subject, id, previous string
	body                  []byte
}

func encodeRecords(outgoing []Outgoing, origin time.Time, room int) ([]encodedRecord, error) {
	records := make([]encodedRecord, len(outgoing))
	for i, out := range outgoing {
		_, body, err := Fit(out.Record, room)
		if err != nil {
			return nil, err
		}
		records[i] = encodedRecord{
			run: out.Run, subject: wire.RecordSubject(string(out.Run), string(out.Type), string(out.Agent)), body: body,
			id:       string(out.Run) + "." + strconv.FormatInt(origin.UnixMilli(), 16) + "." + strconv.FormatUint(uint64(out.Seq), 10),
			previous: strconv.FormatUint(uint64(out.Previous), 10),
		}
	}
	return records, nil
}

// Fit encodes a record in at most room bytes, leaving out its details if it must.
func Fit(r client.Record, room int) (client.Record, []byte, error) {
	const pageOverhead = 64
	body, err := json.Marshal(r)
	if len(body) > room-pageOverhead {
		r.Record = dispatch.Record{
			Seq: r.Seq, Type: r.Type, Event: r.Event, At: r.At, Agent: r.Agent,
			Corrects: r.Corrects, Outcome: r.Outcome, Expected: r.Expected, Cancelled: r.Cancelled,
		}
		r.Truncated = true
		body, err = json.Marshal(r)
	}
	return r, body, err
}

// lastStoredSeq returns a seq up to which all of a run's records are in the records stream.
func (s *Store) lastStoredSeq(ctx context.Context, run client.RunID) (dispatch.Seq, error) {
	last, err := s.last(ctx, wire.RecordsStream, recordSubjects(run))
	if err != nil || last.Position == 0 {
		return 0, err
	}
	s.records.advanceEnd(last.Position)
	var record client.Record
	if err := json.Unmarshal(last.Data, &record); err != nil {
		return 0, nil //nolint:nilerr // Not ours. Publishing everything again is safe.
	}
	return record.Seq, nil
}

// purgeRecords deletes a run's records through a position. It is slow: the server reads each file that has any.
func (s *Store) purgeRecords(ctx context.Context, run client.RunID, through Position) error {
	if through == 0 {
		return nil
	}
	return s.purge(ctx, wire.RecordsStream, jetstream.WithPurgeSubject(recordSubjects(run)), jetstream.WithPurgeSequence(uint64(through)+1))
}

func recordSubjects(run client.RunID) string { return wire.RecordSubject(string(run), "*", "*") }
