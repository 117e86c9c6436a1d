package simulator

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/clock"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/sim/replay"
	"github.com/dispatcher/dispatcher/plans"
)

const (
	// liveAtOnce is how many days of a trial run on a daemon at a time.
	liveAtOnce = 100
	// cancelTimeout is how long the cancelling of an unfinished run may take.
	cancelTimeout = 2 * time.Second
)

// ErrCancelled says that somebody cancelled a run before its trucks were done.
var ErrCancelled = errors.New("the run was cancelled")

// Fleet is a plan's trucks as clients of a daemon. They keep the daemon's time.
type Fleet struct {
	Daemon *client.Client
	Plan   *plans.Plan
	// Compiled, if set, is the compiled file of Plan, and is started in its place.
	Compiled []byte
	// Policy is the daemon's if empty.
	Policy dispatch.Policy
	// Force starts the plan even if it has no schedule.
	Force bool
	// LeaveOut names a truck that somebody else drives, if any.
	LeaveOut plans.Agent
	// OnStart, if set, is called once a run exists, before its first record is passed on.
	OnStart func() error
	// OnRecord, if set, is called with each record of a run, in order.
	OnRecord func(client.Record)
}

// Drive runs the days on a daemon, as the runs prefix-1, prefix-2 and so on, and
// returns their scores.
func (t Trial) Drive(ctx context.Context, fleet Fleet, prefix string) ([]Score, error) {
	return t.each(ctx, liveAtOnce, fleet.Plan, func(ctx context.Context, day Day, advance func(dispatch.Record)) (Score, error) {
		own := fleet
		own.OnRecord = func(record client.Record) { advance(record.Record) }
		return own.Drive(ctx, client.RunID(fmt.Sprintf("%s-%d", prefix, day.Run+1)), day)
	})
}

// Drive starts a run now and plays its trucks to the end. If it fails or ctx
// ends, it cancels the run, which would otherwise wait for them for ever.
func (f Fleet) Drive(ctx context.Context, run client.RunID, day Day) (Score, error) {
	others, err := eventsOutsideTours(f.Plan)
	if err != nil {
		return Score{}, err
	}
	var status client.Status
	options := client.StartOptions{Policy: f.Policy, Now: true, Force: f.Force}
	if f.Compiled != nil {
		status, err = f.Daemon.StartCompiled(ctx, run, f.Compiled, options)
	} else {
		status, err = f.Daemon.Start(ctx, run, f.Plan, options)
	}
	if err != nil {
		return Score{}, err
	}
	group, groupCtx := errgroup.WithContext(ctx)
	live := &liveRun{Fleet: f, run: run, day: day, clock: status.Clock, group: group, trips: replay.NewTrips(f.Plan)}
	for _, tour := range f.Plan.Tours {
		if tour.Truck != f.LeaveOut {
			live.playTruck(groupCtx, tour.Truck)
		}
	}
	scorer := newScorer()
	ongoing, over := context.WithCancel(groupCtx)
	group.Go(func() error { return live.makeChanges(ongoing) })
	group.Go(func() error {
		defer over()
		if f.OnStart != nil {
			if err := f.OnStart(); err != nil {
				return err
			}
		}
		return live.watch(groupCtx, scorer, others)
	})
	if err := group.Wait(); err != nil {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cancelTimeout)
		defer cancel()
		_, _ = f.Daemon.Cancel(ctx, run) // err says more than a failure here would
		return Score{}, err
	}
	return scorer.score(f.Plan, live.Plan, day), nil
}

// followers lists the observed events that each event sets off.
type followers map[plans.EventName][]plans.Event

func eventsOutsideTours(plan *plans.Plan) (followers, error) {
	ofTours := map[plans.EventName]bool{}
	for _, tour := range plan.Tours {
		for _, stop := range tour.Stops {
			ofTours[stop.Name.Arrive()], ofTours[stop.Name.Done()] = true, true
		}
	}
	others := followers{}
	for _, event := range plan.Events {
		switch {
		case !event.Observed || ofTours[event.Name]:
		case event.After == nil || event.After.Max.Open():
			return nil, fmt.Errorf("%q cannot be simulated: it needs an after range with both ends", event.Name)
		default:
			others[event.After.Event] = append(others[event.After.Event], event)
		}
	}
	return others, nil
}

