package journal

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"github.com/dispatcher/dispatcher/internal/wire"
)

// grace is how long the records of an expired run may wait for those of an older run to go
// first. After that they are picked out, which is slow.
const grace = 24 * time.Hour

// Expirer deletes the runs that have been kept long enough. One daemon does it for all.
type Expirer struct {
	store *Store
	// Every note before fresh has expired.
	fresh Position
}

// Expirer returns one that begins with the oldest run.
func (s *Store) Expirer() *Expirer { return &Expirer{store: s} }

// LookAtRecords notes where the subscribers' stream ends. A daemon that stores none would
// otherwise hold back the expiry of everybody's.
func (s *Store) LookAtRecords(ctx context.Context) error {
	info, err := s.info(ctx, wire.RecordsStream)
	if err == nil {
		s.records.reach(Position(info.State.LastSeq))
	}
	return err
}

// Expire deletes the starts of the subscribers' stream and of the archive, as far as they
// are of expired runs. It is safe to interrupt and to repeat.
func (e *Expirer) Expire(ctx context.Context) error {
	s := e.store
	info, err := s.info(ctx, wire.RecordsStream)
	if err != nil {
		return err
	}
	filled, err := strconv.ParseUint(info.Config.Metadata[filledKey], 10, 64)
	if err != nil {
		return nil //nolint:nilerr // Nothing expires until the stream is refilled.
	}
	for n, err := range s.notes(ctx, e.fresh) {
		if err != nil {
			return err
		}
		if !s.expired(n) {
			break
		}
		e.fresh = n.position + 1
	}
	floor, err := e.floor(ctx, Position(info.State.LastSeq)+1)
	if err == nil && floor > Position(info.State.FirstSeq) {
		err = s.purgeBefore(ctx, wire.RecordsStream, floor)
	}
	if err != nil {
		return err
	}
	return e.dropNotes(ctx, floor, Position(filled))
}

// floor returns where the records of the runs that are kept begin. Any run that it does
// not come across starts later, and so has them from a position on.
func (e *Expirer) floor(ctx context.Context, floor Position) (Position, error) {
	s := e.store
	for shard, log := range s.logs {
		// In this order, since a run is in the archive before it leaves its log.
		last, err := s.last(ctx, log.name, log.subject)
		if err != nil {
			return 0, err
		}
		message, _, err := decodeEnvelope(last.Data)
		if err != nil {
			return 0, err
		}
		floor = min(floor, s.records.resolve(message.Marks.Floor))
		oldest, err := s.next(ctx, ArchiveStream, s.noteSubject(fmt.Sprint(shard), "*"), e.fresh)
		if err != nil {
			return 0, err
		}
		if n, _, _ := decodeNote(oldest.Data, oldest.Position); oldest.Position != 0 {
			floor = min(floor, s.records.resolve(n.Floor))
		}
	}
	return floor, nil
}

// dropNotes deletes those of the expired runs whose records are gone.
func (e *Expirer) dropNotes(ctx context.Context, floor, filled Position) error {
	s, keep := e.store, Position(0)
	for n, err := range s.notes(ctx, 1) {
		if err != nil {
			return err
		}
		end, age := s.records.resolve(n.RecordsEnd), time.Since(time.UnixMilli(n.Ended))
		if n.RecordsEnd.Stream != s.records.identity {
			end = filled
		}
		// The parts of a run that ended just after it may come before its note.
		if n.position >= e.fresh || age < s.retain+min(s.retain, time.Minute) || end >= floor && age < s.retain+grace {
			break
		}
		if end >= floor {
			if err := s.purgeRecords(ctx, n.Run, end); err != nil {
				return err
			}
		}
		keep = n.position + 1
	}
	return s.purgeBefore(ctx, ArchiveStream, keep)
}
