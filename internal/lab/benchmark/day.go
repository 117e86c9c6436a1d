package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"time"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

var earliest = dispatch.Options{Policy: dispatch.Earliest}

// day is a whole run. Every dispatcher is woken at the same instants.
type day []decision

// decision is one wake-up, and what the engine fired then.
type decision struct {
	now   plans.Time
	fired []plans.EventName
}

// matches reports whether a baseline fired the same events.
func (d decision) matches(fired []plans.EventName) bool {
	return slices.Equal(slices.Sorted(slices.Values(d.fired)), slices.Sorted(slices.Values(fired)))
}

// schedule is a named set of days.
type schedule struct {
	name string
	days []day
}

var scheduleNames = []string{"earliest", "delayed"}

// schedules returns the earliest day, then days with random delays.
func (b *bench) schedules(compiled *compile.Compiled) ([]schedule, error) {
	onTime, err := recordDay(compiled, func() plans.Time { return 0 })
	if err != nil {
		return nil, err
	}
	meanPause := onTime[len(onTime)-1].now / plans.Time(len(onTime))
	delayed := make([]day, b.days)
	for seed := range delayed {
		random := rand.New(rand.NewPCG(uint64(seed), 0))
		delay := func() plans.Time { return plans.Time(random.Int64N(2) * (1 + random.Int64N(2*int64(meanPause)+1))) }
		if delayed[seed], err = recordDay(compiled, delay); err != nil {
			return nil, err
		}
	}
	return []schedule{{scheduleNames[0], []day{onTime}}, {scheduleNames[1], delayed}}, nil
}

// recordDay runs the engine, and holds each wake-up back by a delay.
func recordDay(compiled *compile.Compiled, delay func() plans.Time) (day, error) {
	machine, err := dispatch.New(compiled, earliest)
	if err != nil {
		return nil, err
	}
	var d day
	for now := plans.Time(0); !now.Open(); {
		out, err := machine.Step(now, dispatch.Input{})
		if err != nil {
			return nil, err
		}
		step := decision{now: now}
		for _, record := range out.Records {
			if record.Type == dispatch.TypeFire {
				step.fired = append(step.fired, record.Event)
			} else if record.Type != dispatch.TypeDone || len(record.Broken) > 0 {
				return nil, fmt.Errorf("%s: the run went wrong: %+v", compiled.Plan().Name, record)
			}
		}
		if d = append(d, step); out.Done {
			return d, nil
		}
		now = out.Wake
		if late := delay(); late > 0 {
			if now, err = feasibleUntil(machine.Situation(), now, now+late); err != nil {
				return nil, err
			}
		}
	}
	return nil, fmt.Errorf("%s: the run stalled", compiled.Plan().Name)
}

// feasibleUntil cuts a delay down to what is proved to leave a schedule.
func feasibleUntil(situation *dispatch.Situation, wake, late plans.Time) (plans.Time, error) {
	const glance = 50_000
	answer, err := situation.Ask(context.Background(), dispatch.Question{Budget: glance})
	if !answer.Feasible {
		return wake, err
	}
	return max(wake, min(late, answer.Deadline)), err
}

// play steps a new machine through the day. around is given each step to run.
func (d day) play(compiled *compile.Compiled, around func(machine *dispatch.Machine, step func())) error {
	machine, err := dispatch.New(compiled, earliest)
	for i := 0; i < len(d) && err == nil; i++ {
		around(machine, func() { _, err = machine.Step(d[i].now, dispatch.Input{}) })
	}
	return err
}

// timeEngine returns the time of each decision of each day.
func (s schedule) timeEngine(compiled *compile.Compiled) (repetitions, error) {
	return repeat(func() (times durations, err error) {
		for _, d := range s.days {
			err = errors.Join(err, d.play(compiled, func(_ *dispatch.Machine, step func()) {
				began := time.Now()
				step()
				times = append(times, time.Since(began))
			}))
		}
		return times, err
	})
}

// allocations counts those of all decisions, and the decisions that made none.
type allocations struct{ total, free, decisions int }

func (s schedule) countAllocations(compiled *compile.Compiled) (a allocations, err error) {
	var before, after runtime.MemStats
	for _, d := range s.days {
		if err := d.play(compiled, func(_ *dispatch.Machine, step func()) {
			runtime.ReadMemStats(&before)
			step()
			runtime.ReadMemStats(&after)
			a.decisions++
			a.total += int(after.Mallocs - before.Mallocs)
			if after.Mallocs == before.Mallocs {
				a.free++
			}
		}); err != nil {
			return a, err
		}
	}
	return a, nil
}

func (s schedule) decisions() (n int) {
	for _, d := range s.days {
		n += len(d)
	}
	return n
}
