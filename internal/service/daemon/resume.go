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

// history is a run's journal, and what is left to do about it.
type history struct {
	entries []journal.Placed
	// filed is set if the run is over and the index knows.
	filed bool
	// version is the highest among the entries.
	version journal.Version
	// published is the seq up to which subscribers have the records.
	published dispatch.Seq
}

// resume rebuilds the run from its journal, and publishes what its former
// owner could not. It leaves the state nil if the run was never started.
func (r *run) resume() error {
	var past history
	err := r.daemon.loading.occupy(r.ctx, func() (err error) {
		past, err = r.claim()
		return err
	})
	if err != nil || len(past.entries) == 0 {
		return err
	}
	if r.state, err = r.rebuild(past); err != nil {
		return err
	}
	r.show(r.status(r.id))
	if !r.over() {
		r.daemon.metrics.RunsResumed.Inc()
		r.adviser.pruning.resumed.Store(r.snapshot())
		r.daemon.noisy.Info().Str("run", string(r.id)).Uint64("records", uint64(r.lastSeq())).Msg("resumed")
	}
	switch {
	case past.filed:
		return nil
	case len(r.outbox) > 0:
		return r.publish()
	}
	return r.settle()
}

// claim reads the journal and, if the run is live, appends to it. That fences
// every earlier owner, and every write of ours that may still be on its way.
func (r *run) claim() (past history, err error) {
	store := r.daemon.store
	if r.end, err = store.End(r.ctx, r.id); err != nil {
		return past, err
	}
	var epoch journal.Epoch
	var over bool
	for entry, err := range store.Read(r.ctx, r.id, 0, r.end) {
		if err != nil {
			return past, err
		}
		past.entries, epoch = append(past.entries, entry), entry.Epoch
		past.version = max(past.version, entry.Version)
		for _, step := range entry.Steps {
			over = over || len(step.Records) > 0 && step.Records[len(step.Records)-1].Type == dispatch.TypeDone
		}
	}
	switch {
	case len(past.entries) == 0 && r.indexed:
		r.end, err = store.DropStrayMark(r.ctx, r.id, r.end)
		return past, err
	case len(past.entries) == 0:
		return past, nil
	case over:
		marked, err := store.MarkedLive(r.ctx, r.id)
		if past.filed = !marked; err != nil || past.filed {
			return past, err
		}
	case epoch > r.daemon.runs.roster().Epoch:
		// Its writer knew a later roster, and would not learn that it had lost the run.
		if member := r.daemon.member.Load(); member != nil {
			member.Reach(epoch)
		}
		return past, journal.ErrFenced
	default:
		if err := r.write(journal.Entry{Version: past.version}); err != nil {
			return past, err
		}
	}
	past.published, err = store.Published(r.ctx, r.id)
	return past, err
}

func (r *run) rebuild(past history) (*state, error) {
	head := past.entries[0].Head
	if head == nil || !(head.Clock.Speed > 0) {
		return nil, fmt.Errorf("%w: it does not begin with a plan and a clock", journal.ErrUnreadable)
	}
	plan, err := r.planIn(head)
	if err != nil {
		return nil, fmt.Errorf("%w: its plan: %w", journal.ErrUnreadable, err)
	}
	s := newState(plan, head.Options, head.Clock, nil)
	s.version = past.version
	// A plan that started once goes on, whatever the verdict on it is today.
	s.options.Force = s.options.Force || !plan.compiled.Feasible()
	if err := s.redo(past.entries); err != nil {
		r.daemon.noisy.Warn().Err(err).Str("run", string(r.id)).Msg("this release would have decided otherwise; the records stand")
		if err := s.adopt(past.entries); err != nil {
			return nil, fmt.Errorf("%w: %w", journal.ErrUnreadable, err)
		}
	}
	revised := s.revision.catalog != plan.compiled.Catalog()
	if revised {
		s.roles = s.roles.in(s.revision.catalog.Compact())
	}
	for _, entry := range past.entries {
		for _, step := range entry.Steps {
			s.note(step, entry.After, time.Time{})
			if past.filed || s.lastSeq() <= past.published {
				s.outbox = s.outbox[:0]
			}
		}
	}
	for len(s.outbox) > 0 && s.outbox[0].record.Seq <= past.published {
		s.outbox = s.outbox[1:]
	}
	if len(s.outbox) == 0 {
		s.outbox = nil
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
func (s *state) redo(entries []journal.Placed) (err error) {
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
func (s *state) adopt(entries []journal.Placed) (err error) {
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
