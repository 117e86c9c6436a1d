package journal

import (
	"context"
	"encoding/json"
	"maps"
	"strconv"
	"sync"
	"sync/atomic"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nuid"
)

const (
	// breakEven is about how many single writes an atomic batch costs.
	breakEven = 16
	// maxGroup is well within the server's limit on a batch.
	maxGroup = 400
)

// writer stores messages in one stream, and commits those of many runs with one
// sync when it falls behind. A stream with one replica syncs each message apart,
// which caps it at a few thousand a second, but syncs an atomic batch once. With
// more replicas the server groups by itself.
type writer struct {
	store   *Store
	batches bool
	// alone counts the messages that are being stored one at a time.
	alone atomic.Int64

	mu      sync.Mutex
	waiting []*group
	sending bool
}

type group struct {
	messages []*nats.Msg
	// done is closed once end is known.
	done chan struct{}
	// end is the position of the last message, or zero if the batch failed or did not pay.
	end Position
}

func newWriter(store *Store, stream jetstream.Stream) *writer {
	config := stream.CachedInfo().Config
	return &writer{store: store, batches: config.AllowAtomicPublish && config.Replicas == 1}
}

// write stores up to maxGroup messages in order. It returns how many are stored
// for sure, and the position of the last. Each must have an id or a guard, since
// those of a failed batch are sent again.
func (w *writer) write(ctx context.Context, messages ...*nats.Msg) (stored int, end Position, err error) {
	if joined, count := w.join(messages); joined != nil {
		if <-joined.done; joined.end != 0 {
			return len(messages), joined.end - Position(len(joined.messages)-count), nil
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

// join adds messages to the next batch, if the stream is busy, and returns its size with them.
func (w *writer) join(messages []*nats.Msg) (*group, int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.batches || !w.sending && w.alone.Load()+int64(len(messages)) <= breakEven {
		return nil, 0
	}
	if len(w.waiting) == 0 || len(w.waiting[len(w.waiting)-1].messages)+len(messages) > maxGroup {
		w.waiting = append(w.waiting, &group{done: make(chan struct{})})
	}
	joined := w.waiting[len(w.waiting)-1]
	joined.messages = append(joined.messages, messages...)
	if !w.sending {
		w.sending = true
		go w.send()
	}
	return joined, len(joined.messages)
}

func (w *writer) send() {
	for failed := false; ; {
		w.mu.Lock()
		if w.sending = len(w.waiting) > 0; !w.sending {
			w.mu.Unlock()
			return
		}
		next := w.waiting[0]
		w.waiting[0], w.waiting = nil, w.waiting[1:]
		w.mu.Unlock()
		// After a failure, those who waited meanwhile find the cause by themselves.
		if !failed && len(next.messages)+int(w.alone.Load()) > breakEven {
			next.end = w.commit(next.messages)
			failed = next.end == 0
		}
		close(next.done)
	}
}

func (w *writer) commit(messages []*nats.Msg) Position {
	id, conn := nuid.Next(), w.store.conn
	var part *nats.Msg
	for i, msg := range messages {
		if part != nil && conn.PublishMsg(part) != nil {
			return 0
		}
		part = &nats.Msg{Subject: msg.Subject, Data: msg.Data, Header: maps.Clone(msg.Header)}
		part.Header.Set("Nats-Batch-Id", id)
		part.Header.Set("Nats-Batch-Sequence", strconv.Itoa(i+1))
	}
	part.Header.Set("Nats-Batch-Commit", "1")
	answer, err := conn.RequestMsg(part, patience)
	var ack struct {
		End   Position            `json:"seq"`
		Count int                 `json:"count"`
		Error *jetstream.APIError `json:"error"`
	}
	if err != nil || json.Unmarshal(answer.Data, &ack) != nil || ack.Error != nil || ack.Count != len(messages) {
		return 0
	}
	return ack.End
}
