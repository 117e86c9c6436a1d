package main

import (
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/dispatcher/dispatcher/internal/files/importer/vroom"
	"github.com/dispatcher/dispatcher/internal/lab/cases"
	"github.com/dispatcher/dispatcher/internal/lab/tourgen"
	"github.com/dispatcher/dispatcher/plans"
)

// handoverDays times noisy days on which stops may change trucks.
func (b *bench) handoverDays() ([]finding, error) {
	const days = 3
	b.details.printHead("Days with handovers", "problem", "report to decision, median", "p99", "worst", "a whole day, worst")
	fleets, err := b.handoverFleets()
	if err != nil {
		return nil, err
	}
	var p99, longest time.Duration
	for _, plan := range fleets {
		if !b.filter.MatchString(plan.Name) {
			continue
		}
		var decisions, whole durations
		for seed := range uint64(days) {
			began := time.Now()
			times, err := driveDay(plan, seed)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", plan.Name, err)
			}
			decisions, whole = append(decisions, times...), append(whole, time.Since(began))
		}
		b.details.printRow(plan.Name, span(decisions.quantile(0.5)), span(decisions.quantile(0.99)), span(decisions.quantile(1)), span(whole.quantile(1)))
		p99, longest = max(p99, decisions.quantile(0.99)), max(longest, whole.quantile(1))
	}
	if longest == 0 {
		return nil, nil
	}
	return []finding{
		{"report to decision with handovers, p99", "50 ms", "at most " + span(p99), p99 <= 50*time.Millisecond},
		{"a simulated day with handovers", "10 s", "at most " + span(longest), longest <= 10*time.Second},
	}, nil
}

// handoverFleets returns the large VROOM problems, or else a generated fleet.
func (b *bench) handoverFleets() (fleets []*plans.Plan, err error) {
	if b.dir == "" {
		plan := tourgen.Fleet(1, 20, 10)
		plan.Name, plan.Handover = "city-20x10", true
		return []*plans.Plan{plan}, nil
	}
	solutions, err := filepath.Glob(filepath.Join(b.dir, "vroom-large", "*-solution.json"))
	if err != nil || len(solutions) == 0 {
		return nil, fmt.Errorf("%s has no solutions in vroom-large", b.dir)
	}
	for _, solution := range solutions {
		name := strings.TrimSuffix(solution, "-solution.json")
		plan, err := cases.Collections(name, vroom.Options{Handover: true})
		if err != nil {
			return nil, err
		}
		plan.Name, fleets = filepath.Base(name), append(fleets, plan)
	}
	return fleets, nil
}
