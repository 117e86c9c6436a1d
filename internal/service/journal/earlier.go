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
	earlierJournal, earlierIndex, earlierRoster = "DISPATCHER_JOURNAL", "DISPATCHER_INDEX", "DISPATCHER_ROSTER"

	earlierRuns, earlierLive, earlierDone = "dispatcher.journal.run.", "dispatcher.index.live.", "dispatcher.index.done."
	// The roster of daemons now has earlierProbe, so an earlier daemon cannot make its journal again, and exits.
	earlierProbe = "dispatcher.journal.probe"
	frozen       = "dispatcher.journal.frozen"
)

// ErrEarlierRelease refuses to open a journal while a daemon of an earlier release has it.
var ErrEarlierRelease = errors.New("a daemon of an earlier release is serving these runs")

// shutOutEarlierRelease makes sure that an earlier journal takes no more writes.
func (s *Store) shutOutEarlierRelease(ctx context.Context) error {
	info, err := s.info(ctx, earlierJournal)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	last, err := s.lastIfAny(ctx, earlierRoster, "dispatcher.roster")
	if err != nil {
		return err
	}
	var roster Roster
	_ = json.Unmarshal(last.Data, &roster) // One that cannot be read names nobody.
	for _, member := range roster.Members {
		asking, cancel := context.WithTimeout(ctx, patience)
		_, silence := s.conn.RequestWithContext(asking, wire.PeerSubject(member)+"ping", nil)
		if cancel(); silence == nil {
			return fmt.Errorf("%w: %s. The two cannot serve together. Stop every earlier daemon, then start this one, which converts the journal", ErrEarlierRelease, member)
		}
	}
	if info.Config.Subjects[0] == frozen {
		return nil
	}
	// An earlier daemon that is started now deletes the message whose number its probe was given, in another stream.
	info.Config.Subjects, info.Config.DenyDelete, info.Config.DenyPurge = []string{frozen}, true, true
	_, err = s.update(ctx, info.Config)
	return err
}

func (s *Store) lastIfAny(ctx context.Context, stream, subject string) (stored, error) {
	last, err := s.last(ctx, stream, subject)
	if refusal, ok := errors.AsType[*jetstream.APIError](err); ok && refusal.ErrorCode == jetstream.JSErrCodeStreamNotFound {
		return stored{}, nil
	}
	return last, err
}

// Converted reports whether the journal has all the runs that an earlier release left. No
// shard may be served until then. Once it has, this deletes what remains of the earlier streams.
func (s *Store) Converted(ctx context.Context) (bool, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*patience)
	defer cancel()
	// The cluster's leader answers this. Asked for the stream itself, a server that is still starting may deny it.
	if _, err := s.js.StreamNameBySubject(ctx, frozen); !errors.Is(err, jetstream.ErrStreamNotFound) {
		return false, err
	}
	for _, name := range []string{earlierIndex, earlierRoster} {
		_ = s.js.DeleteStream(ctx, name) // Nothing reads one that stays, and the next start tries again.
	}
	return true, nil
}

// Convert copies an earlier journal in one pass, and then deletes it. Until that moment
// nothing else is written, so after a crash it simply starts over. It holds every shard
// under the given epoch, which keeps a second daemon that tries the same apart from it.
func (s *Store) Convert(ctx context.Context, epoch Epoch) (runs int, err error) {
	c := converter{store: s, open: map[client.RunID]*earlierRun{}}
	for shard := range Shard(len(s.logs)) {
		log := s.Hold(shard, epoch)
		if err := log.seize(ctx); err != nil {
			return 0, err
		}
		c.logs = append(c.logs, log)
	}
	// Only now is it sure that nobody has finished before.
	if done, err := s.Converted(ctx); done || err != nil {
		return 0, err
	}
	if err := c.copyRuns(ctx); err != nil {
		return 0, err
	}
	ctx, cancel := context.WithTimeout(ctx, 15*patience)
	defer cancel()
	if err := s.js.DeleteStream(ctx, earlierJournal); err != nil {
		return 0, fmt.Errorf("deleting %s: %w", earlierJournal, err)
	}
	return c.copied, nil
}

