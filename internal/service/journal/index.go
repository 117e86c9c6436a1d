package journal

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/service/wire"
)

// The index spares a daemon from reading every journal to find the live runs.
// A run is marked live before its first entry, and stays so until its last
// record is published. Its note of being done then waits in line to expire.
const (
	indexPrefix  = "dispatcher.index."
	livePrefix   = indexPrefix + "live."
	donePrefix   = indexPrefix + "done."
	builtSubject = indexPrefix + "built"
)

// noteVersion is that of the index's notes and the roster, which every release can read.
const noteVersion = 1

// doneNote is what the index keeps of a finished run.
type doneNote struct {
	Version int           `json:"version"`
	Status  client.Status `json:"status"`
	// The run's last messages. A later run of the same id lies beyond them.
	JournalEnd Position `json:"journal_end"`
	RecordsEnd Position `json:"records_end"`
}

// MarkLive must precede a run's first entry.
func (s *Store) MarkLive(ctx context.Context, run client.RunID) error {
	_, err := s.put(ctx, &nats.Msg{Subject: livePrefix + string(run)})
	if err != nil {
		s.noteWrite(err)
	}
	return err
}

// MarkedLive reports whether a run is among those of [Store.Live].
func (s *Store) MarkedLive(ctx context.Context, run client.RunID) (bool, error) {
	mark, err := s.last(ctx, IndexStream, livePrefix+string(run))
	return mark.Position != 0, err
}

// Live lists the runs that may have work left.
func (s *Store) Live(ctx context.Context) ([]client.RunID, error) {
	return s.runsUnder(ctx, IndexStream, livePrefix)
}

func (s *Store) runsUnder(ctx context.Context, streamName, prefix string) ([]client.RunID, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*patience)
	defer cancel()
	// Info writes to its handle, so a shared one will not do.
	stream, err := s.js.Stream(ctx, streamName)
	if err != nil {
		return nil, fmt.Errorf("listing runs: %w", err)
	}
	info, err := stream.Info(ctx, jetstream.WithSubjectFilter(prefix+"*"))
	if err != nil {
		return nil, fmt.Errorf("listing runs: %w", err)
	}
	runs := make([]client.RunID, 0, len(info.State.Subjects))
	for subject := range info.State.Subjects {
		runs = append(runs, client.RunID(strings.TrimPrefix(subject, prefix)))
	}
	return runs, nil
}

// MarkDone files a run whose records are all published.
func (s *Store) MarkDone(ctx context.Context, status client.Status, end Position) error {
	mark, err := s.last(ctx, IndexStream, livePrefix+string(status.Run))
	if err != nil || mark.Position == 0 {
		return err
	}
	record, err := s.last(ctx, wire.RecordsStream, recordSubjects(status.Run))
	if err != nil {
		return err
	}
	note, err := json.Marshal(doneNote{noteVersion, status, end, record.Position})
	if err != nil {
		return err
	}
	if _, err := s.put(ctx, &nats.Msg{Subject: donePrefix + string(status.Run), Data: note}); err != nil {
		return err
	}
	return remove(ctx, s.index, mark.Position)
}

// DropStrayMark unmarks a run whose start never reached the journal, once no
// start can still be on its way. It returns where the journal ends then.
func (s *Store) DropStrayMark(ctx context.Context, run client.RunID, end Position) (Position, error) {
	const longestStart = 10 * time.Minute
	mark, err := s.last(ctx, IndexStream, livePrefix+string(run))
	if err != nil || mark.Position == 0 || time.Since(mark.Time) < longestStart {
		return end, err
	}
	if err := purge(ctx, s.journal, runPrefix+string(run), end); err != nil {
		return end, err
	}
	return 0, remove(ctx, s.index, mark.Position)
}

// Finished returns up to most finished runs, the latest first.
func (s *Store) Finished(ctx context.Context, most int) ([]client.Status, error) {
	last, err := s.last(ctx, IndexStream, donePrefix+"*")
	var found []client.Status
	// Streams are read forwards, so step back in growing strides.
	for end, stride := last.Position, Position(2*most); err == nil && end > 0 && len(found) < most; stride *= 2 {
		after := end - min(stride, end)
		var statuses []client.Status
		statuses, err = s.finishedBetween(ctx, after, end)
		slices.Reverse(statuses)
		found, end = append(found, statuses...), after
	}
	return found[:min(most, len(found))], err
}

func (s *Store) finishedBetween(ctx context.Context, after, end Position) ([]client.Status, error) {
	var statuses []client.Status
	for after < end {
		batch, err := s.batch(ctx, IndexStream, donePrefix+"*", after+1, int(min(end-after, batchMessages)))
		if err != nil || len(batch) == 0 {
			return statuses, err
		}
		for _, msg := range batch {
			var note doneNote
			if after = Position(msg.Sequence); after <= end && json.Unmarshal(msg.Data, &note) == nil {
				statuses = append(statuses, note.Status)
			}
		}
	}
	return statuses, nil
}

// Expire deletes the runs that finished before an instant. It is safe to
// interrupt and to repeat.
func (s *Store) Expire(ctx context.Context, before time.Time) error {
	for from := Position(1); ; {
		batch, err := s.batch(ctx, IndexStream, donePrefix+"*", from, 32)
		if err != nil || len(batch) == 0 {
			return err
		}
		for _, msg := range batch {
			if msg.Time.After(before) {
				return nil
			}
			if err := s.forget(ctx, msg); err != nil {
				return fmt.Errorf("expiring %s: %w", msg.Subject, err)
			}
			from = Position(msg.Sequence + 1)
		}
	}
}

func (s *Store) forget(ctx context.Context, msg *jetstream.RawStreamMsg) error {
	var note doneNote
	if err := json.Unmarshal(msg.Data, &note); err != nil {
		return err
	}
	run := client.RunID(strings.TrimPrefix(msg.Subject, donePrefix))
	// The journal goes second: while it stands, the id cannot be used again.
	if err := purge(ctx, s.records, recordSubjects(run), note.RecordsEnd); err != nil {
		return err
	}
	if err := purge(ctx, s.journal, runPrefix+string(run), note.JournalEnd); err != nil {
		return err
	}
	return remove(ctx, s.index, Position(msg.Sequence))
}

func purge(ctx context.Context, stream jetstream.Stream, subject string, end Position) error {
	if end == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, 15*patience)
	defer cancel()
	return stream.Purge(ctx, jetstream.WithPurgeSubject(subject), jetstream.WithPurgeSequence(uint64(end)+1))
}

// rebuildIndex marks every run of the journal live if the index is new. Their
// owners then publish their records again and file those that are over, so the
// journal alone is a full backup.
func (s *Store) rebuildIndex(ctx context.Context) error {
	if built, err := s.last(ctx, IndexStream, builtSubject); err != nil || built.Position != 0 {
		return err
	}
	runs, err := s.runsUnder(ctx, Stream, runPrefix)
	for i := 0; err == nil && i < len(runs); i++ {
		err = s.MarkLive(ctx, runs[i])
	}
	if err == nil {
		_, err = s.put(ctx, &nats.Msg{Subject: builtSubject})
	}
	return err
}
