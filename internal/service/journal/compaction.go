package journal

import (
	"container/list"
	"context"
	"sync/atomic"
	"time"
)

const (
	maintenancePeriod = 250 * time.Millisecond
	// A log may grow to maxGrowth times the size of its runs, and to minLogBytes in any case. Past
	// that, its oldest runs are written again at the end, up to maxRewriteBytes in an append.
	maxGrowth, minLogBytes, maxRewriteBytes = 3, 8 << 20, 64 << 10
	// The start of a log is deleted when purgeBytes of it are dead, or after purgePeriod.
	purgeBytes, purgePeriod = 16 << 20, time.Minute
)

// compaction is the state with which a log keeps its stream short.
type compaction struct {
	// archiving is set once the runs that were closed before the takeover are on their way to the archive.
	archiving    bool
	checkpointAt time.Time
	ticks        int
	// The last purge deleted all before the position purged, which was purgedBytes in all.
	purged      Position
	purgedBytes int64
	purgedAt    time.Time
	purging     atomic.Bool
}

func runAt(element *list.Element) *loggedRun {
	run, _ := element.Value.(*loggedRun)
	return run
}

// deadBytes returns how many of the bytes written come before the oldest run.
func (l *Log) deadBytes() int64 {
	if oldest := l.byAge.Front(); oldest != nil {
		return runAt(oldest).offset
	}
	return l.writtenBytes
}

// rewrites returns frames that write the oldest runs again at the end of a log that has grown too
// long. The time to take a shard over thus depends on the size of its live runs, not on their age.
func (l *Log) rewrites() (frames []*pendingFrame) {
	size := 0
	for oldest := l.byAge.Front(); oldest != nil && size < maxRewriteBytes; oldest = oldest.Next() {
		run := runAt(oldest)
		if l.writtenBytes-run.offset <= max(minLogBytes, maxGrowth*l.liveBytes) {
			break
		}
		f := frame{Run: run.id, History: run.history.stored(), Floor: new(run.floor), Wake: run.wake, Final: run.final}
		frames = append(frames, &pendingFrame{frame: f})
		size += f.size()
	}
	return frames
}

// maintain keeps the checkpoint of an idle log up to date, and purges the log's dead start.
func (l *Log) maintain(ctx context.Context) {
	if l.ticks%4 == 0 {
		l.raiseFloor()
		l.store.refreshMaxBody()
	}
	l.ticks++
	if time.Since(l.checkpointAt) >= maintenancePeriod && l.needsCheckpoint() {
		l.requestCheckpoint()
	}
	from, dead := l.lastCheckpoint.From, l.deadBytes()
	due := dead-l.purgedBytes >= purgeBytes || time.Since(l.purgedAt) >= purgePeriod
	if !due || from <= l.purged || l.purging.Load() {
		return
	}
	l.purging.Store(true)
	l.purged, l.purgedBytes = from, dead
	l.purgedAt = time.Now()
	go func() {
		defer l.purging.Store(false)
		// One message more stays, since it may be the last and hold the checkpoint.
		_ = l.store.purgeBefore(ctx, l.stream.name, from-1) // The next purge makes up for one that fails.
	}()
}

// needsCheckpoint reports whether the last one is out of date. It ignores what only writing that
// one has changed, or each checkpoint would call for another.
func (l *Log) needsCheckpoint() bool {
	now, last := l.checkpoint(), l.lastCheckpoint
	streamReplaced := now.Stored.Stream != last.Stored.Stream
	allStored := now.Stored.Position >= l.lastCommit && last.Stored.Position < l.lastCommit
	startMoved := now.From > last.From && last.From <= l.lastCommit
	floorMoved := now.Floor != last.Floor && time.Since(l.checkpointAt) >= l.store.floorPeriod
	return streamReplaced || allStored || startMoved || floorMoved
}

// raiseFloor works out the records floor anew. Runs that start later have their records after the
// stream's present end.
func (l *Log) raiseFloor() {
	records := l.store.records
	floor := records.end() + 1
	for _, run := range l.runs {
		floor = min(floor, records.resolve(run.floor))
	}
	l.floor.Store(uint64(floor))
}
