package daemon

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/clock"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/service/gateway"
	"github.com/dispatcher/dispatcher/internal/service/journal"
	"github.com/dispatcher/dispatcher/internal/view/web"
	"github.com/dispatcher/dispatcher/plans"
)

func (d *Daemon) forGateway() gateway.Daemon {
	return gateway.Daemon{
		Conn: d.broker.Conn, Rehearse: d.rehearse, CompileTimeout: d.config.CompileTimeout,
		Store: func() (*journal.Store, error) {
			if !d.serving.Load() {
				return nil, errors.New("the daemon is starting up")
			}
			return d.store, nil
		},
		Metrics:   promhttp.HandlerFor(d.registry, promhttp.HandlerOpts{}),
		Health:    probe(func() error { return nil }),
		Readiness: probe(d.unready),
	}
}

func probe(fault func() error) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		if err := fault(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	}
}

// rehearse takes the first step of a run that is never started. It is forced, so that a
// plan with no schedule shows what it would miss.
func (d *Daemon) rehearse(ctx context.Context, plan *plans.Plan, start client.StartOptions) (rehearsal web.Rehearsal, err error) {
	text, err := json.Marshal(plan)
	if err != nil {
		return rehearsal, err
	}
	shared, err := d.library.compiled(ctx, text, true, 0)
	if err != nil {
		return rehearsal, err
	}
	options := d.config.Options
	options.Force, rehearsal.Feasible = true, shared.compiled.Feasible()
	if !plan.Starts.IsZero() && !start.Now {
		rehearsal.Now = min(max(0, clock.Scaled{Origin: plan.Starts, Speed: d.config.Speed}.At(d.config.now())), plans.MaxTime/2)
	}
	err = d.asking.searchLong(ctx, queryTimeout, func(ctx context.Context) error {
		machine, err := dispatch.New(shared.compiled, options)
		if err == nil {
			_, err = machine.Step(rehearsal.Now, dispatch.Input{})
		}
		if err != nil {
			return err
		}
		first := &snapshot{situation: machine.Situation(), metrics: d.metrics}
		advice, err := first.advice(ctx, nil)
		rehearsal.Plan, rehearsal.Answer = machine.Catalog().Compact(), advice.Answer
		return err
	})
	return rehearsal, err
}

// Link returns the address of a driver's page. The daemon must have an HTTP token.
func (d *Daemon) Link(ctx context.Context, run client.RunID, truck plans.Agent) (string, error) {
	link, err := d.site.Link(ctx, run, truck)
	return link.URL, err
}
