package daemon

import (
	"time"
)

// sweep takes up the live runs that are this daemon's and that no request has
// woken. It looks again soon after a change, for a run that a former owner was
// just starting, and now and then for whatever else was missed.
func (d *Daemon) sweep() {
	const retry, soon, seldom = 250 * time.Millisecond, time.Second, 30 * time.Second
	timer := time.NewTimer(seldom)
	defer timer.Stop()
	for {
		next := seldom
		select {
		case <-d.rosterChanged:
			next = soon
		case <-timer.C:
		case <-d.ctx.Done():
			return
		}
		live, err := d.store.Live(d.ctx)
		if err != nil {
			next = retry
		}
		for _, id := range live {
			d.runs.takeUp(id)
		}
		timer.Reset(next)
	}
}

// expire deletes the finished runs that have been kept long enough. One daemon does it for all.
func (d *Daemon) expire() {
	for sleep(d.ctx, min(max(d.config.Retain/60, 100*time.Millisecond), time.Minute)) {
		if members := d.runs.roster().Members; len(members) == 0 || members[0] != d.id {
			continue
		}
		if err := d.store.Expire(d.ctx, time.Now().Add(-d.config.Retain)); err != nil && d.ctx.Err() == nil {
			d.log.Warn().Err(err).Msg("could not delete expired runs")
		}
	}
}

// tend notices when the journal can be written again, and when the host's
// clock jumps, which sleeping timers do not.
func (d *Daemon) tend() {
	const period, jump = 500 * time.Millisecond, 50 * time.Millisecond
	for before := time.Now(); sleep(d.ctx, period); {
		now := time.Now()
		if wall := now.Round(0).Sub(before.Round(0)); (wall - now.Sub(before)).Abs() > jump {
			d.log.Warn().Dur("by", wall-now.Sub(before)).Msg("the host's clock jumped")
			d.runs.rouse()
		}
		before = now
		if d.store.Fault() != nil {
			d.store.Probe(d.ctx)
		}
	}
}
