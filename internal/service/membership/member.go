// Package membership keeps the roster of daemons true, and says which of them
// owns a shard. JetStream orders the roster's changes, so there is no consensus
// here. A wrong verdict on a peer costs a takeover, never a record: the
// journal's guarded append is what keeps two owners apart.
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
	// round is how often the roster is read and each peer is pinged.
	round = 500 * time.Millisecond
	// A peer is struck off at this many strikes in a row. Silence is one strike,
	// and NATS saying that nobody listens is goneStrikes.
	maxStrikes, goneStrikes = 5, 3

	changedSubject = "dispatcher.peers.changed"
)

// NewID returns an id that begins with name. No process has the id of an earlier one.
func NewID(name string) string {
	const unique = 6
	return wire.MakeName(name, wire.MaxName-unique-1) + "-" + strings.ToLower(rand.Text()[:unique])
}

// Member is this daemon's place on the roster.
type Member struct {
	id      string
	conn    *nats.Conn
	store   *journal.Store
	changed func(journal.Roster)

	strikes map[string]int
	seen    journal.Position
	// floor is an epoch found in a journal, which the roster must not be behind.
	floor atomic.Uint64
	fault atomic.Pointer[error]
	nudge chan *nats.Msg

	subscriptions []*nats.Subscription
	stop          context.CancelFunc
	stopped       chan struct{}
}

// Join puts id on the roster and keeps it there. changed is told each roster
// that the member sees, in order and one at a time.
func Join(ctx context.Context, id string, conn *nats.Conn, store *journal.Store, changed func(journal.Roster)) (*Member, error) {
	m := &Member{id: id, conn: conn, store: store, changed: changed, nudge: make(chan *nats.Msg, 64), stopped: make(chan struct{})}
	pings, err := conn.Subscribe(wire.PeerSubject(id)+"ping", func(ping *nats.Msg) {
		if wire.SafeReply(ping.Reply) {
			_ = ping.Respond(nil) // The peer counts a lost answer as a strike.
		}
	})
	if err != nil {
		return nil, err
	}
	nudges, err := conn.ChanSubscribe(changedSubject, m.nudge)
	m.subscriptions = []*nats.Subscription{pings, nudges}
	if err == nil {
		// A member that nobody listens for is most likely this daemon's former self.
		err = m.review(ctx, maxStrikes)
	}
	if err != nil {
		m.unsubscribe()
		return nil, err
	}
	ctx, m.stop = context.WithCancel(context.WithoutCancel(ctx))
	go m.keep(ctx)
	return m, nil
}

func (m *Member) keep(ctx context.Context) {
	defer close(m.stopped)
	ticker := time.NewTicker(round)
	defer ticker.Stop()
	for {
		var err error
		select {
		case <-ticker.C:
			err = m.review(ctx, goneStrikes)
		case <-m.nudge:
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

func (m *Member) read(ctx context.Context) (journal.Roster, journal.Position, error) {
	roster, position, err := m.store.Roster(ctx)
	if err == nil && position != m.seen {
		m.seen = position
		m.changed(roster)
	}
	return roster, position, err
}

// review strikes off the peers that are dead, and adds this member if it is missing.
func (m *Member) review(ctx context.Context, strikesIfGone int) error {
	roster, position, err := m.read(ctx)
	if err != nil {
		// It may be this daemon that is cut off.
		clear(m.strikes)
		return err
	}
	m.ping(ctx, roster.Members, strikesIfGone)
	alive := slices.DeleteFunc(slices.Clone(roster.Members), func(id string) bool { return m.strikes[id] >= maxStrikes })
	if !slices.Contains(alive, m.id) {
		alive = append(alive, m.id)
	}
	floor := journal.Epoch(m.floor.Load())
	if slices.Equal(alive, roster.Members) && roster.Epoch >= floor {
		return nil
	}
	if err := m.replace(ctx, position, journal.Roster{Epoch: max(roster.Epoch, floor) + 1, Members: alive}); err != nil {
		return err
	}
	_, _, err = m.read(ctx)
	return err
}

func (m *Member) ping(ctx context.Context, members []string, strikesIfGone int) {
	ctx, cancel := context.WithTimeout(ctx, round*9/10)
	defer cancel()
	failures := make([]error, len(members))
	var pings sync.WaitGroup
	for i, id := range members {
		if id != m.id {
			pings.Go(func() { _, failures[i] = m.conn.RequestWithContext(ctx, wire.PeerSubject(id)+"ping", nil) })
		}
	}
	pings.Wait()
	strikes := map[string]int{}
	for i, id := range members {
		if errors.Is(failures[i], nats.ErrNoResponders) {
			strikes[id] = m.strikes[id] + strikesIfGone
		} else if failures[i] != nil {
			strikes[id] = m.strikes[id] + 1
		}
	}
	m.strikes = strikes
}

func (m *Member) replace(ctx context.Context, old journal.Position, roster journal.Roster) error {
	if err := m.store.ReplaceRoster(ctx, old, roster); err != nil {
		return err
	}
	return m.conn.Publish(changedSubject, nil)
}

// Reach says that a journal holds an epoch. Usually the member is just late to
// see it, but a roster that was lost or restored has to be moved past it.
func (m *Member) Reach(epoch journal.Epoch) {
	for floor := m.floor.Load(); floor < uint64(epoch) && !m.floor.CompareAndSwap(floor, uint64(epoch)); {
		floor = m.floor.Load()
	}
}

// Fault returns why the roster could not be read or written last time, or nil.
func (m *Member) Fault() error {
	if fault := m.fault.Load(); fault != nil {
		return *fault
	}
	return nil
}

// Leave takes the member off the roster, so that its peers take over at once.
// If that fails they do so when it stops answering.
func (m *Member) Leave(ctx context.Context) error {
	m.stop()
	<-m.stopped
	defer m.unsubscribe()
	for {
		roster, position, err := m.store.Roster(ctx)
		if err != nil {
			return err
		}
		rest := journal.Roster{Epoch: roster.Epoch + 1, Members: slices.DeleteFunc(roster.Members, func(id string) bool { return id == m.id })}
		if err = m.replace(ctx, position, rest); errors.Is(err, journal.ErrFenced) {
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
