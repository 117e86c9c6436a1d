package gateway

import (
	"context"
	"errors"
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
	// pagePlans is how many plans are kept for the pages that are open.
	pagePlans = 32
)

// pageSource feeds the operators' page through a client, so any daemon shows
// the runs of all.
type pageSource struct {
	client *client.Client

	mu    sync.Mutex
	plans map[planVersion]*plans.Plan
}

type planVersion struct {
	run    client.RunID
	origin int64
	seq    dispatch.Seq
}

func newPageSource(c *client.Client) *pageSource {
	return &pageSource{client: c, plans: map[planVersion]*plans.Plan{}}
}

func (s *pageSource) Runs(ctx context.Context) ([]web.Summary, error) {
	ctx, cancel := context.WithTimeout(ctx, pageTimeout)
	defer cancel()
	listing, err := s.client.List(ctx, client.ListRequest{Finished: true})
	summaries := make([]web.Summary, len(listing.Runs))
	for i, status := range listing.Runs {
		summaries[i] = summaryOf(status)
	}
	return summaries, err
}

func (s *pageSource) Run(ctx context.Context, id string) (web.Detail, error) {
	ctx, cancel := context.WithTimeout(ctx, pageTimeout)
	defer cancel()
	inspection, err := s.client.Inspect(ctx, client.RunID(id))
	if errors.Is(err, client.ErrNoRun) || !wire.ValidName(id) {
		err = web.ErrNoRun
	}
	if err != nil {
		return web.Detail{}, err
	}
	detail := web.Detail{Summary: summaryOf(inspection.Status), Facts: inspection.Facts, Implied: inspection.Implied, Notices: inspection.Notices, Broken: inspection.Broken}
	if inspection.Advice != nil {
		detail.Answer, detail.Behind = inspection.Advice.Answer, inspection.Advice.AsOf < inspection.Status.LastSeq
	}
	if detail.Plan, err = s.plan(ctx, inspection.Status); err == nil {
		// Unlike the status, the plan knows its time zone.
		detail.Starts = detail.Plan.Starts
	}
	return detail, err
}

func (s *pageSource) plan(ctx context.Context, status client.Status) (*plans.Plan, error) {
	version := planVersion{status.Run, status.Clock.Origin.UnixMilli(), status.PlanSeq}
	s.mu.Lock()
	plan := s.plans[version]
	s.mu.Unlock()
	if plan != nil {
		return plan, nil
	}
	plan, err := s.client.CompactPlan(ctx, status.Run)
	if err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	maps.DeleteFunc(s.plans, func(v planVersion, _ *plans.Plan) bool { return v.run == status.Run })
	if len(s.plans) >= pagePlans {
		clear(s.plans)
	}
	s.plans[version] = plan
	return plan, nil
}

var pageStates = map[client.State]web.State{
	client.OnTrack: web.OnTrack, client.Warned: web.AtRisk, client.Violated: web.Violated,
	client.Met: web.Finished, client.Broken: web.Broken, client.Cancelled: web.Cancelled,
}

func summaryOf(status client.Status) web.Summary {
	return web.Summary{
		ID: string(status.Run), PlanName: status.PlanName, State: pageStates[status.State], Starts: status.Starts,
		Now: status.Now, Deadline: status.Deadline, Happened: status.Happened, Events: status.Events, Trouble: status.Trouble,
	}
}
