package journal

import (
	"cmp"
	"container/list"
	"context"
	"encoding/json"
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/wait"
)

// Log is one owner's handle on a shard's stream. It is safe for concurrent use.
//
// It is in one of three states:
//
//	loading  it has not tried to read the stream yet; History waits
//	ready    runs is what the stream has, and no write is in doubt
//	faulty   a write has failed, and may yet be stored; calls fail until takeOver has found out
//
// Once another owner has written to the stream it stays faulty, and the shard needs a new Log.
type Log struct {
	store  *Store
	stream stream
	// writer is a random number that marks this owner's messages.
	writer uint64
	wake   chan struct{}
	// loadEnded is closed when the first takeOver ends, well or not.
	loadEnded chan struct{}
	// floor is the records floor: no run in the log has a record before it in the records stream.
	floor atomic.Uint64

	mu    sync.Mutex
	fault error
	runs  map[client.RunID]*loggedRun
	epoch Epoch
	// waiting is what the next append will commit. checkpointDue asks for an append in any case.
	waiting       []*pendingFrame
	checkpointDue bool
	// unstored has the positions of the commits whose records the publisher has yet to store, oldest first.
	unstored []Position

	// The rest belongs to the goroutine of Run.

	// end is the position of the last message applied, and writtenBytes the size of all frames up to it.
	end          Position
	writtenBytes int64
	// byAge has the runs in the order in which they begin in the stream, and liveBytes their size.
	byAge     list.List
	liveBytes int64
	// lastCheckpoint is that of the last message written.
	lastCheckpoint checkpoint
	// lastCommit is the position of the last commit that had frames.
	lastCommit Position
	// loaded is set once the stream has been read.
	loaded bool
	// The records from unsent on may not have been published, and some from unreadable on are
	// in entries that this release cannot read. Each is zero if there are none.
	unsent, unreadable Position
	compaction
}

// loggedRun is what a log has in memory of one run.
type loggedRun struct {
	id      client.RunID
	history History
	// wake, final and floor are the latest of those fields of its frames.
	wake  int64
	final []byte
	floor scopedPosition
	// first and last are where its frames begin and end in the stream.
	first, last Position
	// offset is the log's writtenBytes before its first frame, and size that of its own frames.
	offset, size int64
	// age is its element in the log's byAge.
	age *list.Element
}

// pendingFrame is a frame that waits to be committed, with the records to publish after that.
type pendingFrame struct {
	frame
	records []encodedRecord
	// done is nil if nobody waits.
	done chan error
}

// NewLog returns a handle on a shard's log, which [Log.Run] takes over under an epoch.
func (s *Store) NewLog(shard Shard, epoch Epoch) *Log {
	return &Log{
		store: s, stream: s.logs[shard], epoch: epoch, writer: rand.Uint64(), //nolint:gosec // It only has to differ.
		wake: make(chan struct{}, 1), loadEnded: make(chan struct{}), fault: ErrLoading,
	}
}

// ErrLoading is the fault of a log that has not been read yet.
var ErrLoading = errors.New("the runs are being loaded")

// Run takes the log over, and commits what is appended until ctx ends or the shard is another's.
// Each time that the log becomes ready, it calls ready with the live runs, the most urgent first.
func (l *Log) Run(ctx context.Context, ready func([]client.RunID)) error {
	const firstPause, longestPause = 5 * time.Millisecond, 250 * time.Millisecond
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	for pause := firstPause; ; pause = min(2*pause, longestPause) {
		err := l.takeOver(ctx)
		l.setFault(err)
		if err == nil {
			ready(l.urgentFirst())
			pause = firstPause
			err = l.commitLoop(ctx)
			l.setFault(err)
		}
		if _, lost := errors.AsType[*LostError](err); lost || !wait.For(ctx, pause) {
			l.setFault(ErrFenced)
			return cmp.Or(ctx.Err(), err)
		}
	}
}

// setFault records why the log cannot be written, or nil. A fault fails all waiting frames, and
// those of a failed commit.
func (l *Log) setFault(fault error, failed ...*pendingFrame) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if errors.Is(l.fault, ErrLoading) {
		close(l.loadEnded)
	}
	l.fault = fault
	if fault == nil {
		return
	}
	frames := slices.Concat(l.waiting, failed)
	l.waiting = nil
	for _, p := range frames {
		if p.done != nil {
			p.done <- fault
		} else if p.Archived {
			l.waiting = append(l.waiting, p) // Nobody else would write it again.
		}
	}
}

// Fault returns why nothing can be appended now, or nil.
func (l *Log) Fault() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.fault
}

// SetEpoch says that the shard is still this owner's under a later member list. Writing that
// down reveals whether another daemon has had the shard in between.
func (l *Log) SetEpoch(epoch Epoch) {
	l.mu.Lock()
	l.epoch = epoch
	l.mu.Unlock()
	l.requestCheckpoint()
}

// requestCheckpoint has a message appended even if no frame is waiting.
func (l *Log) requestCheckpoint() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.checkpointDue = true
	signal(l.wake)
}

func (l *Log) urgentFirst() (live []client.RunID) {
	for _, run := range slices.SortedFunc(maps.Values(l.runs), func(a, b *loggedRun) int { return cmp.Compare(a.wake, b.wake) }) {
		if run.final == nil {
			live = append(live, run.id)
		}
	}
	return live
}

// History returns a run's entries, and whether it is closed by a final status. It is empty
// if the run is not in the log.
func (l *Log) History(ctx context.Context, run client.RunID) (history History, closed bool, err error) {
	select {
	case <-l.loadEnded:
	case <-ctx.Done():
		return history, false, ctx.Err()
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if run := l.runs[run]; run != nil && l.fault == nil {
		return run.history, run.final != nil, nil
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

// Append returns once a change is stored and its records are published. After an error it may or may
// not be stored: the next [Log.History] that succeeds tells.
func (l *Log) Append(ctx context.Context, c Change) (err error) {
	p := &pendingFrame{frame: frame{Run: c.Run, Index: c.Index, Wake: c.Wake.Unix()}}
	p.records, err = encodeRecords(c.Records, c.Origin, l.store.MaxBody())
	if err != nil {
		return err
	}
	if head := c.Entry.Head; head != nil {
		c.Entry.Head = &Head{Options: head.Options, Clock: head.Clock}
		p.History = &storedHistory{Plan: string(head.Plan), Compiled: head.Compiled}
		p.Floor = new(l.store.records.scoped(l.store.records.end() + 1))
	}
	p.Entry, err = encode(c.Entry)
	if err != nil {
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
	return l.submit(ctx, &pendingFrame{frame: frame{Run: status.Run, Final: final}})
}

func (l *Log) submit(ctx context.Context, p *pendingFrame) error {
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
	signal(l.wake)
	if err != nil {
		return err
	}
	return <-p.done
}
