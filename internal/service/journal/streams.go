package journal

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"hash/fnv"
	"slices"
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
	MembersStream = "DISPATCHER_DAEMONS"
	GrantsStream  = "DISPATCHER_LINKS"
)

const logPrefix = "DISPATCHER_LOG_"

// MaxShards is the most that a journal can have.
const MaxShards = 256

// shardsKey is the key, in the metadata of each log, of the number of shards.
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

// stream is one that only daemons may write to. Its subject is a secret, kept in its configuration,
// since NATS sends the reply to any permitted request to whatever subject the caller names.
type stream struct{ name, subject string }

func (s *Store) openStreams(ctx context.Context, options Options) (err error) {
	options.Shards, err = s.countShards(ctx, options)
	if err != nil {
		return err
	}
	// open sets into to the stream, whose secret subject is followed by rest, and returns its metadata.
	open := func(into *stream, config jetstream.StreamConfig, kind, rest string) (map[string]string, error) {
		config.Subjects = append([]string{"dispatcher." + kind + "." + rand.Text() + rest}, config.Subjects...)
		config.Replicas = options.Replicas
		if config.MaxMsgsPerSubject == 0 {
			config.Discard = jetstream.DiscardNew // A full stream must refuse the new rather than drop the old.
			config.AllowDirect = true
		}
		found, err := s.ensure(ctx, config)
		*into = stream{config.Name, strings.TrimSuffix(found.Subjects[0], rest)}
		return found.Metadata, err
	}
	if _, err := open(&s.members, jetstream.StreamConfig{Name: MembersStream, Subjects: []string{legacyProbe}, MaxMsgsPerSubject: 1}, "daemons", ""); err != nil {
		return err
	}
	if _, err := open(&s.archive, jetstream.StreamConfig{Name: ArchiveStream}, "finished", ".>"); err != nil {
		return err
	}
	if _, err := open(&s.grants, jetstream.StreamConfig{Name: GrantsStream, MaxMsgsPerSubject: 1, MaxAge: LongestGrant}, "links", ".>"); err != nil {
		return err
	}
	for shards := options.Shards; len(s.logs) < shards; {
		name := Shard(len(s.logs)).Stream()
		var log stream
		metadata, err := open(&log, jetstream.StreamConfig{Name: name, Metadata: map[string]string{shardsKey: strconv.Itoa(shards)}}, "log", "")
		if err != nil {
			return err
		}
		own, err := strconv.Atoi(metadata[shardsKey])
		if err != nil || own < 1 || own > MaxShards || own != shards && len(s.logs) > 0 {
			return fmt.Errorf("%w: stream %s is not of this journal", ErrUnreadable, name)
		}
		s.logs = append(s.logs, log)
		shards = own
	}
	return s.ensureLargeBodyBucket(ctx, options.Replicas)
}

// ensure returns the configuration of a stream, which it creates if it is missing.
func (s *Store) ensure(ctx context.Context, config jetstream.StreamConfig) (jetstream.StreamConfig, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*callTimeout)
	defer cancel()
	found, err := s.js.Stream(ctx, config.Name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		found, err = s.js.CreateStream(ctx, config)
		if errors.Is(err, jetstream.ErrStreamNameAlreadyInUse) {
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
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	found, err := s.js.Stream(ctx, name)
	if err != nil {
		return nil, fmt.Errorf("reading %s: %w", name, err)
	}
	return found.CachedInfo(), nil
}

func (s *Store) update(ctx context.Context, config jetstream.StreamConfig) (jetstream.StreamConfig, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*callTimeout)
	defer cancel()
	updated, err := s.js.UpdateStream(ctx, config)
	if err != nil {
		return config, fmt.Errorf("changing stream %s: %w", config.Name, err)
	}
	return updated.CachedInfo().Config, nil
}

func (s *Store) ensureLargeBodyBucket(ctx context.Context, replicas int) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	_, err := s.js.ObjectStore(ctx, wire.LargeBodyBucket)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		_, err = s.js.CreateObjectStore(ctx, jetstream.ObjectStoreConfig{Bucket: wire.LargeBodyBucket, TTL: 2 * time.Minute, Replicas: replicas})
	}
	if err != nil {
		return fmt.Errorf("opening bucket %s: %w", wire.LargeBodyBucket, err)
	}
	return nil
}

// countShards returns how many logs the journal has, or is to get. It refuses one that has
// lost a log, since an empty one in its place would pass for a shard with no runs.
func (s *Store) countShards(ctx context.Context, options Options) (int, error) {
	names, err := s.streamNames(ctx)
	shards, used := options.Shards, false
	for _, name := range names {
		isLog := strings.HasPrefix(name, logPrefix)
		if !isLog && name != ArchiveStream {
			continue
		}
		info, err := s.info(ctx, name)
		if err != nil {
			return 0, err
		}
		used = used || info.State.LastSeq > 0
		if own, err := strconv.Atoi(info.Config.Metadata[shardsKey]); isLog && err == nil {
			shards = min(own, MaxShards)
			if missingLog(names, shards) == "" {
				return shards, nil
			}
		}
	}
	if err != nil || !used || options.ReplaceMissing {
		return shards, err
	}
	// Another daemon may have been creating the logs. It creates all before it writes to any, so look again.
	names, err = s.streamNames(ctx)
	if err == nil && missingLog(names, shards) != "" {
		err = fmt.Errorf("%w: the stream %s is missing. Restore it, or give up its live runs with --replace-missing-logs", ErrUnreadable, missingLog(names, shards))
	}
	return shards, err
}

func missingLog(names []string, shards int) string {
	for shard := range Shard(shards) {
		if !slices.Contains(names, shard.Stream()) {
			return shard.Stream()
		}
	}
	return ""
}

// streamNames is answered by the cluster's leader.
func (s *Store) streamNames(ctx context.Context) (names []string, _ error) {
	ctx, cancel := context.WithTimeout(ctx, 2*callTimeout)
	defer cancel()
	list := s.js.StreamNames(ctx)
	for name := range list.Name() {
		names = append(names, name)
	}
	if err := list.Err(); err != nil {
		return nil, fmt.Errorf("listing the streams: %w", err)
	}
	return names, nil
}
