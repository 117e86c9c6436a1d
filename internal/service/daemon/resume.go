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

// resume rebuilds the run from its journal. It leaves the state nil if the run was never started.
func (r *run) resume() error {
	rested := r.rise()
	history, listed, err := r.history(r.ctx)
	if err != nil {
		return err
	}
	if r.listed = listed; history.Len() == 0 {
		r.resumed = true
		return nil
	}
	entries := make([]journal.Entry, 0, history.Len())
	for entry, err := range history.Entries(0) {
		if err != nil {
			return err
		}
		entries = append(entries, entry)
	}
	if r.state, err = r.rebuild(entries); err != nil {
		return err
	}
	r.resumed = true
	r.show(r.status(r.id))
	switch {
	case rested:
		r.retimed = nil
	case !r.over():
		r.daemon.metrics.RunsResumed.Inc()
		r.adviser.pruning.resumed.Store(r.snapshot())
		r.daemon.noisy.Info().Str("run", string(r.id)).Uint64("records", uint64(r.lastSeq())).Msg("resumed")
		r.advise()
	case listed:
		return r.close()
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
	defer func(began time.Time) { s.spent = time.Since(began) }(time.Now())
	if err := s.redo(entries); err != nil {
		r.daemon.noisy.Warn().Err(err).Str("run", string(r.id)).Msg("this release would have decided otherwise; the records stand")
		if err := s.adopt(entries); err != nil {
			return nil, fmt.Errorf("%w: %w", journal.ErrUnreadable, err)
		}
	}
	revised := s.revision.catalog != plan.compiled.Catalog()
	if revised {
		s.roles = s.roles.in(s.revision.catalog.Compact())
	}
	for _, entry := range entries {
		for _, step := range entry.Steps {
			s.note(step)
		}
		s.version, s.entries = max(s.version, entry.Version), s.entries+1
	}
	if revised {
		s.recount()
	}
	// The former owner may not have got to their advice.
	s.retimed = s.roles.trucks()
	s.wake = max(s.wake, s.now)
	return s, nil
}

// planIn loads the compiled file in a journal's head, or else compiles its plan.
func (r *run) planIn(head *journal.Head) (*sharedPlan, error) {
	library, limit := r.daemon.library, resumeFactor*r.daemon.config.CompileTimeout
	if len(head.Compiled) > 0 {
		plan, err := library.loaded(r.ctx, head.Compiled, head.Options.Force, limit)
		if err == nil || errors.Is(err, context.Canceled) {
			return plan, err
		}
		r.daemon.noisy.Warn().Err(err).Str("run", string(r.id)).Msg("cannot use the journal's compiled file; compiling its plan")
	}
	plan, err := library.compiled(r.ctx, head.Plan, head.Options.Force, limit)
	if errors.Is(err, client.ErrUndecided) {
		return library.compiled(r.ctx, head.Plan, true, 0)
	}
	return plan, err
}

// redo takes the journalled steps again on a new machine, and checks that each gives the same records.
func (s *state) redo(entries []journal.Entry) (err error) {
	if s.machine, err = dispatch.New(s.plan.compiled, s.options); err != nil {
		return err
	}
	for _, entry := range entries {
		for _, step := range entry.Steps {
			out, err := s.machine.Step(step.Now, step.Input)
			if err != nil {
				return fmt.Errorf("the step at %v: %w", step.Now, err)
			}
			if !slices.EqualFunc(out.Records, step.Records, dispatch.Record.SameDecision) {
				return fmt.Errorf("the step at %v gives other records", step.Now)
			}
			s.wake = out.Wake
			s.revise(step.Records)
		}
	}
	return nil
}

// adopt gives a new machine the journalled records as they are. It does not
// say when to wake, so the next step is due at once.
func (s *state) adopt(entries []journal.Entry) (err error) {
	s.adopted, s.revision = true, revision{catalog: s.plan.compiled.Catalog()}
	if s.machine, err = dispatch.New(s.plan.compiled, s.options); err != nil {
		return err
	}
	for _, entry := range entries {
		for _, step := range entry.Steps {
			if err := s.machine.Adopt(step.Now, step.Records); err != nil {
				return fmt.Errorf("the step at %v: %w", step.Now, err)
			}
			s.wake = step.Now
			s.revise(step.Records)
		}
	}
	return nil
}
