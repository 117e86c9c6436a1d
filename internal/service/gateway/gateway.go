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

// Daemon is what the gateway needs of its own.
type Daemon struct {
	Conn *nats.Conn
	// Store fails until the journal is open.
	Store func() (*journal.Store, error)
	// Rehearse shows how a run of a plan would begin, and starts none.
	Rehearse func(context.Context, *plans.Plan, client.StartOptions) (web.Rehearsal, error)
	// CompileTimeout is how long a start may search.
	CompileTimeout time.Duration
	// Metrics, Health and Readiness are open to all.
	Metrics, Health, Readiness http.Handler
}

func (s *Site) routes(d Daemon) http.Handler {
	c := client.New(d.Conn)
	source, options := newPageSource(c), web.Options{Tiles: s.config.Tiles}
	inner := http.NewServeMux()
	if s.config.Token == "" {
		inner.Handle("GET /", web.Handler(source, options))
	} else {
		g := newGuard(s.config.Token)
		s.links = &links{store: d.Store, client: c, source: source, key: g.key("link")}
		options.Desk = &desk{Client: c, site: s, rehearse: d.Rehearse}
		pages := web.Handler(source, options)
		inner.Handle("/", g.pages(pages))
		inner.Handle("/static/", pages)
		inner.Handle("/api/", g.api(s.api(d, c)))
		inner.Handle("/drive/", driver.Handler(cab{c, source, s.links}))
	}
	outer := http.NewServeMux()
	outer.Handle("GET /metrics", d.Metrics)
	outer.Handle("GET /healthz", d.Health)
	outer.Handle("GET /readyz", d.Readiness)
	outer.Handle("/", s.ownRequests(inner))
	return outer
}
