// Package journal keeps all that a daemon must not lose, in JetStream.
//
// The runs are divided among a fixed number of shards. Each shard has a log with one
// owner, who commits the steps of many runs in one append, and has all its live runs in
// memory. A run that is over moves to the archive, so a log stays short and is resumed in
// one pass. Records go to subscribers as soon as the log has them, and are stored for
// those who are away right behind.
package journal

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/dispatcher/dispatcher/internal/wire"
)

// patience is how long one call of JetStream may take.
const patience = 2 * time.Second

// Position is a message's sequence number in its stream. Zero is before the first.
type Position uint64

// ErrFenced refuses a write because somebody else has written since the writer last read.
var ErrFenced = errors.New("another writer came first")

// Store is the streams of one journal. It is safe for concurrent use.
type Store struct {
	conn                    *nats.Conn
	js                      jetstream.JetStream
	logs                    []stream
	archive, roster, grants stream
	records                 *storer
	// retain is how long a finished run is kept, and floorPeriod how often an idle log helps the expiry on.
	retain, floorPeriod time.Duration
	appended            func(time.Duration, error)
	// archiving limits the runs that are being filed at once.
	archiving chan struct{}
	room      atomic.Int64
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
	// Stored, if set, is told how long each record took from the log to the subscribers' stream.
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
	s.measureRoom()
	if err := s.shutOutEarlierRelease(ctx); err != nil {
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

// Room is [wire.Room] as of a moment ago, which spares every step the lock of the connection.
func (s *Store) Room() int { return int(s.room.Load()) }

func (s *Store) measureRoom() { s.room.Store(int64(wire.Room(s.conn))) }

// RecordsFault returns why records cannot be stored for subscribers, or nil.
func (s *Store) RecordsFault() error { return s.records.lastFault() }

// putAfter stores a message if the last on its subject is still at a position. After any
// error but ErrFenced it may or may not be stored, now or later.
func (s *Store) putAfter(ctx context.Context, subject string, data []byte, last Position) (Position, error) {
	guard := nats.Header{jetstream.ExpectedLastSubjSeqHeader: {strconv.FormatUint(uint64(last), 10)}}
	return put(ctx, s.conn, &nats.Msg{Subject: subject, Header: guard, Data: data})
}

func (s *Store) purge(ctx context.Context, name string, options ...jetstream.StreamPurgeOpt) error {
	ctx, cancel := context.WithTimeout(ctx, 15*patience)
	defer cancel()
	handle, err := s.js.Stream(ctx, name)
	if err == nil {
		err = handle.Purge(ctx, options...)
	}
	if err != nil {
		return fmt.Errorf("deleting from %s: %w", name, err)
	}
	return nil
}

// purgeBefore deletes the start of a stream, which frees whole files and reads next to nothing.
func (s *Store) purgeBefore(ctx context.Context, name string, first Position) error {
	if first <= 1 {
		return nil // To the server, that would mean everything.
	}
	return s.purge(ctx, name, jetstream.WithPurgeSequence(uint64(first)))
}

// pause reports whether the time passed before ctx ended.
func pause(ctx context.Context, duration time.Duration) bool {
	select {
	case <-time.After(duration):
		return true
	case <-ctx.Done():
		return false
	}
}

// signal leaves word in a channel with room for one.
func signal(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}
