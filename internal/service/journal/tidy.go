package journal

import (
	"container/list"
	"context"
	"sync/atomic"
	"time"
)

const (
	tidyPeriod = 250 * time.Millisecond
	// A log may be slack times as long as its runs, and leastSlack in any case. Past that,
	// its oldest runs are written again at the end, up to mostMoved bytes in an append.
	slack, leastSlack, mostMoved = 3, 8 << 20, 64 << 10
	// The start of a log is deleted when purgeBytes of it are dead, or after purgePeriod.
	purgeBytes, purgePeriod = 16 << 20, time.Minute
)

// tidying is what a log remembers of keeping itself short.
type tidying struct {
	// filing is set once the runs that were found closed are on their way to the archive.
	filing bool
	toldAt time.Time
	ticks  int
	// purged is where the stream began after the last purge, which freed up to purgedBytes.
	purged      Position
	purgedBytes int64
	purgedAt    time.Time
	purging     atomic.Bool
}

func keptOf(element *list.Element) *kept {
	k, _ := element.Value.(*kept)
	return k
}

// dead returns how many of the bytes written come before the oldest run.
func (l *Log) dead() int64 {
	if oldest := l.byAge.Front(); oldest != nil {
		return keptOf(oldest).offset
	}
	return l.written
}

// appendMoves appends the histories of the oldest runs, if they keep the log too long. The
// time to resume a shard thus depends on its live runs, and not on how long they have run.
func (l *Log) appendMoves(group []*pending) []*pending {
	moved := 0
	for oldest := l.byAge.Front(); oldest != nil && moved < mostMoved; oldest = oldest.Next() {
		k := keptOf(oldest)
		if l.written-k.offset <= max(leastSlack, slack*l.live) {
			break
		}
		move := &pending{frame: frame{Run: k.id, History: k.history.stored(), Floor: new(k.floor), Wake: k.wake, Final: k.final}}
		group, moved = append(group, move), moved+move.size()
	}
	return group
}

// tidy tells the next owner what has changed in a log that nobody writes to, and deletes its dead start.
func (l *Log) tidy(ctx context.Context) {
	if l.ticks++; l.ticks%4 == 1 {
		l.raiseFloor()
		l.store.measureRoom()
	}
	if own := l.marks(); time.Since(l.toldAt) >= tidyPeriod && l.worthTelling(own) {
		l.mu.Lock()
		l.urgent = true
		l.mu.Unlock()
	}
	from, dead := l.told.From, l.dead()
	if from > l.purged && (dead-l.purgedBytes >= purgeBytes || time.Since(l.purgedAt) >= purgePeriod) && !l.purging.Swap(true) {
		l.purged, l.purgedBytes, l.purgedAt = from, dead, time.Now()
		go func() {
			defer l.purging.Store(false)
			// The last message stays, for its marks.
			_ = l.store.purgeBefore(ctx, l.stream.name, from-1) // The next purge makes up for one that fails.
		}()
	}
}

// worthTelling leaves out what only the last empty message has changed, or there would be no end to them.
func (l *Log) worthTelling(own marks) bool {
	return own.Stored.Stream != l.told.Stored.Stream || own.Stored.Position >= l.lastNews && l.told.Stored.Position < l.lastNews ||
		own.From > l.told.From && l.told.From <= l.lastNews ||
		own.Floor != l.told.Floor && time.Since(l.toldAt) >= l.store.floorPeriod
}

// raiseFloor finds where the records of the runs in the log begin. Those of later runs come after the stream's end.
func (l *Log) raiseFloor() {
	records := l.store.records
	floor := records.end() + 1
	for _, k := range l.runs {
		floor = min(floor, records.resolve(k.floor))
	}
	l.floor.Store(uint64(floor))
}
