// Package membership keeps the list of live daemons, and says which of them owns a shard.
// JetStream orders the list's changes, so there is no consensus here. Taking a live peer for
// dead costs a takeover, never a record: the journal's conditional append keeps two owners apart.
package membership

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/dispatcher/dispatcher/internal/service/journal"
	"github.com/dispatcher/dispatcher/internal/wire"
)

const (
	// reviewPeriod is how often the list is read and each peer is pinged.
	reviewPeriod = 500 * time.Millisecond
	// A peer is removed after maxMisses missed pings in a row. One for which NATS knows no
	// listener counts as goneMisses.
	maxMisses, goneMisses = 5, 3

	changedSubject = "dispatcher.peers.changed"
)

// NewID returns an id that begins with name. No process has the id of an earlier one.
func NewID(name string) string {
	const unique = 6
	return wire.MakeName(name, wire.MaxName-unique-1) + "-" + strings.ToLower(rand.Text()[:unique])
}

// Member is this daemon's entry in the member list.
type Member struct {
	id      string
	conn    *nats.Conn
	store   *journal.Store
	changed func(journal.MemberList)

	misses map[string]int
	seen   journal.Position
	// minEpoch is an epoch found in a log, which the list must not be behind.
	minEpoch atomic.Uint64
	fault    atomic.Pointer[error]
	notices  chan *nats.Msg

	subscriptions []*nats.Subscription
	stop          context.CancelFunc
	stopped       chan struct{}
}

// Join puts id on the member list and keeps it there. changed is called with each list that the member
// sees, in order and one at a time.
func Join(ctx context.Context, id string, conn *nats.Conn, store *journal.Store, changed func(journal.MemberList)) (*Member, error) {
	m := &Member{id: id, conn: conn, store: store, changed: changed, notices: make(chan *nats.Msg, 64), stopped: make(chan struct{})}
	pings, err := conn.Subscribe(wire.PeerSubject(id)+"ping", func(ping *nats.Msg) {
		if wire.SafeReply(ping.Reply) {
			_ = ping.Respond(nil) // The peer counts a lost answer as a miss.
		}
	})
	if err != nil {
		return nil, err
	}
	nudges, err := conn.ChanSubscribe(changedSubject, m.notices)
	m.subscriptions = []*nats.Subscription{pings, nudges}
	if err == nil {
		// A member that nobody listens for is most likely this daemon's former self.
		err = m.review(ctx, maxMisses)
	}
	if err != nil {
		m.unsubscribe()
		return nil, err
	}
	ctx, m.stop = context.WithCancel(context.WithoutCancel(ctx))
	go m.run(ctx)
	return m, nil
}

func (m *Member) run(ctx context.Context) {
	defer close(m.stopped)
	ticker := time.NewTicker(reviewPeriod)
	defer ticker.Stop()
	for {
		var err error
		select {
		case <-ticker.C:
			err = m.review(ctx, goneMisses)
		case <-m.notices:
			_, _, err = m.read(ctx)
		case <-ctx.Done():
			return
		}
		if errors.Is(err, journal.ErrFenced) {
			err = nil
		}
		m.fault.Store(&err)
	}
}

func (m *Member) read(ctx context.Context) (journal.MemberList, journal.Position, error) {
	list, position, err := m.store.MemberList(ctx)
	if err == nil && position != m.seen {
		m.seen = position
		m.changed(list)
	}
	return list, position, err
}

// review removes the peers that are dead, and adds this member if it is missing.
func (m *Member) review(ctx context.Context, missesIfGone int) error {
	list, position, err := m.read(ctx)
	if err != nil {
		// It may be this daemon that is cut off.
		clear(m.misses)
		return err
	}
	m.ping(ctx, list.Members, missesIfGone)
	alive := slices.DeleteFunc(slices.Clone(list.Members), func(id string) bool { return m.misses[id] >= maxMisses })
	if !slices.Contains(alive, m.id) {
		alive = append(alive, m.id)
	}
	floor := journal.Epoch(m.minEpoch.Load())
	if slices.Equal(alive, list.Members) && list.Epoch >= floor {
		return nil
	}
	if err := m.replace(ctx, position, journal.MemberList{Epoch: max(list.Epoch, floor) + 1, Members: alive}); err != nil {
		return err
	}
	_, _, err = m.read(ctx)
	return err
}

func (m *Member) ping(ctx context.Context, members []string, missesIfGone int) {
	ctx, cancel := context.WithTimeout(ctx, reviewPeriod*9/10)
	defer cancel()
	failures := make([]error, len(members))
	var pings sync.WaitGroup
	for i, id := range members {
		if id != m.id {
			pings.Go(func() { _, failures[i] = m.conn.RequestWithContext(ctx, wire.PeerSubject(id)+"ping", nil) })
		}
	}
	pings.Wait()
	misses := map[string]int{}
	for i, id := range members {
		if errors.Is(failures[i], nats.ErrNoResponders) {
			misses[id] = m.misses[id] + missesIfGone
		} else if failures[i] != nil {
			misses[id] = m.misses[id] + 1
		}
	}
	m.misses = misses
}

func (m *Member) replace(ctx context.Context, old journal.Position, list journal.MemberList) error {
	if err := m.store.ReplaceMemberList(ctx, old, list); err != nil {
		return err
	}
	return m.conn.Publish(changedSubject, nil)
}

// RaiseEpoch says that a log holds an epoch. Usually the member is just late to see it, but a
// list that was lost or restored has to be moved past it.
func (m *Member) RaiseEpoch(epoch journal.Epoch) {
	for {
		known := m.minEpoch.Load()
		if known >= uint64(epoch) || m.minEpoch.CompareAndSwap(known, uint64(epoch)) {
			return
		}
	}
}

// Fault returns why the list could not be read or written last time, or nil.
func (m *Member) Fault() error {
	if fault := m.fault.Load(); fault != nil {
		return *fault
	}
	return nil
}

// Leave takes the member off the list, so that its peers take over at once. If that fails they do so
// when it stops answering.
func (m *Member) Leave(ctx context.Context) error {
	m.stop()
	<-m.stopped
	defer m.unsubscribe()
	for {
		list, position, err := m.store.MemberList(ctx)
		if err != nil {
			return err
		}
		rest := journal.MemberList{Epoch: list.Epoch + 1, Members: slices.DeleteFunc(list.Members, func(id string) bool { return id == m.id })}
		err = m.replace(ctx, position, rest)
		if errors.Is(err, journal.ErrFenced) {
			continue
		}
		if err == nil {
			m.changed(rest)
		}
		return err
	}
}

func (m *Member) unsubscribe() {
	for _, subscription := range m.subscriptions {
		_ = subscription.Unsubscribe() // It fails only if there is nothing to undo.
	}
}
