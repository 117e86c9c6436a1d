package daemon

import (
	"errors"
	"fmt"
	"log"
	"net"
	"net/http"
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/rs/zerolog"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/view/web"
	"github.com/dispatcher/dispatcher/metrics"
)

// site is the daemon's HTTP server. A nil one does nothing.
type site struct {
	listener net.Listener
	server   http.Server
}

func listen(address string) (*site, error) {
	if address == "" {
		return nil, nil
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("--http: %w", err)
	}
	return &site{listener: listener}, nil
}

func (s *site) serve(handler http.Handler, logger zerolog.Logger) {
	if s == nil {
		return
	}
	s.server = http.Server{
		Handler: handler, ErrorLog: log.New(logger, "", 0),
		ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 64 << 10,
	}
	go func() {
		if err := s.server.Serve(s.listener); !errors.Is(err, http.ErrServerClosed) {
			logger.Error().Err(err).Msg("HTTP has stopped")
		}
	}()
}

func (s *site) url() string {
	if s == nil {
		return ""
	}
	return "http://" + s.listener.Addr().String()
}

func (s *site) close() {
	if s != nil {
		s.server.Close()
		s.listener.Close()
	}
}

// routes are all read-only.
func (d *Daemon) routes() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(d.registry, promhttp.HandlerOpts{}))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if err := d.fault(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	})
	mux.Handle("GET /", web.Handler(newPageSource(d.Client())))
	return mux
}

// fault says why the daemon cannot take a step now, or is nil.
func (d *Daemon) fault() error {
	member := d.member.Load()
	switch {
	case d.ctx.Err() != nil:
		return errors.New("shutting down")
	case member == nil:
		return errors.New("starting up")
	case !d.broker.Conn.IsConnected():
		return errors.New("the journal cannot be written: not connected to NATS")
	case d.stuck.Load() > 0:
		return errors.New("records cannot be published")
	case !slices.Contains(d.runs.roster().Members, d.id):
		return errors.New("not on the roster of daemons")
	}
	if err := errors.Join(d.store.Fault(), member.Fault()); err != nil {
		return fmt.Errorf("the journal cannot be written: %w", err)
	}
	return nil
}

// state is what the gauges show.
func (d *Daemon) state() metrics.State {
	state := metrics.State{Daemons: len(d.runs.roster().Members), JournalUp: d.fault() == nil}
	for _, r := range d.runs.all() {
		status, known := r.currentStatus()
		if !known || status.State.Over() {
			continue
		}
		state.Runs++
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
