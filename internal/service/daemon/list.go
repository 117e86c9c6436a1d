package daemon

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"sync"
	"time"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/wire"
)

const (
	defaultListed, maxListed = 1000, 100_000
	maxListingBytes          = 256 << 20
	peerTimeout              = 2 * time.Second
)

// list answers a client for the whole cluster, and a peer for this daemon alone.
func (d *Daemon) list(q *request, fromPeer bool) error {
	wanted, err := decode[client.ListRequest](q.msg.Data, maxReportBytes)
	if err != nil {
		return err
	}
	if wanted.Limit < 0 || wanted.Limit > maxListed {
		return refuse(client.ErrLimit, "limit must be from 1 to %d", maxListed)
	}
	wanted.Limit = cmp.Or(wanted.Limit, defaultListed)
	if !d.listing.tryAcquire() {
		return refuse(client.ErrBusy, "too many lists are being made")
	}
	go func() {
		defer d.listing.release()
		statuses := d.runs.statuses()
		listing := client.Listing{Runs: mostUrgent(statuses, wanted.Limit), Live: len(statuses)}
		var err error
		if !fromPeer {
			d.addPeers(&listing, wanted.Limit)
			err = d.addFinished(&listing, wanted)
		}
		if err == nil {
			err = reply(q, listing)
		}
		q.refuse(err)
	}()
	return nil
}

func (d *Daemon) addPeers(listing *client.Listing, limit int) {
	members := d.runs.members().Members
	shares, failures := make([]client.Listing, len(members)), make([]error, len(members))
	var asking sync.WaitGroup
	for i, member := range members {
		if member != d.id {
			asking.Go(func() { shares[i], failures[i] = d.listingOf(member, limit) })
		}
	}
	asking.Wait()
	for i, share := range shares {
		listing.Runs = append(listing.Runs, share.Runs...)
		listing.Live += share.Live
		if failures[i] != nil {
			listing.Unreachable = append(listing.Unreachable, members[i])
		}
	}
	listing.Runs = mostUrgent(listing.Runs, limit)
}

func (d *Daemon) listingOf(member string, limit int) (share client.Listing, err error) {
	ctx, cancel := context.WithTimeout(d.ctx, peerTimeout)
	defer cancel()
	body, _ := json.Marshal(client.ListRequest{Limit: limit}) // It has only a number.
	msg, err := d.broker.Conn.RequestWithContext(ctx, peerSubject(member, string(wire.List)), body)
	if err != nil {
		return share, err
	}
	if code := msg.Header.Get(wire.ErrorHeader); code != "" {
		return share, client.Code(code)
	}
	body, err = wire.Unpack(ctx, d.broker.Conn, msg, maxListingBytes)
	if err == nil {
		err = json.Unmarshal(body, &share)
	}
	return share, err
}

func (d *Daemon) addFinished(listing *client.Listing, wanted client.ListRequest) error {
	room := wanted.Limit - len(listing.Runs)
	if !wanted.Finished || room == 0 {
		return nil
	}
	finished, err := d.store.Finished(d.ctx, room)
	if err != nil {
		return unavailable(err)
	}
	listing.Runs = append(listing.Runs, finished...)
	return nil
}

var urgency = map[client.State]int{client.Violated: 2, client.Warned: 1}

func mostUrgent(statuses []client.Status, limit int) []client.Status {
	slices.SortFunc(statuses, func(a, b client.Status) int {
		return cmp.Or(urgency[b.State]-urgency[a.State], cmp.Compare(a.Run, b.Run))
	})
	return statuses[:min(limit, len(statuses))]
}
