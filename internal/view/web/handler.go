package web

import (
	"bytes"
	"embed"
	"errors"
	"html/template"
	"io"
	"net/http"
	"strings"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/internal/view/timeline"
)

//go:embed static templates
var files embed.FS

var templates = template.Must(template.ParseFS(files, "templates/*.html"))

// Options are what a site may have beside its runs.
type Options struct {
	// Controls is nil if the pages change nothing.
	Controls Controls
	// Tiles is the address of the map's background, or empty. See [CheckTiles].
	Tiles string
}

type site struct {
	source Source
	Options
}

// Handler serves the pages at / and /runs/, and their files at /static/. Its links are
// relative, so a proxy may put it under any path.
func Handler(source Source, options Options) http.Handler {
	s := &site{source, options}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", s.serveList)
	mux.HandleFunc("GET /runs/{id}", s.serveRun)
	mux.Handle("GET /static/{file}", http.FileServerFS(files))
	mux.HandleFunc("GET /static/timeline.css", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/css; charset=utf-8")
		_, _ = io.WriteString(w, timeline.Style) // a reader that has left needs no answer
	})
	if s.Controls != nil {
		for _, method := range []string{"GET ", "POST "} {
			mux.HandleFunc(method+"/new", s.serveUpload)
			mux.HandleFunc(method+"/runs/{id}/change", s.serveChange)
			mux.HandleFunc(method+"/runs/{id}/link", s.serveLink)
		}
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.protect(w)
		mux.ServeHTTP(w, r)
	})
}

// protect lets a page load its own files and nothing else, so even markup that slipped
// through could run no script and reach no other host.
func (o Options) protect(w http.ResponseWriter) {
	policy := "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'; img-src 'self' " + tileOrigin(o.Tiles)
	if o.Controls != nil {
		policy += "; frame-ancestors 'none'" // A page that only shows may be part of a dashboard.
	}
	w.Header().Set("Content-Security-Policy", policy)
}

// frame is what every page has.
type frame struct {
	Title string
	// Root leads from the page to the list of runs.
	Root string
	// Live is set if the page refreshes itself, and CanChange if the site changes runs.
	Live, CanChange bool
	// Problem says why a request failed, if it did.
	Problem string
}

func (s *site) frame(r *http.Request, title string) frame {
	return frame{Title: title, Root: "./" + strings.Repeat("../", strings.Count(r.URL.EscapedPath(), "/")-1), CanChange: s.Controls != nil}
}

func (s *site) serveList(w http.ResponseWriter, r *http.Request) {
	runs, err := s.source.Runs(r.Context())
	if err != nil {
		s.fail(w, r, err)
		return
	}
	render(w, http.StatusOK, "list.html", newListPage(s.frame(r, "Runs"), runs, r.URL.Query()))
}

func (s *site) serveRun(w http.ResponseWriter, r *http.Request) {
	detail, err := s.source.Run(r.Context(), client.RunID(r.PathValue("id")))
	if err != nil {
		s.fail(w, r, err)
		return
	}
	render(w, http.StatusOK, "run.html", s.newRunPage(s.frame(r, ""), detail, r.URL.Query()))
}

func (s *site) fail(w http.ResponseWriter, r *http.Request, err error) {
	page, status := s.frame(r, "The runs cannot be read"), http.StatusServiceUnavailable
	page.Problem = present.Clean(err.Error())
	if errors.Is(err, client.ErrNoRun) {
		status = http.StatusNotFound
		page.Title = "No such run"
		page.Problem = "It may not have started yet, or it ended too long ago. This page will show it if it starts."
	}
	page.Live = strings.Count(r.URL.Path, "/") <= 2
	render(w, status, "error.html", page)
}

// AskForToken answers with the form on which an operator signs in.
func AskForToken(w http.ResponseWriter, r *http.Request, wrong bool) {
	page := new(site).frame(r, "Sign in")
	if wrong {
		page.Problem = "That is not the token."
	}
	Options{}.protect(w)
	w.Header().Set("X-Frame-Options", "DENY")
	w.Header().Set("WWW-Authenticate", "Bearer")
	render(w, http.StatusUnauthorized, "login.html", page)
}

func render[Page listPage | runPage | frame | changePage | uploadPage | linkPage](w http.ResponseWriter, status int, name string, page Page) {
	var html bytes.Buffer
	if err := templates.ExecuteTemplate(&html, name, page); err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_, _ = html.WriteTo(w) // a reader that has left needs no answer
}

// Redirect leads to a relative address. [http.Redirect] would make it absolute, and so
// lose the prefix of a proxy.
func Redirect(w http.ResponseWriter, to string) {
	w.Header().Set("Location", to)
	w.WriteHeader(http.StatusSeeOther)
}

// explain words an error for a form, and returns the status of that page.
func (f *frame) explain(err error) (status int) {
	switch {
	case err == nil:
		return http.StatusOK
	case errors.Is(err, client.ErrUnavailable), errors.Is(err, client.ErrBusy):
		f.Problem = "The daemon could not be reached, so this may not have been done. It is safe to try again. " + present.Clean(err.Error())
		return http.StatusServiceUnavailable
	}
	f.Problem = present.CleanLines(err.Error())
	return http.StatusUnprocessableEntity
}
