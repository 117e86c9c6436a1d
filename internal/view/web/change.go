package web

import (
	"context"
	"crypto/rand"
	"errors"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/plans"
)

// routesOnly is a budget for the times of the present routes, and not for all others.
const routesOnly = 200_000

// changePage is the form of a change. A GET shows its effect, and a POST makes it.
type changePage struct {
	frame
	Run, Back, About string
	// Kept has the hidden fields that say which change it is, and Fields those that the operator fills in.
	Kept   url.Values
	Fields []field
	Effect *effect
	// Confirmed is all that the confirmation sends, or nil if the effect has not been shown.
	Confirmed url.Values
	Confirm   string
}

func (s *site) serveChange(w http.ResponseWriter, r *http.Request) {
	const formBytes = 64 << 10
	r.Body = http.MaxBytesReader(w, r.Body, formBytes)
	unreadable := r.ParseForm()
	kind, known := changes[changeKind(r.Form.Get("do"))]
	if unreadable != nil || !known {
		http.NotFound(w, r)
		return
	}
	detail, err := s.source.Run(r.Context(), client.RunID(r.PathValue("id")))
	if err != nil {
		s.fail(w, r, err)
		return
	}
	values := r.Form
	if r.Method == http.MethodPost {
		values = r.PostForm // An address alone must never change anything.
	}
	f := &form{Detail: detail, Values: values}
	page := changePage{
		frame: s.frame(r, present.Clean(kind.title+f.Get(kind.subject))), Run: present.Clean(detail.Run), Back: "../" + url.PathEscape(string(detail.Run)),
		About: kind.about, Fields: kind.fields(f), Kept: url.Values{"check": {"1"}}, Confirm: "Confirm",
	}
	for _, key := range []string{"do", "stop", "truck"} {
		if values.Has(key) && !slices.ContainsFunc(page.Fields, func(f field) bool { return f.Name == key }) {
			page.Kept.Set(key, values.Get(key))
		}
	}
	switch {
	case r.Method == http.MethodPost:
		err = s.apply(r.Context(), kind, f)
		if err == nil {
			s.awaitAdvice(r.Context(), detail.Run)
			Redirect(w, page.Back)
			return
		}
		if errors.Is(err, client.ErrUnavailable) {
			page.Confirmed, page.Confirm = values, "Try again"
		}
	case values.Has("check") || len(page.Fields) == 0:
		err = s.preview(r.Context(), kind, f, &page)
	}
	status := page.explain(err)
	render(w, status, "change.html", page)
}

// awaitAdvice gives the ETAs a moment to follow a change, or the next page would show it as not made.
func (s *site) awaitAdvice(ctx context.Context, run client.RunID) {
	const longest, look = 2 * time.Second, 50 * time.Millisecond
	for began := time.Now(); time.Since(began) < longest; time.Sleep(look) {
		if detail, err := s.source.Run(ctx, run); err != nil || !detail.Behind {
			return
		}
	}
}

// changeRequest is a change as the daemon takes it. With neither field it ends the run.
type changeRequest struct {
	amendment *plans.Amendment
	report    *client.Report
}

func (s *site) apply(ctx context.Context, kind change, f *form) (err error) {
	switch d, run := kind.request(f), f.Run; {
	case f.err != nil:
		return f.err
	case d.amendment != nil && d.amendment.IsEmpty(): // An earlier click has left nothing to do.
	case d.amendment != nil:
		d.amendment.Force = f.Has("force")
		_, err = s.Controls.Amend(ctx, run, client.AmendRequest{ID: f.Get("id"), Amendment: *d.amendment})
	case d.report != nil:
		_, err = s.Controls.Report(ctx, run, "", *d.report)
	default:
		_, err = s.Controls.Cancel(ctx, run)
	}
	return err
}

func (s *site) preview(ctx context.Context, kind change, f *form, page *changePage) error {
	// The id makes a second click, or a page that is sent again, count once.
	confirmed := maps.Clone(f.Values)
	confirmed.Set("id", rand.Text())
	confirmed.Del("force")
	switch d, run := kind.request(f), f.Run; {
	case f.err != nil:
		return f.err
	case d.amendment != nil:
		request := client.AmendRequest{Amendment: *d.amendment, DryRun: true}
		outcome, err := s.Controls.Amend(ctx, run, request)
		refusal := err
		if errors.Is(err, client.ErrInfeasible) || errors.Is(err, client.ErrUndecided) {
			request.Amendment.Force = true
			page.Confirm = "Confirm anyway"
			confirmed.Set("force", "1")
			outcome, err = s.Controls.Amend(ctx, run, request)
		}
		if err != nil {
			return err
		}
		// Ask afresh for the times to compare with. The page's advice may predate the last change.
		asIs := client.Query{Question: dispatch.Question{Schedule: true, Budget: routesOnly}, At: &outcome.Outlook.Now}
		if answer, err := s.Controls.Query(ctx, run, asIs); err == nil && answer.Feasible {
			f.Answer, f.Now = answer, answer.Now
		}
		page.Effect = f.effectOf(*d.amendment, outcome)
		if refusal != nil {
			page.Effect.Why = present.Clean(refusal.Error())
		}
	case d.report != nil:
		page.Effect = f.effectOfReport(*d.report)
		confirmed.Set("at", d.report.At.String()) // "Now" is when the effect was shown.
	}
	page.Confirmed = confirmed
	return nil
}
