package journal

import (
	"context"
	"crypto/rand"
	"hash/fnv"
	"slices"
	"strconv"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/wire"
)

const (
	// The stored copy of a record is sent under storePrefix, which the stream maps back to
	// recordPrefix, so that plain subscribers see neither the copy nor its reply subject. The
	// stream also lists the records' own subjects, since clients look it up by them.
	recordPrefix, storePrefix = "dispatch.", "dispatcher.store."
	// duplicateWindow is how long the server knows a record that is sent again.
	// It keeps every id of that long in memory.
	duplicateWindow = time.Minute
	maxWatchers     = 100_000
	// identityKey is the metadata key of a random id that tells the stream from one that it has replaced.
	// A stream of an earlier release has none.
	identityKey = "dispatcher.identity"
	// filledKey is the metadata key of the stream's last position when Refill was done.
	filledKey = "dispatcher.filled"
)

func (s *Store) openRecords(ctx context.Context, options Options) error {
	transform := &jetstream.SubjectTransformConfig{Source: storePrefix + ">", Destination: recordPrefix + ">"}
	config, err := s.ensure(ctx, jetstream.StreamConfig{
		Name: wire.RecordsStream, Subjects: []string{wire.RecordSubjects, storePrefix + "*.*.*"}, SubjectTransform: transform,
		Duplicates: duplicateWindow, Discard: jetstream.DiscardNew, MaxConsumers: maxWatchers, AllowAtomicPublish: true, Replicas: options.Replicas,
		Metadata: map[string]string{identityKey: rand.Text()},
	})
	if err == nil && !slices.Contains(config.Subjects, storePrefix+"*.*.*") {
		config.Subjects = append(config.Subjects, storePrefix+"*.*.*")
		config.SubjectTransform = transform
		config, err = s.update(ctx, config)
	}
	if err != nil {
		return err
	}
	info, err := s.info(ctx, wire.RecordsStream)
	if err != nil {
		return err
	}
	identity := fnv.New64a()
	identity.Write([]byte(config.Metadata[identityKey]))
	s.records = newPublisher(s.conn, identity.Sum64(), Position(info.State.LastSeq), config.AllowAtomicPublish, options.Stored)
	return nil
}

// Refill copies the records of archived runs into a new records stream, so that the logs and the
// archive alone are a backup. Each log's owner does the same for its live runs. It is safe to
// interrupt and to repeat.
func (s *Store) Refill(ctx context.Context) error {
	info, err := s.info(ctx, wire.RecordsStream)
	if err != nil || info.Config.Metadata[filledKey] != "" {
		return err
	}
	for found, err := range s.archivedRuns(ctx, 1) {
		if err == nil && found.RecordsEnd.Stream != s.records.identity {
			err = s.refill(ctx, found.Run)
		}
		if err != nil {
			return err
		}
	}
	info, err = s.info(ctx, wire.RecordsStream)
	if err != nil {
		return err
	}
	info.Config.Metadata[filledKey] = strconv.FormatUint(info.State.LastSeq, 10)
	_, err = s.update(ctx, info.Config)
	return err
}

func (s *Store) refill(ctx context.Context, run client.RunID) error {
	history, err := s.Archived(ctx, run)
	if err != nil {
		return err
	}
	records, _, err := s.unstoredRecords(ctx, run, history)
	if err != nil {
		return err
	}
	stored := make(chan struct{})
	s.records.enqueue(records, func() { close(stored) })
	select {
	case <-stored:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
