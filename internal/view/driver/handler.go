// Package driver serves a driver's page: one truck's orders, and buttons to report with.
// It says nothing of any other truck, so it passes on none of the daemon's own words.
package driver

import (
	"context"
	"embed"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"time"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

//go:embed static
var files embed.FS

// patience is how long a request waits for the daemon. The phone keeps its reports, and asks again.
const patience = 8 * time.Second

// Link is what the address of a page says.
type Link struct {
	Run       client.RunID
	Truck     plans.Agent
	Signature string
}

// ErrNoLink is for one that is wrong, expired or revoked.
var ErrNoLink = errors.New("this link is no longer valid")

// Runs is what the page asks.
type Runs interface {
	// Check returns the origin of the run that a link was made for, or ErrNoLink.
	Check(context.Context, Link) (time.Time, error)
	// Receipt signs that a truck has had a stop, in the run of some origin. It holds under all its links.
	Receipt(link Link, origin time.Time, stop plans.StopName) string
	Amend(context.Context, client.RunID, client.AmendRequest) (client.Amended, error)
	Status(context.Context, client.RunID) (client.Status, error)
	PlanAt(context.Context, client.Status) (*plans.Plan, error)
	Records(context.Context, client.RunID, plans.Agent, dispatch.Seq) (client.Page, error)
	Advice(context.Context, client.RunID, plans.Agent) (client.Advice, error)
	Report(context.Context, client.RunID, plans.Agent, client.Report) (client.Receipt, error)
}

// Handler serves the pages at /drive/RUN/TRUCK/SIGNATURE/. Their files are the same for
// all, and need no valid link.
func Handler(runs Runs) http.Handler {
	const page = "/drive/{run}/{truck}/{signature}/"
	file := func(name func(*http.Request) string) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Security-Policy",
				"default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'")
			http.ServeFileFS(w, r, files, "static/"+name(r))
		}
	}
	mux := http.NewServeMux()
	mux.Handle("GET "+page+"{$}", file(func(*http.Request) string { return "page.html" }))
	mux.Handle("GET "+page+"{file}", file(func(r *http.Request) string { return r.PathValue("file") }))
	mux.Handle("GET "+page+"day", serve(runs, func(context.Context, *http.Request, *truck) (string, error) { return "", nil }))
	mux.Handle("POST "+page+"reports", serve(runs, func(ctx context.Context, r *http.Request, t *truck) (string, error) {
		const mostBytes = 8 << 10
		var p press
		if body, err := io.ReadAll(io.LimitReader(r.Body, mostBytes)); err != nil {
			return "", err
		} else if readable := json.Unmarshal(body, &p) == nil; !readable {
			return "The report could not be read.", nil
		}
		refusal, err := t.report(ctx, p)
		if err == nil {
			err = t.load(ctx)
		}
		return refusal, err
	}))
	return mux
}

// serve answers with the truck's day, after work has been done. A report that will never
// be taken is no failure of the request, or the phone would send it for ever.
func serve(runs Runs, work func(context.Context, *http.Request, *truck) (refusal string, err error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), patience)
		defer cancel()
		t := &truck{runs: runs, Link: Link{client.RunID(r.PathValue("run")), plans.Agent(r.PathValue("truck")), r.PathValue("signature")}}
		var d day
		var refusal string
		err := t.load(ctx)
		if err == nil {
			refusal, err = work(ctx, r, t)
		}
		if err == nil {
			d, err = t.day(ctx)
		}
		switch d.Refusal = refusal; {
		case errors.Is(err, ErrNoLink), errors.Is(err, client.ErrNoRun):
			http.Error(w, ErrNoLink.Error(), http.StatusGone)
		case err != nil:
			http.Error(w, "the dispatcher cannot be reached", http.StatusServiceUnavailable)
		default:
			w.Header().Set("Content-Type", "application/json")
			_ = json.NewEncoder(w).Encode(d) // A phone that has left asks again.
		}
	}
}
