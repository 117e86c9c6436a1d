package journal

import (
	"cmp"
	"container/list"
	"context"
	"encoding/json"
	"errors"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dispatcher/dispatcher/client"
)

// Log is one owner's hold on a shard. It is safe for concurrent use.
//
// It is in one of three states:
//
//	loading  it has not tried to read the log yet; calls wait
//	whole    runs is what the stream has, and no write is in doubt
//	faulty   a write has failed, and may yet be stored; calls fail until a claim has settled that
//
// Once another has written to the log, it stays faulty, and the shard needs a new one.
type Log struct {
	store  *Store
	shard  Shard
	stream stream
	writer uint64
	wake   chan struct{}
	// tried is closed when loading ends, well or not.
	tried chan struct{}
	// floor is a position in the subscribers' stream before which no run in the log has a record.
	floor atomic.Uint64

	mu    sync.Mutex
	fault error
	runs  map[client.RunID]*kept
	epoch Epoch
	// waiting is what the next append will commit. With none, urgent asks for an empty one.
	waiting []*pending
	urgent  bool
	// unstored lists where the commits begin whose records are on their way, oldest first.
	unstored []Position

	// The rest belongs to Keep.

	// end is the position of the last message taken in, and written how many bytes lead up to it.
	end     Position
	written int64
	// byAge has the runs in the order of their histories in the log, and live their size.
	byAge list.List
	live  int64
	// told are the marks of the last message.
	told marks
	// lastNews is the position of the last commit that had frames.
	lastNews Position
	// loaded is set once the log has been read. The records after unsent may not have gone
	// out, and those after unread cannot be made. Both are zero if there are none.
	loaded         bool
	unsent, unread Position
	tidying
}

// kept is a run in a log.
type kept struct {
	id      client.RunID
	history History
	wake    int64
	final   []byte
	floor   relative
	// first and last are where its frames begin and end, and offset the bytes before the first.
	first, last Position
	offset      int64
	size        int64
	age         *list.Element
}

// pending is a frame on its way into the log, and the records that wait for it.
type pending struct {
	frame
	records []record
	// done is nil if nobody waits.
	done chan error
}

// Hold returns a shard's log, for [Log.Keep] to take it over under an epoch.
func (s *Store) Hold(shard Shard, epoch Epoch) *Log {
	return &Log{
		store: s, shard: shard, stream: s.logs[shard], epoch: epoch, writer: rand.Uint64(), //nolint:gosec // It only has to differ.
		wake: make(chan struct{}, 1), tried: make(chan struct{}), fault: ErrLoading,
	}
}

// ErrLoading is the fault of a log that has not been read yet.
var ErrLoading = errors.New("the runs are being loaded")

// Keep takes the log over, and commits what is appended until ctx ends or the shard is
// another's. Each time that the log becomes whole, it tells whole which runs are not
// over, the most urgent first.
func (l *Log) Keep(ctx context.Context, whole func([]client.RunID)) error {
	const firstPause, longestPause = 5 * time.Millisecond, 250 * time.Millisecond
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	for wait := firstPause; ; wait = min(2*wait, longestPause) {
		err := l.claim(ctx)
		if l.setFault(err); err == nil {
			whole(l.urgentFirst())
			err, wait = l.serve(ctx), firstPause
			l.setFault(err)
		}
		if _, lost := errors.AsType[*LostError](err); lost || !pause(ctx, wait) {
			l.setFault(ErrFenced)
			return cmp.Or(ctx.Err(), err)
		}
	}
}

func (l *Log) setFault(fault error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if errors.Is(l.fault, ErrLoading) {
		close(l.tried)
	}
	if l.fault = fault; fault != nil {
		l.waiting = slices.DeleteFunc(l.waiting, func(p *pending) bool { return p.fail(fault) })
	}
}

// fail reports false for a frame that nobody waits for, and that is worth another try.
func (p *pending) fail(err error) bool {
	if p.done != nil {
		p.done <- err
	}
	return p.done != nil || !p.Filed
}

// Fault returns why nothing can be appended now, or nil.
func (l *Log) Fault() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.fault
}

// Confirm says that the shard is still this owner's under a later roster. It writes that
// down, and so finds out if another has had the shard in between.
func (l *Log) Confirm(epoch Epoch) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.epoch, l.urgent = epoch, true
	signal(l.wake)
}

func (l *Log) urgentFirst() (runs []client.RunID) {
	var live []*kept
	for _, k := range l.runs {
		if k.final == nil {
			live = append(live, k)
		}
	}
	slices.SortFunc(live, func(a, b *kept) int { return cmp.Compare(a.wake, b.wake) })
	for _, k := range live {
		runs = append(runs, k.id)
	}
	return runs
}

// History returns a run's entries, and whether it is closed by a final status. It is empty
// if the run is not in the log.
func (l *Log) History(ctx context.Context, run client.RunID) (history History, closed bool, err error) {
	select {
	case <-l.tried:
	case <-ctx.Done():
		return history, false, ctx.Err()
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if k := l.runs[run]; k != nil && l.fault == nil {
		return k.history, k.final != nil, nil
	}
	return history, false, l.fault
}

// Change is what one step adds to a run.
type Change struct {
	Run client.RunID
	// Entry is the run's first if it has a head. Index is how many come before it.
	Entry Entry
	Index int
	// Wake is when the run must next be looked at.
	Wake time.Time
	// Records go to subscribers once the entry is stored. Origin tells the run from an earlier one of its id.
	Records []Outgoing
	Origin  time.Time
}

// Append returns once a change is stored and its records have gone out. After an
// error it may or may not be, and [Log.History] tells when it next succeeds.
func (l *Log) Append(ctx context.Context, c Change) (err error) {
	p := &pending{frame: frame{Run: c.Run, Index: c.Index, Wake: c.Wake.Unix()}}
	if p.records, err = prepare(c.Records, c.Origin, l.store.Room()); err != nil {
		return err
	}
	if head := c.Entry.Head; head != nil {
		c.Entry.Head = &Head{Options: head.Options, Clock: head.Clock}
		p.History = &storedHistory{Plan: string(head.Plan), Compiled: head.Compiled}
		p.Floor = new(l.store.records.here(l.store.records.end() + 1))
	}
	if p.Entry, err = encode(c.Entry); err != nil {
		return err
	}
	return l.submit(ctx, p)
}

// Close says that a run is over. It moves to the archive once its records are stored.
func (l *Log) Close(ctx context.Context, status client.Status) error {
	final, err := json.Marshal(status)
	if err != nil {
		return err
	}
	return l.submit(ctx, &pending{frame: frame{Run: status.Run, Final: final}})
}

func (l *Log) submit(ctx context.Context, p *pending) error {
	if err := cmp.Or(ctx.Err(), l.store.records.overflow()); err != nil {
		return err
	}
	p.done = make(chan error, 1)
	l.mu.Lock()
	err := l.fault
	if err == nil {
		l.waiting = append(l.waiting, p)
	}
	l.mu.Unlock()
	if signal(l.wake); err != nil {
		return err
	}
	return <-p.done
}
