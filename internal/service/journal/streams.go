package journal

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"hash/fnv"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/wire"
)

// The streams, beside the logs and the records.
const (
	ArchiveStream = "DISPATCHER_FINISHED"
	RosterStream  = "DISPATCHER_DAEMONS"
	GrantsStream  = "DISPATCHER_LINKS"
)

const logPrefix = "DISPATCHER_LOG_"

// MaxShards is the most that a journal can have.
const MaxShards = 256

// shardsKey names, in the metadata of each log, how many there are.
const shardsKey = "dispatcher.shards"

// Shard numbers a share of the runs, from 0.
type Shard int

// Stream returns the name of the shard's log.
func (s Shard) Stream() string { return logPrefix + strconv.Itoa(int(s)) }

// ShardOf returns where a run is kept. Every release must agree on it.
func (s *Store) ShardOf(run client.RunID) Shard {
	hash := fnv.New64a()
	hash.Write([]byte(run))
	// The multiplication spreads the bits of similar names.
	return Shard((hash.Sum64() * 0x9e3779b97f4a7c15 >> 32) % uint64(len(s.logs)))
}

// stream is one that only daemons may write to. NATS sends the answer to a permitted call
// to any subject that the caller names, so its subject is a secret, kept in its configuration.
type stream struct{ name, subject string }

func (s *Store) openStreams(ctx context.Context, options Options) (err error) {
	if options.Shards, err = s.countShards(ctx, options); err != nil {
		return err
	}
	open := func(config jetstream.StreamConfig, kind, rest string) (stream, map[string]string, error) {
		// A full stream must refuse the new rather than drop the old.
		config.Subjects = append([]string{"dispatcher." + kind + "." + rand.Text() + rest}, config.Subjects...)
		if config.Replicas = options.Replicas; config.MaxMsgsPerSubject == 0 {
			config.Discard, config.AllowDirect = jetstream.DiscardNew, true
		}
		found, err := s.ensure(ctx, config)
		if err != nil {
			return stream{}, nil, err
		}
		return stream{config.Name, strings.TrimSuffix(found.Subjects[0], rest)}, found.Metadata, nil
	}
	if s.roster, _, err = open(jetstream.StreamConfig{Name: RosterStream, Subjects: []string{earlierProbe}, MaxMsgsPerSubject: 1}, "daemons", ""); err != nil {
		return err
	}
	if s.archive, _, err = open(jetstream.StreamConfig{Name: ArchiveStream}, "finished", ".>"); err != nil {
		return err
	}
	if s.grants, _, err = open(jetstream.StreamConfig{Name: GrantsStream, MaxMsgsPerSubject: 1, MaxAge: LongestGrant}, "links", ".>"); err != nil {
		return err
	}
	for shards := options.Shards; len(s.logs) < shards; {
		name := Shard(len(s.logs)).Stream()
		log, metadata, err := open(jetstream.StreamConfig{Name: name, Metadata: map[string]string{shardsKey: strconv.Itoa(shards)}}, "log", "")
		if err != nil {
			return err
		}
		own, err := strconv.Atoi(metadata[shardsKey])
		if err != nil || own < 1 || own > MaxShards || own != shards && len(s.logs) > 0 {
			return fmt.Errorf("%w: stream %s is not of this journal", ErrUnreadable, name)
		}
		s.logs, shards = append(s.logs, log), own
	}
	return s.ensureParcels(ctx, options.Replicas)
}

// ensure returns the configuration of a stream, which it creates if it is missing.
func (s *Store) ensure(ctx context.Context, config jetstream.StreamConfig) (jetstream.StreamConfig, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*patience)
	defer cancel()
	found, err := s.js.Stream(ctx, config.Name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		if found, err = s.js.CreateStream(ctx, config); errors.Is(err, jetstream.ErrStreamNameAlreadyInUse) {
			found, err = s.js.Stream(ctx, config.Name) // Another daemon has just made it.
		}
	}
	if err == nil && found.CachedInfo().Config.Replicas < config.Replicas {
		raised := found.CachedInfo().Config
		raised.Replicas = config.Replicas
		found, err = s.js.UpdateStream(ctx, raised)
	}
	if err != nil {
		return config, fmt.Errorf("opening stream %s: %w", config.Name, err)
	}
	return found.CachedInfo().Config, nil
}

// info returns what a stream's leader says of it.
func (s *Store) info(ctx context.Context, name string) (*jetstream.StreamInfo, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	found, err := s.js.Stream(ctx, name)
	if err != nil {
		return nil, fmt.Errorf("reading %s: %w", name, err)
	}
	return found.CachedInfo(), nil
}

func (s *Store) update(ctx context.Context, config jetstream.StreamConfig) (jetstream.StreamConfig, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*patience)
	defer cancel()
	updated, err := s.js.UpdateStream(ctx, config)
	if err != nil {
		return config, fmt.Errorf("changing stream %s: %w", config.Name, err)
	}
	return updated.CachedInfo().Config, nil
}

func (s *Store) ensureParcels(ctx context.Context, replicas int) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	_, err := s.js.ObjectStore(ctx, wire.ParcelBucket)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		_, err = s.js.CreateObjectStore(ctx, jetstream.ObjectStoreConfig{Bucket: wire.ParcelBucket, TTL: 2 * time.Minute, Replicas: replicas})
	}
	if err != nil {
		return fmt.Errorf("opening bucket %s: %w", wire.ParcelBucket, err)
	}
	return nil
}
