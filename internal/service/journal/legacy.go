package journal

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/wire"
)

// Earlier releases kept each run on a subject of its own in one stream, with an index of
// the live and the finished ones. Their daemons cannot serve beside these.
const (
	legacyJournal, legacyIndex, legacyMembers = "DISPATCHER_JOURNAL", "DISPATCHER_INDEX", "DISPATCHER_ROSTER"

	legacyRuns, legacyDone = "dispatcher.journal.run.", "dispatcher.index.done."
	// The members stream now holds legacyProbe, so an earlier daemon cannot create its journal again, and exits.
	legacyProbe   = "dispatcher.journal.probe"
	frozenSubject = "dispatcher.journal.frozen"
)

// ErrEarlierRelease refuses to open a journal while a daemon of an earlier release has it.
var ErrEarlierRelease = errors.New("a daemon of an earlier release is serving these runs")

// freezeLegacyJournal makes sure that the journal of an earlier release takes no more writes.
func (s *Store) freezeLegacyJournal(ctx context.Context) error {
	info, err := s.info(ctx, legacyJournal)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	last, err := s.lastIfAny(ctx, legacyMembers, "dispatcher.roster")
	if err != nil {
		return err
	}
	var list MemberList
	_ = json.Unmarshal(last.Data, &list) // One that cannot be read names nobody.
	for _, member := range list.Members {
		asking, cancel := context.WithTimeout(ctx, callTimeout)
		_, silence := s.conn.RequestWithContext(asking, wire.PeerSubject(member)+"ping", nil)
		cancel()
		if silence == nil {
			return fmt.Errorf("%w: %s. The two cannot serve together. Stop every earlier daemon, then start this one, which converts the journal", ErrEarlierRelease, member)
		}
	}
	if info.Config.Subjects[0] == frozenSubject {
		return nil
	}
	// An earlier daemon that starts now has its probe stored in the members stream, and would
	// delete the message of that number from this one.
	info.Config.Subjects = []string{frozenSubject}
	info.Config.DenyDelete, info.Config.DenyPurge = true, true
	_, err = s.update(ctx, info.Config)
	return err
}

// Converted reports whether the journal has all the runs that an earlier release left. No
// shard may be served until then. Once it has, this deletes what remains of the earlier streams.
func (s *Store) Converted(ctx context.Context) (bool, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*callTimeout)
	defer cancel()
	// The cluster's leader answers this. Asked for the stream itself, a server that is still starting may deny it.
	if _, err := s.js.StreamNameBySubject(ctx, frozenSubject); !errors.Is(err, jetstream.ErrStreamNotFound) {
		return false, err
	}
	for _, name := range []string{legacyIndex, legacyMembers} {
		_ = s.js.DeleteStream(ctx, name) // Nothing reads one that stays, and the next start tries again.
	}
	return true, nil
}

// Convert copies an earlier journal in one pass, and then deletes it. Until that moment
// nothing else is written, so after a crash it simply starts over. It holds every shard
// under the given epoch, which keeps a second daemon that tries the same apart from it.
func (s *Store) Convert(ctx context.Context, epoch Epoch) (runs int, err error) {
	c := converter{store: s, open: map[client.RunID]*legacyRun{}}
	for shard := range Shard(len(s.logs)) {
		log := s.NewLog(shard, epoch)
		log.end, err = log.fence(ctx)
		if err != nil {
			return 0, err
		}
		c.logs = append(c.logs, log)
	}
	// Another daemon may have finished the conversion before we held the logs.
	if done, err := s.Converted(ctx); done || err != nil {
		return 0, err
	}
	if err := c.copyRuns(ctx); err != nil {
		return 0, err
	}
	ctx, cancel := context.WithTimeout(ctx, 15*callTimeout)
	defer cancel()
	if err := s.js.DeleteStream(ctx, legacyJournal); err != nil {
		return 0, fmt.Errorf("deleting %s: %w", legacyJournal, err)
	}
	return c.copied, nil
}

