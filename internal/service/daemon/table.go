package daemon

import (
	"context"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"golang.org/x/time/rate"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/service/journal"
	"github.com/dispatcher/dispatcher/internal/service/membership"
	"github.com/dispatcher/dispatcher/internal/service/wire"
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

// table lists the runs that this daemon has in memory. It lists only runs that
// the roster gives to this daemon.
type table struct {
	daemon *Daemon
	view   atomic.Pointer[journal.Roster]
	// live counts the runs in memory that are started and not over.
	live       atomic.Int64
	goroutines sync.WaitGroup

	mu              sync.Mutex
	runs            map[client.RunID]*run
	starts, lookups *rate.Limiter
	closed          bool
}

func newTable(d *Daemon) *table {
	cold := coldFactor * d.config.Rate
	t := &table{daemon: d, runs: map[client.RunID]*run{}, starts: newAllowance(cold), lookups: newAllowance(cold)}
	t.view.Store(&journal.Roster{})
	return t
}

// newAllowance allows a second's worth of requests at once.
func newAllowance(perSecond float64) *rate.Limiter {
	return rate.NewLimiter(rate.Limit(perSecond), int(min(perSecond, 1e9)))
}

func (t *table) roster() *journal.Roster { return t.view.Load() }

func (t *table) owns(id client.RunID) bool {
	return !t.closed && membership.Owner(t.roster().Members, id) == t.daemon.id
}

// share follows a new roster, and lets go of the runs that are now another's.
func (t *table) share(roster journal.Roster) {
	t.mu.Lock()
	defer t.mu.Unlock()
	// Under a roster that this daemon never saw, any run may have been another's.
	missedOne := roster.Epoch != t.roster().Epoch+1
	for id, r := range t.runs {
		if missedOne || membership.Owner(roster.Members, id) != t.daemon.id {
			t.release(r)
		}
	}
	// Only now: a released run must not write under the new epoch.
	t.view.Store(&roster)
	t.daemon.log.Debug().Uint64("epoch", uint64(roster.Epoch)).Strs("daemons", roster.Members).Msg("roster")
	select {
	case t.daemon.rosterChanged <- struct{}{}:
	default:
	}
}

func (t *table) release(r *run) {
	r.release()
	delete(t.runs, r.id)
}

func (t *table) add(id client.RunID, indexed bool) *run {
	r := newRun(t.daemon, id, indexed)
	t.runs[id] = r
	t.goroutines.Go(r.serve)
	return r
}

// takeUp resumes a run of the index, if it is this daemon's and not in memory.
func (t *table) takeUp(id client.RunID) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.runs[id] == nil && t.owns(id) {
		t.add(id, true)
	}
}

// deliver puts a request in its run's mailbox, or says why not.
func (t *table) deliver(q *request) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	r := t.runs[q.run]
	if r == nil {
		allowance := t.lookups
		if q.verb == wire.Start {
			allowance = t.starts
		}
		switch {
		case !t.owns(q.run):
			return errMoving
		case len(t.runs) >= t.daemon.config.MaxRuns+maxVisitors || !allowance.Allow():
			return refuse(client.ErrBusy, "too many requests for runs that are not live")
		}
		r = t.add(q.run, false)
	}
	if !t.allowance(r, q.agent).Allow() {
		return refuse(client.ErrBusy, "more than %g requests a second (--rate)", t.daemon.config.Rate)
	}
	select {
	case r.mailbox <- q:
		return nil
	default:
		return refuse(client.ErrBusy, "too many requests are waiting for run %s", q.run)
	}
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
func (t *table) retire(r *run) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(r.mailbox) > 0 {
		return false
	}
	if t.runs[r.id] == r {
		t.release(r)
	}
	return true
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
		select {
		case r.mailbox <- nil:
		default:
		}
	}
}

// close lets go of every run, and reports whether all stopped before ctx ended.
func (t *table) close(ctx context.Context) bool {
	t.mu.Lock()
	t.closed = true
	for _, r := range t.runs {
		t.release(r)
	}
	t.mu.Unlock()
	stopped := make(chan struct{})
	go func() {
		t.goroutines.Wait()
		close(stopped)
	}()
	select {
	case <-stopped:
		return true
	case <-ctx.Done():
		return false
	}
}
