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
	"github.com/dispatcher/dispatcher/internal/wire"
)

// note is what the archive keeps of a finished run. The notes are in the order of the
// runs' ends, which is that of their expiry.
type note struct {
	Version int          `cbor:"1,keyasint"`
	Run     client.RunID `cbor:"2,keyasint"`
	// Status is JSON, and Ended in milliseconds since 1970.
	Status []byte `cbor:"3,keyasint"`
	Ended  int64  `cbor:"4,keyasint"`
	// Floor is that of the run's log, so no later note of that shard has a record before it.
	// The run's own end by RecordsEnd.
	Floor      relative `cbor:"5,keyasint"`
	RecordsEnd relative `cbor:"6,keyasint"`
	// The compressed history is here if it is short, and otherwise in the messages at Parts.
	History []byte     `cbor:"7,keyasint,omitempty"`
	Parts   []Position `cbor:"8,keyasint,omitempty"`

	position Position
}

func decodeNote(data []byte, at Position) (note, bool, error) {
	n, ours, err := decodeStored(data, func(n *note) int { return n.Version })
	n.position = at
	return n, ours, err
}

func (s *Store) noteSubject(shard, run string) string {
	return s.archive.subject + ".note." + shard + "." + run
}

func (s *Store) expired(n note) bool { return time.Since(time.UnixMilli(n.Ended)) >= s.retain }

// file moves a closed run, whose records are all stored, to the archive.
func (l *Log) file(ctx context.Context, run client.RunID, history History, status []byte) {
	const retryPause = 250 * time.Millisecond
	records := l.store.records
	n := note{Run: run, Status: status, Ended: time.Now().UnixMilli(), Floor: records.here(Position(l.floor.Load()))}
	for l.store.archiveStored(ctx, n, history) != nil {
		if !pause(ctx, retryPause) {
			return
		}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.waiting = append(l.waiting, &pending{frame: frame{Run: run, Filed: true}})
	signal(l.wake)
}

// archiveStored is archiveRun for a run whose records have just been stored. It waits for its turn.
func (s *Store) archiveStored(ctx context.Context, n note, history History) error {
	select {
	case s.archiving <- struct{}{}:
		defer func() { <-s.archiving }()
	case <-ctx.Done():
		return ctx.Err()
	}
	n.RecordsEnd = s.records.here(s.records.end())
	return s.archiveRun(ctx, n, history)
}

func (s *Store) archiveRun(ctx context.Context, n note, history History) error {
	const short = 16 << 10
	n.Version, n.History = layoutVersion, s2.Encode(nil, encodeStored(history.stored()))
	if room := s.Room(); len(n.History) > min(short, room/2) {
		for part := range slices.Chunk(n.History, room) {
			at, err := put(ctx, s.conn, &nats.Msg{Subject: s.archive.subject + ".part", Data: part})
			if err != nil {
				return err
			}
			n.Parts = append(n.Parts, at)
		}
		n.History = nil
	}
	_, err := put(ctx, s.conn, &nats.Msg{Subject: s.noteSubject(fmt.Sprint(s.ShardOf(n.Run)), string(n.Run)), Data: encodeStored(n)})
	return err
}

func (s *Store) noteOf(ctx context.Context, run client.RunID) (n note, found bool, err error) {
	message, err := s.last(ctx, ArchiveStream, s.noteSubject(fmt.Sprint(s.ShardOf(run)), string(run)))
	if err != nil {
		return n, false, err
	}
	return decodeNote(message.Data, message.Position)
}

// Archived returns the history of a finished run. It is empty if there is none, or it has expired.
func (s *Store) Archived(ctx context.Context, run client.RunID) (History, error) {
	n, found, err := s.noteOf(ctx, run)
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
	data, err := s2.Decode(nil, n.History)
	if err != nil || decoding.Unmarshal(data, &history) != nil {
		return History{}, fmt.Errorf("%w: a part of it is missing from the archive", ErrUnreadable)
	}
	return history.history(), nil
}

// Vacate must precede the first entry of a run that is in no log, and has no history in the
// archive. It deletes the records that an expired run of the same id has left.
func (l *Log) Vacate(ctx context.Context, run client.RunID) error {
	last, err := l.store.last(ctx, wire.RecordsStream, recordSubjects(run))
	if err != nil || last.Position == 0 {
		return err
	}
	// They may be of a run that a new owner has started. Only a write shows that there is none.
	if err := l.submit(ctx, &pending{frame: frame{Run: run, Filed: true}}); err != nil {
		return err
	}
	return l.store.purgeRecords(ctx, run, last.Position)
}

// notes yields those from a position on.
func (s *Store) notes(ctx context.Context, from Position) iter.Seq2[note, error] {
	return func(yield func(note, error) bool) {
		last, err := s.last(ctx, ArchiveStream, s.noteSubject("*", "*"))
		if err != nil {
			yield(note{}, err)
			return
		}
		s.notesBetween(ctx, from, last.Position)(yield)
	}
}

func (s *Store) notesBetween(ctx context.Context, from, through Position) iter.Seq2[note, error] {
	return func(yield func(note, error) bool) {
		for msg, err := range s.scan(ctx, ArchiveStream, s.noteSubject("*", "*"), from, through) {
			n, ours := note{}, false
			if err == nil {
				n, ours, err = decodeNote(msg.Data, Position(msg.Sequence))
			}
			if (ours || err != nil) && (!yield(n, err) || err != nil) {
				return
			}
		}
	}
}

// Finished returns up to most finished runs, the latest first.
func (s *Store) Finished(ctx context.Context, most int) (found []client.Status, err error) {
	last, err := s.last(ctx, ArchiveStream, s.noteSubject("*", "*"))
	seen := map[client.RunID]bool{}
	// Streams are read forwards, so step back in growing strides.
	for end, stride := last.Position, Position(most); err == nil && end > 0 && len(found) < most; stride *= 2 {
		after := end - min(stride, end)
		var notes []note
		for n, err := range s.notesBetween(ctx, after+1, end) {
			if err != nil {
				return found, err
			}
			notes = append(notes, note{Run: n.Run, Status: n.Status, Ended: n.Ended})
		}
		for _, n := range slices.Backward(notes) {
			var status client.Status
			if s.expired(n) {
				after = 0
			} else if !seen[n.Run] && json.Unmarshal(n.Status, &status) == nil {
				found, seen[n.Run] = append(found, status), true
			}
		}
		end = after
	}
	return found[:min(most, len(found))], err
}
