//go:build unix

package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func matches(pattern, text string) []string {
	var found []string
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	return found
}

func TestEveryAlertHasARunbookEntryAndATest(t *testing.T) {
	rules, tests := readPage(t, "deploy/prometheus/alerts.yml"), readPage(t, "deploy/prometheus/alerts_test.yml")
	alerts, entries := matches(`- alert: (\w+)`, rules), matches(`(?m)^### (Dispatcher\w+)$`, readPage(t, "docs/monitoring.md"))
	if len(alerts) == 0 || !slices.Equal(alerts, entries) {
		t.Errorf("the alerts are %v, but the runbook has %v", alerts, entries)
	}
	for _, alert := range alerts {
		if !strings.Contains(rules, "docs/monitoring.md#"+strings.ToLower(alert)+"\n") || !strings.Contains(tests, "- alertname: "+alert+"\n") {
			t.Errorf("%s lacks its link to the runbook or its test", alert)
		}
	}
}

func TestAlertRules(t *testing.T) {
	needTool(t, "promtool")
	t.Parallel()
	for _, args := range [][]string{{"check", "config", "prometheus.yml"}, {"test", "rules", "alerts_test.yml"}} {
		promtool := exec.CommandContext(t.Context(), "promtool", args...)
		promtool.Dir = filepath.Join(repository, "deploy/prometheus")
		if output, err := promtool.CombinedOutput(); err != nil {
			t.Errorf("promtool %v: %v\n%s", args, err, output)
		}
	}
}

// TestDashboard has Prometheus scrape the demo, and wants a number from every
// query of the dashboard and a series of every metric that the alerts name.
func TestDashboard(t *testing.T) {
	needTool(t, "prometheus")
	t.Parallel()
	scratch, broker, demo, prometheus := t.TempDir(), freeAddress(t), freeAddress(t), freeAddress(t)
	rules := readPage(t, "deploy/prometheus/alerts.yml")
	config := strings.NewReplacer("127.0.0.1:8080", demo, "5s", "500ms").Replace(readPage(t, "deploy/prometheus/prometheus.yml"))
	check(t, os.WriteFile(filepath.Join(scratch, "prometheus.yml"), []byte(config), 0o666))
	check(t, os.WriteFile(filepath.Join(scratch, "alerts.yml"), []byte(rules), 0o666))
	keepRunning(t, scratch, "prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=series", "--web.listen-address="+prometheus)
	keepRunning(t, scratch, "dispatcher", "demo", "--listen", broker, "--http", demo, "--speed", "2000", "--loop")
	awaitNumbers(t, prometheus, []string{`up{job="dispatcher"} == 1`})
	// The demo compiled its plan before the first scrape, and a rate needs a change after it.
	workshop := filepath.Join(repository, "plans/examples/workshop.yaml")
	expectRun(t, exitFine, []string{"start", workshop, "--run", "workshop", "--nats", "nats://" + broker})

	queries := append(dashboardQueries(t), matches(`(dispatcher_\w+)`, rules)...)
	awaitNumbers(t, prometheus, queries)
}

func dashboardQueries(t *testing.T) []string {
	var dashboard struct {
		Panels []struct {
			Title, Type string
			Targets     []struct{ Expr string }
		}
	}
	check(t, json.Unmarshal([]byte(readPage(t, "deploy/grafana/dashboard.json")), &dashboard))
	variables := strings.NewReplacer("$__rate_interval", "1m", "$instance", ".*")
	var queries []string
	for _, panel := range dashboard.Panels {
		if panel.Type != "row" && len(panel.Targets) == 0 {
			t.Errorf("the panel %q has no query", panel.Title)
		}
		for _, target := range panel.Targets {
			queries = append(queries, variables.Replace(target.Expr))
		}
	}
	return queries
}

func awaitNumbers(t *testing.T, prometheus string, queries []string) {
	t.Helper()
	eventually(t, func() error {
		var faults []error
		queries = slices.DeleteFunc(queries, func(query string) bool {
			err := askForNumber(prometheus, query)
			if err != nil {
				faults = append(faults, fmt.Errorf("%s: %w", query, err))
			}
			return err == nil
		})
		return errors.Join(faults...)
	})
}

func askForNumber(prometheus, query string) error {
	response, err := http.PostForm("http://"+prometheus+"/api/v1/query", url.Values{"query": {query}})
	if err != nil {
		return err
	}
	defer response.Body.Close()
	var answer struct {
		Error string
		Data  struct {
			Result []struct{ Value [2]json.RawMessage }
		}
	}
	if err := json.NewDecoder(response.Body).Decode(&answer); err != nil {
		return err
	}
	if series := answer.Data.Result; len(series) == 0 || string(series[0].Value[1]) == `"NaN"` {
		return fmt.Errorf("no number in %s %s", series, answer.Error)
	}
	return nil
}
