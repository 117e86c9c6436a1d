package daemon

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/service/journal"
	"github.com/dispatcher/dispatcher/internal/service/membership"
	"github.com/dispatcher/dispatcher/internal/wait"
)

// ownership is a member list, and the owner of each shard under it.
type ownership struct {
	journal.MemberList
	owners []string
}

// ownedShard is a shard that the member list gives to this daemon.
type ownedShard struct {
	shard   journal.Shard
	release context.CancelFunc
	// log is nil between losing the log to another writer and the next attempt. The table's lock guards it.
	log *journal.Log
	// counted is set once the runs of the log count as loading.
	counted atomic.Bool
}

func (t *runTable) members() *journal.MemberList { return &t.ownership.Load().MemberList }

// ownerOf returns the daemon that has a run, or "" if there is none.
func (t *runTable) ownerOf(run client.RunID) string {
	if v := t.ownership.Load(); len(v.Members) > 0 {
		return v.owners[t.daemon.store.ShardOf(run)]
	}
	return ""
}

func (t *runTable) logOf(run client.RunID) *journal.Log {
	if !t.open {
		return nil
	}
	if owned := t.shards[t.daemon.store.ShardOf(run)]; owned != nil {
		return owned.log
	}
	return nil
}

// setMembers is called with each new member list.
func (t *runTable) setMembers(list journal.MemberList) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.ownership.Store(&ownership{list, membership.Owners(list.Members, t.daemon.store.Shards())})
	t.reconcileShards()
	t.daemon.log.Debug().Uint64("epoch", uint64(list.Epoch)).Strs("daemons", list.Members).Msg("roster")
}

// begin starts to serve the shards.
func (t *runTable) begin() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.open = true
	t.reconcileShards()
}

// reconcileShards takes over the shards that are now this daemon's, and gives up the others.
func (t *runTable) reconcileShards() {
	v := t.ownership.Load()
	for i, owner := range v.owners {
		shard, ours := journal.Shard(i), t.open && owner == t.daemon.id
		switch owned := t.shards[shard]; {
		case owned == nil && ours:
			ctx, release := context.WithCancel(context.Background())
			owned = &ownedShard{shard: shard, release: release, log: t.daemon.store.NewLog(shard, v.Epoch)}
			t.shards[shard] = owned
			t.busy.Add(1)
			go t.runShard(ctx, owned, owned.log)
		case owned != nil && !ours:
			owned.release()
			t.dropLog(owned)
			delete(t.shards, shard)
		case owned != nil && owned.log != nil:
			owned.log.SetEpoch(v.Epoch)
		}
	}
}

func (t *runTable) dropLog(owned *ownedShard) {
	for _, r := range t.runs {
		if r.log == owned.log {
			t.remove(r)
		}
	}
	owned.log = nil
	owned.counted.Store(false)
}

// runShard runs a shard's log until ctx ends. If another daemon has written to it, it starts over with
// a new one.
func (t *runTable) runShard(ctx context.Context, owned *ownedShard, log *journal.Log) {
	const retry = 100 * time.Millisecond
	defer t.busy.Add(-1)
	for {
		err := log.Run(ctx, func(runs []client.RunID) {
			t.loading.Add(int64(len(runs)))
			owned.counted.Store(true)
			go t.resumeAll(owned, log, runs)
		})
		t.daemon.raiseEpochPast(err)
		t.mu.Lock()
		t.dropLog(owned)
		t.mu.Unlock()
		wait.For(ctx, retry)
		t.mu.Lock()
		if ctx.Err() == nil {
			owned.log = t.daemon.store.NewLog(owned.shard, t.members().Epoch)
		}
		log = owned.log
		t.mu.Unlock()
		if log == nil {
			return
		}
	}
}

// raiseEpochPast moves the member list past an epoch to which a shard was lost. Usually the daemon is
// just late to see that epoch, but a list that was lost or restored would never reach it.
func (d *Daemon) raiseEpochPast(err error) {
	if lost, ok := errors.AsType[*journal.LostError](err); ok {
		d.log.Debug().Err(err).Msg("a shard is held up")
		d.member.Load().RaiseEpoch(lost.Epoch)
	}
}

// resumeAll resumes the runs of a log in order, a few at a time. One that gets a request does not wait
// for its turn.
func (t *runTable) resumeAll(owned *ownedShard, log *journal.Log, runs []client.RunID) {
	for _, id := range runs {
		t.mu.Lock()
		r := t.runs[id]
		if r != nil || owned.log != log {
			t.mu.Unlock()
			t.loading.Add(-1)
			continue
		}
		tried := make(chan struct{})
		r = newRun(t.daemon, id, log)
		t.runs[id] = r
		r.loadAttempted = tried
		t.mu.Unlock()
		t.daemon.loading <- struct{}{}
		r.wakeUp()
		go func() {
			defer t.daemon.loading.release()
			// A plan that is slow to compile must not hold up the others.
			select {
			case <-tried:
			case <-time.After(quickLimit):
			}
		}()
	}
}

// shardFault returns how many shards this daemon has, and why one of them cannot be written, or nil.
func (t *runTable) shardFault() (held int, fault error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, owned := range t.shards {
		err := journal.ErrLoading
		if owned.log != nil {
			err = owned.log.Fault()
			if err == nil && !owned.counted.Load() {
				err = journal.ErrLoading
			}
		}
		if err != nil && (fault == nil || errors.Is(fault, journal.ErrLoading)) {
			fault = err
		}
	}
	return len(t.shards), fault
}
