package daemon

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/service/journal"
	"github.com/dispatcher/dispatcher/plans"
)

const (
	mailboxSize = 256
	// A finished run stays in memory for linger after a request, and longestVisit in all.
	linger, longestVisit = 2 * time.Second, time.Minute
	// The pause after a failure doubles from firstPause. An outage may end at
	// any time; a damaged journal or a bug will not.
	firstPause, outagePause, faultPause = 10 * time.Millisecond, 500 * time.Millisecond, 30 * time.Second
)

// run is one run id in memory, whether or not such a run was ever started.
type run struct {
	daemon *Daemon
	id     client.RunID
	// mailbox queues requests. A nil one only makes the run look at the clock.
	mailbox chan *request
	// ctx ends when the daemon lets go of the run.
	ctx     context.Context
	release context.CancelFunc
	// allowances are guarded by the table's lock.
	allowances map[plans.Agent]*rate.Limiter
	// shown is the status after the last step, or nil.
	shown atomic.Pointer[client.Status]
	// errands limits the requests being answered on other goroutines.
	errands      slots
	adviser      adviser
	truckAdviser truckAdviser

	// The rest belongs to the run's goroutine.

	// indexed is set if the index, not a request, brought the run into memory.
	indexed bool
	// end is where the run's journal ends.
	end journal.Position
	// state is nil if the run was never started, or has to be resumed.
	*state
	pause time.Duration
}

func newRun(d *Daemon, id client.RunID, indexed bool) *run {
	r := &run{
		daemon: d, id: id, indexed: indexed, mailbox: make(chan *request, mailboxSize),
		allowances: map[plans.Agent]*rate.Limiter{}, errands: make(slots, 8),
	}
	r.ctx, r.release = context.WithCancel(context.Background())
	r.adviser.run, r.truckAdviser.run = r, r
	return r
}

// serve is the run's goroutine.
func (r *run) serve() {
	for r.ctx.Err() == nil {
		err := guard(r.attend)
		r.state = nil
		if err != nil && r.ctx.Err() == nil {
			r.backOff(err)
		}
	}
	r.show(nil)
	for len(r.mailbox) > 0 {
		if q := <-r.mailbox; q != nil {
			q.refuse(errMoving)
		}
	}
}

// attend resumes the run and serves it until it is released. After an error,
// what is in memory may differ from the journal.
func (r *run) attend() error {
	if err := r.resume(); err != nil {
		return err
	}
	timer := time.NewTimer(longestVisit)
	defer timer.Stop()
	for liveUntil := time.Now(); ; {
		live := r.state != nil && !r.over()
		switch {
		case live:
			timer.Reset(r.clock.Instant(r.wake).Sub(r.daemon.config.now()))
		case r.state == nil:
			timer.Reset(0)
		default:
			timer.Reset(min(linger, min(longestVisit, r.daemon.config.Retain)-time.Since(liveUntil)))
		}
		var err error
		select {
		case q := <-r.mailbox:
			if q != nil {
				err = r.handle(q)
			}
		case <-timer.C:
			if live {
				_, err = r.catchUp(false)
			} else if r.daemon.runs.retire(r) {
				return nil
			}
		case <-r.ctx.Done():
			return nil
		}
		if err != nil {
			return err
		}
		if live {
			liveUntil = time.Now()
		}
	}
}

// backOff waits after a failure, and tells those who ask meanwhile to try again.
func (r *run) backOff(cause error) {
	longest, refusal, entry := outagePause, unavailable(cause), r.daemon.noisy.Warn
	if _, bug := errors.AsType[*panicError](cause); bug || errors.Is(cause, journal.ErrUnreadable) {
		longest, entry = faultPause, r.daemon.noisy.Error
		refusal = refuse(client.ErrUnavailable, "run %s is held up by a fault; the daemon's log has the details", r.id)
	}
	if errors.Is(cause, journal.ErrFenced) {
		refusal, entry = errMoving, r.daemon.noisy.Debug
	}
	entry().Err(cause).Str("run", string(r.id)).Msg("the run is held up")
	r.pause = min(max(2*r.pause, firstPause), longest)
	for over := time.After(r.pause); ; {
		select {
		case q := <-r.mailbox:
			if q != nil {
				q.refuse(refusal)
			}
		case <-over:
			return
		case <-r.ctx.Done():
			return
		}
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
	}
	return status, true
}
