package web

import (
	"bytes"
	"embed"
	"errors"
	"html/template"
	"io"
	"net/http"

	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/internal/view/timeline"
)

//go:embed static templates
var files embed.FS

// contentPolicy lets the page load its own files and nothing else, so even
// markup that slipped through could run no script and reach no other host.
const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'"

type site struct {
	source    Source
	templates *template.Template
}

// Handler serves the page at /, /runs/ and /static/. It changes nothing. Its
// links are relative, so a proxy may put it under any path.
func Handler(source Source) http.Handler {
	s := &site{source, template.Must(template.ParseFS(files, "templates/*.html"))}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", s.serveList)
	mux.HandleFunc("GET /runs/{id}", s.serveRun)
	mux.Handle("GET /static/{file}", http.FileServerFS(files))
	mux.HandleFunc("GET /static/timeline.css", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/css; charset=utf-8")
		_, _ = io.WriteString(w, timeline.Style) // a reader that has left needs no answer
	})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", contentPolicy)
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		mux.ServeHTTP(w, r)
	})
}

// frame is what every page has.
type frame struct {
	Title string
	// Root leads from the page to the list of runs.
	Root string
}

func (s *site) serveList(w http.ResponseWriter, r *http.Request) {
	runs, err := s.source.Runs(r.Context())
	if err != nil {
		s.fail(w, "./", err)
		return
	}
	s.render(w, http.StatusOK, "list.html", newListPage(runs, r.URL.Query()))
}

func (s *site) serveRun(w http.ResponseWriter, r *http.Request) {
	detail, err := s.source.Run(r.Context(), r.PathValue("id"))
	if err != nil {
		s.fail(w, "../", err)
		return
	}
	s.render(w, http.StatusOK, "run.html", newRunPage(detail, r.URL.Query()))
}

func (s *site) fail(w http.ResponseWriter, root string, err error) {
	page := struct {
		frame
		Cause string
	}{frame{"The runs cannot be read", root}, present.Clean(err.Error())}
	status := http.StatusServiceUnavailable
	if errors.Is(err, ErrNoRun) {
		status, page.Title = http.StatusNotFound, "No such run"
		page.Cause = "It may not have started yet, or it ended too long ago. This page will show it if it starts."
	}
	s.render(w, status, "error.html", page)
}

func (s *site) render(w http.ResponseWriter, status int, name string, page any) {
	var html bytes.Buffer
	if err := s.templates.ExecuteTemplate(&html, name, page); err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_, _ = html.WriteTo(w) // a reader that has left needs no answer
}
