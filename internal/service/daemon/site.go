package daemon

import (
	"errors"
	"fmt"
	"log"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/rs/zerolog"

	"github.com/dispatcher/dispatcher/internal/view/web"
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
		if err := d.unready(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	})
	mux.Handle("GET /", web.Handler(newPageSource(d.Client())))
	return mux
}
