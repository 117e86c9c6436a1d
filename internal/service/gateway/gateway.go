// Package gateway is a daemon's HTTP: the pages, the requests of the protocol, and the
// drivers' links. It asks for everything over NATS as any client would, so each daemon
// serves the runs of all, under the same limits.
package gateway

import (
	"context"
	"net/http"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/service/journal"
	"github.com/dispatcher/dispatcher/internal/view/driver"
	"github.com/dispatcher/dispatcher/internal/view/web"
	"github.com/dispatcher/dispatcher/plans"
)

// Daemon is what the gateway needs of the daemon that it runs in.
type Daemon struct {
	Conn *nats.Conn
	// Store fails until the journal is open.
	Store func() (*journal.Store, error)
	// PreviewStart shows how a run of a plan would begin, and starts none.
	PreviewStart func(context.Context, *plans.Plan, client.StartOptions) (web.FirstStep, error)
	// CompileTimeout is how long a start may search.
	CompileTimeout time.Duration
	// Metrics, Health and Readiness are open to all.
	Metrics, Health, Readiness http.Handler
}

func (s *Site) routes(d Daemon) http.Handler {
	s.backend = &backend{Client: client.New(d.Conn), daemon: d, site: s, plans: map[planVersion]*plans.Plan{}}
	options := web.Options{Tiles: s.config.Tiles}
	inner := http.NewServeMux()
	if s.config.Token == "" {
		inner.Handle("GET /", web.Handler(s.backend, options))
	} else {
		a := auth{signingKey(s.config.Token)}
		s.backend.linkKey = a.keyFor("link")
		options.Controls = s.backend
		pages := web.Handler(s.backend, options)
		inner.Handle("/", a.pages(pages))
		inner.Handle("/static/", pages)
		inner.Handle("/api/", a.api(s.api(d)))
		inner.Handle("/drive/", driver.Handler(s.backend))
	}
	outer := http.NewServeMux()
	outer.Handle("GET /metrics", d.Metrics)
	outer.Handle("GET /healthz", d.Health)
	outer.Handle("GET /readyz", d.Readiness)
	outer.Handle("/", s.checkOrigin(inner))
	return outer
}
