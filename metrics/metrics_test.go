package metrics_test

import (
	"fmt"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil"

	"github.com/dispatcher/dispatcher/metrics"
)

var options = metrics.Options{RefusalReasons: []string{"busy"}, State: func() metrics.State { return metrics.State{Runs: 3} }}

// The names are a promise to dashboards, and all are there before anything has happened.
func Example() {
	registry := prometheus.NewRegistry()
	metrics.New(registry, options)
	families, _ := registry.Gather()
	for _, family := range families {
		fmt.Println(family.GetName())
	}
	// Output:
	// dispatcher_advice_seconds
	// dispatcher_amendments_total
	// dispatcher_answers_total
	// dispatcher_build_info
	// dispatcher_compile_seconds
	// dispatcher_daemons
	// dispatcher_decision_latency_seconds
	// dispatcher_decisions_total
	// dispatcher_failed_stops_total
	// dispatcher_fenced_total
	// dispatcher_firing_lateness_seconds
	// dispatcher_firings_total
	// dispatcher_handed_over_stops_total
	// dispatcher_implied_total
	// dispatcher_journal_append_seconds
	// dispatcher_journal_errors_total
	// dispatcher_journal_up
	// dispatcher_nearest_deadline_seconds
	// dispatcher_propagation_seconds
	// dispatcher_pruned_labelings_total
	// dispatcher_publish_seconds
	// dispatcher_ready
	// dispatcher_refusals_total
	// dispatcher_repairs_total
	// dispatcher_reports_total
	// dispatcher_revived_labelings_total
	// dispatcher_runs
	// dispatcher_runs_at_risk
	// dispatcher_runs_finished_total
	// dispatcher_runs_loading
	// dispatcher_runs_resumed_total
	// dispatcher_runs_started_total
	// dispatcher_runs_unreadable
	// dispatcher_runs_violated
	// dispatcher_shards
	// dispatcher_truck_advice_seconds
	// dispatcher_unserved_stops_total
	// dispatcher_violations_total
	// dispatcher_warnings_total
	// dispatcher_withdrawn_orders_total
}

func TestNamesFollowPrometheusConventions(t *testing.T) {
	registry := prometheus.NewPedanticRegistry()
	metrics.New(registry, options)
	if problems, err := testutil.GatherAndLint(registry); err != nil || len(problems) > 0 {
		t.Fatal(problems, err)
	}
}
