package daemon

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/service/journal"
	"github.com/dispatcher/dispatcher/metrics"
	"github.com/dispatcher/dispatcher/plans"
)

// maxQuiet is how many quiet steps may wait for the next entry.
const maxQuiet = 64

// lostError is a failure after which memory may be ahead of the journal. Any
// other error of a step has changed nothing.
type lostError struct{ cause error }

func (e *lostError) Error() string { return e.cause.Error() }
func (e *lostError) Unwrap() error { return e.cause }

// catchUp takes the steps that are due, and returns the run's time. With
// forInput it leaves out a step at that very time, since reports come first.
func (r *run) catchUp(forInput bool) (plans.Time, error) {
	for {
		instant := r.daemon.config.now()
		// The host's clock may be behind that of the run's former owner.
		now := max(r.now, r.clock.At(instant))
		if r.over() || r.wake > now {
			return now, nil
		}
		if err := r.ctx.Err(); err != nil {
			return now, &lostError{err}
		}
		at := max(r.now, r.clock.Stamp(r.wake, instant, r.daemon.config.Tolerance))
		if forInput && at == now {
			return now, nil
		}
		if err := r.step(journal.Step{Now: at}, r.clock.Instant(r.wake), time.Now()); err != nil {
			return now, &lostError{err}
		}
		if err := r.publish(); err != nil {
			return now, &lostError{err}
		}
	}
}

// take steps the machine with a request's input.
func (r *run) take(q *request, now plans.Time, input dispatch.Input, requestID string) error {
	return r.step(journal.Step{Now: now, Input: input, RequestID: requestID}, q.arrived, q.arrived)
}

// step decides and journals. The records then wait in the outbox.
func (r *run) step(step journal.Step, due, began time.Time) error {
	step, err := r.decide(step, began)
	if err != nil {
		return err
	}
	if len(step.Records) == 0 && len(r.quiet) < maxQuiet {
		step.Input = dispatch.Input{} // A report with no record is a repeat.
		r.quiet, r.now = append(r.quiet, step), step.Now
		r.advise()
		return nil
	}
	return r.commit(journal.Entry{Steps: append(r.quiet, step)}, due)
}

func (r *run) decide(step journal.Step, began time.Time) (journal.Step, error) {
	stepping := time.Now()
	out, err := r.machine.Step(step.Now, step.Input)
	if err != nil {
		return step, err
	}
	decided := time.Now()
	r.daemon.metrics.Propagation.Observe(decided.Sub(stepping).Seconds())
	r.daemon.metrics.DecisionLatency.Observe(decided.Sub(began).Seconds())
	step.Records, r.wake = out.Records, max(out.Wake, step.Now+1)
	r.retimed = append(r.retimed, out.Retimed...)
	for _, record := range out.Records {
		// An order that goes out as expected moves no time, but closes a window.
		if record.Type == dispatch.TypeFire && r.roles.onlyDrives(record.Agent) && !slices.Contains(r.retimed, record.Agent) {
			r.retimed = append(r.retimed, record.Agent)
		}
	}
	if former := r.revise(out.Records); former != nil {
		r.followPlan(former)
	}
	return step, nil
}

func (r *run) commit(entry journal.Entry, due time.Time) error {
	after, step := r.end, entry.Steps[len(entry.Steps)-1]
	r.version = max(r.version, journal.VersionOfStep(step, len(r.roles.tours)))
	entry.Version = r.version
	if err := r.write(entry); err != nil {
		return &lostError{err}
	}
	r.quiet, r.pause = nil, 0
	r.note(step, after, due)
	if removesTrucks(step.Input) {
		r.recount()
	}
	r.show(r.status(r.id))
	r.count(step.Records)
	return nil
}

