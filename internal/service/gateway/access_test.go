package gateway_test

import (
	"html"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path"
	"regexp"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/internal/service/daemon"
	"github.com/dispatcher/dispatcher/internal/service/gateway"
)

func TestTheTokenGuardsAllButProbesAndFiles(t *testing.T) {
	s := serve(t)
	for _, shown := range []string{"", "Bearer", "Bearer " + token[1:], "Bearer " + token + "x", "Basic " + token, token} {
		stranger := s.with("Authorization", shown)
		for _, path := range []string{"/metrics", "/healthz", "/readyz", "/static/page.css"} {
			stranger.call(200, "GET "+path, "")
		}
		for _, request := range []string{"GET /api/runs", "GET /api/runs/r/events", "POST /api/runs/r/cancel", "POST /api/runs/r/agents/north/link", "GET /api/nothing"} {
			equal(t, "the challenge", stranger.refuses(401, client.ErrForbidden, request, "").Get("WWW-Authenticate"), "Bearer")
		}
		for _, request := range []string{"GET /", "GET /runs/r", "GET /new", "POST /runs/r/change"} {
			if page := stranger.asForm().call(401, request, "do=end").text; !strings.Contains(page, `name="token"`) || strings.Contains(page, "two vans") {
				t.Errorf("%s is not just the sign-in form: %s", request, page)
			}
		}
	}
	equal(t, "the state", s.state(), client.OnTrack)
	s.with("Authorization", "bearer "+token).call(200, "GET /api/runs/r", "")
}

func TestWithNoTokenTheSiteOnlyShows(t *testing.T) {
	s := serve(t, func(c *daemon.Config) { c.HTTP.Token = "" }).with("Host", "any.proxy.test")
	if page := s.call(200, "GET /runs/r", "").text; !strings.Contains(page, "mill") || strings.Contains(page, "change?") {
		t.Errorf("the page lacks a stop, or offers a change: %s", page)
	}
	for _, path := range []string{"/api/runs", "/new", "/runs/r/link?truck=north", "/drive/r/north/x/day", "/runs/nobody", "/runs/no.name"} {
		s.call(404, "GET "+path, "")
	}
	s.call(405, "POST /api/runs/r/cancel", "")
}

func TestASessionHoldsOnEveryDaemonWithTheSameToken(t *testing.T) {
	var log testbed.Buffer
	s := serve(t, func(c *daemon.Config) { c.Log = zerolog.New(&log) })
	visitor := s.anonymous().asForm()
	equal(t, "the cookie for a wrong token", visitor.call(401, "POST /", "token=wrong").Get("Set-Cookie"), "")
	in := visitor.call(303, "POST /runs/r?truck=north", "token="+token)
	equal(t, "where signing in leads", in.Get("Location"), "./r?truck=north")
	cookie := testbed.Must(http.ParseSetCookie(in.Get("Set-Cookie")))(t)
	if cookie.MaxAge != 24*60*60 || !cookie.HttpOnly || cookie.SameSite != http.SameSiteLaxMode || cookie.Secure || strings.Contains(cookie.Value, token) {
		t.Errorf("the cookie is %v", cookie)
	}
	behindTLS := visitor.with("X-Forwarded-Proto", "https").call(303, "POST /", "token="+token)
	equal(t, "the cookie's being secure", testbed.Must(http.ParseSetCookie(behindTLS.Get("Set-Cookie")))(t).Secure, true)

	session := cookie.Name + "=" + cookie.Value
	visitor.with("Cookie", session).call(200, "GET /api/runs/r", "")
	visitor.with("Cookie", cookie.Name+"=9"+cookie.Value).call(401, "GET /", "")
	s.peer(token).anonymous().with("Cookie", session).call(200, "GET /runs/r", "")
	start(t, func(c *daemon.Config) { c.HTTP.Token = "another-token" }).anonymous().with("Cookie", session).call(401, "GET /", "")

	out := visitor.with("Cookie", session).call(303, "POST /logout", "")
	equal(t, "the cookie's age after signing out", testbed.Must(http.ParseSetCookie(out.Get("Set-Cookie")))(t).MaxAge, -1)
	link := s.link("north", "")
	for _, secret := range []string{token, cookie.Value, path.Base(link.URL)} {
		equal(t, "a secret in the log", strings.Contains(log.String(), secret), false)
	}
}

