package daemon

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/service/journal"
	"github.com/dispatcher/dispatcher/internal/service/membership"
)

// view is a roster, and who has each shard under it.
type view struct {
	journal.Roster
	owners []string
}

// holding is a shard that the roster gives to this daemon.
type holding struct {
	shard   journal.Shard
	release context.CancelFunc
	// log is nil while another daemon has the last word in it. The table's lock guards it.
	log *journal.Log
	// counted is set once the runs of the log count as loading.
	counted atomic.Bool
}

func (t *table) roster() *journal.Roster { return &t.view.Load().Roster }

// ownerOf returns the daemon that has a run, or "" if there is none.
func (t *table) ownerOf(run client.RunID) string {
	if v := t.view.Load(); len(v.Members) > 0 {
		return v.owners[t.daemon.store.ShardOf(run)]
	}
	return ""
}

func (t *table) logOf(run client.RunID) *journal.Log {
	if !t.open {
		return nil
	}
	if h := t.shards[t.daemon.store.ShardOf(run)]; h != nil {
		return h.log
	}
	return nil
}

// share takes in a new roster.
func (t *table) share(roster journal.Roster) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.view.Store(&view{roster, membership.Owners(roster.Members, t.daemon.store.Shards())})
	t.follow()
	t.daemon.log.Debug().Uint64("epoch", uint64(roster.Epoch)).Strs("daemons", roster.Members).Msg("roster")
}

// begin starts to serve the shards.
func (t *table) begin() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.open = true
	t.follow()
}

// follow takes up the shards that are this daemon's, and lets go of the others.
func (t *table) follow() {
	v := t.view.Load()
	for i, owner := range v.owners {
		switch h, own := t.shards[journal.Shard(i)], t.open && owner == t.daemon.id; {
		case h == nil && own:
			ctx, release := context.WithCancel(context.Background())
			h = &holding{shard: journal.Shard(i), release: release, log: t.daemon.store.Hold(journal.Shard(i), v.Epoch)}
			t.shards[h.shard] = h
			t.busy.Add(1)
			go t.keep(ctx, h, h.log)
		case h != nil && !own:
			h.release()
			t.dropLog(h)
			delete(t.shards, h.shard)
		case h != nil && h.log != nil:
			h.log.Confirm(v.Epoch)
		}
	}
}

func (t *table) dropLog(h *holding) {
	for _, r := range t.runs {
		if r.log == h.log {
			t.release(r)
		}
	}
	h.log = nil
	h.counted.Store(false)
}

// keep holds a shard until ctx ends. If another has written to it, it starts over.
func (t *table) keep(ctx context.Context, h *holding, log *journal.Log) {
	const retry = 100 * time.Millisecond
	defer t.busy.Add(-1)
	for {
		err := log.Keep(ctx, func(runs []client.RunID) {
			t.loading.Add(int64(len(runs)))
			h.counted.Store(true)
			go t.takeUp(h, log, runs)
		})
		t.daemon.reachPast(err)
		t.mu.Lock()
		t.dropLog(h)
		t.mu.Unlock()
		sleep(ctx, retry)
		if log = t.renew(ctx, h); log == nil {
			return
		}
	}
}

// renew gives a shard a new log, unless it has been let go of.
func (t *table) renew(ctx context.Context, h *holding) *journal.Log {
	t.mu.Lock()
	defer t.mu.Unlock()
	if ctx.Err() == nil {
		h.log = t.daemon.store.Hold(h.shard, t.roster().Epoch)
	}
	return h.log
}

// reachPast moves the roster past an epoch that it has lost a shard to. Usually the daemon is
// just late to see that one, but a roster that was lost or restored never would.
func (d *Daemon) reachPast(err error) {
	if lost, ok := errors.AsType[*journal.LostError](err); ok {
		d.log.Debug().Err(err).Msg("a shard is held up")
		d.member.Load().Reach(lost.Epoch)
	}
}

// takeUp resumes the runs of a log in their order. One that gets a request does not wait for its turn.
func (t *table) takeUp(h *holding, log *journal.Log, runs []client.RunID) {
	for _, id := range runs {
		t.mu.Lock()
		r := t.runs[id]
		if r != nil || h.log != log {
			t.mu.Unlock()
			t.loading.Add(-1)
			continue
		}
		tried := make(chan struct{})
		r = newRun(t.daemon, id, log)
		t.runs[id], r.tried = r, tried
		t.mu.Unlock()
		t.daemon.loading <- struct{}{}
		r.rouse()
		go func() {
			defer t.daemon.loading.release()
			// A plan that is slow to compile must not hold up the others.
			select {
			case <-tried:
			case <-time.After(trial):
			}
		}()
	}
}

// shardFault returns why a shard of this daemon's cannot be written, or nil, and how many it has.
func (t *table) shardFault() (held int, fault error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, h := range t.shards {
		err := journal.ErrLoading
		if h.log != nil {
			if err = h.log.Fault(); err == nil && !h.counted.Load() {
				err = journal.ErrLoading
			}
		}
		if err != nil && (fault == nil || errors.Is(fault, journal.ErrLoading)) {
			fault = err
		}
	}
	return len(t.shards), fault
}
