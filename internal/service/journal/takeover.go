package journal

import (
	"cmp"
	"context"
	"fmt"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/dispatcher/dispatcher/client"
)

// LostError says that another daemon has taken a shard, under the member list of some epoch.
type LostError struct{ Epoch Epoch }

func (e *LostError) Error() string {
	return fmt.Sprint("another daemon took the shard in epoch ", e.Epoch)
}
func (e *LostError) Unwrap() error { return ErrFenced }

// takeOver appends to the log, which fences every earlier owner and any write of our own that
// is still in flight. It then reads all that it has not seen, and publishes the records of that.
func (l *Log) takeOver(ctx context.Context) error {
	l.store.refreshMaxBody()
	fenced, err := l.fence(ctx)
	if err != nil {
		return err
	}
	if !l.loaded {
		l.reset(l.lastCheckpoint)
	} else if l.unsent == 0 {
		l.unsent = l.end + 1
	}
	if err := l.readThrough(ctx, fenced); err != nil {
		return err
	}
	// If a later owner has purged the log's start meanwhile, the histories just read are incomplete.
	if last, err := l.store.last(ctx, l.stream.name, l.stream.subject); err != nil || last.Position != fenced {
		return cmp.Or(err, ErrFenced)
	}
	if !l.loaded && l.lastCheckpoint.Stored.Stream != l.store.records.identity {
		if err := l.dropRestoredDuplicates(ctx); err != nil {
			return err
		}
	}
	l.loaded = true
	return l.republish(ctx)
}

// CheckOwner fails unless the log is still this owner's. One that was cut off may have lost the
// shard without noticing, and know nothing of the runs that have started since.
func (l *Log) CheckOwner(ctx context.Context) error {
	last, _, err := l.store.readCheckpoint(ctx, l.stream)
	if err != nil || last.Writer == l.writer {
		return err
	}
	l.requestCheckpoint() // That write will be refused, which ends Run.
	return ErrFenced
}

// readCheckpoint returns the checkpoint in the last message of a log, and that message's position.
func (s *Store) readCheckpoint(ctx context.Context, log stream) (checkpoint, Position, error) {
	last, err := s.last(ctx, log.name, log.subject)
	if err != nil {
		return checkpoint{}, 0, err
	}
	found, _, err := decodeEnvelope(last.Data)
	return found.Checkpoint, last.Position, err
}

// fence writes the log's last checkpoint again under this owner's name, and returns where.
func (l *Log) fence(ctx context.Context) (Position, error) {
	last, end, err := l.store.readCheckpoint(ctx, l.stream)
	if err != nil {
		return 0, err
	}
	epoch := l.checkpoint().Epoch
	// A writer with a later member list is the rightful owner, and would not notice our takeover.
	if last.Epoch > epoch || l.loaded && last.Writer != l.writer {
		return 0, &LostError{last.Epoch}
	}
	last.Epoch, last.Writer = epoch, l.writer
	_, end, err = l.write(ctx, last, end, nil)
	return end, err
}

// reset empties the log's memory, so that it is read from where a checkpoint says.
func (l *Log) reset(from checkpoint) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.runs = map[client.RunID]*loggedRun{}
	l.byAge.Init()
	l.liveBytes = 0
	l.end = max(from.From, 1) - 1
	l.floor.Store(uint64(l.store.records.resolve(from.Floor)))
	l.unsent = l.store.records.resolve(from.Stored) + 1
}