type converter struct {
	store *Store
	logs  []*Log
	// done has the index's notes of the finished runs, and open the runs under way in the pass.
	done   map[client.RunID]earlierNote
	open   map[client.RunID]*earlierRun
	copied int
}

type earlierNote struct {
	Status     json.RawMessage `json:"status"`
	JournalEnd Position        `json:"journal_end"`
	RecordsEnd Position        `json:"records_end"`
	filed      time.Time
}

type earlierRun struct {
	history History
	last    Position
	// entry has the parts so far of one that was cut up.
	entry []byte
}

func (c *converter) copyRuns(ctx context.Context) error {
	if err := c.readIndex(ctx); err != nil {
		return err
	}
	info, err := c.store.info(ctx, earlierJournal)
	if err != nil {
		return err
	}
	last, err := c.store.last(ctx, earlierJournal, earlierRuns+"*")
	if err != nil {
		return err
	}
	for msg, err := range c.store.scan(ctx, earlierJournal, earlierRuns+"*", Position(info.State.FirstSeq), last.Position) {
		if err == nil {
			err = c.takeIn(ctx, msg)
		}
		if err != nil {
			return err
		}
	}
	return c.copyOpen(ctx)
}

// readIndex finds the runs that are filed. Any other is live as far as its new owner knows.
func (c *converter) readIndex(ctx context.Context) error {
	c.done = map[client.RunID]earlierNote{}
	last, err := c.store.lastIfAny(ctx, earlierIndex, earlierDone+"*")
	if err != nil {
		return err
	}
	for msg, err := range c.store.scan(ctx, earlierIndex, earlierDone+"*", 1, last.Position) {
		if err != nil {
			return err
		}
		if n := (earlierNote{filed: msg.Time}); json.Unmarshal(msg.Data, &n) == nil {
			c.done[client.RunID(strings.TrimPrefix(msg.Subject, earlierDone))] = n
		}
	}
	return nil
}

func (c *converter) takeIn(ctx context.Context, msg *jetstream.RawStreamMsg) error {
	id := client.RunID(strings.TrimPrefix(msg.Subject, earlierRuns))
	run := c.open[id]
	if run == nil {
		run = new(earlierRun)
		c.open[id] = run
	}
	after := msg.Header.Get("Dispatcher-After")
	if after == "" {
		// No daemon wrote it. It has held the run up, and is no part of it.
		return nil
	}
	run.history.damaged = run.history.damaged || after != strconv.FormatUint(uint64(run.last), 10)
	if run.last = Position(msg.Sequence); msg.Header.Get("Dispatcher-Rest") == "" {
		run.entry = nil
	}
	if run.entry = append(run.entry, msg.Data...); msg.Header.Get("Dispatcher-More") == "" {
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
	return c.store.archiveRun(ctx, note{Run: id, Status: n.Status, Ended: n.filed.UnixMilli(), RecordsEnd: records.here(n.RecordsEnd)}, run.history)
}

// copyOpen writes the runs that were not filed into their logs.
func (c *converter) copyOpen(ctx context.Context) error {
	groups, sizes := make([][]frame, len(c.logs)), make([]int, len(c.logs))
	flush := func(shard Shard) (err error) {
		log := c.logs[shard]
		_, log.end, err = log.write(ctx, log.told, log.end, groups[shard])
		groups[shard], sizes[shard] = nil, 0
		return err
	}
	for id, run := range c.open {
		if run.history.count == 0 {
			continue
		}
		shard, f := c.store.ShardOf(id), frame{Run: id, History: run.history.stored()}
		groups[shard], sizes[shard], c.copied = append(groups[shard], f), sizes[shard]+f.size(), c.copied+1
		if sizes[shard] >= c.store.Room()/2 {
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
