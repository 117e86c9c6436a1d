package daemon

import (
	"strings"

	"github.com/nats-io/nats.go"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/wire"
)

// maxQueuedBytes limits the memory that waiting requests take.
const maxQueuedBytes = 256 << 20

// listenToClients joins the queue group, so each request reaches one daemon.
func (d *Daemon) listenToClients() (err error) {
	d.requests, err = d.broker.Conn.QueueSubscribe(wire.APIPrefix+">", "daemons", func(msg *nats.Msg) {
		d.route(msg, strings.TrimPrefix(msg.Subject, wire.APIPrefix), false)
	})
	if err != nil {
		return err
	}
	return d.broker.Conn.Flush()
}

func (d *Daemon) listenToPeers() error {
	prefix := peerSubject(d.id, "")
	_, err := d.broker.Conn.Subscribe(prefix+">", func(msg *nats.Msg) {
		d.route(msg, strings.TrimPrefix(msg.Subject, prefix), true)
	})
	return err
}

func peerSubject(member, path string) string { return wire.PeerSubject(member) + "api." + path }

// route hands a request to its run, or to the run's owner, which answers the
// client itself. Every request passes through here, so it never waits.
func (d *Daemon) route(msg *nats.Msg, path string, fromPeer bool) {
	if msg.Reply != "" && !wire.SafeReply(msg.Reply) {
		d.metrics.Refused(string(client.ErrForbidden))
		return
	}
	to, valid := wire.ParseAddress(path)
	if valid && to.Verb != wire.List && !fromPeer {
		if owner := d.runs.ownerOf(client.RunID(to.Run)); owner != d.id && owner != "" {
			// A client that hears nothing asks again.
			_ = d.broker.Conn.PublishMsg(&nats.Msg{Subject: peerSubject(owner, path), Reply: msg.Reply, Header: msg.Header, Data: msg.Data})
			return
		}
	}
	q := d.newRequest(msg, to)
	switch {
	case !valid:
		q.refuse(refuse(client.ErrInvalid, "no such request; subjects look like %sreport.RUN.AGENT, where a name is %s", wire.APIPrefix, wire.NameRule))
	case len(msg.Data) > maxReportBytes && d.queuedBytes.Load() > maxQueuedBytes:
		q.refuse(refuse(client.ErrBusy, "too many large requests are waiting"))
	case to.Verb == wire.List:
		q.refuse(d.list(q, fromPeer))
	default:
		q.refuse(d.runs.deliver(q))
	}
}