// write appends to the journal. Letting go of the run does not interrupt it.
func (r *run) write(entry journal.Entry) error {
	// In this order, so that the epoch is one under which the run was ours.
	entry.Epoch = r.daemon.runs.roster().Epoch
	if err := r.ctx.Err(); err != nil {
		return err
	}
	began := time.Now()
	end, err := r.daemon.store.Append(context.Background(), r.id, r.end, entry)
	switch {
	case errors.Is(err, journal.ErrFenced):
		r.daemon.metrics.Fenced.Inc()
	case err != nil:
		r.daemon.metrics.JournalErrors.Inc()
	default:
		r.daemon.metrics.JournalAppend.Observe(time.Since(began).Seconds())
		r.end = end
	}
	return err
}

func (r *run) count(records []dispatch.Record) {
	m := r.daemon.metrics
	for _, record := range records {
		switch record.Type {
		case dispatch.TypeFire:
			m.Firings.Inc()
		case dispatch.TypeReport:
			m.Reports.Inc()
			if record.Outcome == plans.Failed {
				m.FailedStops.Inc()
			}
		case dispatch.TypeImplied:
			if record.Corrects == nil {
				m.Implied.Inc()
			}
		case dispatch.TypeWarning:
			m.Warnings.Inc()
		case dispatch.TypeViolation:
			m.Violations.Inc()
		case dispatch.TypeRepair:
			m.Repairs.Inc()
		case dispatch.TypeAmend:
			m.Amendments.Inc()
		case dispatch.TypeHandover:
			// Each truck's record lists all the moves.
			for _, move := range record.Moves {
				if move.To == record.Agent && move.From != "" {
					m.HandedOver.Inc()
				}
			}
		case dispatch.TypeWithdraw:
			m.Withdrawn.Inc()
		case dispatch.TypeDone:
			m.UnservedStops.Add(float64(len(record.Unserved)))
			m.Finished(metrics.Outcome(r.outcome))
		}
	}
}

// publish empties the outbox, in order, and files a run that is over. The run
// takes no further step until then. It fails only if the run is released.
func (r *run) publish() error {
	if r.state == nil || len(r.outbox) == 0 {
		return nil
	}
	began := time.Now()
	records := make([]journal.Outgoing, len(r.outbox))
	for i, out := range r.outbox {
		records[i] = journal.Outgoing{Record: published(out.record, r.id, r.clock), Previous: out.previous}
	}
	for sent := 0; sent < len(records); {
		if err := r.insist(func(ctx context.Context) error {
			stored, err := r.daemon.store.Publish(ctx, records[sent:], r.clock.Origin)
			for range stored {
				r.sent(records[sent].Record, r.outbox[sent].due, began)
				sent++
			}
			return err
		}); err != nil {
			return err
		}
	}
	r.outbox = nil
	return r.settle()
}

// sent accounts for a record that is stored for subscribers.
func (r *run) sent(record client.Record, due, began time.Time) {
	r.daemon.metrics.Publish.Observe(time.Since(began).Seconds())
	if record.Type == dispatch.TypeFire && !due.IsZero() {
		r.daemon.metrics.FiringLateness.Observe(max(0, time.Since(due)).Seconds())
	}
	if tell := r.daemon.config.OnRecord; tell != nil {
		tell(record, r.machine.Catalog().Compact().Starts)
	}
}

// settle follows the last record of a step with advice, or files a run that is over.
func (r *run) settle() error {
	if !r.over() {
		r.advise()
		return nil
	}
	defer r.adviser.pruning.finish(r.ctx, r.snapshot())
	return r.insist(func(ctx context.Context) error { return r.daemon.store.MarkDone(ctx, *r.status(r.id), r.end) })
}

// insist repeats a write that is safe to repeat until it succeeds or the run is released.
func (r *run) insist(write func(context.Context) error) error {
	err := write(context.Background())
	if err == nil {
		return nil
	}
	r.daemon.stuck.Add(1)
	defer r.daemon.stuck.Add(-1)
	for err != nil {
		r.daemon.metrics.JournalErrors.Inc()
		if r.backOff(fmt.Errorf("publishing: %w", err)); r.ctx.Err() != nil {
			return r.ctx.Err()
		}
		err = write(context.Background())
	}
	return nil
}