// readThrough applies the log's messages up to a position, in one pass.
func (l *Log) readThrough(ctx context.Context, through Position) error {
	var data []byte
	var first Position
	parts := 0
	for msg, err := range l.store.scan(ctx, l.stream.name, l.stream.subject, l.end+1, through) {
		if err != nil {
			return err
		}
		message, ours, err := decodeEnvelope(msg.Data)
		switch {
		case err != nil:
			return err
		case ours && message.Part == 0:
			data, parts = message.Frames, 1
			first = Position(msg.Sequence)
		case ours && message.Part == parts:
			data = append(data, message.Frames...)
			parts++
		default:
			parts = 0
			continue
		}
		if message.More {
			continue
		}
		// A commit that cannot be decoded is skipped. Its runs then have a gap, which marks them damaged.
		var frames []frame
		if err := decoding.Unmarshal(data, &frames); err == nil || len(data) == 0 {
			l.applyFrames(frames, first, Position(msg.Sequence))
		}
	}
	if l.end != through {
		return fmt.Errorf("reading %s: it ends at %d, short of %d", l.stream.name, l.end, through)
	}
	return nil
}

// republish publishes the records that were journalled and may never have gone out, and archives the
// runs that were closed.
func (l *Log) republish(ctx context.Context) error {
	const atOnce = 16
	var (
		mu      sync.Mutex
		records []encodedRecord
		closed  []*loggedRun
		unread  bool
	)
	lookups, lookupCtx := errgroup.WithContext(ctx)
	lookups.SetLimit(atOnce)
	for _, run := range l.runs {
		if run.final != nil && (!l.archiving || run.last >= l.unsent) {
			closed = append(closed, run)
		}
		if run.last < l.unsent {
			continue
		}
		lookups.Go(func() error {
			own, readable, err := l.store.unstoredRecords(lookupCtx, run.id, run.history)
			mu.Lock()
			defer mu.Unlock()
			records = append(records, own...)
			unread = unread || !readable && run.final == nil
			return err
		})
	}
	if err := lookups.Wait(); err != nil {
		return err
	}
	if unread && l.unreadable == 0 {
		l.unreadable = l.unsent // The checkpoint stays before them, for a later release to publish.
	}
	l.store.records.publishLive(records)
	l.queueRecords(ctx, l.unsent, records, closed)
	l.unsent = 0
	l.archiving = true
	return nil
}

// unstoredRecords returns the records of a run that the records stream lacks.
func (s *Store) unstoredRecords(ctx context.Context, run client.RunID, history History) (_ []encodedRecord, readable bool, err error) {
	published, err := s.lastStoredSeq(ctx, run)
	if err != nil {
		return nil, true, err
	}
	var head *Head
	var outgoing []Outgoing
	previous := Previous{}
	for entry, err := range history.Entries(0) {
		if head == nil {
			head = entry.Head
		}
		if err != nil || head == nil || !(head.Clock.Speed > 0) {
			return nil, false, nil
		}
		for _, step := range entry.Steps {
			for _, r := range step.Records {
				out := previous.Next(r, run, head.Clock)
				if r.Seq > published {
					outgoing = append(outgoing, out)
				}
			}
		}
	}
	if head == nil {
		return nil, true, nil
	}
	records, err := encodeRecords(outgoing, head.Clock.Origin, s.MaxBody())
	return records, err == nil, nil
}

// dropRestoredDuplicates takes out of a restored log the runs that the archive has to their end. A
// backup copies one stream after another, so a run that ended in between is in both.
func (l *Log) dropRestoredDuplicates(ctx context.Context) error {
	var frames []frame
	for id, run := range l.runs {
		if run.final != nil {
			continue
		}
		n, found, err := l.store.findArchived(ctx, id)
		if err != nil {
			return err
		}
		if !found || n.RecordsEnd.Stream == l.store.records.identity {
			continue
		}
		whole, err := l.store.Archived(ctx, id)
		if err != nil {
			return err
		}
		if origin := whole.origin(); !origin.IsZero() && origin.Equal(run.history.origin()) && whole.count >= run.history.count {
			frames = append(frames, frame{Run: id, Final: n.Status}, frame{Run: id, Archived: true})
		}
	}
	if len(frames) == 0 {
		return nil
	}
	first, last, err := l.write(ctx, l.lastCheckpoint, l.end, frames)
	if err == nil {
		l.applyFrames(frames, first, last)
	}
	return err
}
