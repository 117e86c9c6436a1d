package daemon

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/service/journal"
	"github.com/dispatcher/dispatcher/internal/wire"
)

const mailboxSize = 256

// mailbox queues a run's requests. The run has a goroutine only while there is something
// to do, since a hundred thousand sleeping stacks would be most of the memory.
type mailbox struct {
	mu       sync.Mutex
	requests []*request
	// wakeDue is set when the run must look at the clock, and hasWorker while it has a goroutine.
	wakeDue, hasWorker bool
}

// enqueue queues a request, and reports false if too many are waiting.
func (r *run) enqueue(q *request) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.requests) >= mailboxSize {
		return false
	}
	r.requests = append(r.requests, q)
	r.ensureWorker()
	return true
}

// wakeUp makes the run look at the clock.
func (r *run) wakeUp() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.wakeDue = true
	r.ensureWorker()
}

// ensureWorker gives the run a goroutine if it has none. The caller holds the mailbox's lock.
func (r *run) ensureWorker() {
	if !r.hasWorker {
		r.hasWorker = true
		r.daemon.runs.busy.Add(1)
		select {
		case r.daemon.runs.idle <- r:
		default:
			go r.daemon.runs.worker(r)
		}
	}
}

// worker empties a run's mailbox, and then waits for another run unless enough workers are idle.
// A new goroutine would spend a fifth of a step on growing its stack.
func (t *runTable) worker(r *run) {
	const maxIdle = 128
	for {
		for q, more := r.next(); more; q, more = r.next() {
			r.process(q)
		}
		t.busy.Add(-1)
		idle := t.idleWorkers.Add(1)
		if idle > maxIdle {
			t.idleWorkers.Add(-1)
			return
		}
		select {
		case r = <-t.idle:
			t.idleWorkers.Add(-1)
		case <-t.daemon.ctx.Done():
			return
		}
	}
}

// next takes the next request, or nil for a wake-up. A wake-up goes first, so that no flood of
// requests keeps an event from firing. With neither, the run gives up its worker.
func (m *mailbox) next() (q *request, more bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	switch {
	case m.wakeDue:
		m.wakeDue = false
	case len(m.requests) > 0:
		q = m.requests[0]
		m.requests[0] = nil
		m.requests = m.requests[1:]
	default:
		m.requests = nil
		m.hasWorker = false
	}
	return q, m.hasWorker
}

// process deals with one item of the mailbox: a request, or nil for a wake-up.
func (r *run) process(q *request) {
	switch {
	case r.ctx.Err() != nil:
		r.shutDown(q)
		return
	case q != nil && q.verb == wire.Cancel && r.unreadable:
		r.cancelUnreadable(q)
	case time.Now().Before(r.retryAt): // It is backing off.
	case q == nil && r.daemon.config.now().Before(r.evictedUntil): // Nothing is due that is worth loading it for.
	default:
		err := catchPanic(func() error {
			err := r.resume()
			switch {
			case err != nil:
			case q != nil:
				err = r.handleRequest(q)
			case r.isLive():
				_, err = r.takeDueSteps(false)
			}
			return err
		})
		if err != nil {
			r.backOff(err)
		}
	}
	if q != nil && !r.resumed {
		q.refuse(r.refusal)
	}
	r.setTimer(q != nil)
}

// handlers has the handler of each verb for a started run. A handler replies, or returns the refusal.
var handlers = map[wire.Verb]func(*run, *request) error{
	wire.Start:   (*run).handleRepeatedStart,
	wire.Report:  (*run).handleReport,
	wire.Amend:   (*run).handleAmend,
	wire.Cancel:  (*run).handleCancel,
	wire.Status:  (*run).handleStatus,
	wire.Inspect: (*run).handleInspect,
	wire.Plan:    (*run).handlePlan,
	wire.Query:   (*run).handleQuery,
	wire.Advice:  (*run).handleAdvice,
	wire.Records: (*run).handleRecords,
	wire.Export:  (*run).handleExport,
}

// staleRefusals are those that may be wrong if another daemon has taken the run over.
var staleRefusals = map[client.Code]bool{client.ErrNoRun: true, client.ErrInvalid: true, client.ErrForbidden: true, client.ErrInfeasible: true}

// handleRequest calls a request's handler, and sends the refusal if there is one. It fails only
// if the run must be resumed from its journal.
func (r *run) handleRequest(q *request) error {
	err := catchPanic(func() error {
		switch {
		case r.state != nil:
			return handlers[q.verb](r, q)
		case q.verb == wire.Start:
			return r.handleStart(q)
		}
		return refuse(client.ErrNoRun, "there is no run %s", r.id)
	})
	_, diverged := errors.AsType[*divergedError](err)
	_, panicked := errors.AsType[*panicError](err)
	// A daemon that has lost the shard unawares must not refuse for good what the new owner would accept.
	dependsOnState := r.state == nil || q.verb == wire.Report || q.verb == wire.Amend
	if err != nil && !diverged && !panicked && dependsOnState && staleRefusals[refusalOf(err).Code] {
		if doubt := r.log.CheckOwner(r.ctx); doubt != nil {
			err = unavailable(doubt)
		}
	}
	switch {
	case errors.Is(err, journal.ErrFenced), errors.Is(err, context.Canceled):
		q.refuse(errMoving)
	case diverged:
		q.refuse(unavailable(err))
	case err != nil:
		q.refuse(err)
	}
	if diverged || panicked {
		return err
	}
	return r.afterStep()
}
