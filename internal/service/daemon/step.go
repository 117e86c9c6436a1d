package daemon

import (
	"slices"
	"time"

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
		if err := r.settle(); err != nil {
			return now, &lostError{err}
		}
	}
}

// take steps the machine with a request's input.
func (r *run) take(q *request, now plans.Time, input dispatch.Input, requestID string) error {
	return r.step(journal.Step{Now: now, Input: input, RequestID: requestID}, q.arrived, q.arrived)
}

// step decides and journals. The records go out with that.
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
	r.spent += decided.Sub(stepping)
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

// commit journals an entry, of which the last step was due at an instant.
func (r *run) commit(entry journal.Entry, due time.Time) error {
	step := entry.Steps[len(entry.Steps)-1]
	r.version = max(r.version, journal.VersionOfStep(step, len(r.roles.tours)))
	entry.Version = r.version
	change := journal.Change{Run: r.id, Entry: entry, Index: r.entries, Wake: r.clock.Instant(r.wake), Origin: r.clock.Origin}
	for _, record := range step.Records {
		change.Records = append(change.Records, r.lastFor.Dress(record, r.id, r.clock))
	}
	r.listed = true // Even a write that fails may be stored.
	if err := r.log.Append(r.ctx, change); err != nil {
		return &lostError{err}
	}
	r.note(step)
	r.quiet, r.pause, r.fresh, r.entries = nil, 0, step.Records, r.entries+1
	if removesTrucks(step.Input) {
		r.recount()
	}
	r.show(r.status(r.id))
	r.count(step.Records, due)
	return nil
}

func (r *run) count(records []dispatch.Record, due time.Time) {
	m := r.daemon.metrics
	for _, record := range records {
		switch record.Type {
		case dispatch.TypeFire:
			m.Firings.Inc()
			m.FiringLateness.Observe(max(0, time.Since(due)).Seconds())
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

// settle follows the records of a step with advice, or closes a run that is over.
func (r *run) settle() error {
	if r.state == nil || len(r.fresh) == 0 {
		return nil
	}
	for i := 0; i < len(r.fresh) && r.daemon.config.OnRecord != nil; i++ {
		r.daemon.config.OnRecord(journal.Published(r.fresh[i], r.id, r.clock), r.machine.Catalog().Compact().Starts)
	}
	if r.fresh = nil; r.over() {
		return r.close()
	}
	r.advise()
	return nil
}

func (r *run) close() error {
	if err := r.log.Close(r.ctx, *r.status(r.id)); err != nil {
		return err
	}
	r.listed = false
	r.adviser.pruning.finish(r.ctx, r.snapshot())
	return nil
}
