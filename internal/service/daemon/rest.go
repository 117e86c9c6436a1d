package daemon

import "time"

// A run's machine is several times the size of its journal, and can be made again from
// that. Past maxResident machines, a run that is quickly resumed rests without one after
// restAfter of silence.
const (
	maxResident  = 20_000
	restAfter    = 2 * time.Second
	cheapToRedo  = 10 * time.Millisecond
	shortestRest = 10 * time.Second
)

// mayRest reports whether a live run is worth dropping until it is next needed, in some time.
func (r *run) mayRest(wait time.Duration) bool {
	runs := r.daemon.runs
	return runs.live.Load()-runs.resting.Load() > int64(r.daemon.config.maxResident) && wait > shortestRest && r.spent+r.plan.took < r.daemon.config.cheapToRedo
}

// rest forgets the state. The status and the timer stay.
func (r *run) rest() {
	r.restsUntil = r.clock.Instant(r.wake)
	r.state, r.resumed = nil, false
	r.daemon.runs.resting.Add(1)
}

// rise notes that the run no longer rests, and reports whether it did.
func (r *run) rise() (rested bool) {
	if rested = !r.restsUntil.IsZero(); rested {
		r.restsUntil = time.Time{}
		r.daemon.runs.resting.Add(-1)
	}
	return rested
}