func TestOnlyTheDaemonsOwnNamesAreAnswered(t *testing.T) {
	s := serve(t, func(c *daemon.Config) {
		c.HTTP.URL = "https://public.test/fleet"
		c.HTTP.Hosts = []string{"Office.test"}
	})
	for _, host := range []string{"localhost", "127.0.0.1:80", "[::1]:8080", "public.test", "office.test:8080", "OFFICE.test.", testbed.Must(os.Hostname())(t)} {
		s.with("Host", host).call(200, "GET /api/runs/r", "")
	}
	for _, host := range []string{"other.test", "office.test.other.test"} {
		s.with("Host", host).refuses(421, client.ErrForbidden, "GET /", "")
		s.with("Host", host).call(200, "GET /healthz", "")
	}
}

func TestAnotherSitesPageCanChangeNothing(t *testing.T) {
	s := serve(t, func(c *daemon.Config) { c.HTTP.URL = "https://public.test/fleet" }).asForm()
	for _, foreign := range []site{s.with("Origin", "https://other.test"), s.with("Sec-Fetch-Site", "cross-site"), s.with("Sec-Fetch-Site", "same-site")} {
		for _, request := range []string{"POST /api/runs/r/cancel", "POST /runs/r/change", "DELETE /api/runs/r/agents/north/link", "POST /logout"} {
			foreign.refuses(403, client.ErrForbidden, request, "do=end")
		}
		foreign.call(200, "GET /runs/r/change?do=end&check=1", "")
	}
	equal(t, "the state", s.state(), client.OnTrack)
	s.with("Origin", "https://public.test").call(303, "POST /runs/r/change", "do=end")
	equal(t, "the state", s.state(), client.Cancelled)
}

func TestAProxyMayAddAPathPrefix(t *testing.T) {
	s := serve(t)
	proxy := httptest.NewServer(http.StripPrefix("/fleet", httputil.NewSingleHostReverseProxy(testbed.Must(url.Parse(s.url))(t))))
	defer proxy.Close()
	s.url = proxy.URL
	page := testbed.Must(url.Parse("/fleet/runs/r"))(t)
	in := s.anonymous().asForm().call(303, "POST "+page.Path, "token="+token)
	equal(t, "where signing in leads", testbed.Must(page.Parse(in.Get("Location")))(t).Path, page.Path)
	links := regexp.MustCompile(`(?:href|src)="([^"#]+)"`).FindAllStringSubmatch(s.call(200, "GET "+page.Path, "").text, -1)
	equal(t, "the page's having links", len(links) > 5, true)
	for _, link := range links {
		if target := testbed.Must(page.Parse(html.UnescapeString(link[1])))(t); target.Scheme == "" {
			s.call(200, "GET "+target.String(), "")
		}
	}
}

func TestWrongSettingsAreNamed(t *testing.T) {
	const address = "127.0.0.1:0"
	for _, c := range []struct {
		flag   string
		config gateway.Config
	}{
		{"--http is empty", gateway.Config{Token: token}},
		{"--http-cert", gateway.Config{Address: address, Cert: "cert.pem"}},
		{"--http-token", gateway.Config{Address: address, Token: "two words"}},
		{"--http-url", gateway.Config{Address: address, URL: "public.test"}},
		{"--http-url", gateway.Config{Address: address, URL: "https://public.test/?a=b"}},
		{"--map-tiles", gateway.Config{Address: address, Tiles: "https://tiles.test/{z}.png"}},
	} {
		if err := c.config.Check(); err == nil || !strings.HasPrefix(err.Error(), c.flag) {
			t.Errorf("%+v: got %v, want a word on %s", c.config, err, c.flag)
		}
	}
}
