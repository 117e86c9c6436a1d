package daemon

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/service/journal"
	"github.com/dispatcher/dispatcher/internal/wire"
	"github.com/dispatcher/dispatcher/plans"
)

const (
	// A finished run stays in memory for linger after a request, and longestVisit in all.
	linger, longestVisit = 2 * time.Second, time.Minute
	// The pause after a failure doubles from firstPause. An outage may end at
	// any time; a damaged journal or a bug will not.
	firstPause, outagePause, faultPause = 10 * time.Millisecond, 250 * time.Millisecond, 30 * time.Second
)

// run is one run id in memory, whether or not such a run was ever started.
type run struct {
	daemon *Daemon
	id     client.RunID
	log    *journal.Log
	mailbox
	// ctx ends when the daemon lets go of the run.
	ctx     context.Context
	release context.CancelFunc
	// allowances are guarded by the table's lock.
	allowances map[plans.Agent]*rate.Limiter
	// shown is the status after the last step, or nil.
	shown atomic.Pointer[client.Status]
	// errands counts the requests being answered on other goroutines.
	errands      atomic.Int32
	adviser      adviser
	truckAdviser truckAdviser

	// The rest belongs to the run's goroutine.

	// tried, unless nil, is closed after the first attempt to resume a run that its log has listed.
	tried chan struct{}
	// resumed is set while the state is what the journal has. It is nil if the run was never started.
	resumed bool
	*state
	// listed is set if the run is in its log and not closed, and unreadable if it is stuck there.
	listed, unreadable bool
	// After a failure the run refuses all until heldUntil.
	heldUntil time.Time
	refusal   *client.Error
	pause     time.Duration
	// At idleUntil a live run may rest. Any other leaves memory then, or longestVisit after liveUntil.
	liveUntil, idleUntil time.Time
	// restsUntil is when a live run that has dropped its state must wake, or zero.
	restsUntil time.Time
	timer      *time.Timer
}

func newRun(d *Daemon, id client.RunID, log *journal.Log) *run {
	r := &run{daemon: d, id: id, log: log, allowances: map[plans.Agent]*rate.Limiter{}, liveUntil: time.Now()}
	r.ctx, r.release = context.WithCancel(context.Background())
	r.adviser.run, r.truckAdviser.run = r, r
	return r
}

// attend serves a request or, given none, looks at the clock.
func (r *run) attend(q *request) {
	switch {
	case r.ctx.Err() != nil:
		r.leave(q)
		return
	case q != nil && q.verb == wire.Cancel && r.unreadable:
		r.abandon(q)
	case time.Now().Before(r.heldUntil), q == nil && r.daemon.config.now().Before(r.restsUntil):
	default:
		if err := guard(func() error { return r.work(q) }); err != nil {
			r.backOff(err)
		}
	}
	if q != nil && !r.resumed {
		q.refuse(r.refusal)
	}
	r.schedule(q != nil)
}

// work resumes the run if it must. After an error, what is in memory may differ from the journal.
func (r *run) work(q *request) (err error) {
	if !r.resumed {
		defer r.markTried()
		if err := r.resume(); err != nil {
			return err
		}
		r.markTried()
		r.setUnreadable(false)
	}
	if q != nil {
		return r.handle(q)
	}
	if r.live() {
		_, err = r.catchUp(false)
	}
	return err
}

func (r *run) live() bool { return r.state != nil && !r.over() }

