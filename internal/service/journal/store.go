// Package journal keeps all that a daemon must not lose, in JetStream.
//
// The runs are divided among a fixed number of shards. Each shard has a [Log]: one stream with
// one owner, who keeps its live runs in memory and commits the steps of many runs in one append.
// A finished run moves to the archive stream, so a log stays short and is read in one pass.
// Records are published as soon as the log has them, and then copied to the records stream for
// subscribers who were away.
package journal

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/dispatcher/dispatcher/internal/wire"
)

// callTimeout is how long one call of JetStream may take.
const callTimeout = 2 * time.Second

// Position is a message's sequence number in its stream. Zero is before the first.
type Position uint64

// ErrFenced refuses a write because somebody else has written since the writer last read.
var ErrFenced = errors.New("another writer came first")

// Store is the streams of one journal. It is safe for concurrent use.
type Store struct {
	conn                     *nats.Conn
	js                       jetstream.JetStream
	logs                     []stream
	archive, members, grants stream
	records                  *publisher
	// retain is how long a finished run is kept. An idle log writes down its records floor, which
	// lets older records expire, once each floorPeriod.
	retain, floorPeriod time.Duration
	appended            func(time.Duration, error)
	// archiving limits the runs that are being archived at once.
	archiving chan struct{}
	maxBody   atomic.Int64
}

// Options say how to open a journal.
type Options struct {
	// Replicas is how many servers keep each stream at least.
	Replicas int
	// Shards is how many a new journal gets. One that exists keeps its own.
	Shards int
	// ReplaceMissing makes a log anew that the journal has lost, and so gives up its runs.
	ReplaceMissing bool
	// Retain is how long a finished run is kept.
	Retain time.Duration
	// Stored, if set, is told how long each record took from the log to the records stream.
	Stored func(time.Duration)
	// Appended, if set, is told how long each append to a log took, and how it ended.
	Appended func(time.Duration, error)
}

// Open creates the streams that are missing. It leaves the settings of the
// others to the operator, but for raising their replicas.
func Open(ctx context.Context, conn *nats.Conn, options Options) (*Store, error) {
	js, err := jetstream.New(conn)
	if err != nil {
		return nil, err
	}
	s := &Store{
		conn: conn, js: js, retain: options.Retain, floorPeriod: min(options.Retain/10, time.Hour), appended: options.Appended, archiving: make(chan struct{}, 4),
	}
	s.refreshMaxBody()
	if err := s.freezeLegacyJournal(ctx); err != nil {
		return nil, err
	}
	if err := s.openStreams(ctx, options); err != nil {
		return nil, err
	}
	return s, s.openRecords(ctx, options)
}

// Close waits until the records that are on their way are stored, or until ctx ends.
func (s *Store) Close(ctx context.Context) { s.records.close(ctx) }

// Shards returns how many the journal has.
func (s *Store) Shards() int { return len(s.logs) }

// MaxBody is a cached [wire.MaxBody], so that a step need not take the connection's lock.
func (s *Store) MaxBody() int { return int(s.maxBody.Load()) }

func (s *Store) refreshMaxBody() { s.maxBody.Store(int64(wire.MaxBody(s.conn))) }

// RecordsFault returns why records cannot be stored for subscribers, or nil.
func (s *Store) RecordsFault() error { return s.records.lastFault() }

// signal wakes the reader of a channel of capacity 1, without blocking.
func signal(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}
