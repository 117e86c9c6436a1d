// Package driver serves a driver's page: one truck's orders, and buttons to report with.
// It must reveal nothing of any other truck, so it never passes on the daemon's own messages.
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

// requestTimeout is how long a request waits for the daemon. The phone keeps its reports, and asks again.
const requestTimeout = 8 * time.Second

// Link is what the address of a page says.
type Link struct {
	Run       client.RunID
	Truck     plans.Agent
	Signature string
}

// ErrNoLink refuses a link that is wrong, expired or revoked.
var ErrNoLink = errors.New("this link is no longer valid")

// Backend is what the page reads and changes a run through.
type Backend interface {
	// Check returns the origin of the run that a link was made for, or ErrNoLink.
	Check(context.Context, Link) (time.Time, error)
	// Receipt returns a signature that proves that a stop was shown to a truck, in the run of some
	// origin. It stays valid when the truck gets a new link.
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
func Handler(backend Backend) http.Handler {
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
	mux.Handle("GET "+page+"day", serve(backend, func(context.Context, *http.Request, *truck) (string, error) { return "", nil }))
	mux.Handle("POST "+page+"reports", serve(backend, func(ctx context.Context, r *http.Request, t *truck) (string, error) {
		const mostBytes = 8 << 10
		var p press
		body, err := io.ReadAll(io.LimitReader(r.Body, mostBytes))
		if err != nil {
			return "", err
		}
		if err := json.Unmarshal(body, &p); err != nil {
			return "The report could not be read.", nil //nolint:nilerr // The phone must not send it again.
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
func serve(backend Backend, work func(context.Context, *http.Request, *truck) (refusal string, err error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), requestTimeout)
		defer cancel()
		link := Link{client.RunID(r.PathValue("run")), plans.Agent(r.PathValue("truck")), r.PathValue("signature")}
		t := &truck{Link: link, backend: backend, facts: plans.Times{}, reported: map[plans.EventName]bool{}}
		var d day
		var refusal string
		err := t.load(ctx)
		if err == nil {
			refusal, err = work(ctx, r, t)
		}
		if err == nil {
			d, err = t.day(ctx)
		}
		d.Refusal = refusal
		switch {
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
