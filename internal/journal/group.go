package journal

import (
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
	breakEven = 8
	// maxGroup is well within the server's limit on a batch.
	maxGroup = 400
)

// groups commits the records of many runs with one sync. A stream with one
// replica syncs each message apart, which caps it at a few thousand a second,
// but syncs an atomic batch once. With more replicas the server groups by itself.
type groups struct {
	// conn is nil if the stream takes no batches or needs none.
	conn *nats.Conn
	// alone counts the messages that are being stored one at a time.
	alone atomic.Int64

	mu      sync.Mutex
	waiting []*group
	sending bool
}

type group struct {
	messages []*nats.Msg
	// done is closed once ok is known.
	done chan struct{}
	ok   bool
}

// stored stores messages as part of a batch, if the stream is busy enough for
// that to pay. If it returns false, they may or may not be stored.
func (g *groups) stored(messages []*nats.Msg) bool {
	g.mu.Lock()
	if g.conn == nil || len(g.waiting) == 0 && g.alone.Load()+int64(len(messages)) <= breakEven {
		g.mu.Unlock()
		return false
	}
	if len(g.waiting) == 0 || len(g.waiting[len(g.waiting)-1].messages)+len(messages) > maxGroup {
		g.waiting = append(g.waiting, &group{done: make(chan struct{})})
	}
	joined := g.waiting[len(g.waiting)-1]
	joined.messages = append(joined.messages, messages...)
	if !g.sending {
		g.sending = true
		go g.send()
	}
	g.mu.Unlock()
	<-joined.done
	return joined.ok
}

func (g *groups) send() {
	for {
		g.mu.Lock()
		if g.sending = len(g.waiting) > 0; !g.sending {
			g.mu.Unlock()
			return
		}
		next := g.waiting[0]
		g.waiting[0], g.waiting = nil, g.waiting[1:]
		g.mu.Unlock()
		next.ok = g.commit(next.messages)
		close(next.done)
	}
}

func (g *groups) commit(messages []*nats.Msg) bool {
	id := nuid.Next()
	var part *nats.Msg
	for i, msg := range messages {
		if part != nil && g.conn.PublishMsg(part) != nil {
			return false
		}
		part = &nats.Msg{Subject: msg.Subject, Data: msg.Data, Header: maps.Clone(msg.Header)}
		part.Header.Set("Nats-Batch-Id", id)
		part.Header.Set("Nats-Batch-Sequence", strconv.Itoa(i+1))
	}
	part.Header.Set("Nats-Batch-Commit", "1")
	answer, err := g.conn.RequestMsg(part, patience)
	var ack struct {
		Count int                 `json:"count"`
		Error *jetstream.APIError `json:"error"`
	}
	return err == nil && json.Unmarshal(answer.Data, &ack) == nil && ack.Error == nil && ack.Count == len(messages)
}
