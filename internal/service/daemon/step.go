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

// divergedError is a failure after which memory may be ahead of the journal. Any other error of a step
// has changed nothing.
type divergedError struct{ cause error }

func (e *divergedError) Error() string { return e.cause.Error() }
func (e *divergedError) Unwrap() error { return e.cause }

// takeDueSteps takes the steps that are due by the clock, and returns the run's time. With
// forInput it leaves out a step at that very time, since the caller's input must come first.
func (r *run) takeDueSteps(forInput bool) (plans.Time, error) {
	for {
		instant := r.daemon.config.now()
		// The host's clock may be behind that of the run's former owner.
		now := max(r.now, r.clock.At(instant))
		if r.over() || r.wake > now {
			return now, nil
		}
		if err := r.ctx.Err(); err != nil {
			return now, &divergedError{err}
		}
		at := max(r.now, r.clock.Stamp(r.wake, instant, r.daemon.config.Tolerance))
		if forInput && at == now {
			return now, nil
		}
		err := r.applyStep(journal.Step{Now: at}, r.clock.Instant(r.wake), time.Now())
		if err == nil {
			err = r.afterStep()
		}
		if err != nil {
			return now, &divergedError{err}
		}
	}
}

// applyStep steps the machine and journals the result, which publishes its records. The metrics
// measure a firing's lateness from due, and the decision's latency from began.
func (r *run) applyStep(step journal.Step, due, began time.Time) error {
	step, err := r.stepMachine(step, began)
	if err != nil {
		return err
	}
	if len(step.Records) > 0 || len(r.quiet) >= maxQuiet {
		return r.appendEntry(journal.Entry{Steps: append(r.quiet, step)}, due)
	}
	step.Input = dispatch.Input{} // A report with no record is a repeat.
	r.quiet = append(r.quiet, step)
	r.now = step.Now
	r.requestAdvice()
	return nil
}

// stepMachine calls Machine.Step, and returns the step with its records.
func (r *run) stepMachine(step journal.Step, began time.Time) (journal.Step, error) {
	stepping := time.Now()
	out, err := r.machine.Step(step.Now, step.Input)
	if err != nil {
		return step, err
	}
	decided := time.Now()
	r.stepTime += decided.Sub(stepping)
	r.daemon.metrics.Propagation.Observe(decided.Sub(stepping).Seconds())
	r.daemon.metrics.DecisionLatency.Observe(decided.Sub(began).Seconds())
	r.daemon.metrics.CompiledDecisions.Add(float64(out.Decisions.Compiled))
	r.daemon.metrics.SearchedDecisions.Add(float64(out.Decisions.Search))
	r.daemon.metrics.RouteDecisions.Add(float64(out.Decisions.Routes))
	step.Records = out.Records
	r.wake = max(out.Wake, step.Now+1)
	r.retimed = append(r.retimed, out.Retimed...)
	for _, record := range out.Records {
		// An order that goes out on time changes no ETA, but does end a window in its truck's advice.
		if record.Type == dispatch.TypeFire && r.roles.hasOnlyTour(record.Agent) && !slices.Contains(r.retimed, record.Agent) {
			r.retimed = append(r.retimed, record.Agent)
		}
	}
	former := r.updateRevision(out.Records)
	if former != nil {
		r.updateRoles(former)
	}
	return step, nil
}

// appendEntry journals an entry, whose last step was due at an instant, and applies that step to the state.
func (r *run) appendEntry(entry journal.Entry, due time.Time) error {
	step := entry.Steps[len(entry.Steps)-1]
	r.version = max(r.version, journal.VersionOfStep(step, len(r.roles.tours)))
	entry.Version = r.version
	change := journal.Change{Run: r.id, Entry: entry, Index: r.entries, Wake: r.clock.Instant(r.wake), Origin: r.clock.Origin}
	for _, record := range step.Records {
		change.Records = append(change.Records, r.lastFor.Next(record, r.id, r.clock))
	}
	r.inLog = true // Even a write that fails may be stored.
	if err := r.log.Append(r.ctx, change); err != nil {
		return &divergedError{err}
	}
	r.recordStep(step)
	r.entries++
	r.quiet = nil
	r.newRecords = step.Records
	r.backoff = 0
	if amendment := step.Input.Amendment; amendment != nil && len(amendment.RemoveTrucks) > 0 {
		r.recount()
	}
	r.setStatus(r.status(r.id))
	r.countRecords(step.Records, due)
	return nil
}

func (r *run) countRecords(records []dispatch.Record, due time.Time) {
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

// afterStep follows a journalled step's records with advice, or finishes a run that is over.
// It comes after the reply, which need not wait for either.
func (r *run) afterStep() error {
	if r.state == nil || len(r.newRecords) == 0 {
		return nil
	}
	if onRecord := r.daemon.config.OnRecord; onRecord != nil {
		for _, record := range r.newRecords {
			onRecord(journal.Published(record, r.id, r.clock), r.currentPlan().Starts)
		}
	}
	r.newRecords = nil
	if r.over() {
		return r.finish()
	}
	r.requestAdvice()
	return nil
}

// finish closes the run in its log, from which it moves to the archive.
func (r *run) finish() error {
	if err := r.log.Close(r.ctx, *r.status(r.id)); err != nil {
		return err
	}
	r.inLog = false
	r.adviser.pruning.finish(r.ctx, r.snapshot())
	return nil
}
