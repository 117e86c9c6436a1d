package daemon

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/dispatcher/dispatcher/plans"
)

// truckAdviser has each truck's advice worked out alone, ahead of the whole run's.
type truckAdviser struct {
	run *run

	mu     sync.Mutex
	latest *snapshot
	// waiting lists each truck at most once, the most urgent last.
	waiting []waitingTruck
	// queued is set while the run is in the queue or with a worker.
	queued bool
	told   map[plans.Agent]toldTruck
}

type waitingTruck struct {
	truck plans.Agent
	// retimed is when a step changed its times, or zero if it only waits for a review.
	retimed time.Time
}

// toldTruck is the advice that was last worked out for a truck.
type toldTruck struct {
	gist  uint64
	taken time.Time
}

// retime takes in a step. Its trucks go first, so that a report does not wait
// for a whole fleet that has just set out.
func (a *truckAdviser) retime(after *snapshot, trucks []plans.Agent) {
	// The advice of a truck that is alone would be the whole run's over again.
	if len(after.roles.tours) == 0 || after.roles.sole != "" {
		return
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	a.latest = after
	for _, truck := range trucks {
		if after.roles.onlyDrives(truck) {
			a.waiting = slices.DeleteFunc(a.waiting, func(w waitingTruck) bool { return w.truck == truck })
			a.waiting = append(a.waiting, waitingTruck{truck, after.taken})
		}
	}
	a.enqueue()
}

// review has a truck looked at again, last of all, unless that was done since a
// snapshot. Another's step may change its windows and leave its times.
func (a *truckAdviser) review(truck plans.Agent, since *snapshot) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.told[truck].taken.Before(since.taken) && !slices.ContainsFunc(a.waiting, func(w waitingTruck) bool { return w.truck == truck }) {
		a.waiting = slices.Insert(a.waiting, 0, waitingTruck{truck: truck})
		a.enqueue()
	}
}

func (a *truckAdviser) enqueue() {
	if a.queued || len(a.waiting) == 0 {
		return
	}
	select {
	case a.run.daemon.advising.trucks <- a:
		a.queued = true
	default: // Far behind. The run's next step tries again.
	}
}

// adviseTrucks is a worker. Runs take turns, one truck each.
func (d *Daemon) adviseTrucks() {
	stepAside()
	for {
		select {
		case a := <-d.advising.trucks:
			a.work()
		case <-d.ctx.Done():
			return
		}
	}
}

// work returns how long the truck had waited.
func (a *truckAdviser) work() (waited time.Duration) {
	awaitCollector()
	a.mu.Lock()
	from, next := a.latest, a.waiting[len(a.waiting)-1]
	a.waiting = a.waiting[:len(a.waiting)-1]
	a.mu.Unlock()
	if !next.retimed.IsZero() {
		waited = time.Since(next.retimed)
	}

	if err := guard(func() error { return a.advise(next, from) }); err != nil {
		a.run.daemon.noisy.Error().Err(err).Str("run", string(a.run.id)).Msg("could not work out a truck's times")
	}

	a.mu.Lock()
	defer a.mu.Unlock()
	if a.queued = false; a.run.ctx.Err() == nil {
		a.enqueue()
	}
	return waited
}

func (a *truckAdviser) advise(w waitingTruck, from *snapshot) error {
	r := a.run
	ctx, cancel := context.WithTimeout(r.ctx, adviceTimeout)
	defer cancel()
	advice, err := from.truckAdvice(ctx, w.truck)
	if err != nil || r.ctx.Err() != nil {
		return err
	}
	if a.note(w.truck, toldTruck{gistOf(advice), from.taken}) {
		body, _, err := encodeAdvice(advice, nil)
		if err != nil {
			return err
		}
		r.publishAdvice(advice, body)
	}
	if !w.retimed.IsZero() {
		r.daemon.metrics.TruckAdvice.Observe(time.Since(w.retimed).Seconds())
	}
	return nil
}

// note keeps a truck's latest advice, and reports whether it says anything new.
func (a *truckAdviser) note(truck plans.Agent, told toldTruck) (news bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.told == nil {
		a.told = map[plans.Agent]toldTruck{}
	}
	news, a.told[truck] = a.told[truck].gist != told.gist, told
	return news
}
