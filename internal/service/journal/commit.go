package journal

import (
	"context"
	"slices"
	"time"
)

// busySpacing is the least time between the appends of a log at which steps queue. On a quick disk,
// appends would otherwise take all spare processor time.
const busySpacing = 3 * time.Millisecond

// commitLoop commits the waiting frames, one append at a time, so the slower the disk is, the
// more steps share a sync. It returns at the first failure.
func (l *Log) commitLoop(ctx context.Context) error {
	ticker := time.NewTicker(maintenancePeriod)
	defer ticker.Stop()
	for {
		select {
		case <-l.wake:
		case <-ticker.C:
			l.maintain(ctx)
		case <-ctx.Done():
			return ctx.Err()
		}
		group, due := l.nextGroup()
		if !due {
			continue
		}
		began := time.Now()
		if err := l.commit(ctx, group); err != nil {
			l.setFault(err, group...)
			return err
		}
		if len(group) > 1 {
			time.Sleep(busySpacing - time.Since(began))
		}
	}
}

// nextGroup takes the frames of the next append: any rewrites, and as many waiting ones as fit a message.
func (l *Log) nextGroup() (group []*pendingFrame, due bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	group = l.rewrites()
	taken := 0
	for room := l.store.MaxBody() / 2; taken < len(l.waiting) && room > 0; taken++ {
		room -= l.waiting[taken].size()
	}
	group = append(group, l.waiting[:taken]...)
	l.waiting = slices.Delete(l.waiting, 0, taken)
	if len(l.waiting) > 0 {
		signal(l.wake)
	}
	due = len(group) > 0 || l.checkpointDue
	l.checkpointDue = false
	return group, due
}

// size is about what the frame takes in a message.
func (f *frame) size() int {
	const overhead = 32
	size := overhead + len(f.Run) + len(f.Entry) + len(f.Final)
	if h := f.History; h != nil {
		size += len(h.Plan) + len(h.Compiled) + len(h.Tail)
		for _, b := range h.Blocks {
			size += len(b.Data)
		}
	}
	return size
}

// commit appends a group of frames, applies them, and publishes their records. Giving up the shard
// does not interrupt it.
func (l *Log) commit(ctx context.Context, group []*pendingFrame) error {
	frames := make([]frame, len(group))
	var records []encodedRecord
	for i, p := range group {
		frames[i] = p.frame
		records = append(records, p.records...)
	}
	first, last, err := l.write(context.WithoutCancel(ctx), l.checkpoint(), l.end, frames)
	if err != nil {
		return err
	}
	l.store.records.publishLive(records)
	closed := l.applyFrames(frames, first, last)
	l.queueRecords(ctx, first, records, closed)
	for _, p := range group {
		if p.done != nil {
			p.done <- nil
		}
	}
	return nil
}

// write appends frames if the log still ends at after. That condition fences every other writer, and
// this one's own writes that are still in flight.
func (l *Log) write(ctx context.Context, state checkpoint, after Position, frames []frame) (first, last Position, err error) {
	var data []byte
	if len(frames) > 0 {
		data = encodeStored(frames)
	}
	began, room := time.Now(), l.store.MaxBody()
	for part := 0; err == nil && (part == 0 || len(data) > 0); part++ {
		size := min(room, len(data))
		message := encodeStored(envelope{layoutVersion, state, part, size < len(data), data[:size]})
		after, err = l.store.putAfter(ctx, l.stream.subject, message, after)
		if part == 0 {
			first = after
		}
		data = data[size:]
	}
	if appended := l.store.appended; appended != nil && (len(frames) > 0 || err != nil) {
		appended(time.Since(began), err)
	}
	if err == nil {
		l.lastCheckpoint, l.checkpointAt = state, time.Now()
	}
	return first, after, err
}

// checkpoint returns the log's present state, for its next message.
func (l *Log) checkpoint() checkpoint {
	l.mu.Lock()
	defer l.mu.Unlock()
	from, stored := l.end+1, l.end
	if oldest := l.byAge.Front(); oldest != nil {
		from = runAt(oldest).first
	}
	gaps := [3]Position{l.unsent, l.unreadable}
	if len(l.unstored) > 0 {
		gaps[2] = l.unstored[0]
	}
	for _, gap := range gaps {
		if gap != 0 {
			stored = min(stored, gap-1)
		}
	}
	records := l.store.records
	return checkpoint{Epoch: l.epoch, Writer: l.writer, From: from, Stored: records.scoped(stored), Floor: records.scoped(Position(l.floor.Load()))}
}

// applyFrames brings the log's memory up to date with one commit, and returns the runs that it closes.
func (l *Log) applyFrames(frames []frame, first, last Position) (closed []*loggedRun) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for i := range frames {
		f := &frames[i]
		run := l.runs[f.Run]
		wasClosed := run != nil && run.final != nil
		// An Archived frame may be repeated, and must then not remove a new run of the same id.
		if f.Archived && wasClosed || f.History != nil && run != nil {
			l.byAge.Remove(run.age)
			l.liveBytes -= run.size
			delete(l.runs, f.Run)
			run = nil
		}
		offset, size := l.writtenBytes, int64(f.size())
		l.writtenBytes += size
		if f.Archived {
			continue
		}
		if run == nil {
			// Unless f has a history, the run began before the part of the log that was read.
			// A later frame then archives or rewrites it.
			run = &loggedRun{id: f.Run, first: first, offset: offset, history: History{damaged: true}}
			run.age = l.byAge.PushBack(run)
			l.runs[f.Run] = run
		}
		run.apply(f)
		run.last = last
		run.size += size
		l.liveBytes += size
		if run.final != nil && !wasClosed {
			closed = append(closed, run)
		}
	}
	l.end = last
	if len(frames) > 0 {
		l.lastCommit = last
	}
	return closed
}

func (run *loggedRun) apply(f *frame) {
	if f.History != nil {
		run.history = f.History.history()
	}
	if f.Floor != nil {
		run.floor = *f.Floor
	}
	if f.Entry != nil {
		run.history.damaged = run.history.damaged || f.Index != run.history.count
		run.history.add(f.Entry)
	}
	run.wake = f.Wake
	if f.Final != nil {
		run.final = f.Final
	}
}

// queueRecords has the publisher store the records of a commit, and then archives the runs that the commit closed.
func (l *Log) queueRecords(ctx context.Context, first Position, records []encodedRecord, closed []*loggedRun) {
	if len(records)+len(closed) == 0 {
		return
	}
	l.mu.Lock()
	l.unstored = append(l.unstored, first)
	l.mu.Unlock()
	l.store.records.enqueue(records, func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.unstored = l.unstored[1:]
		for _, run := range closed {
			go l.archive(ctx, run.id, run.history, run.final)
		}
	})
}
