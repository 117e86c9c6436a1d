// Package journal keeps all that a daemon must not lose, in JetStream: each
// run's steps, an index of runs, the records for subscribers and the roster of
// daemons.
package journal

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/dispatcher/dispatcher/internal/service/wire"
)

// The streams.
const (
	Stream       = "DISPATCHER_JOURNAL"
	IndexStream  = "DISPATCHER_INDEX"
	RosterStream = "DISPATCHER_ROSTER"
)

// patience is how long one call of JetStream may take.
const patience = 2 * time.Second

const maxWriting = 256

// errSilent spares a write the wait that the one before it has had in vain.
var errSilent = errors.New("JetStream does not answer")

// Position is a message's sequence number in its stream. Zero is before the first.
type Position uint64

// ErrFenced refuses a write because somebody else has written since the writer last read.
var ErrFenced = errors.New("another writer came first")

// Store is safe for concurrent use.
type Store struct {
	conn                    *nats.Conn
	js                      jetstream.JetStream
	journal, index, records jetstream.Stream
	journalFault            atomic.Pointer[error]
	toJournal, toRecords    *writer
	// writing limits the writes under way, and timedOut is when one last got no answer.
	writing  chan struct{}
	timedOut atomic.Pointer[time.Time]
}

// Open creates the streams that are missing. It leaves the settings of the
// others to the operator, but for raising their replicas.
func Open(ctx context.Context, conn *nats.Conn, replicas int) (*Store, error) {
	js, err := jetstream.New(conn)
	if err != nil {
		return nil, err
	}
	s := &Store{conn: conn, js: js, writing: make(chan struct{}, maxWriting)}
	for _, wanted := range []struct {
		handle *jetstream.Stream
		config jetstream.StreamConfig
	}{
		// A full stream must refuse the new rather than drop the old.
		{&s.journal, jetstream.StreamConfig{Name: Stream, Subjects: []string{runPrefix + "*", probeSubject}, AllowDirect: true, AllowAtomicPublish: true, Discard: jetstream.DiscardNew}},
		{&s.records, jetstream.StreamConfig{Name: wire.RecordsStream, Subjects: []string{wire.RecordSubjects}, Duplicates: duplicateWindow, Discard: jetstream.DiscardNew, MaxConsumers: maxWatchers, AllowAtomicPublish: true}},
		{&s.index, jetstream.StreamConfig{Name: IndexStream, Subjects: []string{indexPrefix + ">"}, AllowDirect: true, MaxMsgsPerSubject: 1}},
		{new(jetstream.Stream), jetstream.StreamConfig{Name: RosterStream, Subjects: []string{rosterSubject}, MaxMsgsPerSubject: 1}},
	} {
		wanted.config.Replicas = replicas
		if *wanted.handle, err = ensure(ctx, js, wanted.config); err != nil {
			return nil, fmt.Errorf("opening stream %s: %w", wanted.config.Name, err)
		}
	}
	// Orders wait for the journal, so it batches late and briefly. They do not
	// wait for the records, which batch early and leave the disk to the journal.
	s.toJournal, s.toRecords = newWriter(s, s.journal, 64, 6*time.Millisecond), newWriter(s, s.records, 8, 40*time.Millisecond)
	if err := ensureParcels(ctx, js, replicas); err != nil {
		return nil, fmt.Errorf("opening bucket %s: %w", wire.ParcelBucket, err)
	}
	return s, s.rebuildIndex(ctx)
}

func ensure(ctx context.Context, js jetstream.JetStream, config jetstream.StreamConfig) (jetstream.Stream, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	stream, err := js.Stream(ctx, config.Name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return js.CreateStream(ctx, config)
	}
	if err != nil || stream.CachedInfo().Config.Replicas >= config.Replicas {
		return stream, err
	}
	raised := stream.CachedInfo().Config
	raised.Replicas = config.Replicas
	return js.UpdateStream(ctx, raised)
}

func ensureParcels(ctx context.Context, js jetstream.JetStream, replicas int) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	_, err := js.ObjectStore(ctx, wire.ParcelBucket)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		_, err = js.CreateObjectStore(ctx, jetstream.ObjectStoreConfig{Bucket: wire.ParcelBucket, TTL: 2 * time.Minute, Replicas: replicas})
	}
	return err
}

// put stores a message. After any error but ErrFenced it may or may not be stored.
func (s *Store) put(ctx context.Context, msg *nats.Msg, options ...jetstream.PublishOpt) (Position, error) {
	// Writes wait here, not in the server, where the wait would count against
	// their patience: overload would then pass for an outage and breed recoveries.
	queued := time.Now()
	s.writing <- struct{}{}
	defer func() { <-s.writing }()
	if last := s.timedOut.Load(); last != nil && last.After(queued) {
		return 0, errSilent
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	options = append(options, jetstream.WithRetryAttempts(0))
	for {
		ack, err := s.js.PublishMsg(ctx, msg, options...)
		if err == nil {
			return Position(ack.Sequence), nil
		}
		refusal, _ := errors.AsType[*jetstream.APIError](err)
		switch {
		case errors.Is(err, context.DeadlineExceeded):
			s.timedOut.Store(new(time.Now()))
		case refusal == nil:
		case refusal.ErrorCode == jetstream.JSErrCodeStreamWrongLastSequence:
			return 0, ErrFenced
		case refusal.ErrorCode == jetstream.JSErrCodeStreamWrongLastSequenceConstant:
			// Another write to the subject is being replicated, and may yet fail.
			time.Sleep(2 * time.Millisecond)
			continue
		}
		return 0, err
	}
}

// stored is a message as a stream's leader has it.
type stored struct {
	Position Position  `json:"seq"`
	Data     []byte    `json:"data"`
	Time     time.Time `json:"time"`
}

// last returns the last message on a subject, or a zero one. It asks the
// stream's leader, where the library would settle for a replica that lags.
func (s *Store) last(ctx context.Context, stream, subject string) (stored, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	answer, err := s.conn.RequestWithContext(ctx, jetstream.DefaultAPIPrefix+"STREAM.MSG.GET."+stream, fmt.Appendf(nil, `{"last_by_subj":%q}`, subject))
	if err != nil {
		return stored{}, fmt.Errorf("reading %s: %w", stream, err)
	}
	var reply struct {
		Message stored              `json:"message"`
		Error   *jetstream.APIError `json:"error"`
	}
	if err := json.Unmarshal(answer.Data, &reply); err != nil {
		return stored{}, fmt.Errorf("reading %s: %w", stream, err)
	}
	if reply.Error != nil && reply.Error.ErrorCode != jetstream.JSErrCodeMessageNotFound {
		return stored{}, fmt.Errorf("reading %s: %w", stream, reply.Error)
	}
	return reply.Message, nil
}
