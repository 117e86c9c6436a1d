package journal

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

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
	// All logs are made before any is written to, so the list is whole by now.
	if names, err = s.streamNames(ctx); err == nil && missingLog(names, shards) != "" {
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
	ctx, cancel := context.WithTimeout(ctx, 2*patience)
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
