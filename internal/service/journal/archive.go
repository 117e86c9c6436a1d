package journal

import (
	"context"
	"encoding/json"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/klauspost/compress/s2"
	"github.com/nats-io/nats.go"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/wait"
	"github.com/dispatcher/dispatcher/internal/wire"
)

// archivedRun is the archive's message for a finished run. These are stored in the order in
// which the runs ended, and so in the order in which they expire.
type archivedRun struct {
	Version int          `cbor:"1,keyasint"`
	Run     client.RunID `cbor:"2,keyasint"`
	// Status is JSON, and Ended in milliseconds since 1970.
	Status []byte `cbor:"3,keyasint"`
	Ended  int64  `cbor:"4,keyasint"`
	// Floor is the records floor of the run's log: no run archived later from that shard has a
	// record before it. This run has none after RecordsEnd.
	Floor      scopedPosition `cbor:"5,keyasint"`
	RecordsEnd scopedPosition `cbor:"6,keyasint"`
	// The compressed history is here if it is short, and otherwise in the messages at Parts.
	History []byte     `cbor:"7,keyasint,omitempty"`
	Parts   []Position `cbor:"8,keyasint,omitempty"`

	position Position
}

func decodeArchivedRun(data []byte, at Position) (archivedRun, bool, error) {
	n, ours, err := decodeStored(data, func(n *archivedRun) int { return n.Version })
	n.position = at
	return n, ours, err
}

func (s *Store) archiveSubject(shard, run string) string {
	return s.archive.subject + ".note." + shard + "." + run
}

func (s *Store) expired(n archivedRun) bool { return time.Since(time.UnixMilli(n.Ended)) >= s.retain }

// archive copies a closed run, whose records are all stored, to the archive, and then takes it
// out of the log.
func (l *Log) archive(ctx context.Context, run client.RunID, history History, status []byte) {
	const retryPause = 250 * time.Millisecond
	s := l.store
	n := archivedRun{Run: run, Status: status, Ended: time.Now().UnixMilli(), Floor: s.records.scoped(Position(l.floor.Load()))}
	for {
		select {
		case s.archiving <- struct{}{}:
		case <-ctx.Done():
			return
		}
		n.RecordsEnd = s.records.scoped(s.records.end())
		err := s.archiveRun(ctx, n, history)
		<-s.archiving
		if err == nil {
			break
		}
		if !wait.For(ctx, retryPause) {
			return
		}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.waiting = append(l.waiting, &pendingFrame{frame: frame{Run: run, Archived: true}})
	signal(l.wake)
}

func (s *Store) archiveRun(ctx context.Context, n archivedRun, history History) error {
	const short = 16 << 10
	n.Version = layoutVersion
	n.History = s2.Encode(nil, encodeStored(history.stored()))
	if room := s.MaxBody(); len(n.History) > min(short, room/2) {
		for part := range slices.Chunk(n.History, room) {
			at, err := put(ctx, s.conn, &nats.Msg{Subject: s.archive.subject + ".part", Data: part})
			if err != nil {
				return err
			}
			n.Parts = append(n.Parts, at)
		}
		n.History = nil
	}
	_, err := put(ctx, s.conn, &nats.Msg{Subject: s.archiveSubject(fmt.Sprint(s.ShardOf(n.Run)), string(n.Run)), Data: encodeStored(n)})
	return err
}

func (s *Store) findArchived(ctx context.Context, run client.RunID) (n archivedRun, found bool, err error) {
	message, err := s.last(ctx, ArchiveStream, s.archiveSubject(fmt.Sprint(s.ShardOf(run)), string(run)))
	if err != nil {
		return n, false, err
	}
	return decodeArchivedRun(message.Data, message.Position)
}

// Archived returns the history of a finished run. It is empty if there is none, or it has expired.
func (s *Store) Archived(ctx context.Context, run client.RunID) (History, error) {
	n, found, err := s.findArchived(ctx, run)
	if err != nil || !found || s.expired(n) {
		return History{}, err
	}
	for _, at := range n.Parts {
		part, err := s.next(ctx, ArchiveStream, s.archive.subject+".part", at)
		if err != nil {
			return History{}, err
		}
		n.History = append(n.History, part.Data...)
	}
	var history storedHistory
	data, _ := s2.Decode(nil, n.History) // After an error it is empty, which fails below.
	if err := decoding.Unmarshal(data, &history); err != nil {
		return History{}, fmt.Errorf("%w: a part of it is missing from the archive", ErrUnreadable)
	}
	return history.history(), nil
}

// ClearOldRecords deletes the records that an expired run of the same id has left. It must
// precede the first entry of a run.
func (l *Log) ClearOldRecords(ctx context.Context, run client.RunID) error {
	last, err := l.store.last(ctx, wire.RecordsStream, recordSubjects(run))
	if err != nil || last.Position == 0 {
		return err
	}
	// The records may be of a run that a new owner has started. A write that succeeds proves
	// that there is no new owner.
	if err := l.submit(ctx, &pendingFrame{frame: frame{Run: run, Archived: true}}); err != nil {
		return err
	}
	return l.store.purgeRecords(ctx, run, last.Position)
}

// archivedRuns yields the archived runs from a position on.
func (s *Store) archivedRuns(ctx context.Context, from Position) iter.Seq2[archivedRun, error] {
	return func(yield func(archivedRun, error) bool) {
		last, err := s.last(ctx, ArchiveStream, s.archiveSubject("*", "*"))
		if err != nil {
			yield(archivedRun{}, err)
			return
		}
		s.archivedBetween(ctx, from, last.Position)(yield)
	}
}

// archivedBetween yields the archived runs from one position through another.
func (s *Store) archivedBetween(ctx context.Context, from, through Position) iter.Seq2[archivedRun, error] {
	return func(yield func(archivedRun, error) bool) {
		for msg, err := range s.scan(ctx, ArchiveStream, s.archiveSubject("*", "*"), from, through) {
			n, ours := archivedRun{}, false
			if err == nil {
				n, ours, err = decodeArchivedRun(msg.Data, Position(msg.Sequence))
			}
			if err != nil {
				yield(n, err)
				return
			}
			if ours && !yield(n, nil) {
				return
			}
		}
	}
}

// Finished returns up to most finished runs, the latest first.
func (s *Store) Finished(ctx context.Context, most int) (found []client.Status, err error) {
	last, err := s.last(ctx, ArchiveStream, s.archiveSubject("*", "*"))
	seen := map[client.RunID]bool{}
	// Streams are read forwards, so step back in growing strides.
	for end, stride := last.Position, Position(most); err == nil && end > 0 && len(found) < most; stride *= 2 {
		after := end - min(stride, end)
		var notes []archivedRun
		for n, err := range s.archivedBetween(ctx, after+1, end) {
			if err != nil {
				return found, err
			}
			notes = append(notes, archivedRun{Run: n.Run, Status: n.Status, Ended: n.Ended})
		}
		for _, n := range slices.Backward(notes) {
			var status client.Status
			if s.expired(n) {
				after = 0
			} else if err := json.Unmarshal(n.Status, &status); err == nil && !seen[n.Run] {
				found = append(found, status)
				seen[n.Run] = true
			}
		}
		end = after
	}
	return found[:min(most, len(found))], err
}
