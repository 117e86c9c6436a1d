package journal

import (
	"cmp"
	"context"
	"fmt"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/dispatcher/dispatcher/client"
)

// LostError says that another daemon has had a shard, under a roster of some epoch.
type LostError struct{ Epoch Epoch }

func (e *LostError) Error() string {
	return fmt.Sprint("another daemon took the shard in epoch ", e.Epoch)
}
func (e *LostError) Unwrap() error { return ErrFenced }

// claim appends to the log, which fences every earlier owner and every write of ours
// that may still be on its way. It then takes in all that it has not seen, and sends the
// records of that.
func (l *Log) claim(ctx context.Context) error {
	l.store.measureRoom()
	after := l.end
	if err := l.seize(ctx); err != nil {
		return err
	}
	claimed := l.end
	l.end = after
	if !l.loaded {
		l.reset(l.told)
	} else if l.unsent == 0 {
		l.unsent = l.end + 1
	}
	if err := l.read(ctx, claimed); err != nil {
		return err
	}
	// A later owner may have deleted the log's start meanwhile, and runs would be filed without theirs.
	if last, err := l.store.last(ctx, l.stream.name, l.stream.subject); err != nil || last.Position != claimed {
		return cmp.Or(err, ErrFenced)
	}
	if !l.loaded && l.told.Stored.Stream != l.store.records.identity {
		if err := l.dropOutdated(ctx); err != nil {
			return err
		}
	}
	l.loaded = true
	return l.sendUnsent(ctx)
}

// Vouch fails unless the log is still this owner's. One that has been away may not know
// that it has lost the shard, and so nothing of the runs that have started since.
func (l *Log) Vouch(ctx context.Context) error {
	last, err := l.store.last(ctx, l.stream.name, l.stream.subject)
	if err != nil {
		return err
	}
	message, _, err := decodeEnvelope(last.Data)
	if err == nil && message.Marks.Writer != l.writer {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.urgent, err = true, ErrFenced // The write will be refused, and that settles it.
		signal(l.wake)
	}
	return err
}

// seize appends an empty message with the marks of the last, and leaves the log's end at it.
func (l *Log) seize(ctx context.Context) error {
	message, err := l.store.last(ctx, l.stream.name, l.stream.subject)
	if err != nil {
		return err
	}
	found, _, err := decodeEnvelope(message.Data)
	if err != nil {
		return err
	}
	told, own := found.Marks, l.marks()
	// A writer that knew a later roster would not learn that it had lost the shard.
	if told.Epoch > own.Epoch || l.loaded && told.Writer != l.writer {
		return &LostError{told.Epoch}
	}
	told.Epoch, told.Writer = own.Epoch, l.writer
	_, claimed, err := l.write(ctx, told, message.Position, nil)
	if err == nil {
		l.end = claimed
	}
	return err
}

func (l *Log) reset(told marks) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.runs, l.live, l.end = map[client.RunID]*kept{}, 0, max(told.From, 1)-1
	l.byAge.Init()
	l.floor.Store(uint64(l.store.records.resolve(told.Floor)))
	l.unsent = l.store.records.resolve(told.Stored) + 1
}

// read takes in the log through a position, in one pass.
func (l *Log) read(ctx context.Context, through Position) error {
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
			data, first, parts = message.Frames, Position(msg.Sequence), 1
		case ours && message.Part == parts:
			data, parts = append(data, message.Frames...), parts+1
		default:
			parts = 0
			continue
		}
		// What cannot be read shows in its runs, whose later entries do not follow on.
		var frames []frame
		if !message.More && (len(data) == 0 || decoding.Unmarshal(data, &frames) == nil) {
			l.takeIn(frames, first, Position(msg.Sequence))
		}
	}
	if l.end != through {
		return fmt.Errorf("reading %s: it ends at %d, short of %d", l.stream.name, l.end, through)
	}
	return nil
}

// sendUnsent sends the records that were journalled and may never have gone out, and
// files the runs that were closed.
func (l *Log) sendUnsent(ctx context.Context) error {
	const atOnce = 16
	var (
		mu      sync.Mutex
		records []record
		closed  []*kept
		unread  bool
	)
	lookups, lookupCtx := errgroup.WithContext(ctx)
	lookups.SetLimit(atOnce)
	for _, k := range l.runs {
		if k.final != nil && (!l.filing || k.last >= l.unsent) {
			closed = append(closed, k)
		}
		if k.last < l.unsent {
			continue
		}
		lookups.Go(func() error {
			own, readable, err := l.store.unstoredRecords(lookupCtx, k.id, k.history)
			mu.Lock()
			defer mu.Unlock()
			records, unread = append(records, own...), unread || !readable && k.final == nil
			return err
		})
	}
	if err := lookups.Wait(); err != nil {
		return err
	}
	if unread && l.unread == 0 {
		l.unread = l.unsent // A later release will come to them.
	}
	l.store.records.announce(records)
	l.ship(ctx, l.unsent, records, closed)
	l.unsent, l.filing = 0, true
	return nil
}

// unstoredRecords returns those of a run that the subscribers' stream lacks.
func (s *Store) unstoredRecords(ctx context.Context, run client.RunID, history History) (_ []record, readable bool, err error) {
	published, err := s.published(ctx, run)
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
				if out := previous.Dress(r, run, head.Clock); r.Seq > published {
					outgoing = append(outgoing, out)
				}
			}
		}
	}
	if len(outgoing) == 0 {
		return nil, true, nil
	}
	records, err := prepare(outgoing, head.Clock.Origin, s.Room())
	return records, err == nil, nil
}
