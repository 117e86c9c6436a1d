package journal

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nuid"
	"golang.org/x/sync/errgroup"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/wait"
	"github.com/dispatcher/dispatcher/internal/wire"
)

const (
	// A stream syncs each message apart. An atomic batch takes four syncs and a store of its
	// own to stage it in, which costs about as much as minBatch single writes.
	minBatch = 16
	// maxBatch is under the server's limit.
	maxBatch = 900
	// batchSpacing is the least time between two batches. Live subscribers do not wait for it.
	batchSpacing = 25 * time.Millisecond
	// Past maxBacklog bytes of records that cannot be stored, no further step is taken.
	maxBacklog = 64 << 20

	batchIDHeader, batchSequenceHeader, batchCommitHeader = "Nats-Batch-Id", "Nats-Batch-Sequence", "Nats-Batch-Commit"
	// notForStoring is no stream's name. A message that expects it is delivered, but not stored.
	notForStoring = "none"
)

// publisher sends records to live subscribers, and copies them to the records stream, each run's in order.
type publisher struct {
	conn *nats.Conn
	// identity tells the stream from one that it has replaced.
	identity uint64
	batches  bool
	observe  func(time.Duration)
	// knownEnd is a position that the stream has reached.
	knownEnd atomic.Uint64
	backlog  atomic.Int64
	wake     chan struct{}
	stop     context.CancelFunc
	stopped  chan struct{}

	mu    sync.Mutex
	queue []queuedRecords
	fault error
}

// queuedRecords are waiting to be stored. done is called once they and all before them are.
type queuedRecords struct {
	records []encodedRecord
	queued  time.Time
	done    func()
}

func newPublisher(conn *nats.Conn, identity uint64, end Position, batches bool, observe func(time.Duration)) *publisher {
	s := &publisher{conn: conn, identity: identity, batches: batches, observe: observe, wake: make(chan struct{}, 1), stopped: make(chan struct{})}
	s.advanceEnd(end)
	ctx, stop := context.WithCancel(context.Background())
	s.stop = stop
	go s.run(ctx)
	return s
}

func (s *publisher) scoped(p Position) scopedPosition {
	return scopedPosition{Stream: s.identity, Position: p}
}

// resolve returns zero for a position in a stream that has been replaced.
func (s *publisher) resolve(r scopedPosition) Position {
	if r.Stream != s.identity {
		return 0
	}
	return r.Position
}

func (s *publisher) end() Position { return Position(s.knownEnd.Load()) }

// advanceEnd notes that the records stream has reached a position.
func (s *publisher) advanceEnd(p Position) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.knownEnd.Store(max(s.knownEnd.Load(), uint64(p)))
}

// publishLive sends records to the subscribers who are listening.
func (s *publisher) publishLive(records []encodedRecord) {
	for i := range records {
		r := &records[i]
		header := nats.Header{wire.PreviousHeader: {r.previous}, jetstream.MsgIDHeader: {r.id}, jetstream.ExpectedStreamHeader: {notForStoring}}
		_ = s.conn.PublishMsg(&nats.Msg{Subject: r.subject, Header: header, Data: r.body}) // A subscriber that misses it catches up.
	}
}

func (r *encodedRecord) forStoring() *nats.Msg {
	return &nats.Msg{
		Subject: storePrefix + strings.TrimPrefix(r.subject, recordPrefix), Data: r.body,
		Header: nats.Header{wire.PreviousHeader: {r.previous}, jetstream.MsgIDHeader: {r.id}},
	}
}

func sizeOf(records []encodedRecord) (size int64) {
	for i := range records {
		size += int64(len(records[i].body))
	}
	return size
}

func (s *publisher) enqueue(records []encodedRecord, done func()) {
	s.backlog.Add(sizeOf(records))
	s.mu.Lock()
	s.queue = append(s.queue, queuedRecords{records, time.Now(), done})
	s.mu.Unlock()
	signal(s.wake)
}

