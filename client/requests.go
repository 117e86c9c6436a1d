package client

import (
	"context"
	"encoding/json"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nuid"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/wire"
	"github.com/dispatcher/dispatcher/plans"
)

// Report tells a run that an event took place, or when it is expected. An agent may
// report only the events that are its own now; with no agent, any may be reported.
func (c *Client) Report(ctx context.Context, run RunID, agent plans.Agent, report Report) (Receipt, error) {
	return ask[Receipt](ctx, c, address(wire.Report, run, agent), report, quick)
}

// Amend changes the plan of a live run, or fails with [ErrInfeasible] if that
// would leave no schedule and is not forced.
func (c *Client) Amend(ctx context.Context, run RunID, request AmendRequest) (Amended, error) {
	if request.ID == "" {
		request.ID = nuid.Next()
	}
	return ask[Amended](ctx, c, address(wire.Amend, run, ""), request, slow)
}

// Cancel ends a run.
func (c *Client) Cancel(ctx context.Context, run RunID) (Status, error) {
	return send[Status](ctx, c, address(wire.Cancel, run, ""), &nats.Msg{}, quick)
}

// List lists the runs of every daemon.
func (c *Client) List(ctx context.Context, request ListRequest) (Listing, error) {
	return ask[Listing](ctx, c, wire.Address{Verb: wire.List}, request, slow)
}

// Status sums up one run.
func (c *Client) Status(ctx context.Context, run RunID) (Status, error) {
	return send[Status](ctx, c, address(wire.Status, run, ""), &nats.Msg{}, quick)
}

// Inspect returns a run's facts and latest advice. The daemon works out anew
// only what the clock has outdated.
func (c *Client) Inspect(ctx context.Context, run RunID) (Inspection, error) {
	return send[Inspection](ctx, c, address(wire.Inspect, run, ""), &nats.Msg{}, slow)
}

// Plan returns a run's plan as amended so far, with its tours expanded. For a
// large fleet [Client.CompactPlan] costs far less. Once a plan with tours has been
// amended, its constraints come back in another order than the run's indexes.
func (c *Client) Plan(ctx context.Context, run RunID) (*plans.Plan, error) {
	plan, err := c.CompactPlan(ctx, run)
	if err != nil {
		return nil, err
	}
	return plan.Expand()
}

// CompactPlan returns a run's plan as amended so far, without the constraints of its tours.
func (c *Client) CompactPlan(ctx context.Context, run RunID) (*plans.Plan, error) {
	return c.plan(ctx, run, plans.ParseCompact)
}

// SparsePlan is [Client.CompactPlan], but reads the plan as [plans.ParseSparse] does:
// travel by coordinates gets no matrix.
func (c *Client) SparsePlan(ctx context.Context, run RunID) (*plans.Plan, error) {
	return c.plan(ctx, run, plans.ParseSparse)
}

func (c *Client) plan(ctx context.Context, run RunID, parse func(string, []byte) (*plans.Plan, error)) (*plans.Plan, error) {
	text, err := send[json.RawMessage](ctx, c, address(wire.Plan, run, ""), &nats.Msg{}, slow)
	if err != nil {
		return nil, err
	}
	return parse(string(run), text)
}

// Query asks a question about a run.
func (c *Client) Query(ctx context.Context, run RunID, query Query) (dispatch.Answer, error) {
	return ask[dispatch.Answer](ctx, c, address(wire.Query, run, ""), query, slow)
}

// Advice returns current advice for an agent, or for the whole run.
func (c *Client) Advice(ctx context.Context, run RunID, agent plans.Agent) (Advice, error) {
	return send[Advice](ctx, c, address(wire.Advice, run, agent), &nats.Msg{}, slow)
}

// Records returns one page of the records for an agent, or of all if agent is empty.
func (c *Client) Records(ctx context.Context, run RunID, agent plans.Agent, after dispatch.Seq) (Page, error) {
	return ask[Page](ctx, c, address(wire.Records, run, agent), PageRequest{after}, quick)
}

// Export returns a run's plan, inputs and records as the file that
// "dispatcher replay" reads.
func (c *Client) Export(ctx context.Context, run RunID) ([]byte, error) {
	return send[json.RawMessage](ctx, c, address(wire.Export, run, ""), &nats.Msg{}, slow)
}

func address(verb wire.Verb, run RunID, agent plans.Agent) wire.Address {
	return wire.Address{Verb: verb, Run: string(run), Agent: string(agent)}
}
