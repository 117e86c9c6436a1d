package journal

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"github.com/dispatcher/dispatcher/internal/wire"
)

// grace is how long an expired run's records may wait behind those of a run that is still kept. After
// that they are purged by subject, which is slow.
const grace = 24 * time.Hour

// Expirer deletes the runs that have been kept long enough. One daemon does it for all.
type Expirer struct {
	store *Store
	// Every run in the archive before firstKept has expired.
	firstKept Position
}

// Expirer returns one that begins with the oldest run.
func (s *Store) Expirer() *Expirer { return &Expirer{store: s} }

// RefreshRecordsEnd looks up where the records stream ends. The records floor of a daemon that stores
// none would otherwise never rise, and no record would expire.
func (s *Store) RefreshRecordsEnd(ctx context.Context) error {
	info, err := s.info(ctx, wire.RecordsStream)
	if err == nil {
		s.records.advanceEnd(Position(info.State.LastSeq))
	}
	return err
}

// Expire purges the starts of the records stream and of the archive, as far as they hold only expired
// runs. It is safe to interrupt and to repeat.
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
	for n, err := range s.archivedRuns(ctx, e.firstKept) {
		if err != nil {
			return err
		}
		if !s.expired(n) {
			break
		}
		e.firstKept = n.position + 1
	}
	floor, err := e.recordsFloor(ctx, Position(info.State.LastSeq)+1)
	if err == nil && floor > Position(info.State.FirstSeq) {
		err = s.purgeBefore(ctx, wire.RecordsStream, floor)
	}
	if err != nil {
		return err
	}
	return e.purgeArchive(ctx, floor, Position(filled))
}

// recordsFloor lowers floor to the first position in the records stream that a live or unexpired run may use.
func (e *Expirer) recordsFloor(ctx context.Context, floor Position) (Position, error) {
	s := e.store
	for shard, log := range s.logs {
		// The log is read before the archive, since a run enters the archive before it leaves its log.
		last, _, err := s.readCheckpoint(ctx, log)
		if err != nil {
			return 0, err
		}
		floor = min(floor, s.records.resolve(last.Floor))
		oldest, err := s.next(ctx, ArchiveStream, s.archiveSubject(fmt.Sprint(shard), "*"), e.firstKept)
		if err != nil {
			return 0, err
		}
		if n, _, _ := decodeArchivedRun(oldest.Data, oldest.Position); oldest.Position != 0 {
			floor = min(floor, s.records.resolve(n.Floor))
		}
	}
	return floor, nil
}

// purgeArchive deletes the expired runs whose records are gone.
func (e *Expirer) purgeArchive(ctx context.Context, floor, filled Position) error {
	s, keep := e.store, Position(0)
	for n, err := range s.archivedRuns(ctx, 1) {
		if err != nil {
			return err
		}
		end, age := s.records.resolve(n.RecordsEnd), time.Since(time.UnixMilli(n.Ended))
		if n.RecordsEnd.Stream != s.records.identity {
			end = filled
		}
		// The history of a run that ended just after this one may be stored before it, so wait a little longer.
		tooRecent := n.position >= e.firstKept || age < s.retain+min(s.retain, time.Minute)
		if tooRecent || end >= floor && age < s.retain+grace {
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
