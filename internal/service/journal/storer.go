package journal

import (
	"context"
	"errors"
	"fmt"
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
	"github.com/dispatcher/dispatcher/internal/wire"
)

const (
	// A stream syncs each message apart. An atomic batch takes four syncs and a store of its
	// own to stage it in, which costs about as much as breakEven single writes.
	breakEven = 16
	// maxBatch is under the server's limit.
	maxBatch = 900
	// linger is the least time between two batches. No order waits for it.
	linger = 25 * time.Millisecond
	// Past maxBacklog bytes of records that cannot be stored, no further step is taken.
	maxBacklog = 64 << 20

	batchIDHeader, batchSequenceHeader, batchCommitHeader = "Nats-Batch-Id", "Nats-Batch-Sequence", "Nats-Batch-Commit"
	// notForStoring, as the expected stream, makes the subscribers' stream pass over a message.
	notForStoring = "none"
)

// storer fills the subscribers' stream behind the logs, with each run's records in order.
type storer struct {
	conn *nats.Conn
	// identity tells the stream from one that it has replaced.
	identity uint64
	batches  bool
	observe  func(time.Duration)
	// known is a position that the stream has reached.
	known   atomic.Uint64
	backlog atomic.Int64
	wake    chan struct{}
	stop    context.CancelFunc
	stopped chan struct{}

	mu    sync.Mutex
	queue []shipment
	fault error
}

// shipment is some records, and what to do once they and all before them are stored.
type shipment struct {
	records []record
	queued  time.Time
	done    func()
}

func newStorer(conn *nats.Conn, identity uint64, end Position, batches bool, observe func(time.Duration)) *storer {
	s := &storer{conn: conn, identity: identity, batches: batches, observe: observe, wake: make(chan struct{}, 1), stopped: make(chan struct{})}
	s.reach(end)
	ctx, stop := context.WithCancel(context.Background())
	s.stop = stop
	go s.run(ctx)
	return s
}

func (s *storer) here(p Position) relative { return relative{Stream: s.identity, Position: p} }

// resolve returns zero for a position that was true of another stream.
func (s *storer) resolve(r relative) Position {
	if r.Stream != s.identity {
		return 0
	}
	return r.Position
}

func (s *storer) end() Position { return Position(s.known.Load()) }

func (s *storer) reach(p Position) {
	for known := s.known.Load(); known < uint64(p) && !s.known.CompareAndSwap(known, uint64(p)); {
		known = s.known.Load()
	}
}

// announce sends records to the subscribers who are listening.
func (s *storer) announce(records []record) {
	for i := range records {
		r := &records[i]
		header := nats.Header{wire.PreviousHeader: {r.previous}, jetstream.MsgIDHeader: {r.id}, jetstream.ExpectedStreamHeader: {notForStoring}}
		_ = s.conn.PublishMsg(&nats.Msg{Subject: r.subject, Header: header, Data: r.body}) // One who misses it catches up.
	}
}

func (r *record) forStoring() *nats.Msg {
	return &nats.Msg{
		Subject: storePrefix + strings.TrimPrefix(r.subject, recordPrefix), Data: r.body,
		Header: nats.Header{wire.PreviousHeader: {r.previous}, jetstream.MsgIDHeader: {r.id}},
	}
}

func sizeOf(records []record) (size int64) {
	for i := range records {
		size += int64(len(records[i].body))
	}
	return size
}

func (s *storer) enqueue(records []record, done func()) {
	s.backlog.Add(sizeOf(records))
	s.mu.Lock()
	s.queue = append(s.queue, shipment{records, time.Now(), done})
	s.mu.Unlock()
	signal(s.wake)
}

func (s *storer) lastFault() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.fault
}

func (s *storer) overflow() error {
	if s.backlog.Load() > maxBacklog {
		return errors.New("too many records wait to be stored for subscribers")
	}
	return nil
}

// close waits for what is queued, unless that cannot be stored. The next owner then sees to it.
func (s *storer) close(ctx context.Context) {
	drained := make(chan struct{})
	s.enqueue(nil, func() { close(drained) })
	for waiting := true; waiting && s.lastFault() == nil; {
		select {
		case <-drained:
			waiting = false
		case <-ctx.Done():
			waiting = false
		case <-time.After(linger):
		}
	}
	s.stop()
	<-s.stopped
}

func (s *storer) run(ctx context.Context) {
	defer close(s.stopped)
	for {
		select {
		case <-s.wake:
		case <-ctx.Done():
			return
		}
		began := time.Now()
		s.mu.Lock()
		shipments := s.queue
		s.queue = nil
		s.mu.Unlock()
		var records []record
		for _, one := range shipments {
			records = append(records, one.records...)
		}
		for rest := records; len(rest) > 0; rest = rest[min(maxBatch, len(rest)):] {
			if !s.insist(ctx, rest[:min(maxBatch, len(rest))]) {
				return
			}
		}
		s.backlog.Add(-sizeOf(records))
		for _, one := range shipments {
			for i := 0; i < len(one.records) && s.observe != nil; i++ {
				s.observe(time.Since(one.queued))
			}
			one.done()
		}
		if len(records) >= breakEven && s.batches {
			pause(ctx, linger-time.Since(began))
		}
	}
}

// insist stores records whatever it takes, unless ctx ends. To send one again is harmless.
func (s *storer) insist(ctx context.Context, records []record) bool {
	const retryPause = 100 * time.Millisecond
	if len(records) >= breakEven && s.batches && s.storeTogether(ctx, records) == nil {
		return true
	}
	// One record that the stream has already fails a whole batch.
	for {
		var err error
		if records, err = s.storeApart(ctx, records); err != nil {
			err = fmt.Errorf("records cannot be published: %w", err)
		}
		s.mu.Lock()
		s.fault = err
		s.mu.Unlock()
		if err == nil || !pause(ctx, retryPause) {
			return err == nil
		}
	}
}

func (s *storer) storeTogether(ctx context.Context, records []record) error {
	id := []string{nuid.Next()}
	for i := range records {
		msg := records[i].forStoring()
		msg.Header[batchIDHeader], msg.Header[batchSequenceHeader] = id, []string{strconv.Itoa(i + 1)}
		if i < len(records)-1 {
			_ = s.conn.PublishMsg(msg) // The server refuses to commit a batch with a gap.
			continue
		}
		msg.Header[batchCommitHeader] = []string{"1"}
		end, err := put(ctx, s.conn, msg)
		s.reach(end)
		return err
	}
	return nil
}

// storeApart returns the records that may not be stored. Those of one run go one at a
// time, or a lost one would be overtaken.
func (s *storer) storeApart(ctx context.Context, records []record) (left []record, err error) {
	const atOnce = 64
	byRun := map[client.RunID][]record{}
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
				if s.reach(end); err != nil {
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
