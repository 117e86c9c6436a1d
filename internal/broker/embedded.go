package broker

import (
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"
)

// embedded is a NATS server inside this process.
type embedded struct {
	server  *server.Server
	options *server.Options
	// release gives up the data directory.
	release func()
}

// startTimeout leaves the server time to check a large store after a crash.
const startTimeout = 10 * time.Minute

func embed(config Config, log zerolog.Logger) (*embedded, error) {
	options, err := serverOptions(config)
	if err != nil {
		return nil, err
	}
	e := &embedded{options: options}
	if options.StoreDir == "" {
		log.Warn().Msg("the journal is temporary: runs end with this process unless --data names a directory")
	}
	if options.StoreDir, e.release, err = claimDirectory(options.StoreDir); err != nil {
		return nil, err
	}
	if e.server, err = server.NewServer(options); err != nil {
		e.release()
		return nil, fmt.Errorf("embedded NATS server: %w", err)
	}
	logger := serverLog{log.With().Str("from", "nats-server").Logger(), make(chan error, 1)}
	e.server.SetLogger(logger, false, false)
	e.server.Start()
	for deadline := time.Now().Add(startTimeout); err == nil; {
		select {
		case err = <-logger.fatal:
		default:
			if e.server.ReadyForConnections(100 * time.Millisecond) {
				return e, nil
			}
			if time.Now().After(deadline) {
				err = errors.New("it did not come up")
			}
		}
	}
	e.stop()
	return nil, fmt.Errorf("embedded NATS server: %w", err)
}

// claimDirectory makes sure that no other process keeps its journal in dir.
func claimDirectory(dir string) (claimed string, release func(), err error) {
	if dir == "" {
		dir, err = os.MkdirTemp("", "dispatcher-")
		return dir, func() { os.RemoveAll(dir) }, err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return "", nil, err
	}
	lock := flock.New(filepath.Join(dir, "lock"))
	if locked, err := lock.TryLock(); err != nil {
		return "", nil, err
	} else if !locked {
		return "", nil, fmt.Errorf("another daemon is using %s", dir)
	}
	return dir, func() { lock.Close() }, nil
}

// connect joins the server without a socket, and so without TLS.
func (e *embedded) connect(credentials Credentials, more []nats.Option) (*nats.Conn, error) {
	options, err := credentials.identity()
	if err != nil {
		return nil, err
	}
	options = append(options, nats.InProcessServer(e.server), nats.MaxReconnects(-1), nats.ReconnectWait(50*time.Millisecond), nats.Timeout(10*time.Second))
	// A server in this process is never the silent one, however busy both are.
	return nats.Connect("", append(append(options, more...), nats.PingInterval(nats.DefaultPingInterval))...)
}

func (e *embedded) url() string {
	scheme := "nats://"
	if e.options.TLSConfig != nil {
		scheme = "tls://"
	}
	_, port, _ := net.SplitHostPort(e.server.Addr().String())
	return scheme + net.JoinHostPort(e.options.Host, port)
}

// stop gives the clients that remain a moment to read their last records.
func (e *embedded) stop() {
	for end := time.Now().Add(500 * time.Millisecond); e.server.NumClients() > 0 && time.Now().Before(end); {
		time.Sleep(10 * time.Millisecond)
	}
	e.server.Shutdown()
	e.server.WaitForShutdown()
	e.release()
}

// serverLog passes the server's warnings on, and catches its reason for not starting.
type serverLog struct {
	log   zerolog.Logger
	fatal chan error
}

func (l serverLog) Noticef(format string, v ...any) { l.log.Debug().Msgf(format, v...) }
func (l serverLog) Warnf(format string, v ...any)   { l.log.Warn().Msgf(format, v...) }
func (l serverLog) Errorf(format string, v ...any)  { l.log.Error().Msgf(format, v...) }
func (serverLog) Debugf(string, ...any)             {}
func (serverLog) Tracef(string, ...any)             {}

func (l serverLog) Fatalf(format string, v ...any) {
	select {
	case l.fatal <- fmt.Errorf(format, v...):
	default:
		l.Errorf(format, v...)
	}
}
