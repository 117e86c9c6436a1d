package daemon

import (
	"context"
	"time"
)

// leads reports whether this daemon does what one does for all.
func (d *Daemon) leads() bool {
	members := d.runs.roster().Members
	return len(members) > 0 && members[0] == d.id
}

// convert returns once the journal has all that an earlier release left.
func (d *Daemon) convert(ctx context.Context) error {
	for {
		done, err := d.store.Converted(ctx)
		if d.converting.Store(err == nil && !done); done {
			return nil
		}
		if err == nil && d.leads() {
			d.log.Info().Msg("converting the journal of an earlier release")
			var runs int
			if runs, err = d.store.Convert(ctx, d.runs.roster().Epoch); err == nil {
				d.log.Info().Int("runs", runs).Msg("converted the journal")
				continue
			}
			d.reachPast(err)
		}
		if err != nil {
			d.noisy.Warn().Err(err).Msg("waiting for the journal")
		}
		if !sleep(ctx, 100*time.Millisecond) {
			return ctx.Err()
		}
	}
}

// expire deletes the finished runs that have been kept long enough.
func (d *Daemon) expire() {
	expirer, refilled := d.store.Expirer(), false
	for period := time.Duration(0); sleep(d.ctx, period); {
		err := d.store.LookAtRecords(d.ctx)
		if err == nil && d.leads() && !refilled {
			err = d.store.Refill(d.ctx)
			refilled = err == nil
		}
		if err == nil && d.leads() {
			err = expirer.Expire(d.ctx)
		}
		if period = min(max(d.config.Retain/6, 100*time.Millisecond), time.Minute); err != nil && d.ctx.Err() == nil {
			d.noisy.Warn().Err(err).Msg("could not delete expired runs")
		}
		if err != nil || !refilled { // The lead may come to this daemon at any time.
			period = min(period, time.Second)
		}
	}
}

// watchClock notices when the host's clock jumps, which sleeping timers do not.
func (d *Daemon) watchClock() {
	const period, jump = 500 * time.Millisecond, 50 * time.Millisecond
	for before := time.Now(); sleep(d.ctx, period); {
		now := time.Now()
		if wall := now.Round(0).Sub(before.Round(0)); (wall - now.Sub(before)).Abs() > jump {
			d.log.Warn().Dur("by", wall-now.Sub(before)).Msg("the host's clock jumped")
			d.runs.rouse()
		}
		before = now
	}
}
