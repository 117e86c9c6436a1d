package gateway

import (
	"context"
	"maps"
	"sync"
	"time"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/view/web"
	"github.com/dispatcher/dispatcher/internal/wire"
	"github.com/dispatcher/dispatcher/plans"
)

const (
	pageTimeout = 10 * time.Second
	// maxCachedPlans is how many plans are kept for the pages that are open.
	maxCachedPlans = 32
)

// backend is what the operators' and the drivers' pages read and change runs through. It is a
// client like any other, so every daemon can show the runs of all.
type backend struct {
	*client.Client
	daemon Daemon
	site   *Site
	// linkKey signs the drivers' links. It is derived from the token.
	linkKey signingKey

	mu    sync.Mutex
	plans map[planVersion]*plans.Plan
}

type planVersion struct {
	run    client.RunID
	origin int64
	seq    dispatch.Seq
}

func (b *backend) Runs(ctx context.Context) ([]client.Status, error) {
	ctx, cancel := context.WithTimeout(ctx, pageTimeout)
	defer cancel()
	listing, err := b.List(ctx, client.ListRequest{Finished: true})
	return listing.Runs, err
}

func (b *backend) Run(ctx context.Context, run client.RunID) (web.Detail, error) {
	if !wire.ValidName(string(run)) {
		return web.Detail{}, client.ErrNoRun
	}
	ctx, cancel := context.WithTimeout(ctx, pageTimeout)
	defer cancel()
	seen, err := b.Inspect(ctx, run)
	if err != nil {
		return web.Detail{}, err
	}
	detail := web.Detail{Status: seen.Status, Facts: seen.Facts, Implied: seen.Implied, Notices: seen.Notices, Broken: seen.Broken}
	if seen.Advice != nil {
		detail.Answer = seen.Advice.Answer
		detail.Behind = seen.Advice.AsOf < seen.Status.LastSeq
	}
	detail.Plan, err = b.PlanAt(ctx, seen.Status)
	if err == nil {
		detail.Starts = detail.Plan.Starts // Unlike the status, the plan knows its time zone.
	}
	return detail, err
}

// PlanAt returns a run's plan, from a cache while the status says that it has not changed.
func (b *backend) PlanAt(ctx context.Context, status client.Status) (*plans.Plan, error) {
	version := planVersion{status.Run, status.Clock.Origin.UnixMilli(), status.PlanSeq}
	b.mu.Lock()
	plan := b.plans[version]
	b.mu.Unlock()
	if plan != nil {
		return plan, nil
	}
	plan, err := b.SparsePlan(ctx, status.Run)
	if err != nil {
		return nil, err
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	maps.DeleteFunc(b.plans, func(v planVersion, _ *plans.Plan) bool { return v.run == status.Run })
	if len(b.plans) >= maxCachedPlans {
		clear(b.plans)
	}
	b.plans[version] = plan
	return plan, nil
}

func (b *backend) PreviewStart(ctx context.Context, plan *plans.Plan, options client.StartOptions) (web.FirstStep, error) {
	return b.daemon.PreviewStart(ctx, plan, options)
}
