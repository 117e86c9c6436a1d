package daemon

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/dispatcher/dispatcher/plans"
)

// truckAdviser works out each truck's advice separately, which is much quicker than the whole run's.
// Runs take turns on the workers, one truck each.
type truckAdviser struct {
	run *run

	mu     sync.Mutex
	latest *snapshot
	// waiting lists each truck at most once. The last is advised first.
	waiting []waitingTruck
	// queued is set while the run is in the queue or with a worker.
	queued bool
	sent   map[plans.Agent]sentAdvice
}

type waitingTruck struct {
	truck plans.Agent
	// retimed is when a step changed its times, or zero if it only waits for a review.
	retimed time.Time
}

// sentAdvice is the advice that was last worked out for a truck.
type sentAdvice struct {
	hash  uint64
	taken time.Time
}

// retime queues the trucks whose times a step has changed. They go first, so that a report does not
// wait for a whole fleet that has just set out.
func (a *truckAdviser) retime(after *snapshot, trucks []plans.Agent) {
	// A lone truck gets its share of the whole run's advice, which costs the same.
	if len(after.roles.tours) == 0 || after.roles.sole != "" {
		return
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	a.latest = after
	for _, truck := range trucks {
		if after.roles.hasOnlyTour(truck) {
			a.waiting = slices.DeleteFunc(a.waiting, func(w waitingTruck) bool { return w.truck == truck })
			a.waiting = append(a.waiting, waitingTruck{truck, after.taken})
		}
	}
	a.enqueue()
}

// review queues a truck behind all others, unless it has been advised since a snapshot. Another
// truck's step may change its windows without retiming it.
func (a *truckAdviser) review(truck plans.Agent, since *snapshot) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.sent[truck].taken.Before(since.taken) && !slices.ContainsFunc(a.waiting, func(w waitingTruck) bool { return w.truck == truck }) {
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

// adviseOnce advises the most urgent truck, and returns how long that had waited.
func (a *truckAdviser) adviseOnce() (waited time.Duration) {
	awaitCollector()
	a.mu.Lock()
	from, next := a.latest, a.waiting[len(a.waiting)-1]
	a.waiting = a.waiting[:len(a.waiting)-1]
	a.mu.Unlock()
	if !next.retimed.IsZero() {
		waited = time.Since(next.retimed)
	}

	if err := catchPanic(func() error { return a.advise(next, from) }); err != nil {
		a.run.daemon.sampledLog.Error().Err(err).Str("run", string(a.run.id)).Msg("could not work out a truck's times")
	}

	a.mu.Lock()
	defer a.mu.Unlock()
	a.queued = false
	if a.run.ctx.Err() == nil {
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
	hash := hashAdvice(advice)
	a.mu.Lock()
	changed := a.sent[w.truck].hash != hash
	a.sent[w.truck] = sentAdvice{hash, from.taken}
	a.mu.Unlock()
	if changed {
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
