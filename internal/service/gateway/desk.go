package gateway

import (
	"context"
	"net/http"
	"strconv"
	"time"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/view/driver"
	"github.com/dispatcher/dispatcher/internal/view/web"
	"github.com/dispatcher/dispatcher/plans"
)

// desk does what an operator asks for on the pages.
type desk struct {
	*client.Client
	site     *Site
	rehearse func(context.Context, *plans.Plan, client.StartOptions) (web.Rehearsal, error)
}

func (d *desk) Rehearse(ctx context.Context, plan *plans.Plan, options client.StartOptions) (web.Rehearsal, error) {
	return d.rehearse(ctx, plan, options)
}

func (d *desk) Link(r *http.Request, run client.RunID, truck plans.Agent, create bool) (web.Link, error) {
	var life time.Duration
	if create {
		life = usualLife
	}
	return d.site.links.find(r.Context(), d.site.base(r), run, truck, life)
}

func (d *desk) Revoke(ctx context.Context, run client.RunID, truck plans.Agent) error {
	return d.site.links.revoke(ctx, run, truck)
}

// cab is what the drivers' pages ask.
type cab struct {
	*client.Client
	source *pageSource
	links  *links
}

func (c cab) Check(ctx context.Context, link driver.Link) (time.Time, error) {
	return c.links.check(ctx, link)
}

func (c cab) Receipt(link driver.Link, origin time.Time, stop plans.StopName) string {
	return c.links.key.sign("receipt", string(link.Run), string(link.Truck), strconv.FormatInt(origin.UnixMilli(), 10), string(stop))
}

func (c cab) PlanAt(ctx context.Context, status client.Status) (*plans.Plan, error) {
	return c.source.plan(ctx, status)
}
