package daemon

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/clock"
	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/service/journal"
	"github.com/dispatcher/dispatcher/internal/view/web"
	"github.com/dispatcher/dispatcher/internal/wire"
	"github.com/dispatcher/dispatcher/plans"
)

// handleStart begins a run that has no journal yet.
func (r *run) handleStart(q *request) error {
	d := r.daemon
	options, fromNow, err := startOptions(q, d.config.Options)
	if err != nil {
		return err
	}
	if d.runs.live.Load() >= int64(d.config.MaxRuns) {
		return refuse(client.ErrLimit, "the daemon has its limit of %d live runs (--max-runs)", d.config.MaxRuns)
	}
	plan, err := r.planOf(q, options.Force)
	if err != nil {
		return err
	}
	machine, err := dispatch.New(plan.compiled, options)
	if err != nil {
		return refusalOfVerdict(plan, err)
	}
	runClock := clock.Scaled{Origin: plan.compiled.Catalog().Compact().Starts.UTC(), Speed: d.config.Speed}
	fromNow = fromNow || runClock.Origin.IsZero()
	if now := runClock.At(d.config.now()); !fromNow && max(now, -now) > plans.MaxTime/2 {
		return refuse(client.ErrLimit, "the plan starts more than 100 years of run time from now; start it from now instead")
	}
	if err := r.log.ClearOldRecords(r.ctx, r.id); err != nil {
		return unavailable(err)
	}

	// Time zero comes after all that may be slow.
	instant, first := d.config.now(), journal.Step{}
	if fromNow {
		runClock.Origin = instant.Truncate(time.Millisecond).UTC()
	} else {
		first.Now = runClock.At(instant)
	}
	r.state = newState(plan, options, runClock, machine)
	r.version = journal.VersionOfPlan(plan.compiled.Catalog().Compact())
	first, err = r.stepMachine(first, time.Now())
	if err != nil {
		r.state = nil
		return err
	}
	head := &journal.Head{Plan: plan.text, Compiled: plan.file, Options: options, Clock: runClock}
	if err := r.appendEntry(journal.Entry{Head: head, Steps: []journal.Step{first}}, instant); err != nil {
		return err
	}
	d.metrics.RunsStarted.Inc()
	r.adviser.pruning.tally.Begin(plan.compiled)
	d.log.Info().Str("run", string(r.id)).Int("events", len(plan.compiled.Catalog().Compact().Events)).Msg("started")
	if len(r.newRecords) == 0 {
		r.requestAdvice()
	}
	return r.handleStatus(q)
}

// handleRepeatedStart treats a start of the same plan, compiled or not, as a retry.
func (r *run) handleRepeatedStart(q *request) error {
	file, err := r.fileOf(q)
	if err != nil {
		return err
	}
	own, cache := r.plan, r.daemon.plans
	errExists := refuse(client.ErrExists, "run %s exists, with another plan", r.id)
	if !compile.IsCompiled(file) {
		text, err := cache.canonical(r.ctx, file)
		if err != nil {
			return err
		}
		if !own.is(text) {
			return errExists
		}
		return r.handleStatus(q)
	}
	if bytes.Equal(file, own.file) {
		return r.handleStatus(q)
	}
	// The run must go on firing while the file is checked.
	status, _ := r.currentStatus()
	return replyAsync(r, q, func(ctx context.Context) (client.Status, error) {
		// Forced, since the verdict does not matter here.
		other, err := cache.loaded(ctx, file, true, r.daemon.config.CompileTimeout)
		if err == nil && !own.is(other.text) {
			err = errExists
		}
		return status, err
	})
}

// is reports whether a canonical text is that of the plan.
func (p *sharedPlan) is(text []byte) bool {
	if bytes.Equal(text, p.text) {
		return true
	}
	// An earlier release may have encoded the same plan differently.
	own, err := json.Marshal(p.compiled.Catalog().Compact())
	return err == nil && bytes.Equal(text, own)
}

