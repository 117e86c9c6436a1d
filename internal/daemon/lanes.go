package daemon

import (
	"context"
	"fmt"
	"runtime"
	"runtime/debug"
	"time"
)

// slots limits how many do something at once. Waiters are served in order.
type slots chan struct{}

func (s slots) tryTake() bool {
	select {
	case s <- struct{}{}:
		return true
	default:
		return false
	}
}

func (s slots) release() { <-s }

// hold does work in a slot, unless ctx ends before one is free.
func (s slots) hold(ctx context.Context, work func() error) error {
	select {
	case s <- struct{}{}:
		defer s.release()
		return work()
	case <-ctx.Done():
		return ctx.Err()
	}
}

// lanes keep searches from using every processor, and hard ones from holding up
// easy ones. Nobody knows beforehand which is which, so a search gets a short
// trial in the quick lane, and starts over in the slow lane if it needs more.
type lanes struct{ quick, slow slots }

const trial = 100 * time.Millisecond

func newLanes() lanes {
	width := max(1, min(runtime.NumCPU(), runtime.GOMAXPROCS(0))/4)
	return lanes{make(slots, width), make(slots, width)}
}

// search calls work, which must stop when its context ends, and reports whether
// it was hard. A search known to be hard skips the trial. limit does not count
// the wait for a lane.
func (l lanes) search(ctx context.Context, hard bool, limit time.Duration, work func(context.Context) error) (bool, error) {
	attempt := func(lane slots, limit time.Duration) error {
		return lane.hold(ctx, func() error {
			began := time.Now()
			ctx, cancel := context.WithTimeout(ctx, limit)
			defer cancel()
			defer func() { hard = time.Since(began) >= trial }()
			return guard(func() error { return work(ctx) })
		})
	}
	if !hard {
		if err := attempt(l.quick, min(trial, limit)); !hard {
			return false, err
		}
	}
	err := attempt(l.slow, limit)
	return hard, err
}

// panicError is a bug met while serving one run, which must not end the others.
type panicError struct{ report string }

func (e *panicError) Error() string { return e.report }

func guard(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = &panicError{fmt.Sprintf("panic: %v\n%s", cause, debug.Stack())}
		}
	}()
	return work()
}
