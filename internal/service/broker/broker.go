// Package broker connects to NATS, and starts an embedded server if asked to.
package broker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"
)

// Config says which server to use.
type Config struct {
	// URL lists the servers to join. If it is empty, an embedded one is started.
	URL string
	// Credentials are shown to a server that is joined. The embedded one
	// demands the token or NKey among them, and serves TLS with the certificate.
	Credentials Credentials

	// Listen is the embedded server's address. Port 0 is any free one.
	Listen string
	// Data is the embedded server's directory. If it is empty, a temporary one
	// is made and removed at the end.
	Data string
	// ServerConfig names a nats-server configuration file for the embedded server.
	ServerConfig string
}

// ErrUnreachable marks a failure to connect that is not the fault of the settings.
var ErrUnreachable = errors.New("cannot reach NATS")

// Broker is a connection, and the embedded server behind it if there is one.
type Broker struct {
	Conn *nats.Conn
	// URL is where clients connect. It holds no secret.
	URL string
	// Lost ends if the connection is closed for good, with the reason as its
	// cause. The client library does that on any error that it does not know.
	Lost     context.Context
	embedded *embedded
}

// daemonInbox keeps the replies to a daemon out of _INBOX, which operators may read.
const daemonInbox = "_DISPATCHER"

// Open starts or joins a server, for a daemon.
func Open(config Config, log zerolog.Logger) (*Broker, error) {
	config.Credentials.InboxPrefix = cmp.Or(config.Credentials.InboxPrefix, daemonInbox)
	lost, lose := context.WithCancelCause(context.Background())
	options := []nats.Option{
		nats.ClosedHandler(func(conn *nats.Conn) {
			lose(fmt.Errorf("%w: the connection was closed for good: %w", ErrUnreachable, cmp.Or(conn.LastError(), nats.ErrConnectionClosed)))
		}),
		// A write that waited out an outage would be stored long after it was given up.
		nats.ReconnectBufSize(-1),
		// Leave a silent server soon, since peers take over the runs of a silent daemon.
		nats.PingInterval(time.Second), nats.MaxPingsOutstanding(2),
		nats.DisconnectErrHandler(func(conn *nats.Conn, err error) {
			if !conn.IsClosed() {
				log.Warn().Err(err).Msg("lost the connection to NATS")
			}
		}),
		nats.ReconnectHandler(func(conn *nats.Conn) {
			log.Info().Str("server", conn.ConnectedAddr()).Msg("connected to NATS again")
			if err := checkVersion(conn); err != nil {
				log.Error().Err(err).Msg("runs may not resume from this server")
			}
		}),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			log.Warn().Err(err).Msg("NATS reports an error")
		}),
	}
	if config.URL != "" {
		conn, err := Connect(config.URL, config.Credentials, options...)
		if err != nil {
			return nil, err
		}
		if err := checkVersion(conn); err != nil {
			conn.Close()
			return nil, err
		}
		return &Broker{Conn: conn, URL: Redact(config.URL), Lost: lost}, nil
	}
	server, err := embed(config, log)
	if err != nil {
		return nil, err
	}
	conn, err := server.connect(config.Credentials, options)
	if err != nil {
		server.stop()
		return nil, fmt.Errorf("joining the embedded server: %w", err)
	}
	return &Broker{conn, server.url(), lost, server}, nil
}

// Close sends what is pending, and stops the embedded server.
func (b *Broker) Close() {
	_ = b.Conn.FlushTimeout(time.Second) // With NATS away there is nobody to flush to.
	b.Conn.Close()
	if b.embedded != nil {
		b.embedded.stop()
	}
}
