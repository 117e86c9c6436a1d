package journal

import (
	"context"
	"time"
)

// dropOutdated takes out of a restored log the runs that the archive has to their end. A
// backup copies one stream after another, and a run that ended in between is in both.
func (l *Log) dropOutdated(ctx context.Context) error {
	var frames []frame
	for id, k := range l.runs {
		if k.final != nil {
			continue
		}
		n, found, err := l.store.noteOf(ctx, id)
		if err != nil {
			return err
		}
		if !found || n.RecordsEnd.Stream == l.store.records.identity {
			continue
		}
		whole, err := l.store.Archived(ctx, id)
		if err != nil {
			return err
		}
		if origin := whole.origin(); !origin.IsZero() && origin.Equal(k.history.origin()) && whole.count >= k.history.count {
			frames = append(frames, frame{Run: id, Final: n.Status}, frame{Run: id, Filed: true})
		}
	}
	if len(frames) == 0 {
		return nil
	}
	first, last, err := l.write(ctx, l.told, l.end, frames)
	if err == nil {
		l.takeIn(frames, first, last)
	}
	return err
}

// origin tells a run from an earlier one of its id. It is zero if the history cannot be read.
func (h History) origin() (origin time.Time) {
	for entry, err := range h.Entries(0) {
		if err == nil && entry.Head != nil {
			origin = entry.Head.Clock.Origin
		}
		break
	}
	return origin
}