// schedule sets the timer for whatever is next, or has an idle run leave memory.
func (r *run) schedule(asked bool) {
	now := time.Now()
	var wait time.Duration
	switch {
	case r.live():
		wait, r.liveUntil = r.clock.Instant(r.wake).Sub(r.daemon.config.now()), now
		if asked || r.idleUntil.IsZero() {
			r.idleUntil = now.Add(restAfter)
		}
		if r.mayRest(wait) && now.Before(r.idleUntil) {
			wait = r.idleUntil.Sub(now)
		} else if r.mayRest(wait) {
			r.rest()
		}
	case !r.restsUntil.IsZero():
		wait = r.restsUntil.Sub(r.daemon.config.now())
	case !r.resumed && (r.listed || now.Before(r.heldUntil)):
		wait = r.heldUntil.Sub(now)
	default:
		if r.state != nil && (asked || r.idleUntil.IsZero()) {
			r.idleUntil = now.Add(min(linger, min(longestVisit, r.daemon.config.Retain)-now.Sub(r.liveUntil)))
		}
		if wait = r.idleUntil.Sub(now); wait <= 0 {
			r.daemon.runs.retire(r)
			return
		}
	}
	if r.timer == nil {
		r.timer = time.AfterFunc(wait, r.rouse)
	} else {
		r.timer.Reset(wait)
	}
}

// backOff forgets the state after a failure, and has those who ask meanwhile try again.
func (r *run) backOff(cause error) {
	longest, entry := outagePause, r.daemon.noisy.Warn
	r.state, r.resumed, r.refusal = nil, false, unavailable(cause)
	_, bug := errors.AsType[*panicError](cause)
	switch {
	case r.ctx.Err() != nil, errors.Is(cause, journal.ErrFenced):
		r.refusal, entry = errMoving, r.daemon.noisy.Debug
	case bug, errors.Is(cause, journal.ErrUnreadable):
		longest, entry = faultPause, r.daemon.noisy.Error
		r.refusal = refuse(client.ErrUnavailable, "run %s is held up by a fault; the daemon's log has the details", r.id)
		r.setUnreadable(r.listed)
	}
	entry().Err(cause).Str("run", string(r.id)).Msg("the run is held up")
	r.pause = min(max(2*r.pause, firstPause), longest)
	r.heldUntil = time.Now().Add(r.pause)
}

// abandon gives up a run that cannot be read. No record can say so.
func (r *run) abandon(q *request) {
	status := client.Status{Run: r.id, State: client.Cancelled, Deadline: plans.Forever}
	if err := r.log.Close(r.ctx, status); err != nil {
		q.refuse(unavailable(err))
		return
	}
	r.daemon.log.Warn().Str("run", string(r.id)).Msg("cancelled a run that could not be read")
	r.listed = false
	r.setUnreadable(false)
	r.show(nil)
	answer(q, status, nil)
}

func (r *run) setUnreadable(unreadable bool) {
	if r.unreadable != unreadable {
		if r.unreadable = unreadable; unreadable {
			r.daemon.runs.unreadable.Add(1)
		} else {
			r.daemon.runs.unreadable.Add(-1)
		}
	}
}

func (r *run) markTried() {
	if r.tried != nil {
		close(r.tried)
		r.tried = nil
		r.daemon.runs.loading.Add(-1)
	}
}

// leave is all that a run does once the daemon has let go of it.
func (r *run) leave(q *request) {
	if r.timer != nil {
		r.timer.Stop()
	}
	r.state = nil
	r.rise()
	r.markTried()
	r.setUnreadable(false)
	if r.show(nil); q != nil {
		q.refuse(errMoving)
	}
}

// show lets other goroutines see the run's status.
func (r *run) show(status *client.Status) {
	count := func(s *client.Status) int64 {
		if s == nil || s.State.Over() {
			return 0
		}
		return 1
	}
	r.daemon.runs.live.Add(count(status) - count(r.shown.Swap(status)))
}

// currentStatus may be called on any goroutine.
func (r *run) currentStatus() (client.Status, bool) {
	shown := r.shown.Load()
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
		// No record says that an amendment or another's report has moved a deadline away.
		if status.State == client.Warned && status.Stranded == 0 && advice.asOf == status.LastSeq && advice.deadline > status.Deadline {
			status.State, status.Trouble = client.OnTrack, ""
		}
		status.Deadline = advice.deadline
		noteLate(&status, advice.late)
	}
	return status, true
}
