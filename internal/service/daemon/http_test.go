package daemon

import (
	"bufio"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
)

const httpToken = "a-token-for-the-test"

func withToken(c *Config) { c.HTTP.Token = httpToken }

type httpReply struct {
	*http.Response
	text string
}

var noRedirects = &http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}

// open makes a request with the token, unless the headers, as names and values in turn, say otherwise.
func (w *world) open(method, address, body string, headers ...string) *http.Response {
	w.t.Helper()
	request := testbed.Must(http.NewRequestWithContext(w.ctx, method, address, strings.NewReader(body)))(w.t)
	request.Header.Set("Authorization", "Bearer "+httpToken)
	for i := 0; i < len(headers); i += 2 {
		if request.Header.Set(headers[i], headers[i+1]); headers[i] == "Host" {
			request.Host = headers[i+1]
		}
	}
	response := testbed.Must(noRedirects.Do(request))(w.t) //nolint:bodyclose // The cleanup does.
	w.t.Cleanup(func() { response.Body.Close() })
	return response
}

func (w *world) call(status int, method, address, body string, headers ...string) httpReply {
	w.t.Helper()
	response := w.open(method, address, body, headers...) //nolint:bodyclose // open sees to it.
	text := string(testbed.Must(io.ReadAll(response.Body))(w.t))
	if response.StatusCode != status {
		w.t.Fatalf("%s %s: status %d, want %d: %.2000s", method, address, response.StatusCode, status, text)
	}
	return httpReply{response, text}
}

func TestWithNoTokenHTTPChangesNothing(t *testing.T) {
	w, d := served(t)
	for _, path := range []string{"/api/runs/r/cancel", "/runs/r/change", "/new", "/runs/r/link?truck=van"} {
		w.call(http.StatusMethodNotAllowed, "POST", d.HTTPURL()+path, "do=end")
	}
	w.call(http.StatusOK, "GET", d.HTTPURL()+"/runs/r", "", "Host", "behind.a.proxy")
	equal(t, "the state", w.status("r").State, client.OnTrack)
}

func TestATokenGuardsAllButProbesAndMetrics(t *testing.T) {
	var log testbed.Buffer
	w, d := served(t, withToken, func(c *Config) { c.Log, c.HTTP.Hosts = zerolog.New(&log), []string{"Fleet.test"} })
	site := d.HTTPURL()
	w.awaitReadiness(d, true)
	for path, status := range map[string]int{"/metrics": 200, "/healthz": 200, "/static/page.css": 200, "/": 401, "/runs/r": 401, "/new": 401, "/api/runs": 401, "/api/runs/r/events": 401} {
		for _, shown := range []string{"", "Bearer", "Bearer " + httpToken + "x", "Basic " + httpToken} {
			if text := w.call(status, "GET", site+path, "", "Authorization", shown).text; status == 401 && strings.Contains(text, "errand") {
				t.Errorf("%s shows the run", path)
			}
		}
	}
	w.call(http.StatusOK, "GET", site+"/", "", "Host", "fleet.test:8080")
	w.call(http.StatusOK, "GET", site+"/metrics", "", "Host", "other.test")
	w.call(http.StatusMisdirectedRequest, "GET", site+"/", "", "Host", "other.test")

	form := []string{"Authorization", "", "Content-Type", "application/x-www-form-urlencoded"}
	w.call(http.StatusUnauthorized, "POST", site+"/runs/r", "token=wrong", form...)
	in := w.call(http.StatusSeeOther, "POST", site+"/runs/r?find=a", "token="+httpToken, form...)
	equal(t, "where it leads", in.Header.Get("Location"), "./r?find=a")
	cookie := in.Cookies()[0]
	session := append(form, "Cookie", cookie.Name+"="+cookie.Value)
	w.call(http.StatusOK, "GET", w.serve(withToken).HTTPURL()+"/runs/r", "", session...)
	w.call(http.StatusUnauthorized, "GET", site+"/", "", append(form, "Cookie", cookie.Name+"=9"+cookie.Value)...)
	for _, foreign := range [][]string{{"Sec-Fetch-Site", "same-site"}, {"Origin", "http://other.test"}} {
		w.call(http.StatusForbidden, "POST", site+"/runs/r/change", "do=end", append(session, foreign...)...)
		w.call(http.StatusForbidden, "POST", site+"/api/runs/r/cancel", "", append(session, foreign...)...)
	}
	w.call(http.StatusOK, "GET", site+"/runs/r/change?do=end&check=1", "", session...)
	equal(t, "the state", w.status("r").State, client.OnTrack)
	w.call(http.StatusSeeOther, "POST", site+"/runs/r/change", "do=end", session...)
	equal(t, "the state", w.status("r").State, client.Cancelled)
	equal(t, "a secret in the log", strings.Contains(log.String(), httpToken) || strings.Contains(log.String(), cookie.Value), false)
}

func TestHTTPS(t *testing.T) {
	cert, key := testbed.Certificate(t)
	_, d := served(t, func(c *Config) { c.HTTP.Cert, c.HTTP.Key = cert, key })
	trusted := x509.NewCertPool()
	trusted.AppendCertsFromPEM(testbed.Must(os.ReadFile(cert))(t))
	secure := http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: trusted}}}
	response, err := secure.Get(d.HTTPURL() + "/runs/r")
	equal(t, "the error", err, nil)
	defer response.Body.Close()
	equal(t, "a page over TLS", response.StatusCode == http.StatusOK && response.TLS != nil, true)
}

func TestEventsResumeBySeqOnAnyDaemon(t *testing.T) {
	w, d := served(t, withToken)
	other := w.serve(withToken)
	next := func(lines *bufio.Scanner) string {
		for lines.Scan() {
			if id, found := strings.CutPrefix(lines.Text(), "id: "); found && lines.Scan() {
				var record client.Record
				equal(t, "the error", json.Unmarshal([]byte(strings.TrimPrefix(lines.Text(), "data: ")), &record), nil)
				return fmt.Sprint(id, " ", gist(record))
			}
		}
		return "the end"
	}
	follow := func(d *Daemon, path string, headers ...string) *bufio.Scanner {
		return bufio.NewScanner(w.open("GET", d.HTTPURL()+"/api/runs/r"+path, "", headers...).Body) //nolint:bodyclose // open sees to it.
	}
	all, bell := follow(d, "/events"), follow(other, "/agents/bell/events")
	w.setClock("10m")
	equal(t, "the first", next(all), "1 fire go 10m")
	w.call(http.StatusOK, "POST", other.HTTPURL()+"/api/runs/r/agents/van/reports", `{"event":"back"}`)
	equal(t, "after a break", next(follow(other, "/events?after=0", "Last-Event-ID", "1")), "2 report back 10m")
	w.setClock("15m")
	for _, want := range []string{"3 fire ring 15m", "4 done 15m", "the end"} {
		equal(t, "the bell's", next(bell), want)
	}
	w.call(http.StatusNoContent, "GET", d.HTTPURL()+"/api/runs/r/events?after=4", "")
	w.call(http.StatusNotFound, "GET", d.HTTPURL()+"/api/runs/nobody/events", "")
}
