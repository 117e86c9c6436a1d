package web

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/plans"
)

// Desk is what the pages change runs with.
type Desk interface {
	Start(context.Context, client.RunID, *plans.Plan, client.StartOptions) (client.Status, error)
	Amend(context.Context, client.RunID, client.AmendRequest) (client.Amended, error)
	Report(context.Context, client.RunID, plans.Agent, client.Report) (client.Receipt, error)
	Query(context.Context, client.RunID, client.Query) (dispatch.Answer, error)
	Cancel(context.Context, client.RunID) (client.Status, error)
	// Rehearse shows how a run would begin, and starts none.
	Rehearse(context.Context, *plans.Plan, client.StartOptions) (Rehearsal, error)
	// Link returns a truck's, as whoever has made the request would reach it. It has no URL
	// if there is none, unless one is to be created.
	Link(r *http.Request, run client.RunID, truck plans.Agent, create bool) (Link, error)
	Revoke(context.Context, client.RunID, plans.Agent) error
}

// Rehearsal is a run after its first step.
type Rehearsal struct {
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

// Redirect leads to a relative address. [http.Redirect] would make it absolute, and so
// lose the prefix of a proxy.
func Redirect(w http.ResponseWriter, to string) {
	w.Header().Set("Location", to)
	w.WriteHeader(http.StatusSeeOther)
}

// problem words an error for a form, and gives the status of that page.
func problem(err error) (text string, status int) {
	switch {
	case err == nil:
		return "", http.StatusOK
	case errors.Is(err, client.ErrUnavailable), errors.Is(err, client.ErrBusy):
		return "The daemon could not be reached, so this may not have been done. It is safe to try again. " + present.Clean(err.Error()), http.StatusServiceUnavailable
	}
	return present.CleanLines(err.Error()), http.StatusUnprocessableEntity
}
