package daemon

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/time/rate"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/service/journal"
	"github.com/dispatcher/dispatcher/plans"
)

const (
	// A finished run stays in memory for finishedIdle after a request, and finishedMax in all.
	finishedIdle, finishedMax = 2 * time.Second, time.Minute
	// The wait after a failure doubles from firstBackoff. Its limit is low for an outage, which
	// may end at any time, and high for a damaged journal or a bug.
	firstBackoff, maxOutageBackoff, maxFaultBackoff = 10 * time.Millisecond, 250 * time.Millisecond, 30 * time.Second
)

// run is one run id in memory, whether or not such a run was ever started.
type run struct {
	daemon *Daemon
	id     client.RunID
	log    *journal.Log
	mailbox
	// ctx ends when the run is removed from the table.
	ctx     context.Context
	release context.CancelFunc
	// limiters has each agent's rate limit. The table's lock guards it.
	limiters map[plans.Agent]*rate.Limiter
	// lastStatus is the status after the last step, or nil.
	lastStatus atomic.Pointer[client.Status]
	// asyncReplies counts the requests being answered on other goroutines.
	asyncReplies atomic.Int32
	adviser      adviser
	truckAdviser truckAdviser

	// The rest belongs to the run's goroutine.

	// loadAttempted, unless nil, is closed after the first attempt to resume the run at a takeover.
	loadAttempted chan struct{}
	// resumed is set while state agrees with the journal. state is nil for a run that was never started.
	resumed bool
	*state
	// inLog is set if the run is in its log and not closed, and unreadable if it then cannot be resumed.
	inLog, unreadable bool
	// After a failure the run answers every request with refusal until retryAt.
	retryAt time.Time
	refusal *client.Error
	backoff time.Duration
	// liveUntil is when the run was last seen live. At idleUntil it may be evicted or, if it is
	// not live, removed from the table.
	liveUntil, idleUntil time.Time
	// evictedUntil is when the next step of an evicted run is due, or zero.
	evictedUntil time.Time
	timer        *time.Timer
}

func newRun(d *Daemon, id client.RunID, log *journal.Log) *run {
	r := &run{daemon: d, id: id, log: log, limiters: map[plans.Agent]*rate.Limiter{}, liveUntil: time.Now()}
	r.ctx, r.release = context.WithCancel(context.Background())
	r.adviser = adviser{run: r, sent: map[plans.Agent]uint64{}}
	r.truckAdviser = truckAdviser{run: r, sent: map[plans.Agent]sentAdvice{}}
	return r
}

func (r *run) isLive() bool { return r.state != nil && !r.over() }

// setTimer arranges the run's next wake-up, or takes an idle run out of memory. asked says
// whether it has just had a request.
func (r *run) setTimer(asked bool) {
	now := time.Now()
	var delay time.Duration
	switch {
	case r.isLive():
		r.liveUntil = now
		if asked || r.idleUntil.IsZero() {
			r.idleUntil = now.Add(evictAfter)
		}
		delay = r.clock.Instant(r.wake).Sub(r.daemon.config.now())
		if r.mayEvict(delay) && now.Before(r.idleUntil) {
			delay = r.idleUntil.Sub(now)
		} else if r.mayEvict(delay) {
			r.evict()
		}
	case !r.evictedUntil.IsZero():
		delay = r.evictedUntil.Sub(r.daemon.config.now())
	case !r.resumed && (r.inLog || now.Before(r.retryAt)):
		delay = r.retryAt.Sub(now)
	default:
		if r.state != nil && (asked || r.idleUntil.IsZero()) {
			r.idleUntil = now.Add(min(finishedIdle, min(finishedMax, r.daemon.config.Retain)-now.Sub(r.liveUntil)))
		}
		delay = r.idleUntil.Sub(now)
		if delay <= 0 {
			r.daemon.runs.removeIfIdle(r)
			return
		}
	}
	if r.timer == nil {
		r.timer = time.AfterFunc(delay, r.wakeUp)
	} else {
		r.timer.Reset(delay)
	}
}

// backOff drops the state after a failure, and sets when to resume from the journal.
func (r *run) backOff(cause error) {
	r.state, r.resumed = nil, false
	r.refusal = unavailable(cause)
	longest, level := maxOutageBackoff, zerolog.WarnLevel
	_, panicked := errors.AsType[*panicError](cause)
	switch {
	case r.ctx.Err() != nil, errors.Is(cause, journal.ErrFenced):
		r.refusal = errMoving
		level = zerolog.DebugLevel
	case panicked, errors.Is(cause, journal.ErrUnreadable):
		longest, level = maxFaultBackoff, zerolog.ErrorLevel
		r.refusal = refuse(client.ErrUnavailable, "run %s is held up by a fault; the daemon's log has the details", r.id)
		r.setUnreadable(r.inLog)
	}
	r.daemon.sampledLog.WithLevel(level).Err(cause).Str("run", string(r.id)).Msg("the run is held up")
	r.backoff = min(max(2*r.backoff, firstBackoff), longest)
	r.retryAt = time.Now().Add(r.backoff)
}

// cancelUnreadable closes a run that cannot be resumed. It gets no done record.
func (r *run) cancelUnreadable(q *request) {
	status := client.Status{Run: r.id, State: client.Cancelled, Deadline: plans.Forever}
	if err := r.log.Close(r.ctx, status); err != nil {
		q.refuse(unavailable(err))
		return
	}
	r.daemon.log.Warn().Str("run", string(r.id)).Msg("cancelled a run that could not be read")
	r.inLog = false
	r.setUnreadable(false)
	r.setStatus(nil)
	q.refuse(reply(q, status))
}

func (r *run) setUnreadable(unreadable bool) {
	r.daemon.runs.unreadable.Add(oneIf(unreadable) - oneIf(r.unreadable))
	r.unreadable = unreadable
}

func oneIf(set bool) int64 {
	if set {
		return 1
	}
	return 0
}

func (r *run) markLoadAttempted() {
	if r.loadAttempted != nil {
		close(r.loadAttempted)
		r.loadAttempted = nil
		r.daemon.runs.loading.Add(-1)
	}
}

// shutDown is all that a run does once it has been removed from the table.
func (r *run) shutDown(q *request) {
	if r.timer != nil {
		r.timer.Stop()
	}
	r.state = nil
	r.clearEviction()
	r.markLoadAttempted()
	r.setUnreadable(false)
	r.setStatus(nil)
	if q != nil {
		q.refuse(errMoving)
	}
}

// setStatus lets other goroutines see the run's status, and keeps the count of live runs.
func (r *run) setStatus(status *client.Status) {
	live := func(s *client.Status) int64 { return oneIf(s != nil && !s.State.Over()) }
	before := r.lastStatus.Swap(status)
	r.daemon.runs.live.Add(live(status) - live(before))
}

// currentStatus may be called on any goroutine.
func (r *run) currentStatus() (client.Status, bool) {
	shown := r.lastStatus.Load()
	if shown == nil {
		return client.Status{}, false
	}
	status := *shown
	if status.State.Over() {
		return status, true
	}
	status.Owner = r.daemon.id
	status.Now = max(status.Now, status.Clock.At(r.daemon.config.now()))
	if advice := r.adviser.latest.Load(); advice != nil {
		// No record withdraws a warning when an amendment or another agent's report postpones its deadline.
		if status.State == client.Warned && status.Stranded == 0 && advice.asOf == status.LastSeq && advice.deadline > status.Deadline {
			status.State, status.Trouble = client.OnTrack, ""
		}
		status.Deadline = advice.deadline
		warnOfLateness(&status, advice.late)
	}
	return status, true
}
