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

// occupy does work in a slot, unless ctx ends before one is free.
func (s slots) occupy(ctx context.Context, work func() error) error {
	select {
	case s <- struct{}{}:
		defer s.release()
		return work()
	case <-ctx.Done():
		return ctx.Err()
	}
}

// lanes keep searches from using every processor, and hard ones from delaying
// easy ones. Nobody knows beforehand which is which, so a search gets a short
// trial in the quick lane, and starts over in the slow lane if it needs more.
type lanes struct{ quick, slow slots }

const trial = 100 * time.Millisecond

func newLanes() lanes { return lanes{make(slots, laneWidth()), make(slots, laneWidth())} }

func laneWidth() int { return max(1, min(runtime.NumCPU(), runtime.GOMAXPROCS(0))/4) }

// search calls work, which must stop when its context ends. limit does not
// count the wait for a lane.
func (l lanes) search(ctx context.Context, limit time.Duration, work func(context.Context) error) error {
	if cutShort, err := l.quick.attempt(ctx, min(trial, limit), work); !cutShort || limit <= trial {
		return err
	}
	return l.searchLong(ctx, limit, work)
}

// searchLong is search with no trial.
func (l lanes) searchLong(ctx context.Context, limit time.Duration, work func(context.Context) error) error {
	_, err := l.slow.attempt(ctx, limit, work)
	return err
}

func (s slots) attempt(ctx context.Context, limit time.Duration, work func(context.Context) error) (cutShort bool, err error) {
	err = s.occupy(ctx, func() error {
		ctx, cancel := context.WithTimeout(ctx, limit)
		defer cancel()
		defer func() { cutShort = ctx.Err() != nil }()
		ended := make(chan error)
		go func() {
			stepAside()
			ended <- guard(func() error { return work(ctx) })
		}()
		return <-ended
	})
	return cutShort, err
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
