package daemon

import (
	"context"
	"fmt"
	"runtime"
	"runtime/debug"
	"time"
)

// semaphore limits how many do something at once. Waiters are served in order.
type semaphore chan struct{}

func (s semaphore) tryAcquire() bool {
	select {
	case s <- struct{}{}:
		return true
	default:
		return false
	}
}

func (s semaphore) release() { <-s }

// do calls work while it holds the semaphore, unless ctx ends first.
func (s semaphore) do(ctx context.Context, work func() error) error {
	select {
	case s <- struct{}{}:
		defer s.release()
		return work()
	case <-ctx.Done():
		return ctx.Err()
	}
}

// searchPool keeps searches from using every processor, and hard ones from delaying easy ones. Nobody
// knows beforehand which is which, so a search first gets quickLimit in a quick slot, and starts over
// in a slow one if it needs more.
type searchPool struct{ quick, slow semaphore }

const quickLimit = 100 * time.Millisecond

func newSearchPool() searchPool {
	return searchPool{make(semaphore, searchWorkers()), make(semaphore, searchWorkers())}
}

func searchWorkers() int { return max(1, min(runtime.NumCPU(), runtime.GOMAXPROCS(0))/4) }

// search calls work, which must stop when its context ends. limit does not count the wait for a slot.
func (p searchPool) search(ctx context.Context, limit time.Duration, work func(context.Context) error) error {
	if cutShort, err := p.quick.runSearch(ctx, min(quickLimit, limit), work); !cutShort || limit <= quickLimit {
		return err
	}
	return p.searchLong(ctx, limit, work)
}

// searchLong is search without the quick attempt.
func (p searchPool) searchLong(ctx context.Context, limit time.Duration, work func(context.Context) error) error {
	_, err := p.slow.runSearch(ctx, limit, work)
	return err
}

// runSearch calls work on a thread of low priority, and reports whether limit cut it short.
func (s semaphore) runSearch(ctx context.Context, limit time.Duration, work func(context.Context) error) (cutShort bool, err error) {
	err = s.do(ctx, func() error {
		ctx, cancel := context.WithTimeout(ctx, limit)
		defer cancel()
		defer func() { cutShort = ctx.Err() != nil }()
		ended := make(chan error)
		go func() {
			lowerPriority()
			ended <- catchPanic(func() error { return work(ctx) })
		}()
		return <-ended
	})
	return cutShort, err
}

// panicError is a bug met while serving one run, which must not end the others.
type panicError struct{ report string }

func (e *panicError) Error() string { return e.report }

func catchPanic(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = &panicError{fmt.Sprintf("panic: %v\n%s", cause, debug.Stack())}
		}
	}()
	return work()
}
