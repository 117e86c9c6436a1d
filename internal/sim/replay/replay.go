// Package replay runs a plan on a simulated clock, against a world that
// reports what happens. The same world always gives the same records.
package replay

import (
	"context"
	"fmt"

	"github.com/dispatcher/dispatcher/clock"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/plans"
)

// World is all that lies outside the dispatcher. Most worlds embed an [Inbox].
type World interface {
	// Observe is told each record, in order. It may cause further input.
	Observe(record dispatch.Record) error
	// Next returns when input is next received, or plans.Forever.
	Next() plans.Time
	// Take hands over the input that has been received by now.
	Take(now plans.Time) dispatch.Input
}

// Forgiving is a [World] whose day may go on after an amendment is refused.
type Forgiving interface {
	// Forgives reports whether the day goes on without the amendment.
	Forgives(refused *plans.Amendment) bool
}

// StuckError says that a run waits for a report that will never come.
type StuckError struct {
	Event plans.EventName
	At    plans.Time
	// when is At in the plan's terms.
	when string
	// ordered is set if the event is the dispatcher's own, which never becomes live.
	ordered bool
}

func (e *StuckError) Error() string {
	if e.ordered {
		return fmt.Sprintf("the run cannot finish: after %s no time comes at which %s can be fired", e.when, e.Event)
	}
	return fmt.Sprintf("the run cannot finish: after %s it waits for %s, which has no report and no nominal time", e.when, e.Event)
}

// Run steps a new machine from time zero to its last record, and passes each
// record to emit, which may be nil. A step is taken whenever the machine asks
// to wake or the world has input, so one instant may have several.
func Run(ctx context.Context, machine *dispatch.Machine, world World, emit func(dispatch.Record) error) error {
	var simulated clock.Simulated
	for {
		now := simulated.Now()
		input := world.Take(now)
		out, err := machine.Step(now, input)
		if w, ok := world.(Forgiving); ok && err != nil && input.Amendment != nil && w.Forgives(input.Amendment) {
			input.Amendment = nil
			out, err = machine.Step(now, input)
		}
		if err != nil && input.Amendment != nil {
			return fmt.Errorf("the amendment at %s: %w", instant(machine, now), err)
		} else if err != nil {
			return fmt.Errorf("at %s: %w", instant(machine, now), err)
		}
		for _, record := range out.Records {
			if emit != nil {
				if err := emit(record); err != nil {
					return err
				}
			}
			if err := world.Observe(record); err != nil {
				return err
			}
		}
		if out.Done {
			return nil
		}
		next := min(out.Wake, world.Next())
		if next.Open() {
			event := awaited(machine)
			return &StuckError{event.Name, now, instant(machine, now), !event.Observed}
		}
		if err := simulated.SleepUntil(ctx, next); err != nil {
			return err
		}
	}
}

// instant writes a time for a message, as a clock time if the plan has them.
func instant(machine *dispatch.Machine, t plans.Time) string {
	return present.Calendar{Starts: machine.Catalog().Compact().Starts}.Instant(t)
}

// awaited picks the pending event to blame: one that the world could report now, if there is one.
func awaited(machine *dispatch.Machine) plans.Event {
	var blamed plans.Event
	for _, event := range machine.Catalog().Compact().Events {
		if _, happened := machine.Time(event.Name); happened {
			continue
		}
		if event.Observed && (event.After == nil || isSetOff(machine, event.After)) {
			return event
		}
		if blamed.Name == "" {
			blamed = event
		}
	}
	return blamed
}

func isSetOff(machine *dispatch.Machine, after *plans.After) bool {
	_, happened := machine.Time(after.Event)
	return happened || after.Event == plans.Start
}