// liveRun is one run and the goroutines that play its world.
type liveRun struct {
	Fleet
	run   client.RunID
	day   Day
	clock clock.Scaled
	group *errgroup.Group

	// mutex guards trips and Plan, which follow amendments.
	mutex sync.Mutex
	trips *replay.Trips
}

// makeChanges sends the day's amendments when their times come, until the run is over.
func (l *liveRun) makeChanges(ctx context.Context) error {
	for _, change := range l.day.Changes {
		err := l.clock.SleepUntil(ctx, change.At)
		if err == nil {
			_, err = l.Daemon.Amend(ctx, l.run, client.AmendRequest{Amendment: change.Amendment})
		}
		// An order that is turned down counts as unserved.
		if err != nil && ctx.Err() == nil && change.Amendment.IsFact() && !errors.Is(err, client.ErrFinished) {
			return err
		}
	}
	return nil
}

func (l *liveRun) fetchPlan(ctx context.Context) error {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	plan, err := l.Daemon.SparsePlan(ctx, l.run)
	if err == nil {
		l.Plan = plan
		l.trips.Amend(plan)
	}
	return err
}

func (l *liveRun) plan() *plans.Plan {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return l.Plan
}

// report reports an event when its time has come, unless it is recalled first.
func (l *liveRun) report(ctx context.Context, agent plans.Agent, event plans.EventName, at plans.Time) (recall func()) {
	waiting, recall := context.WithCancel(ctx)
	l.group.Go(func() error {
		defer recall()
		if l.clock.SleepUntil(waiting, at) != nil {
			return ctx.Err()
		}
		_, err := l.Daemon.Report(ctx, l.run, agent, client.Report{Event: event, At: &at, Outcome: l.day.outcome(l.plan(), event)})
		if errors.Is(err, client.ErrFinished) {
			return nil // an operator has reported it in the truck's place, or cancelled the run
		}
		if err != nil && l.removed(ctx, agent) {
			return nil // the report has crossed the withdrawal of its order
		}
		return err
	})
	return recall
}

func (l *liveRun) removed(ctx context.Context, truck plans.Agent) bool {
	return l.fetchPlan(ctx) == nil && slices.ContainsFunc(l.plan().Tours, func(t plans.Tour) bool { return t.Truck == truck && t.Removed })
}

// watch follows the whole run, and plays the observed events outside tours.
func (l *liveRun) watch(ctx context.Context, scorer *scorer, others followers) error {
	setOff := func(cause plans.EventName, at plans.Time) {
		for _, event := range others[cause] {
			l.report(ctx, event.Agent, event.Name, at+l.day.Takes(event.Name, (event.After.Min+event.After.Max)/2))
		}
		delete(others, cause)
	}
	setOff(plans.Start, 0)
	for record, err := range l.Daemon.Watch(ctx, l.run, 0) {
		if err != nil {
			return err
		}
		scorer.add(record.Record)
		if l.OnRecord != nil {
			l.OnRecord(record)
		}
		setOff(record.Event, record.At)
		if record.Cancelled {
			return ErrCancelled
		}
		if record.Type == dispatch.TypeAmend {
			for _, tour := range record.Amendment.AddTrucks {
				l.playTruck(ctx, tour.Truck)
			}
		}
		if record.Type == dispatch.TypeAmend || record.Type == dispatch.TypeHandover || record.Outcome == plans.Failed {
			if err := l.fetchPlan(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}

// liveTruck does what a real truck would: it takes the orders on its own subject,
// carries each out, and reports.
type liveTruck struct {
	*liveRun
	name plans.Agent
	// arrival is the report that ends its latest drive. It is sent at due, unless recall stops it.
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
				err = t.handle(ctx, record.Record)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

func (t *liveTruck) handle(ctx context.Context, record dispatch.Record) error {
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
		return t.carryOut(ctx, record)
	}
	return nil
}

func (t *liveTruck) carryOut(ctx context.Context, order dispatch.Record) error {
	answer, nominal, isOrder := t.order(order)
	if !isOrder { // its stop may have been added since the plan was fetched
		if err := t.fetchPlan(ctx); err != nil {
			return err
		}
		answer, nominal, isOrder = t.order(order)
	}
	if !isOrder {
		return nil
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
	t.arrival, t.due = arrival, due
	t.left = 0
	t.recall = t.report(ctx, t.name, arrival, due)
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
