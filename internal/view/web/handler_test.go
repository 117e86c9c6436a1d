package web_test

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/view/web"
	"github.com/dispatcher/dispatcher/plans"
)

func fetch(t testing.TB, server *httptest.Server, method, path string, status int) string {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, server.URL+path, nil)
	check(t, err)
	response, err := server.Client().Do(request)
	check(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	check(t, err)
	if response.StatusCode != status {
		t.Fatalf("%s %s: status %d, want %d", method, path, response.StatusCode, status)
	}
	return string(body)
}

func get(t testing.TB, server *httptest.Server, path string) string {
	t.Helper()
	return fetch(t, server, http.MethodGet, path, http.StatusOK)
}

func captures(pattern, page string) []string {
	var found []string
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(page, -1) {
		found = append(found, match[1])
	}
	return found
}

const listedRun = `href="runs/([^"]+)"`

func TestRunsInTroubleComeFirst(t *testing.T) {
	run := func(id client.RunID, state client.State, now, deadline plans.Time) web.Detail {
		return web.Detail{Status: client.Status{Run: id, State: state, Now: now, Deadline: deadline}}
	}
	_, server := serve(t,
		run("a-over", client.Met, 0, plans.Forever), run("b-calm", client.OnTrack, 0, 1),
		run("c-soon", client.Warned, 0, 50), run("d-sooner", client.Warned, 90, 100), run("e-violated", client.Violated, 0, plans.Forever))
	want := []string{"e-violated", "d-sooner", "c-soon", "b-calm", "a-over"}
	if got := captures(listedRun, get(t, server, "/")); !slices.Equal(got, want) {
		t.Errorf("listed %v, want %v", got, want)
	}
}

func TestSearchReachesPastALongList(t *testing.T) {
	s, server := serve(t)
	for i := range 1500 {
		s.put(web.Detail{Status: client.Status{Run: client.RunID(fmt.Sprintf("run-%04d", i)), State: client.OnTrack}})
	}
	if page := get(t, server, "/"); len(captures(listedRun, page)) != 200 || !strings.Contains(page, "1,300 more runs") {
		t.Errorf("the list is not cut at 200 with a word on the rest")
	}
	if got := captures(listedRun, get(t, server, "/?find=RUN-1499")); !slices.Equal(got, []string{"run-1499"}) {
		t.Errorf("found %v", got)
	}
}

func TestRunShowsWindowsDeadlineAndLabelings(t *testing.T) {
	_, server := serve(t, runUntil(t, "monday", example(t, "three-deliveries"), 30*plans.Minute, nil))
	page := get(t, server, "/runs/monday")
	for _, want := range []string{"A_in: 1h to 3h, 3h15m to 4h", `class="hole"`, `id="labelings">2<`, `id="deadline">3h<`, "now 30m"} {
		if !strings.Contains(page, want) {
			t.Errorf("the page lacks %s", want)
		}
	}
}

func TestARunThatIsOverNamesWhatItBroke(t *testing.T) {
	slow := plans.Times{"A_out": 245 * plans.Minute}
	_, server := serve(t, runUntil(t, "monday", example(t, "three-deliveries-reported"), 24*plans.Hour, slow))
	if page := get(t, server, "/runs/monday"); !strings.Contains(page, ">A is due (#1), B is due (#4), C is due (#7)<") {
		t.Errorf("the page shows %q", captures(`class="names"[^>]*>([^<]*)`, page))
	}
}

func TestRunWithNoAnswerYet(t *testing.T) {
	run := runUntil(t, "monday", fleet(t, 2, 3), plans.Hour, nil)
	run.Answer = dispatch.Answer{}
	_, server := serve(t, run)
	if page := get(t, server, "/runs/monday?span=nonsense"); !strings.Contains(page, ">job6<") || strings.Contains(page, "NaN") {
		t.Error("the stops are not all drawn")
	}
}

func TestUsersTextIsEscaped(t *testing.T) {
	_, server := serve(t, hostile())
	escaped := url.QueryEscape(markup)
	for _, path := range []string{"/", "/?find=" + escaped, "/runs/hostile", "/runs/hostile?truck=" + escaped + "&span=" + escaped} {
		page := get(t, server, path)
		if strings.Contains(page, "<img src=x") || strings.Contains(page, "<script>") || !strings.Contains(page, "&lt;img src=x") {
			t.Errorf("%s does not show markup as text", path)
		}
	}
}

func TestStatuses(t *testing.T) {
	s, server := serve(t, hostile())
	for _, asset := range captures(`(?:href|src)="\./(static/[^"]+)"`, get(t, server, "/")) {
		get(t, server, "/"+asset)
	}
	fetch(t, server, http.MethodGet, "/runs/nobody", http.StatusNotFound)
	fetch(t, server, http.MethodGet, "/static/", http.StatusNotFound)
	fetch(t, server, http.MethodPost, "/runs/hostile", http.StatusMethodNotAllowed)
	s.failWith(errors.New("the journal is away"))
	if page := fetch(t, server, http.MethodGet, "/", http.StatusServiceUnavailable); !strings.Contains(page, "the journal is away") {
		t.Error("the page does not give the cause")
	}
}

func BenchmarkPageOfAThousandStops(b *testing.B) {
	_, server := serve(b, runUntil(b, "fleet", fleet(b, 100, 10), 3*plans.Hour, nil))
	for b.Loop() {
		b.ReportMetric(float64(len(get(b, server, "/runs/fleet"))), "page-bytes")
	}
}

func TestTheMapAsksForTilesOnlyIfGivenThem(t *testing.T) {
	s, plain := serve(t, runUntil(t, "monday", example(t, "city-day"), plans.Hour, nil))
	const tile = `<image href="([^"]+)"`
	if page := get(t, plain, "/runs/monday"); len(captures(`class="(van)"`, page)) != 3 || len(captures(tile, page)) > 0 {
		t.Error("the map has tiles, or lacks a van")
	}
	tiled := httptest.NewServer(web.Handler(s, web.Options{Tiles: "https://tiles.test/{z}/{x}/{y}.png"}))
	defer tiled.Close()
	// The depot is at 52.52 north and 13.4 east.
	if tiles := captures(tile, get(t, tiled, "/runs/monday")); !slices.Contains(tiles, "https://tiles.test/11/1100/671.png") {
		t.Errorf("the tiles are %v", tiles)
	}
}