func startOptions(q *request, options dispatch.Options) (_ dispatch.Options, fromNow bool, err error) {
	if name := q.msg.Header.Get(wire.PolicyHeader); name != "" {
		options.Policy, err = dispatch.ParsePolicy(name)
	}
	starts := q.msg.Header.Get(wire.StartsHeader)
	if starts != "" && starts != wire.StartsNow {
		err = refuse(client.ErrInvalid, "%s can only be %q", wire.StartsHeader, wire.StartsNow)
	}
	force := q.msg.Header.Get(wire.ForceHeader)
	if force != "" && force != wire.Forced {
		err = refuse(client.ErrInvalid, "%s can only be %q", wire.ForceHeader, wire.Forced)
	}
	options.Force = options.Force || force != ""
	return options, starts != "", err
}

// fileOf returns the plan file or the compiled file in a start request.
func (r *run) fileOf(q *request) ([]byte, error) {
	ctx, cancel := context.WithTimeout(r.ctx, 30*time.Second)
	defer cancel()
	file, err := wire.Unpack(ctx, r.daemon.broker.Conn, q.msg, plans.MaxBytes)
	switch {
	case errors.Is(err, wire.ErrTooLarge):
		return nil, refuse(client.ErrLimit, "too large: a plan or a compiled file may have %d KiB; a lower --budget compiles to a smaller file", plans.MaxBytes>>10)
	case errors.Is(err, jetstream.ErrObjectNotFound):
		return nil, err
	case err != nil:
		return nil, unavailable(err)
	}
	return file, nil
}

// planOf loads or compiles the plan in a start request.
func (r *run) planOf(q *request, forced bool) (*sharedPlan, error) {
	cache, limit := r.daemon.plans, r.daemon.config.CompileTimeout
	file, err := r.fileOf(q)
	if err != nil {
		return nil, err
	}
	if compile.IsCompiled(file) {
		return cache.loaded(r.ctx, file, forced, limit)
	}
	text, err := cache.canonical(r.ctx, file)
	if err != nil {
		return nil, err
	}
	return cache.compiled(r.ctx, text, forced, limit)
}

// refusalOfVerdict adds what the compile knows to the machine's refusal of a plan.
func refusalOfVerdict(plan *sharedPlan, err error) error {
	switch {
	case !errors.Is(err, dispatch.ErrUndecided):
	case !plan.compiled.Undecided():
		// The plan is infeasible. It was the search for its conflict that ran out of budget.
		return refuse(client.ErrInfeasible, `the plan has no schedule; "dispatcher compile" looks for its conflict`)
	case plan.loaded:
		return fmt.Errorf("the compiled file has no verdict (compile it again with a longer --timeout): %w", err)
	}
	return err
}

// preview takes the first step of a run that is never started. It is forced, so that a plan with no
// schedule shows what it would miss.
func (d *Daemon) preview(ctx context.Context, plan *plans.Plan, start client.StartOptions) (preview web.FirstStep, err error) {
	text, err := json.Marshal(plan)
	if err != nil {
		return preview, err
	}
	shared, err := d.plans.compiled(ctx, text, true, 0)
	if err != nil {
		return preview, err
	}
	options := d.config.Options
	options.Force = true
	preview.Feasible = shared.compiled.Feasible()
	if !plan.Starts.IsZero() && !start.Now {
		preview.Now = min(max(0, clock.Scaled{Origin: plan.Starts, Speed: d.config.Speed}.At(d.config.now())), plans.MaxTime/2)
	}
	err = d.queries.searchLong(ctx, queryTimeout, func(ctx context.Context) error {
		machine, err := dispatch.New(shared.compiled, options)
		if err == nil {
			_, err = machine.Step(preview.Now, dispatch.Input{})
		}
		if err != nil {
			return err
		}
		first := &snapshot{situation: machine.Situation(), metrics: d.metrics}
		advice, err := first.advice(ctx, nil)
		preview.Plan, preview.Answer = machine.Catalog().Compact(), advice.Answer
		return err
	})
	return preview, err
}
