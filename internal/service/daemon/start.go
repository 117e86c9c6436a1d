package daemon

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/clock"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/service/journal"
	"github.com/dispatcher/dispatcher/internal/service/wire"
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
	text, err := r.planOf(q)
	if err != nil {
		return err
	}
	plan, err := d.library.compiled(r.ctx, text, options.Force, d.config.CompileTimeout)
	if err != nil {
		return err
	}
	machine, err := dispatch.New(plan.compiled, options)
	if err != nil {
		return err
	}
	runClock := clock.Scaled{Origin: plan.compiled.Catalog().Compact().Starts.UTC(), Speed: d.config.Speed}
	fromNow = fromNow || runClock.Origin.IsZero()
	if now := runClock.At(d.config.now()); !fromNow && max(now, -now) > plans.MaxTime/2 {
		return refuse(client.ErrLimit, "the plan starts more than 100 years of run time from now; start it from now instead")
	}
	if err := d.store.MarkLive(r.ctx, r.id); err != nil {
		d.metrics.JournalErrors.Inc()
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
	head := &journal.Head{Plan: text, Options: options, Clock: runClock}
	if err := r.commit(journal.Entry{Head: head, Steps: []journal.Step{first}}, instant); err != nil {
		return err
	}
	d.metrics.RunsStarted.Inc()
	r.adviser.started.Store(plan)
	d.log.Info().Str("run", string(r.id)).Int("events", len(plan.compiled.Catalog().Compact().Events)).Msg("started")
	if len(r.outbox) == 0 {
		r.advise()
	}
	return r.sendStatus(q)
}

// startAgain takes a start of the same plan for a retry.
func (r *run) startAgain(q *request) error {
	text, err := r.planOf(q)
	if err != nil {
		return err
	}
	if !bytes.Equal(text, r.plan.text) {
		// An earlier release may have written the same plan in other words.
		if own, err := json.Marshal(r.plan.compiled.Catalog().Compact()); err != nil || !bytes.Equal(text, own) {
			return refuse(client.ErrExists, "run %s exists, with another plan", r.id)
		}
	}
	return r.sendStatus(q)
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

// planOf returns the canonical text of the plan in a start request.
func (r *run) planOf(q *request) ([]byte, error) {
	ctx, cancel := context.WithTimeout(r.ctx, 30*time.Second)
	defer cancel()
	file, err := wire.Unpack(ctx, r.daemon.broker.Conn, q.msg, plans.MaxBytes)
	switch {
	case errors.Is(err, wire.ErrTooLarge), errors.Is(err, jetstream.ErrObjectNotFound):
		return nil, err
	case err != nil:
		return nil, unavailable(err)
	}
	return r.daemon.library.canonical(r.ctx, file)
}
