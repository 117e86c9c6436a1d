package daemon

import (
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/service/journal"
	"github.com/dispatcher/dispatcher/metrics"
)

// fault says why the daemon cannot take a step now, or is nil.
func (d *Daemon) fault() error {
	member := d.member.Load()
	switch {
	case d.ctx.Err() != nil:
		return errors.New("shutting down")
	case d.converting.Load():
		return errors.New("the journal of an earlier release is being converted")
	case member == nil || !d.serving.Load():
		return errors.New("starting up")
	case !d.broker.Conn.IsConnected():
		return errors.New("the journal cannot be written: not connected to NATS")
	case !slices.Contains(d.runs.members().Members, d.id):
		return errors.New("not on the roster of daemons")
	}
	_, shard := d.runs.shardFault()
	if errors.Is(shard, journal.ErrLoading) {
		shard = nil
	}
	if err := errors.Join(shard, member.Fault()); err != nil {
		return fmt.Errorf("the journal cannot be written: %w", err)
	}
	return d.store.RecordsFault()
}

// unready says why some run of this daemon's is not being served, or is nil.
func (d *Daemon) unready() error {
	if err := d.fault(); err != nil {
		return err
	}
	if _, err := d.runs.shardFault(); err != nil {
		return err
	}
	if loading := d.runs.loading.Load(); loading > 0 {
		return fmt.Errorf("%w: %d to go", journal.ErrLoading, loading)
	}
	if unreadable := d.runs.unreadable.Load(); unreadable > 0 {
		return fmt.Errorf("runs that cannot be read: %d; the log names them", unreadable)
	}
	return nil
}

// gauges is what the metrics show.
func (d *Daemon) gauges() metrics.State {
	statuses := d.runs.statuses()
	state := metrics.State{
		Runs: len(statuses), Daemons: len(d.runs.members().Members), JournalUp: d.fault() == nil, Ready: d.unready() == nil,
		Loading: int(d.runs.loading.Load()), Unreadable: int(d.runs.unreadable.Load()),
	}
	state.Shards, _ = d.runs.shardFault()
	for _, status := range statuses {
		if status.State.AtRisk() {
			state.AtRisk++
		}
		if status.State == client.Violated {
			state.Violated++
		}
		if due := status.Clock.Instant(status.Deadline); !status.Deadline.Open() && (state.NearestDeadline.IsZero() || due.Before(state.NearestDeadline)) {
			state.NearestDeadline = due
		}
	}
	return state
}

func probe(fault func() error) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		if err := fault(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	}
}
