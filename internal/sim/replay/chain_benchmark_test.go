package replay_test

import (
	"context"
	"fmt"
	"slices"
	"testing"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/sim/replay"
	"github.com/dispatcher/dispatcher/plans"
)

// chainKind is a sequence of events about ten seconds apart.
type chainKind struct {
	name string
	// instant lets neighbours coincide, and capped limits the time between them.
	instant, capped bool
	// observed makes every other event a report, and delays some of those overdue or late.
	observed, delays bool
	// windows bounds every event from the start, and misses makes ten reports miss theirs.
	windows, misses bool
	// deadline is the time allowed for each event, if the last has a deadline.
	deadline plans.Time
	warnLead plans.Time
	// backwards lists events and constraints from last to first.
	backwards bool
}

var chainKinds = []chainKind{
	{name: "min"},
	{name: "at-once", instant: true},
	{name: "min-max-deadline", capped: true, deadline: 11 * plans.Second},
	{name: "min-max-windows", capped: true, windows: true},
	{name: "reports", observed: true},
	{name: "delays-deadline", observed: true, delays: true, deadline: 20 * plans.Second},
	{name: "delays-lost-deadline", observed: true, delays: true, deadline: 9 * plans.Second},
	{name: "delays-windows", observed: true, delays: true, windows: true},
	{name: "missed-windows", observed: true, delays: true, windows: true, misses: true},
	{name: "warnings", observed: true, delays: true, windows: true, warnLead: plans.Minute},
	{name: "backwards", observed: true, capped: true, windows: true, backwards: true},
}

func (k chainKind) build(events int) (*plans.Plan, []plans.ReportLine) {
	plan, before := &plans.Plan{Name: k.name, Unit: plans.Second}, plans.Start
	bound := func(b plans.Bound) {
		plan.Constraints = append(plan.Constraints, plans.Constraint{Any: []plans.Disjunct{{b}}})
	}
	var lines []plans.ReportLine
	for i := range events {
		event := plans.Event{Name: plans.EventName(fmt.Sprint("e", i)), Observed: k.observed && i%2 == 1}
		link, due := plans.Bound{From: before, To: event.Name, Min: 8 * plans.Second, Max: plans.Forever}, plans.Time(i+1)*10*plans.Second
		if k.instant {
			link.Min = 0
		}
		if k.capped {
			link.Max = 30 * plans.Second
		}
		if event.Observed {
			event.After = &plans.After{Event: before, Min: 6 * plans.Second, Max: 12 * plans.Second}
		} else {
			bound(link)
		}
		if k.windows {
			opens := due - 10*plans.Second
			if event.Observed {
				opens -= 2 * plans.Second // or policy earliest would have each report come too soon
			}
			bound(plans.Bound{From: plans.Start, To: event.Name, Min: opens, Max: due + 40*plans.Second})
		}
		switch line := (plans.ReportLine{Event: event.Name, Takes: new(20 * plans.Second)}); {
		case k.misses && i%(events/10) == 101:
			line.Takes = new(70 * plans.Second)
			lines = append(lines, line)
		case k.delays && i%20 == 1:
			lines = append(lines, line)
		case k.delays && i%20 == 11 && k.windows:
			line.Takes, line.Received = new(9*plans.Second), new(due+5*plans.Second)
			lines = append(lines, line)
		}
		plan.Events, before = append(plan.Events, event), event.Name
	}
	if k.deadline > 0 {
		bound(plans.Bound{From: plans.Start, To: before, Min: -plans.Forever, Max: plans.Time(events) * k.deadline})
	}
	if k.backwards {
		slices.Reverse(plan.Events)
		slices.Reverse(plan.Constraints)
	}
	return plan, lines
}

func (k chainKind) replay(plan *plans.Plan, lines []plans.ReportLine, policy dispatch.Policy) error {
	compiled, err := compile.Compile(context.Background(), plan, compile.Options{})
	if err != nil {
		return err
	}
	machine, err := dispatch.New(compiled, dispatch.Options{Policy: policy, WarnLead: k.warnLead})
	if err != nil {
		return err
	}
	world, err := replay.NewScript(machine, k.name, lines)
	if err != nil {
		return err
	}
	return replay.Run(context.Background(), machine, world, nil)
}

// BenchmarkChain compiles and replays chains. The time an event should not grow
// with their length.
func BenchmarkChain(b *testing.B) {
	for _, policy := range []dispatch.Policy{dispatch.Robust, dispatch.Earliest} {
		for _, kind := range chainKinds {
			for _, events := range []int{2_000, 20_000, 200_000} {
				b.Run(fmt.Sprintf("%s/%s/%d", policy, kind.name, events), func(b *testing.B) {
					plan, lines := kind.build(events)
					for b.Loop() {
						if err := kind.replay(plan, lines, policy); err != nil {
							b.Fatal(err)
						}
					}
					b.ReportMetric(b.Elapsed().Seconds()*1e6/float64(b.N*events), "µs/event")
				})
			}
		}
	}
}
