package daemon

import (
	"context"
	"time"

	"github.com/dispatcher/dispatcher/internal/wait"
)

// isLeader reports whether this daemon does the jobs that one does for the whole cluster.
func (d *Daemon) isLeader() bool {
	members := d.runs.members().Members
	return len(members) > 0 && members[0] == d.id
}

// awaitConversion returns once the journal of an earlier release, if there is one, has been converted.
// The leader converts it.
func (d *Daemon) awaitConversion(ctx context.Context) error {
	for {
		done, err := d.store.Converted(ctx)
		d.converting.Store(err == nil && !done)
		if done {
			return nil
		}
		if err == nil && d.isLeader() {
			d.log.Info().Msg("converting the journal of an earlier release")
			var runs int
			runs, err = d.store.Convert(ctx, d.runs.members().Epoch)
			if err == nil {
				d.log.Info().Int("runs", runs).Msg("converted the journal")
				continue
			}
			d.raiseEpochPast(err)
		}
		if err != nil {
			d.sampledLog.Warn().Err(err).Msg("waiting for the journal")
		}
		if !wait.For(ctx, 100*time.Millisecond) {
			return ctx.Err()
		}
	}
}

// expireRuns deletes the finished runs that have been kept long enough.
func (d *Daemon) expireRuns() {
	expirer, refilled := d.store.Expirer(), false
	for period := time.Duration(0); wait.For(d.ctx, period); {
		err := d.store.RefreshRecordsEnd(d.ctx)
		if err == nil && d.isLeader() && !refilled {
			err = d.store.Refill(d.ctx)
			refilled = err == nil
		}
		if err == nil && d.isLeader() {
			err = expirer.Expire(d.ctx)
		}
		period = min(max(d.config.Retain/6, 100*time.Millisecond), time.Minute)
		if err != nil && d.ctx.Err() == nil {
			d.sampledLog.Warn().Err(err).Msg("could not delete expired runs")
		}
		if err != nil || !refilled { // This daemon may become the leader at any time.
			period = min(period, time.Second)
		}
	}
}

// watchClock notices when the host's clock jumps, which sleeping timers do not.
func (d *Daemon) watchClock() {
	const period, jump = 500 * time.Millisecond, 50 * time.Millisecond
	for before := time.Now(); wait.For(d.ctx, period); {
		now := time.Now()
		if wall := now.Round(0).Sub(before.Round(0)); (wall - now.Sub(before)).Abs() > jump {
			d.log.Warn().Dur("by", wall-now.Sub(before)).Msg("the host's clock jumped")
			d.runs.wakeAll()
		}
		before = now
	}
}
