package daemon

import "time"

// A run's machine is several times the size of its journal, from which it can be rebuilt. Past
// maxResident machines, a run that is cheap to resume is evicted after evictAfter with no
// request, unless its next step is due within minEviction.
const (
	maxResident   = 20_000
	evictAfter    = 2 * time.Second
	cheapToResume = 10 * time.Millisecond
	minEviction   = 10 * time.Second
)

// mayEvict reports whether a live run is worth dropping until its next step, which is due after idle.
func (r *run) mayEvict(idle time.Duration) bool {
	runs, config := r.daemon.runs, &r.daemon.config
	resident := runs.live.Load() - runs.evicted.Load()
	return resident > int64(config.maxResident) && idle > minEviction && r.stepTime+r.plan.took < config.cheapToResume
}

// evict drops the state. The status and the timer stay.
func (r *run) evict() {
	r.evictedUntil = r.clock.Instant(r.wake)
	r.state, r.resumed = nil, false
	r.daemon.runs.evicted.Add(1)
}

// clearEviction notes that the run is no longer evicted.
func (r *run) clearEviction() {
	if !r.evictedUntil.IsZero() {
		r.evictedUntil = time.Time{}
		r.daemon.runs.evicted.Add(-1)
	}
}