type converter struct {
	store *Store
	logs  []*Log
	// done has the index's entries for finished runs, and open the runs that are partly read.
	done   map[client.RunID]legacyIndexEntry
	open   map[client.RunID]*legacyRun
	copied int
}

type legacyIndexEntry struct {
	Status     json.RawMessage `json:"status"`
	JournalEnd Position        `json:"journal_end"`
	RecordsEnd Position        `json:"records_end"`
	ended      time.Time
}

type legacyRun struct {
	history History
	last    Position
	// entry collects the parts of an entry that spans several messages.
	entry []byte
}

func (c *converter) copyRuns(ctx context.Context) error {
	if err := c.readIndex(ctx); err != nil {
		return err
	}
	info, err := c.store.info(ctx, legacyJournal)
	if err != nil {
		return err
	}
	last, err := c.store.last(ctx, legacyJournal, legacyRuns+"*")
	if err != nil {
		return err
	}
	for msg, err := range c.store.scan(ctx, legacyJournal, legacyRuns+"*", Position(info.State.FirstSeq), last.Position) {
		if err == nil {
			err = c.addMessage(ctx, msg)
		}
		if err != nil {
			return err
		}
	}
	return c.copyOpen(ctx)
}

// readIndex finds the finished runs. Any other counts as live.
func (c *converter) readIndex(ctx context.Context) error {
	c.done = map[client.RunID]legacyIndexEntry{}
	last, err := c.store.lastIfAny(ctx, legacyIndex, legacyDone+"*")
	if err != nil {
		return err
	}
	for msg, err := range c.store.scan(ctx, legacyIndex, legacyDone+"*", 1, last.Position) {
		if err != nil {
			return err
		}
		n := legacyIndexEntry{ended: msg.Time}
		if err := json.Unmarshal(msg.Data, &n); err == nil {
			c.done[client.RunID(strings.TrimPrefix(msg.Subject, legacyDone))] = n
		}
	}
	return nil
}

func (c *converter) addMessage(ctx context.Context, msg *jetstream.RawStreamMsg) error {
	id := client.RunID(strings.TrimPrefix(msg.Subject, legacyRuns))
	run := c.open[id]
	if run == nil {
		run = new(legacyRun)
		c.open[id] = run
	}
	after := msg.Header.Get("Dispatcher-After")
	if after == "" {
		return nil // No daemon wrote it.
	}
	run.history.damaged = run.history.damaged || after != strconv.FormatUint(uint64(run.last), 10)
	run.last = Position(msg.Sequence)
	if msg.Header.Get("Dispatcher-Rest") == "" {
		run.entry = nil
	}
	run.entry = append(run.entry, msg.Data...)
	if msg.Header.Get("Dispatcher-More") == "" {
		run.history.add(run.entry)
		run.entry = nil
	}
	n, filed := c.done[id]
	if !filed || n.JournalEnd != run.last {
		return nil
	}
	delete(c.open, id)
	c.copied++
	records := c.store.records
	return c.store.archiveRun(ctx, archivedRun{Run: id, Status: n.Status, Ended: n.ended.UnixMilli(), RecordsEnd: records.scoped(n.RecordsEnd)}, run.history)
}

// copyOpen writes the runs that are not finished into their logs.
func (c *converter) copyOpen(ctx context.Context) error {
	groups, sizes := make([][]frame, len(c.logs)), make([]int, len(c.logs))
	flush := func(shard Shard) (err error) {
		log := c.logs[shard]
		_, log.end, err = log.write(ctx, log.lastCheckpoint, log.end, groups[shard])
		groups[shard], sizes[shard] = nil, 0
		return err
	}
	for id, run := range c.open {
		if run.history.count == 0 {
			continue
		}
		shard, f := c.store.ShardOf(id), frame{Run: id, History: run.history.stored()}
		groups[shard] = append(groups[shard], f)
		sizes[shard] += f.size()
		c.copied++
		if sizes[shard] >= c.store.MaxBody()/2 {
			if err := flush(shard); err != nil {
				return err
			}
		}
	}
	for shard := range Shard(len(c.logs)) {
		if err := flush(shard); err != nil {
			return err
		}
	}
	return nil
}
