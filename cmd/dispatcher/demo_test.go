//go:build unix

package main

import (
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/internal/lab/testbed"
)

func TestAPersonDrivesAVanOfTheDemo(t *testing.T) {
	t.Parallel()
	demo := testbed.Start(t, nil, "dispatcher", "demo", "--van", "van1", "--speed", "3000", "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0")
	var link string
	testbed.Eventually(t, "the link is printed", func() bool {
		link = regexp.MustCompile(`http://\S+/drive/\S+`).FindString(demo.Stdout.String())
		return link != ""
	})
	testbed.Eventually(t, "the morning is over", func() bool {
		pressDone(t, link)
		return strings.Contains(demo.Stdout.String(), "Run demo-1:")
	})
	status, out := demo.Wait(t), demo.Stdout.String()
	// Only a truck that never says that it has arrived leaves that to be implied.
	if status != 0 || !strings.Contains(out, "/#token=") || !regexp.MustCompile(`implied +\w+\.arrive \(van1\)`).MatchString(out) {
		t.Errorf("status %d:\n%s%s", status, out, &demo.Stderr)
	}
}

// pressDone finishes the stop that a van has been sent to, unless the demo has ended.
func pressDone(t *testing.T, link string) {
	var day struct {
		Now   int64 `json:"now_ms"`
		Stops []struct {
			Name string
			Sent bool
		}
	}
	ask := func(method, path, body string) bool {
		request := testbed.Must(http.NewRequestWithContext(t.Context(), method, link+path, strings.NewReader(body)))(t)
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			return false
		}
		defer response.Body.Close()
		return json.NewDecoder(response.Body).Decode(&day) == nil
	}
	if ask(http.MethodGet, "day", "") && len(day.Stops) > 0 && day.Stops[0].Sent {
		ask(http.MethodPost, "reports", fmt.Sprintf(`{"stop":%q,"button":"done","at_ms":%d}`, day.Stops[0].Name, day.Now))
	}
}
