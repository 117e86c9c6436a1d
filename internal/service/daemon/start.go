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
	"github.com/dispatcher/dispatcher/internal/wire"
	"github.com/dispatcher/dispatcher/plans"
)

// start begins a run that has no journal yet.
func (r *run) start(q *request) error {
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
	if err := r.log.Vacate(r.ctx, r.id); err != nil {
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
	if first, err = r.decide(first, time.Now()); err != nil {
		r.state = nil
		return err
	}
	head := &journal.Head{Plan: plan.text, Compiled: plan.file, Options: options, Clock: runClock}
	if err := r.commit(journal.Entry{Head: head, Steps: []journal.Step{first}}, instant); err != nil {
		return err
	}
	d.metrics.RunsStarted.Inc()
	r.adviser.pruning.tally.Begin(plan.compiled)
	d.log.Info().Str("run", string(r.id)).Int("events", len(plan.compiled.Catalog().Compact().Events)).Msg("started")
	if len(r.fresh) == 0 {
		r.advise()
	}
	return r.sendStatus(q)
}

// startAgain takes a start of the same plan for a retry, compiled or not.
func (r *run) startAgain(q *request) error {
	file, err := r.fileOf(q)
	if err != nil {
		return err
	}
	own, library := r.plan, r.daemon.library
	if !compile.IsCompiled(file) {
		text, err := library.canonical(r.ctx, file)
		if err != nil {
			return err
		}
		if !own.is(text) {
			return r.errExists()
		}
		return r.sendStatus(q)
	}
	if bytes.Equal(file, own.file) {
		return r.sendStatus(q)
	}
	// The run must go on firing while the file is checked.
	status, _ := r.currentStatus()
	return errand(r, q, func(ctx context.Context) (client.Status, error) {
		// Forced, since the verdict does not matter here.
		other, err := library.loaded(ctx, file, true, r.daemon.config.CompileTimeout)
		if err == nil && !own.is(other.text) {
			err = r.errExists()
		}
		return status, err
	})
}

func (r *run) errExists() error {
	return refuse(client.ErrExists, "run %s exists, with another plan", r.id)
}

// is reports whether a canonical text is that of the plan.
func (p *sharedPlan) is(text []byte) bool {
	if bytes.Equal(text, p.text) {
		return true
	}
	// An earlier release may have written the same plan in other words.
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
	library, limit := r.daemon.library, r.daemon.config.CompileTimeout
	file, err := r.fileOf(q)
	if err != nil {
		return nil, err
	}
	if compile.IsCompiled(file) {
		return library.loaded(r.ctx, file, forced, limit)
	}
	text, err := library.canonical(r.ctx, file)
	if err != nil {
		return nil, err
	}
	return library.compiled(r.ctx, text, forced, limit)
}

// refusalOfVerdict adds what the compile knows to the machine's refusal of a plan.
func refusalOfVerdict(plan *sharedPlan, err error) error {
	switch {
	case !errors.Is(err, dispatch.ErrUndecided):
	case !plan.compiled.Undecided():
		// Only naming the conflict took more than a decision's budget.
		return refuse(client.ErrInfeasible, `the plan has no schedule; "dispatcher compile" looks for its conflict`)
	case plan.loaded:
		return fmt.Errorf("the compiled file has no verdict (compile it again with a longer --timeout): %w", err)
	}
	return err
}
