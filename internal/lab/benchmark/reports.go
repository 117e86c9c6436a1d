package main

import (
	"fmt"
	"time"

	"github.com/dispatcher/dispatcher/internal/lab/plangen"
)

// reports times the default path on plans of choices whose services the world reports.
func (b *bench) reports() ([]finding, error) {
	const days = 10
	b.details.printHead("Days with reports", "plan", "reports", "report to decision, median", "p99", "worst")
	var median, p99, worst time.Duration
	for _, s := range b.named("tour-8", "tour-12", "tour-20", "fleet-50x8") {
		plan := plangen.ReportServices(s.plan)
		var decisions durations
		for seed := range uint64(days) {
			times, err := driveDay(plan, seed)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", s.name, err)
			}
			decisions = append(decisions, times...)
		}
		if len(decisions) == 0 {
			return nil, fmt.Errorf("%s has no service to report", s.name)
		}
		b.details.printRow(s.name, count(len(decisions)), span(decisions.quantile(0.5)), span(decisions.quantile(0.99)), span(decisions.quantile(1)))
		median, p99, worst = max(median, decisions.quantile(0.5)), max(p99, decisions.quantile(0.99)), max(worst, decisions.quantile(1))
	}
	if worst == 0 {
		return nil, nil
	}
	return []finding{{what: "report to decision on plans of choices", measured: fmt.Sprintf("median at most %s, p99 at most %s, worst %s", span(median), span(p99), span(worst))}}, nil
}
