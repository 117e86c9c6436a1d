package main

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/internal/sim/simulator"
	"github.com/dispatcher/dispatcher/plans"
)

// reports times the default path on plans of choices whose services the world reports.
func (b *bench) reports() ([]finding, error) {
	const days, medianTarget, p99Target, shareTarget = 10, 50 * time.Microsecond, 2 * time.Millisecond, 0.95
	b.details.printHead("Days with reports", "plan", "complete", "days that break something", "reports", "report to decision, median", "p99", "worst", "no search on the other days")
	var median, p99, worst time.Duration
	var compiled, searched int
	for _, plan := range b.plansOfChoices() {
		d, err := driveDays(plangen.ReportServices(plan), days)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", plan.Name, err)
		}
		b.details.printRow(plan.Name, fmt.Sprint(d.complete), fmt.Sprintf("%d of %d", d.broken, days), count(len(d.decisions)),
			span(d.decisions.quantile(0.5)), span(d.decisions.quantile(0.99)), span(d.decisions.quantile(1)),
			fmt.Sprintf("%d of %d", d.sources.Compiled, d.sources.Compiled+d.sources.Search))
		median = max(median, d.decisions.quantile(0.5))
		p99 = max(p99, d.decisions.quantile(0.99))
		worst = max(worst, d.decisions.quantile(1))
		if d.complete {
			compiled += d.sources.Compiled
			searched += d.sources.Search
		}
	}
	if worst == 0 {
		return nil, nil
	}
	share := float64(compiled) / float64(max(1, compiled+searched))
	return []finding{
		{"report to decision on plans of choices, median", "50 µs", "at most " + span(median), median <= medianTarget},
		{"the same, p99", "2 ms", fmt.Sprintf("at most %s; worst %s", span(p99), span(worst)), p99 <= p99Target},
		{"decisions with no search, in completely compiled plans on days that break nothing", "95%", fmt.Sprintf("%.1f%% of %s", 100*share, count(compiled+searched)), share >= shareTarget},
	}, nil
}

// plansOfChoices returns the named plans, and some generated ones with narrow windows.
func (b *bench) plansOfChoices() (all []*plans.Plan) {
	for _, s := range b.named("tour-8", "tour-12", "tour-20", "fleet-50x8") {
		all = append(all, s.plan)
	}
	for seed := uint64(101); seed <= 106; seed++ {
		plan := plangen.Rounds(seed, 1, 20, plans.Time(30+10*(seed%3))*plans.Minute)
		plan.Name = fmt.Sprint("tight-20-", seed)
		if b.filter.MatchString(plan.Name) {
			all = append(all, plan)
		}
	}
	return all
}

// reportedDays is what some days of one plan took.
type reportedDays struct {
	complete  bool
	decisions durations
	// broken counts the days that broke a constraint, and sources the decisions of the others.
	broken  int
	sources dispatch.Decisions
}

// driveDays compiles a plan as a daemon does, and runs some days of it to their ends.
func driveDays(plan *plans.Plan, days uint64) (all reportedDays, err error) {
	compiled, err := compileAsDaemon(plan)
	if err != nil {
		return all, err
	}
	all.complete = compiled.Summary().Complete
	for seed := range days {
		machine, err := dispatch.New(compiled, daemonOptions)
		if err != nil {
			return all, err
		}
		d := newDrive(machine, simulator.Day{Noise: noise, Seed: seed})
		decisions, err := d.run(math.MaxInt, nil)
		if err != nil {
			return all, err
		}
		if len(decisions) == 0 {
			return all, errors.New("it has no service to report")
		}
		all.decisions = append(all.decisions, decisions...)
		if done := d.out.Records[len(d.out.Records)-1]; len(done.Broken) > 0 {
			all.broken++
			continue
		}
		all.sources.Compiled += d.sources.Compiled
		all.sources.Search += d.sources.Search
	}
	return all, nil
}
