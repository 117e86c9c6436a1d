package broker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/gofrs/flock"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"github.com/dispatcher/dispatcher/internal/wait"
)

// embedded is a NATS server inside this process.
type embedded struct {
	// server changes when it is restarted.
	server  atomic.Pointer[server.Server]
	options *server.Options
	log     serverLog
	// release gives up the data directory.
	release    func()
	stopWatch  context.CancelFunc
	watchEnded chan struct{}
}

// startTimeout leaves the server time to check a large store after a crash.
const startTimeout = 10 * time.Minute

func embed(config Config, log zerolog.Logger) (*embedded, error) {
	options, err := serverOptions(config)
	if err != nil {
		return nil, err
	}
	if lacksLogin(options, config.Credentials) {
		return nil, fmt.Errorf("%s demands a login of the daemon too: give --nkey, --token or --creds", config.ServerConfig)
	}
	if options.StoreDir == "" {
		log.Warn().Msg("the journal is temporary: runs end with this process unless --data names a directory")
	}
	e := &embedded{options: options, log: newServerLog(log), watchEnded: make(chan struct{})}
	options.StoreDir, e.release, err = lockDirectory(options.StoreDir)
	if err != nil {
		return nil, err
	}
	if err := e.start(); err != nil {
		e.release()
		return nil, fmt.Errorf("embedded NATS server: %w", err)
	}
	options.Port = e.server.Load().Addr().(*net.TCPAddr).Port
	var ctx context.Context
	ctx, e.stopWatch = context.WithCancel(context.Background())
	go e.restartAfterFullDisk(ctx)
	return e, nil
}

func (e *embedded) start() error {
	if err := repairChecksums(e.options.StoreDir, e.log.log); err != nil {
		return err
	}
	s, err := server.NewServer(e.options.Clone())
	if err != nil {
		return err
	}
	s.SetLogger(e.log, false, false)
	s.Start()
	for deadline := time.Now().Add(startTimeout); err == nil; {
		select {
		case err = <-e.log.fatal:
		default:
			if s.ReadyForConnections(100 * time.Millisecond) {
				e.server.Store(s)
				return nil
			}
			if time.Now().After(deadline) {
				err = errors.New("it did not come up")
			}
		}
	}
	shutDown(s)
	return err
}

// restartAfterFullDisk restarts the server once a full disk has room again. A stream that has
// failed to write refuses all writes until then.
func (e *embedded) restartAfterFullDisk(ctx context.Context) {
	defer close(e.watchEnded)
	for broken := false; wait.For(ctx, time.Second); {
		if !broken && e.log.sawError.Load() {
			e.log.sawError.Store(false)
			broken = strings.Contains(e.server.Load().Healthz(&server.HealthzOptions{}).Error, "write error")
		}
		if broken && hasRoom(e.options.StoreDir) {
			e.log.log.Warn().Msg("the disk takes writes again; restarting the embedded server")
			shutDown(e.server.Load())
			err := e.start()
			broken = err != nil
			if broken {
				e.log.log.Error().Err(err).Msg("could not restart the embedded server")
			}
		}
	}
}

func hasRoom(dir string) bool {
	const enough = 16 << 20
	path := filepath.Join(dir, "probe")
	defer os.Remove(path)
	return os.WriteFile(path, make([]byte, enough), 0o600) == nil
}

// InProcessConn lets a client find the server again after a restart.
func (e *embedded) InProcessConn() (net.Conn, error) {
	pipe, err := e.server.Load().InProcessConn()
	if err != nil {
		return nil, err
	}
	return buffered(pipe), nil
}

// lockDirectory makes sure that no other process keeps its journal in dir.
func lockDirectory(dir string) (claimed string, release func(), err error) {
	if dir == "" {
		dir, err = os.MkdirTemp("", "dispatcher-")
		return dir, func() { os.RemoveAll(dir) }, err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return "", nil, err
	}
	lock := flock.New(filepath.Join(dir, "lock"))
	locked, err := lock.TryLock()
	if !locked {
		return "", nil, cmp.Or(err, fmt.Errorf("another daemon is using %s", dir))
	}
	return dir, func() { lock.Close() }, nil
}

// connect joins the server without a socket, and so without TLS.
func (e *embedded) connect(credentials Credentials, more []nats.Option) (*nats.Conn, error) {
	options, err := credentials.identity()
	if err != nil {
		return nil, err
	}
	options = append(options, nats.InProcessServer(e), nats.MaxReconnects(-1), nats.ReconnectWait(50*time.Millisecond), nats.Timeout(10*time.Second))
	// A server in this process cannot be cut off, so it needs no quick pings, however busy both are.
	return nats.Connect("", slices.Concat(options, more, []nats.Option{nats.PingInterval(nats.DefaultPingInterval)})...)
}

func (e *embedded) url() string {
	scheme := "nats://"
	if e.options.TLSConfig != nil {
		scheme = "tls://"
	}
	return scheme + net.JoinHostPort(e.options.Host, strconv.Itoa(e.options.Port))
}

// stop gives the clients that remain a moment to read their last records.
func (e *embedded) stop() {
	e.stopWatch()
	<-e.watchEnded
	s := e.server.Load()
	for end := time.Now().Add(500 * time.Millisecond); s.NumClients() > 0 && time.Now().Before(end); {
		time.Sleep(10 * time.Millisecond)
	}
	shutDown(s)
	e.release()
}

func shutDown(s *server.Server) {
	s.Shutdown()
	s.WaitForShutdown()
}
