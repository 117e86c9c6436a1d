package gateway_test

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/internal/service/broker"
	"github.com/dispatcher/dispatcher/internal/service/daemon"
	"github.com/dispatcher/dispatcher/internal/wire"
	"github.com/dispatcher/dispatcher/plans"
)

const token = "a-token-for-the-test"

const twoVans = `
name: two vans
unit: m
travel:
  places: [depot, mill, farm]
  speed_kmh: 20
  coordinates: {depot: [52.5, 13.4], mill: [52.53, 13.4], farm: [52.47, 13.4]}
tours:
  - {truck: north, from: depot, stops: [{name: mill, service: 5}]}
  - {truck: south, from: depot, stops: [{name: farm, service: 5}]}
`

// site is the HTTP of a real daemon, as one caller sees it.
type site struct {
	t      *testing.T
	daemon *daemon.Daemon
	url    string
	// header goes with every request.
	header http.Header
}

// serve starts a daemon with the token, and on it the run "r" of twoVans.
func serve(t *testing.T, changes ...func(*daemon.Config)) site {
	t.Parallel()
	s := start(t, changes...)
	testbed.Must(s.daemon.Client().Start(t.Context(), "r", parse(t, twoVans), client.StartOptions{}))(t)
	return s
}

func start(t *testing.T, changes ...func(*daemon.Config)) site {
	config := daemon.DefaultConfig()
	config.HTTP.Address, config.HTTP.Token = "127.0.0.1:0", token
	for _, change := range changes {
		change(&config)
	}
	d := testbed.Must(daemon.Start(t.Context(), config))(t)
	t.Cleanup(d.Close)
	return site{t, d, d.HTTPURL(), http.Header{}}.with("Authorization", "Bearer "+config.HTTP.Token)
}

// peer starts a second daemon on the same journal, and waits until the runs are shared out.
func (s site) peer(token string) site {
	other := start(s.t, func(c *daemon.Config) {
		c.Broker = broker.Config{URL: s.daemon.NATSURL()}
		c.HTTP.Token = token
	})
	testbed.Eventually(s.t, "both daemons know of each other", func() bool {
		seen := testbed.Scrape(s.t, s.url)
		return seen["dispatcher_daemons"] == 2 && seen["dispatcher_ready"] == 1 && testbed.Scrape(s.t, other.url)["dispatcher_ready"] == 1
	})
	return other
}

func (s site) with(name, value string) site {
	s.header = s.header.Clone()
	s.header.Set(name, value)
	return s
}

func (s site) anonymous() site { return s.with("Authorization", "") }

func (s site) asForm() site { return s.with("Content-Type", "application/x-www-form-urlencoded") }

var noRedirects = &http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}

// open sends a request such as "GET /api/runs", and leaves its body to be read.
func (s site) open(request, body string) *http.Response {
	s.t.Helper()
	ctx, cancel := context.WithTimeout(s.t.Context(), testbed.Patience)
	s.t.Cleanup(cancel)
	method, path, _ := strings.Cut(request, " ")
	r := testbed.Must(http.NewRequestWithContext(ctx, method, s.url+path, strings.NewReader(body)))(s.t)
	r.Header, r.Host = s.header, s.header.Get("Host")
	response := testbed.Must(noRedirects.Do(r))(s.t) //nolint:bodyclose // The cleanup does.
	s.t.Cleanup(func() { response.Body.Close() })
	return response
}

type answer struct {
	http.Header
	text string
}

// call sends a request, and checks the status of its answer.
func (s site) call(status int, request, body string) answer {
	s.t.Helper()
	response := s.open(request, body) //nolint:bodyclose // open closes it.
	text := string(testbed.Must(io.ReadAll(response.Body))(s.t))
	if response.StatusCode != status {
		s.t.Fatalf("%s: status %d, want %d: %.500s", request, response.StatusCode, status, text)
	}
	return answer{response.Header, text}
}

// refuses checks that a request is refused with a code, in both the header and the body.
func (s site) refuses(status int, code client.Code, request, body string) answer {
	s.t.Helper()
	got := s.call(status, request, body)
	refusal := decode[client.Refusal](s.t, got.text)
	if refusal.Error == nil || refusal.Error.Code != code || refusal.Error.Message == "" || got.Get(wire.ErrorHeader) != string(code) {
		s.t.Errorf("%s: got %s with the header %q, want %s", request, got.text, got.Get(wire.ErrorHeader), code)
	}
	return got
}

func (s site) state() client.State {
	return testbed.Must(s.daemon.Client().Status(s.t.Context(), "r"))(s.t).State
}

func parse(t *testing.T, text string) *plans.Plan {
	return testbed.Must(plans.Parse("plan", []byte(text)))(t)
}

func decode[T any](t *testing.T, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in %.500s", err, text)
	}
	return value
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}
