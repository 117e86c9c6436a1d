package journal

import (
	"context"
	"time"
)

// busySpacing is the least time between the appends of a log at which steps queue. On a
// quick disk, appends would otherwise take all the processor time that is left.
const busySpacing = 3 * time.Millisecond

// serve commits what is waiting, one append at a time, so that the slower the disk is,
// the more steps share a sync. It returns at the first failure.
func (l *Log) serve(ctx context.Context) error {
	ticker := time.NewTicker(tidyPeriod)
	defer ticker.Stop()
	for {
		select {
		case <-l.wake:
		case <-ticker.C:
			l.tidy(ctx)
		case <-ctx.Done():
			return ctx.Err()
		}
		group, due := l.nextGroup()
		if !due {
			continue
		}
		began := time.Now()
		err := l.commit(ctx, group)
		if err != nil {
			l.setFault(err) // before anyone who is told of it can ask for a history
			l.mu.Lock()
			for _, p := range group {
				if !p.fail(err) {
					l.waiting = append(l.waiting, p)
				}
			}
			l.mu.Unlock()
			return err
		}
		if len(group) > 1 {
			time.Sleep(busySpacing - time.Since(began))
		}
	}
}

// nextGroup takes as much of what is waiting as fits a message, after any runs that move.
func (l *Log) nextGroup() (group []*pending, due bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	group = l.appendMoves(nil)
	taken := 0
	for room := l.store.Room() / 2; taken < len(l.waiting) && room > 0; taken++ {
		room -= l.waiting[taken].size()
	}
	group = append(group, l.waiting[:taken]...)
	rest := copy(l.waiting, l.waiting[taken:])
	clear(l.waiting[rest:])
	if l.waiting = l.waiting[:rest]; rest > 0 {
		signal(l.wake)
	}
	due, l.urgent = len(group) > 0 || l.urgent, false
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

// commit stores a group, takes it in, and sends its records. Letting go of the shard does
// not interrupt it.
func (l *Log) commit(ctx context.Context, group []*pending) error {
	frames := make([]frame, len(group))
	for i, p := range group {
		frames[i] = p.frame
	}
	first, last, err := l.write(context.WithoutCancel(ctx), l.marks(), l.end, frames)
	if err != nil {
		return err
	}
	var records []record
	for _, p := range group {
		records = append(records, p.records...)
	}
	l.store.records.announce(records)
	l.ship(ctx, first, records, l.takeIn(frames, first, last))
	for _, p := range group {
		if p.done != nil {
			p.done <- nil
		}
	}
	return nil
}

// write appends frames if the log still ends at a position. That is the fence against
// every other writer, and against this one's own writes that are still on their way.
func (l *Log) write(ctx context.Context, told marks, after Position, frames []frame) (first, last Position, err error) {
	var data []byte
	if len(frames) > 0 {
		data = encodeStored(frames)
	}
	began, room := time.Now(), l.store.Room()
	for part := 0; err == nil && (part == 0 || len(data) > 0); part++ {
		size := min(room, len(data))
		message := encodeStored(envelope{layoutVersion, told, part, size < len(data), data[:size]})
		if after, err = l.store.putAfter(ctx, l.stream.subject, message, after); part == 0 {
			first = after
		}
		data = data[size:]
	}
	if appended := l.store.appended; appended != nil && (len(frames) > 0 || err != nil) {
		appended(time.Since(began), err)
	}
	if err == nil {
		l.told, l.toldAt = told, time.Now()
	}
	return first, after, err
}

// marks returns what is true of the log so far.
func (l *Log) marks() marks {
	l.mu.Lock()
	defer l.mu.Unlock()
	from, stored := l.end+1, l.end
	if oldest := l.byAge.Front(); oldest != nil {
		from = keptOf(oldest).first
	}
	open := [3]Position{l.unsent, l.unread}
	if len(l.unstored) > 0 {
		open[2] = l.unstored[0]
	}
	for _, open := range open {
		if open != 0 {
			stored = min(stored, open-1)
		}
	}
	records := l.store.records
	return marks{Epoch: l.epoch, Writer: l.writer, From: from, Stored: records.here(stored), Floor: records.here(Position(l.floor.Load()))}
}

// takeIn applies the frames of one commit, and returns the runs that it closes.
func (l *Log) takeIn(frames []frame, first, last Position) (closed []*kept) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for i := range frames {
		f := &frames[i]
		k := l.runs[f.Run]
		wasClosed := k != nil && k.final != nil
		// Word that a run is filed may come twice, and by then be of another with its id.
		if f.Filed && wasClosed || f.History != nil && k != nil {
			l.drop(k)
			k = nil
		}
		size := int64(f.size())
		if l.written += size; f.Filed {
			continue
		}
		if k == nil {
			// With no history, its start is before the part of the log that was read. A later frame files or moves it.
			k = &kept{id: f.Run, first: first, offset: l.written - size, history: History{damaged: true}}
			l.runs[f.Run], k.age = k, l.byAge.PushBack(k)
		}
		k.apply(f)
		k.last, k.size, l.live = last, k.size+size, l.live+size
		if k.final != nil && !wasClosed {
			closed = append(closed, k)
		}
	}
	if l.end = last; len(frames) > 0 {
		l.lastNews = last
	}
	return closed
}

func (k *kept) apply(f *frame) {
	if f.History != nil {
		k.history = f.History.history()
	}
	if f.Floor != nil {
		k.floor = *f.Floor
	}
	if f.Entry != nil {
		k.history.damaged = k.history.damaged || f.Index != k.history.count
		k.history.add(f.Entry)
	}
	if k.wake = f.Wake; f.Final != nil {
		k.final = f.Final
	}
}

func (l *Log) drop(k *kept) {
	l.byAge.Remove(k.age)
	l.live -= k.size
	delete(l.runs, k.id)
}

// ship has the records of a commit stored for subscribers, and then the runs that it closes filed.
func (l *Log) ship(ctx context.Context, first Position, records []record, closed []*kept) {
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
		for _, k := range closed {
			go l.file(ctx, k.id, k.history, k.final)
		}
	})
}