func (s *publisher) lastFault() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.fault
}

func (s *publisher) overflow() error {
	if s.backlog.Load() > maxBacklog {
		return errors.New("too many records wait to be stored for subscribers")
	}
	return nil
}

// close waits for the queue to be stored, unless that fails. The log's next owner then stores it.
func (s *publisher) close(ctx context.Context) {
	drained := make(chan struct{})
	s.enqueue(nil, func() { close(drained) })
	defer func() {
		s.stop()
		<-s.stopped
	}()
	for s.lastFault() == nil && ctx.Err() == nil {
		select {
		case <-drained:
			return
		case <-time.After(batchSpacing):
		}
	}
}

func (s *publisher) run(ctx context.Context) {
	defer close(s.stopped)
	for {
		select {
		case <-s.wake:
		case <-ctx.Done():
			return
		}
		began := time.Now()
		s.mu.Lock()
		queue := s.queue
		s.queue = nil
		s.mu.Unlock()
		var records []encodedRecord
		for _, queued := range queue {
			records = append(records, queued.records...)
		}
		for batch := range slices.Chunk(records, maxBatch) {
			if err := s.storeWithRetry(ctx, batch); err != nil {
				return
			}
		}
		s.backlog.Add(-sizeOf(records))
		for _, queued := range queue {
			for i := 0; i < len(queued.records) && s.observe != nil; i++ {
				s.observe(time.Since(queued.queued))
			}
			queued.done()
		}
		if len(records) >= minBatch && s.batches {
			wait.For(ctx, batchSpacing-time.Since(began))
		}
	}
}

// storeWithRetry retries until the records are stored, and fails only if ctx ends first.
func (s *publisher) storeWithRetry(ctx context.Context, records []encodedRecord) error {
	const retryPause = 100 * time.Millisecond
	if len(records) >= minBatch && s.batches {
		if err := s.storeBatch(ctx, records); err == nil {
			return nil
		}
	}
	// A single duplicate fails a whole batch, so retries go one by one.
	for {
		var err error
		records, err = s.storeSingly(ctx, records)
		if err != nil {
			err = fmt.Errorf("records cannot be published: %w", err)
		}
		s.mu.Lock()
		s.fault = err
		s.mu.Unlock()
		if err == nil || !wait.For(ctx, retryPause) {
			return err
		}
	}
}

func (s *publisher) storeBatch(ctx context.Context, records []encodedRecord) error {
	id := []string{nuid.Next()}
	var msg *nats.Msg
	for i := range records {
		msg = records[i].forStoring()
		msg.Header[batchIDHeader] = id
		msg.Header.Set(batchSequenceHeader, strconv.Itoa(i+1))
		if i < len(records)-1 {
			_ = s.conn.PublishMsg(msg) // The server refuses to commit a batch with a gap.
		}
	}
	msg.Header.Set(batchCommitHeader, "1")
	end, err := put(ctx, s.conn, msg)
	s.advanceEnd(end)
	return err
}

// storeSingly returns the records that may not be stored. Those of one run go one at a time, or a lost
// one would be overtaken.
func (s *publisher) storeSingly(ctx context.Context, records []encodedRecord) (left []encodedRecord, err error) {
	const atOnce = 64
	byRun := map[client.RunID][]encodedRecord{}
	for _, r := range records {
		byRun[r.run] = append(byRun[r.run], r)
	}
	var mu sync.Mutex
	runs, ctx := errgroup.WithContext(ctx)
	runs.SetLimit(atOnce)
	for _, own := range byRun {
		runs.Go(func() error {
			for i := range own {
				end, err := put(ctx, s.conn, own[i].forStoring())
				s.advanceEnd(end)
				if err != nil {
					mu.Lock()
					defer mu.Unlock()
					left = append(left, own[i:]...)
					return err
				}
			}
			return nil
		})
	}
	err = runs.Wait()
	return left, err
}
