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
	"github.com/dispatcher/dispatcher/internal/wire"
	"github.com/dispatcher/dispatcher/plans"
)

const (
	// coldFactor times the rate limit is how many runs a second may be started,
	// and how many that are not in memory may be looked for.
	coldFactor = 4
	// maxVisitors limits the runs in memory that are not live: finished, unknown or starting.
	maxVisitors = 20_000
	// maxAllowances limits the agents of one run that have a rate limit of their own.
	maxAllowances = 10_000
)

// table lists the shards that the roster gives to this daemon, and those of their runs
// that it has in memory.
type table struct {
	daemon *Daemon
	view   atomic.Pointer[view]
	// live counts the runs that are started and not over, loading those that wait to be
	// resumed, and unreadable those that cannot be.
	live, loading, unreadable atomic.Int64
	// resting counts the live runs that have no machine.
	resting atomic.Int64
	// busy counts the goroutines of runs and shards.
	busy atomic.Int64
	// idle hands a run to one of the idlers, which are goroutines that have served another.
	idle   chan *run
	idlers atomic.Int64

	mu              sync.Mutex
	shards          map[journal.Shard]*holding
	runs            map[client.RunID]*run
	starts, lookups *rate.Limiter
	// open is set from when the journal can be served until the daemon stops.
	open bool
}

func newTable(d *Daemon) *table {
	cold := coldFactor * d.config.Rate
	t := &table{
		daemon: d, shards: map[journal.Shard]*holding{}, runs: map[client.RunID]*run{}, idle: make(chan *run),
		starts: newAllowance(cold), lookups: newAllowance(cold),
	}
	t.view.Store(new(view))
	return t
}

// newAllowance allows a second's worth of requests at once.
func newAllowance(perSecond float64) *rate.Limiter {
	return rate.NewLimiter(rate.Limit(perSecond), int(min(perSecond, 1e9)))
}

func (t *table) release(r *run) {
	r.release()
	r.rouse()
	delete(t.runs, r.id)
}

// deliver puts a request in its run's queue, or says why not.
func (t *table) deliver(q *request) error {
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
		case len(t.runs) >= t.daemon.config.MaxRuns+maxVisitors || !allowance.Allow():
			return refuse(client.ErrBusy, "too many requests for runs that are not live")
		}
		r = newRun(t.daemon, q.run, log)
		t.runs[q.run] = r
	}
	switch {
	case !t.allowance(r, q.agent).Allow():
		return refuse(client.ErrBusy, "more than %g requests a second (--rate)", t.daemon.config.Rate)
	case !r.post(q):
		return refuse(client.ErrBusy, "too many requests are waiting for run %s", q.run)
	}
	return nil
}

func (t *table) allowance(r *run, agent plans.Agent) *rate.Limiter {
	if r.allowances[agent] == nil && len(r.allowances) >= maxAllowances {
		agent = wire.Everyone
	}
	if r.allowances[agent] == nil {
		r.allowances[agent] = newAllowance(t.daemon.config.Rate)
	}
	return r.allowances[agent]
}

// retire takes an idle run out of memory, unless a request has just come for it.
func (t *table) retire(r *run) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !r.asked() && t.runs[r.id] == r {
		t.release(r)
	}
}

func (t *table) all() []*run {
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.AppendSeq(make([]*run, 0, len(t.runs)), maps.Values(t.runs))
}

// statuses sums up the live runs.
func (t *table) statuses() []client.Status {
	runs := t.all()
	statuses := make([]client.Status, 0, len(runs))
	for _, r := range runs {
		if status, known := r.currentStatus(); known && !status.State.Over() {
			statuses = append(statuses, status)
		}
	}
	return statuses
}

// rouse makes every run look at the clock.
func (t *table) rouse() {
	for _, r := range t.all() {
		r.rouse()
	}
}

// close lets go of every shard, and reports whether all stopped before ctx ended.
func (t *table) close(ctx context.Context) bool {
	t.mu.Lock()
	t.open = false
	t.follow()
	t.mu.Unlock()
	for t.busy.Load() > 0 {
		if !sleep(ctx, time.Millisecond) {
			return false
		}
	}
	return true
}
