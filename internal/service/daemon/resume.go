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
)

// resumeFactor times the compile timeout is allowed for a plan that has started before.
const resumeFactor = 10

// resume rebuilds the run from its journal, unless that is done. It leaves the state nil
// if the run was never started.
func (r *run) resume() error {
	if r.resumed {
		return nil
	}
	defer r.markLoadAttempted()
	wasEvicted := !r.evictedUntil.IsZero()
	r.clearEviction()
	history, inLog, err := r.history(r.ctx)
	if err != nil {
		return err
	}
	r.inLog = inLog
	if history.Len() == 0 {
		r.resumed = true
		r.setUnreadable(false)
		return nil
	}
	entries := make([]journal.Entry, 0, history.Len())
	for entry, err := range history.Entries(0) {
		if err != nil {
			return err
		}
		entries = append(entries, entry)
	}
	r.state, err = r.rebuild(entries)
	if err != nil {
		return err
	}
	r.resumed = true
	r.setUnreadable(false)
	r.setStatus(r.status(r.id))
	switch {
	case wasEvicted:
		r.retimed = nil // Their advice went out before.
	case !r.over():
		r.daemon.metrics.RunsResumed.Inc()
		r.adviser.pruning.resumed.Store(r.snapshot())
		r.daemon.sampledLog.Info().Str("run", string(r.id)).Uint64("records", uint64(r.lastSeq())).Msg("resumed")
		r.requestAdvice()
	case inLog:
		return r.finish()
	}
	return nil
}

// history returns the run's entries wherever they are, and whether it is in its log and
// not closed. It may be called on any goroutine.
func (r *run) history(ctx context.Context) (history journal.History, listed bool, err error) {
	history, closed, err := r.log.History(ctx, r.id)
	if err != nil || history.Len() > 0 {
		return history, err == nil && !closed, err
	}
	history, err = r.daemon.store.Archived(ctx, r.id)
	return history, false, err
}

// rebuild makes a run's state from its entries.
func (r *run) rebuild(entries []journal.Entry) (*state, error) {
	head := entries[0].Head
	if head == nil || !(head.Clock.Speed > 0) {
		return nil, fmt.Errorf("%w: it does not begin with a plan and a clock", journal.ErrUnreadable)
	}
	plan, err := r.planIn(head)
	if err != nil {
		return nil, fmt.Errorf("%w: its plan: %w", journal.ErrUnreadable, err)
	}
	s := newState(plan, head.Options, head.Clock, nil)
	// A plan that started once goes on, whatever the verdict on it is today.
	s.options.Force = s.options.Force || !plan.compiled.Feasible()
	began := time.Now()
	if err := s.replay(entries, s.redo); err != nil {
		r.daemon.sampledLog.Warn().Err(err).Str("run", string(r.id)).Msg("this release would have decided otherwise; the records stand")
		s.adopted = true
		if err := s.replay(entries, s.adopt); err != nil {
			return nil, fmt.Errorf("%w: %w", journal.ErrUnreadable, err)
		}
	}
	revised := s.revision.catalog != plan.compiled.Catalog()
	if revised {
		s.roles = s.roles.updatedFor(s.revision.catalog.Compact())
	}
	for _, entry := range entries {
		for _, step := range entry.Steps {
			s.recordStep(step)
		}
		s.version = max(s.version, entry.Version)
		s.entries++
	}
	if revised {
		s.recount()
	}
	s.retimed = s.roles.trucks() // The former owner may not have sent their advice.
	s.wake = max(s.wake, s.now)
	s.stepTime = time.Since(began)
	return s, nil
}

// replay gives the state a new machine, and applies each journalled step to it.
func (s *state) replay(entries []journal.Entry, apply func(journal.Step) error) (err error) {
	s.revision = revision{catalog: s.plan.compiled.Catalog()}
	s.machine, err = dispatch.New(s.plan.compiled, s.options)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		for _, step := range entry.Steps {
			if err := apply(step); err != nil {
				return err
			}
			s.updateRevision(step.Records)
		}
	}
	return nil
}

// redo takes a step again, and checks that it gives the same records.
func (s *state) redo(step journal.Step) error {
	out, err := s.machine.Step(step.Now, step.Input)
	if err != nil {
		return fmt.Errorf("the step at %v: %w", step.Now, err)
	}
	if !slices.EqualFunc(out.Records, step.Records, dispatch.Record.SameDecision) {
		return fmt.Errorf("the step at %v gives other records", step.Now)
	}
	s.wake = out.Wake
	return nil
}

// adopt gives the machine a step's records as they are. It cannot say when to wake, so the next step is due at once.
func (s *state) adopt(step journal.Step) error {
	if err := s.machine.Adopt(step.Now, step.Records); err != nil {
		return fmt.Errorf("the step at %v: %w", step.Now, err)
	}
	s.wake = step.Now
	return nil
}

// planIn loads the compiled file in a journal's head, or else compiles its plan.
func (r *run) planIn(head *journal.Head) (*sharedPlan, error) {
	cache, limit := r.daemon.plans, resumeFactor*r.daemon.config.CompileTimeout
	if len(head.Compiled) > 0 {
		plan, err := cache.loaded(r.ctx, head.Compiled, head.Options.Force, limit)
		if err == nil || errors.Is(err, context.Canceled) {
			return plan, err
		}
		r.daemon.sampledLog.Warn().Err(err).Str("run", string(r.id)).Msg("cannot use the journal's compiled file; compiling its plan")
	}
	plan, err := cache.compiled(r.ctx, head.Plan, head.Options.Force, limit)
	if errors.Is(err, client.ErrUndecided) {
		return cache.compiled(r.ctx, head.Plan, true, 0)
	}
	return plan, err
}
