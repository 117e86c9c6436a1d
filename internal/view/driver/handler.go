// Package driver serves a driver's page: one truck's orders, and buttons to report with.
// It must reveal nothing of any other truck, so it never passes on the daemon's own messages.
package driver

import (
	"cmp"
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
	mux := http.NewServeMux()
	mux.HandleFunc("GET "+page+"{$}", serveFile)
	mux.HandleFunc("GET "+page+"{file}", serveFile)
	mux.Handle("GET "+page+"day", serveDay(backend))
	mux.Handle("POST "+page+"reports", serveDay(backend))
	return mux
}

func serveFile(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Security-Policy",
		"default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'")
	http.ServeFileFS(w, r, files, "static/"+cmp.Or(r.PathValue("file"), "page.html"))
}

func serveDay(backend Backend) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), requestTimeout)
		defer cancel()
		link := Link{client.RunID(r.PathValue("run")), plans.Agent(r.PathValue("truck")), r.PathValue("signature")}
		t := &truck{Link: link, backend: backend, facts: plans.Times{}, reported: map[plans.EventName]bool{}}
		switch d, err := t.answer(ctx, r); {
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

// answer returns the truck's day, after the report that a POST brings. A report that will
// never be taken is no failure of the request, or the phone would send it for ever.
func (t *truck) answer(ctx context.Context, r *http.Request) (day, error) {
	if err := t.load(ctx); err != nil {
		return day{}, err
	}
	if r.Method != http.MethodPost {
		return t.day(ctx, "")
	}
	const mostBytes = 8 << 10
	body, err := io.ReadAll(io.LimitReader(r.Body, mostBytes))
	if err != nil {
		return day{}, err
	}
	var p press
	if json.Unmarshal(body, &p) != nil {
		return t.day(ctx, "The report could not be read.")
	}
	refusal, err := t.report(ctx, p)
	if err == nil {
		err = t.load(ctx)
	}
	if err != nil {
		return day{}, err
	}
	return t.day(ctx, refusal)
}
