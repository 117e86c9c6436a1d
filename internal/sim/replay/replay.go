// Package replay runs a plan on a simulated clock, against a world that
// reports what happens. The same world always gives the same records.
package replay

import (
	"cmp"
	"container/heap"
	"context"
	"fmt"
	"slices"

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
		}
		if err != nil {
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
	happened := func(event plans.EventName) bool {
		_, known := machine.Time(event)
		return known || event == plans.Start
	}
	var blamed plans.Event
	for _, event := range machine.Catalog().Compact().Events {
		switch {
		case happened(event.Name):
		case event.Observed && (event.After == nil || happened(event.After.Event)):
			return event
		case blamed.Name == "":
			blamed = event
		}
	}
	return blamed
}

// Outcome gathers what a run's records say.
type Outcome struct {
	// Times holds when events took place, after corrections.
	Times      plans.Times
	Violations []dispatch.Record
	// Done is the last record, or nil while the run goes on.
	Done *dispatch.Record
}

// Add takes in the next record.
func (o *Outcome) Add(record dispatch.Record) {
	switch record.Type {
	case dispatch.TypeFire, dispatch.TypeReport, dispatch.TypeImplied:
		if o.Times == nil {
			o.Times = plans.Times{}
		}
		o.Times[record.Event] = record.At
	case dispatch.TypeWithdraw:
		delete(o.Times, record.Event)
		delete(o.Times, Arrival(record.Event))
	case dispatch.TypeViolation:
		o.Violations = append(o.Violations, record)
	case dispatch.TypeDone:
		o.Done = new(record)
		o.Done.Broken = slices.Clone(record.Broken)
	}
}

// Failed reports whether the run broke a constraint, left a stop unserved or was cancelled.
func (o *Outcome) Failed() bool {
	return o.Done != nil && (len(o.Done.Broken)+len(o.Done.Unserved) > 0 || o.Done.Cancelled)
}

// Inbox keeps input until the dispatcher receives it. Its zero value is empty.
type Inbox struct {
	queue  deliveries
	posted int
}

type delivery struct {
	received plans.Time
	// number counts the deliveries in the order in which they were posted.
	number int
	input  dispatch.Input
}

// Post adds a report. Those received at one instant keep their order.
func (b *Inbox) Post(received plans.Time, report dispatch.Report) {
	b.post(received, dispatch.Input{Reports: []dispatch.Report{report}})
}

func (b *Inbox) post(received plans.Time, input dispatch.Input) {
	b.posted++
	heap.Push(&b.queue, &delivery{received, b.posted, input})
}

// unpost removes a report that has not been received.
func (b *Inbox) unpost(report dispatch.Report) {
	if i := slices.IndexFunc(b.queue, func(d *delivery) bool { return slices.Contains(d.input.Reports, report) }); i >= 0 {
		heap.Remove(&b.queue, i)
	}
}

// Amends reports whether an amendment has yet to be received.
func (b *Inbox) Amends() bool {
	return slices.ContainsFunc(b.queue, func(d *delivery) bool { return d.input.Amendment != nil })
}

// Next returns when input is next received, or plans.Forever.
func (b *Inbox) Next() plans.Time {
	if len(b.queue) == 0 {
		return plans.Forever
	}
	return b.queue[0].received
}

// Take removes the reports received by now. It stops after an amendment or a
// cancellation, since a step takes only one.
func (b *Inbox) Take(now plans.Time) dispatch.Input {
	var taken dispatch.Input
	for b.Next() <= now && taken.Amendment == nil && !taken.Cancel {
		input := heap.Pop(&b.queue).(*delivery).input
		taken.Reports = append(taken.Reports, input.Reports...)
		taken.Amendment, taken.Cancel = input.Amendment, input.Cancel
	}
	return taken
}

// deliveries is a heap, the next to be received first.
type deliveries []*delivery

func (l deliveries) Len() int      { return len(l) }
func (l deliveries) Swap(i, j int) { l[i], l[j] = l[j], l[i] }
func (l *deliveries) Push(x any)   { *l = append(*l, x.(*delivery)) }

func (l deliveries) Less(i, j int) bool {
	return cmp.Or(cmp.Compare(l[i].received, l[j].received), cmp.Compare(l[i].number, l[j].number)) < 0
}

func (l *deliveries) Pop() any {
	last := (*l)[len(*l)-1]
	*l = (*l)[:len(*l)-1]
	return last
}
