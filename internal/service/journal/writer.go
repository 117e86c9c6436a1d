package journal

import (
	"context"
	"encoding/json"
	"maps"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nuid"
)

const (
	// breakEven is about how many single writes an atomic batch costs.
	breakEven = 16
	// maxGroup is under half the server's limit on a batch.
	maxGroup = 400

	batchIDHeader, batchSequenceHeader, batchCommitHeader = "Nats-Batch-Id", "Nats-Batch-Sequence", "Nats-Batch-Commit"
)

// writer stores messages in one stream, and commits those of many runs with one
// sync when it falls behind. A stream with one replica syncs each message apart,
// which caps it at a few thousand a second, but syncs an atomic batch once. With
// more replicas the server groups by itself.
//
// A message joins the open batch at once, so plain subscribers do not wait for
// the commit. The first message after the batch has lingered commits it.
type writer struct {
	store   *Store
	batches bool
	linger  time.Duration
	// backlog is how many messages may wait for their own syncs before batching begins.
	backlog int64
	// alone counts the messages that are being stored one at a time.
	alone atomic.Int64

	mu   sync.Mutex
	open *group
	// committing counts the commits under way. A batch grows while there is one.
	committing int
	// crowded is set if the last batch was worth its cost, and closed is when it was closed.
	crowded bool
	closed  time.Time
}

type group struct {
	id     string
	opened time.Time
	count  int
	last   *nats.Msg
	// closer commits the batch if no message comes to do so.
	closer *time.Timer
	// done is closed once end is known.
	done chan struct{}
	// end is the position of the last message, or zero if the batch failed.
	end Position
}

func newWriter(store *Store, stream jetstream.Stream, backlog int64, linger time.Duration) *writer {
	config := stream.CachedInfo().Config
	return &writer{store: store, batches: config.AllowAtomicPublish && config.Replicas == 1, backlog: backlog, linger: linger}
}

// write stores up to maxGroup messages in order. It returns how many are stored
// for sure, and the position of the last. Each must have an id or a guard, since
// those of a failed batch are sent again.
func (w *writer) write(ctx context.Context, messages ...*nats.Msg) (stored int, end Position, err error) {
	if joined, count := w.join(messages); joined != nil {
		if <-joined.done; joined.end != 0 {
			return len(messages), joined.end - Position(joined.count-count), nil
		}
	}
	w.alone.Add(int64(len(messages)))
	defer w.alone.Add(-int64(len(messages)))
	// One at a time, or a lost one would be overtaken.
	for _, msg := range messages {
		if end, err = w.store.put(ctx, msg); err != nil {
			break
		}
		stored++
	}
	return stored, end, err
}

// join sends messages as part of a batch, if the stream is busy, and returns its size with them.
func (w *writer) join(messages []*nats.Msg) (*group, int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	busy := w.open != nil || w.alone.Load() > w.backlog || w.crowded && (w.committing > 0 || time.Since(w.closed) < w.linger/2)
	if !w.batches || !busy && len(messages) < breakEven {
		return nil, 0
	}
	if w.open == nil {
		g := &group{id: nuid.Next(), opened: time.Now(), done: make(chan struct{})}
		g.closer = time.AfterFunc(2*w.linger, func() { w.closeIdle(g) })
		w.open = g
	}
	g := w.open
	ripe := !busy || time.Since(g.opened) >= w.linger && w.committing == 0 || g.count+len(messages) >= maxGroup
	for i, msg := range messages {
		g.count, g.last = g.count+1, msg
		if part := g.part(g.count); ripe && i == len(messages)-1 {
			w.commit(part, "1")
		} else {
			_ = w.store.conn.PublishMsg(part) // The server refuses to commit a batch with a gap.
		}
	}
	if ripe {
		w.crowded, w.closed = busy && int64(g.count) >= max(breakEven, w.backlog), time.Now()
	}
	return g, g.count
}

// closeIdle commits with a copy of the last message, which the server does not store.
func (w *writer) closeIdle(g *group) {
	w.mu.Lock()
	defer w.mu.Unlock()
	switch {
	case w.open != g:
	case w.committing > 0:
		g.closer.Reset(w.linger)
	default:
		w.crowded = false
		w.commit(g.part(g.count+1), "eob")
	}
}

func (g *group) part(sequence int) *nats.Msg {
	part := &nats.Msg{Subject: g.last.Subject, Data: g.last.Data, Header: maps.Clone(g.last.Header)}
	part.Header.Set(batchIDHeader, g.id)
	part.Header.Set(batchSequenceHeader, strconv.Itoa(sequence))
	return part
}

func (w *writer) commit(part *nats.Msg, how string) {
	g := w.open
	w.open = nil
	w.committing++
	g.closer.Stop()
	part.Header.Set(batchCommitHeader, how)
	go func(count int) {
		defer close(g.done)
		answer, err := w.store.conn.RequestMsg(part, patience)
		w.mu.Lock()
		w.committing--
		w.mu.Unlock()
		var ack struct {
			End   Position            `json:"seq"`
			Count int                 `json:"count"`
			Error *jetstream.APIError `json:"error"`
		}
		if err == nil && json.Unmarshal(answer.Data, &ack) == nil && ack.Error == nil && ack.Count == count {
			g.end = ack.End
		}
	}(g.count)
}
