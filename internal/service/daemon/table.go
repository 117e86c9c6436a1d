package daemon

import (
	"context"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/service/journal"
	"github.com/dispatcher/dispatcher/internal/wait"
	"github.com/dispatcher/dispatcher/internal/wire"
	"github.com/dispatcher/dispatcher/plans"
)

const (
	// coldFactor times the rate limit is how many runs a second may be started,
	// and how many that are not in memory may be looked for.
	coldFactor = 4
	// maxNotLive limits the runs in memory that are not live: finished, unknown or starting.
	maxNotLive = 20_000
	// maxLimiters limits the agents of one run that have a rate limit of their own.
	maxLimiters = 10_000
)

// runTable has the shards that this daemon owns, and those of their runs that are in memory.
type runTable struct {
	daemon    *Daemon
	ownership atomic.Pointer[ownership]
	// live counts the runs that are started and not over, loading those that wait to be
	// resumed, and unreadable those that cannot be.
	live, loading, unreadable atomic.Int64
	// evicted counts the live runs that have no machine.
	evicted atomic.Int64
	// busy counts the goroutines of runs and shards.
	busy atomic.Int64
	// idle hands a run to one of the idleWorkers.
	idle        chan *run
	idleWorkers atomic.Int64

	mu              sync.Mutex
	shards          map[journal.Shard]*ownedShard
	runs            map[client.RunID]*run
	starts, lookups *rate.Limiter
	// open is set from when the journal can be served until the daemon stops.
	open bool
}

func newRunTable(d *Daemon) *runTable {
	cold := coldFactor * d.config.Rate
	t := &runTable{
		daemon: d, shards: map[journal.Shard]*ownedShard{}, runs: map[client.RunID]*run{}, idle: make(chan *run),
		starts: newLimiter(cold), lookups: newLimiter(cold),
	}
	t.ownership.Store(new(ownership))
	return t
}

// newLimiter allows a second's worth of requests at once.
func newLimiter(perSecond float64) *rate.Limiter {
	return rate.NewLimiter(rate.Limit(perSecond), int(min(perSecond, 1e9)))
}

func (t *runTable) remove(r *run) {
	r.release()
	r.wakeUp()
	delete(t.runs, r.id)
}

// deliver puts a request in its run's queue, or says why not.
func (t *runTable) deliver(q *request) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	r := t.runs[q.run]
	if r == nil {
		allowance, log := t.lookups, t.logOf(q.run)
		if q.verb == wire.Start {
			allowance = t.starts
		}
		switch {
		case log == nil:
			return errMoving
		case len(t.runs) >= t.daemon.config.MaxRuns+maxNotLive || !allowance.Allow():
			return refuse(client.ErrBusy, "too many requests for runs that are not live")
		}
		r = newRun(t.daemon, q.run, log)
		t.runs[q.run] = r
	}
	switch {
	case !t.limiterFor(r, q.agent).Allow():
		return refuse(client.ErrBusy, "more than %g requests a second (--rate)", t.daemon.config.Rate)
	case !r.enqueue(q):
		return refuse(client.ErrBusy, "too many requests are waiting for run %s", q.run)
	}
	return nil
}

func (t *runTable) limiterFor(r *run, agent plans.Agent) *rate.Limiter {
	if r.limiters[agent] == nil && len(r.limiters) >= maxLimiters {
		agent = wire.Everyone
	}
	if r.limiters[agent] == nil {
		r.limiters[agent] = newLimiter(t.daemon.config.Rate)
	}
	return r.limiters[agent]
}

// removeIfIdle takes a run out of memory, unless a request has just come for it.
func (t *runTable) removeIfIdle(r *run) {
	t.mu.Lock()
	defer t.mu.Unlock()
	r.mu.Lock()
	idle := len(r.requests) == 0
	r.mu.Unlock()
	if idle && t.runs[r.id] == r {
		t.remove(r)
	}
}

func (t *runTable) all() []*run {
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.AppendSeq(make([]*run, 0, len(t.runs)), maps.Values(t.runs))
}

// statuses sums up the live runs.
func (t *runTable) statuses() []client.Status {
	runs := t.all()
	statuses := make([]client.Status, 0, len(runs))
	for _, r := range runs {
		if status, known := r.currentStatus(); known && !status.State.Over() {
			statuses = append(statuses, status)
		}
	}
	return statuses
}

// wakeAll makes every run look at the clock.
func (t *runTable) wakeAll() {
	for _, r := range t.all() {
		r.wakeUp()
	}
}

// close gives up every shard, and waits until all runs have stopped or ctx ends.
func (t *runTable) close(ctx context.Context) error {
	t.mu.Lock()
	t.open = false
	t.reconcileShards()
	t.mu.Unlock()
	for t.busy.Load() > 0 {
		if !wait.For(ctx, time.Millisecond) {
			return ctx.Err()
		}
	}
	return nil
}
