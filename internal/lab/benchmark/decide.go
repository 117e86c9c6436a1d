package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/internal/lab/naive"
	"github.com/dispatcher/dispatcher/internal/lab/z3/baseline"
)

// bothForms compiles a plan in full for the engine and for the naive
// dispatcher, and records its schedules.
func (b *bench) bothForms(s *subject) (*compile.Compiled, *naive.Form, []schedule, error) {
	compiled, err := s.compileAll()
	if err != nil {
		return nil, nil, nil, err
	}
	schedules, errSchedules := b.schedules(compiled)
	form, errForm := s.compileNaive()
	return compiled, form, schedules, errors.Join(errSchedules, errForm)
}

func (b *bench) decideBesideNaive() ([]finding, error) {
	b.details.printHead("Decisions beside the naive dispatcher", slices.Concat([]string{"plan", "schedule"}, spreadHeadings("ours"),
		spreadHeadings("naive"), []string{"ratio", "allocations a decision", "decisions with none"})...)
	all := map[string]ratios{}
	allocated := make([]allocations, len(scheduleNames))
	for _, s := range b.where(hasManyLabelings) {
		compiled, form, schedules, err := b.bothForms(s)
		if err != nil {
			return nil, err
		}
		for i, schedule := range schedules {
			ours, errOurs := schedule.timeEngine(compiled)
			a, errAllocations := schedule.countAllocations(compiled)
			theirs, errTheirs := schedule.timeNaive(form)
			if err := errors.Join(errOurs, errAllocations, errTheirs); err != nil {
				return nil, fmt.Errorf("%s: %w", s.name, err)
			}
			r := b.summary.compare("mean decision against naive, "+schedule.name, s.name, finished(theirs.mean()), finished(ours.mean()))
			all[schedule.name] = append(all[schedule.name], r)
			allocated[i].free += a.free
			allocated[i].decisions += a.decisions
			b.details.printRow(slices.Concat([]string{s.name, schedule.name}, ours.spread(), theirs.spread(),
				[]string{factor(r), number(ratio(a.total, a.decisions)), fmt.Sprintf("%d of %d", a.free, a.decisions)})...)
		}
	}
	var findings []finding
	for _, name := range scheduleNames {
		findings = append(findings, onEveryPlan("mean decision against naive, "+name+" schedule", 100, all[name])...)
	}
	if onTime, delayed := allocated[0], allocated[1]; onTime.decisions > 0 {
		// Whether a witness held cannot be seen from outside, but delays kill them.
		findings = append(findings, finding{"allocation in those decisions", "none while the witness holds",
			fmt.Sprintf("none in %d of %d on time, and in %d of %d with delays", onTime.free, onTime.decisions, delayed.free, delayed.decisions),
			onTime.free == onTime.decisions})
	}
	return findings, nil
}

func (s schedule) timeNaive(form *naive.Form) (repetitions, error) {
	return repeat(func() (times durations, err error) {
		for _, d := range s.days {
			run := form.Start()
			for _, step := range d {
				began := time.Now()
				fired, _ := run.Step(step.now)
				times = append(times, time.Since(began))
				if !step.matches(fired) {
					return nil, fmt.Errorf("at %v the engine fired %v and the naive dispatcher %v", step.now, step.fired, fired)
				}
			}
		}
		return times, nil
	})
}

func (b *bench) decideBesideZ3() ([]finding, error) {
	b.details.printHead("Decisions beside Z3", slices.Concat([]string{"plan", "schedule", "decisions"}, spreadHeadings("ours"),
		[]string{"Z3 mean", "p99", "worst", "ratio", "same firings"})...)
	type tally struct {
		ratios         ratios
		p99, worst     time.Duration
		capped, parted int
	}
	tallies := make([]tally, len(scheduleNames))
	for _, s := range b.where(isFeasible) {
		compiled, err := s.compile(compile.QuickBudget)
		if err != nil {
			return nil, err
		}
		schedules, err := b.schedules(compiled)
		if err != nil {
			return nil, err
		}
		for i, schedule := range schedules {
			ours, errOurs := schedule.timeEngine(compiled)
			theirs, parted, errTheirs := b.timeZ3(s, schedule)
			if err := errors.Join(errOurs, errTheirs); err != nil {
				return nil, fmt.Errorf("%s: %w", s.name, err)
			}
			// The decisions that Z3 did not reach count as free.
			mean, short := theirs.times.total()/time.Duration(schedule.decisions()), theirs.capped || parted
			r := b.summary.compare("mean decision against Z3, "+schedule.name, s.name, timing{mean, short}, finished(ours.mean()))
			t, all := &tallies[i], ours.all()
			t.ratios, t.p99, t.worst = append(t.ratios, r), max(t.p99, all.quantile(0.99)), max(t.worst, all.quantile(1))
			same := yesNo(!parted)
			if parted {
				t.parted++
			} else if theirs.capped {
				t.capped++
				same = "so far"
			}
			b.details.printRow(slices.Concat([]string{s.name, schedule.name, count(schedule.decisions())}, ours.spread(), []string{atLeast(short, span(mean)),
				span(theirs.times.quantile(0.99)), span(theirs.times.quantile(1)), atLeast(short, factor(r)), same})...)
		}
	}
	var findings []finding
	for i, t := range tallies {
		remark := fmt.Sprintf("; our highest p99 %s, worst %s; Z3 capped on %d; other firings on %d", span(t.p99), span(t.worst), t.capped, t.parted)
		findings = append(findings, onAverage("mean decision against Z3, "+scheduleNames[i]+" schedule", 100, t.ratios, remark)...)
	}
	return findings, nil
}

// timeZ3 plays each day with Z3. A day ends early at the cap, or where Z3 fires
// other events than the engine did within its budget: there they have parted.
func (b *bench) timeZ3(s *subject, schedule schedule) (all z3Result, parted bool, err error) {
	job := z3Job{tunings: incrementalTunings, limit: b.runCap, witnessed: true} // as the engine is
	for _, d := range schedule.days {
		result, err := s.fastestZ3(job, func(ctx context.Context, z3 *baseline.Run) (durations, error) {
			var times durations
			for _, step := range d {
				began := time.Now()
				fired, _, err := z3.Step(ctx, step.now)
				if times = append(times, time.Since(began)); err != nil {
					return times, err
				}
				if !step.matches(fired) {
					parted = true
					break
				}
			}
			return times, nil
		})
		if err != nil {
			return all, parted, err
		}
		all = z3Result{append(all.times, result.times...), all.capped || result.capped}
	}
	return all, parted, nil
}
