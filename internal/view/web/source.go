// Package web serves the operators' pages: the runs, what each needs decided, and the
// forms that start and change one.
package web

import (
	"context"
	"net/http"
	"time"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// Source is what the pages read. Each open page calls it about once a second,
// on any goroutine, and changes nothing that it returns.
type Source interface {
	// Runs lists the runs in any order. It should search nothing.
	Runs(context.Context) ([]client.Status, error)
	// Run describes one run, or fails with [client.ErrNoRun].
	Run(context.Context, client.RunID) (Detail, error)
}

// Detail is all that the page shows of one run.
type Detail struct {
	client.Status
	// Plan is as amended so far. Its tours need not be expanded.
	Plan  *plans.Plan
	Facts plans.Times
	// Implied lists the Facts that nobody has fired or reported, sorted.
	Implied []plans.EventName
	// Broken is what a run that is over has broken.
	Broken []dispatch.Cited
	// Answer is the latest one, asked with Schedule and Labelings. It may be
	// older than Facts, or zero.
	Answer dispatch.Answer
	// Behind is set if a later answer is on its way.
	Behind bool
	// Notices are the latest records other than firings and plain reports, oldest first.
	Notices []dispatch.Record
}

// Controls are what the pages change runs with.
type Controls interface {
	Start(context.Context, client.RunID, *plans.Plan, client.StartOptions) (client.Status, error)
	Amend(context.Context, client.RunID, client.AmendRequest) (client.Amended, error)
	Report(context.Context, client.RunID, plans.Agent, client.Report) (client.Receipt, error)
	Query(context.Context, client.RunID, client.Query) (dispatch.Answer, error)
	Cancel(context.Context, client.RunID) (client.Status, error)
	// PreviewStart shows how a run would begin, and starts none.
	PreviewStart(context.Context, *plans.Plan, client.StartOptions) (FirstStep, error)
	// Link returns a truck's link, on the host that the request was sent to. It has no URL if
	// the truck has none and create is false.
	Link(r *http.Request, run client.RunID, truck plans.Agent, create bool) (Link, error)
	Revoke(context.Context, client.RunID, plans.Agent) error
}

// FirstStep is a run as it would be after its first step.
type FirstStep struct {
	Plan *plans.Plan
	Now  plans.Time
	// Feasible is set if the plan can be met from its own start.
	Feasible bool
	Answer   dispatch.Answer
}

// Link leads to a driver's page.
type Link struct {
	URL     string    `json:"url"`
	Expires time.Time `json:"expires"`
}
