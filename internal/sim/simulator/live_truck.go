package simulator

import (
	"context"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/sim/replay"
	"github.com/dispatcher/dispatcher/plans"
)

// liveTruck does what a real truck would: it takes the orders on its own subject,
// carries each out, and reports.
type liveTruck struct {
	*liveRun
	name plans.Agent
	// arrival is the report that ends its latest drive. It is due then, unless recall stops it.
	arrival plans.EventName
	due     plans.Time
	recall  func()
	// left is what remains of a drive that a pause has interrupted.
	left plans.Time
}

func (l *liveRun) playTruck(ctx context.Context, name plans.Agent) {
	t := &liveTruck{liveRun: l, name: name, recall: func() {}}
	l.group.Go(func() error {
		for record, err := range l.Daemon.Follow(ctx, l.run, name, 0) {
			if err == nil {
				err = t.hear(ctx, record.Record)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

func (t *liveTruck) hear(ctx context.Context, record dispatch.Record) error {
	switch record.Type {
	case dispatch.TypeHandover:
		return t.fetchPlan(ctx)
	case dispatch.TypeWithdraw:
		t.recall()
		t.left = 0
	case dispatch.TypeReport, dispatch.TypeImplied:
		if t.left > 0 && t.pauses(record.Event) {
			t.drive(ctx, t.arrival, record.At+t.left)
		}
	case dispatch.TypeFire:
		return t.obey(ctx, record)
	}
	return nil
}

func (t *liveTruck) obey(ctx context.Context, order dispatch.Record) error {
	answer, nominal, isOrder := t.order(order)
	if !isOrder { // unless it is for a stop that was added since
		if err := t.fetchPlan(ctx); err != nil {
			return err
		}
		if answer, nominal, isOrder = t.order(order); !isOrder {
			return nil
		}
	}
	at, pauses := order.At+t.day.Takes(answer, nominal), t.pauses(order.Event)
	if pauses && t.left == 0 && t.due > order.At {
		t.recall()
		t.left = t.due - order.At
	}
	if answer == replay.Arrival(order.Event) && !pauses {
		t.drive(ctx, answer, at)
	} else {
		t.report(ctx, t.name, answer, at)
	}
	return nil
}

func (t *liveTruck) drive(ctx context.Context, arrival plans.EventName, due plans.Time) {
	t.arrival, t.due, t.left, t.recall = arrival, due, 0, t.report(ctx, t.name, arrival, due)
}

func (t *liveTruck) order(fired dispatch.Record) (answer plans.EventName, nominal plans.Time, ok bool) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	// The plan may be ahead of the truck's records, and have given the stop to another.
	if t.trips.Truck(fired.Event) != t.name {
		return "", 0, false
	}
	return t.trips.OrderAt(fired.Event, fired.At)
}

// pauses reports whether an event is the go or the done of a pause on the truck's way.
func (t *liveTruck) pauses(event plans.EventName) bool {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	_, interrupts := t.trips.Interrupts(event)
	return interrupts
}
