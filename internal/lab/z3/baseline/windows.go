package baseline

import (
	"context"
	"slices"

	"github.com/dispatcher/dispatcher/internal/files/smt"
	"github.com/dispatcher/dispatcher/plans"
)

// Windows returns every time that each pending event can take. Each labeling
// that Z3 finds adds to the windows of all events.
func (r *Run) Windows(ctx context.Context) (map[plans.EventName]plans.Intervals, error) {
	if err := r.FindWitness(ctx); err != nil {
		return nil, err
	}
	windows := map[plans.EventName]plans.Intervals{}
	widen := func() {
		latest := r.latest(r.witness)
		for _, e := range r.pending {
			windows[r.events[e]] = windows[r.events[e]].Add(plans.Interval{Min: r.schedule[e], Max: latest[e]})
		}
	}
	widen()
	floor, ceiling := r.earliest(r.shared), r.latest(r.shared)
	for _, e := range r.pending {
		event := r.events[e]
		for !slices.Equal(windows[event], plans.Intervals{{Min: floor[e], Max: ceiling[e]}}) {
			found, err := r.seek(ctx, smt.Outside(plans.Start, event, windows[event]))
			if err != nil {
				return nil, err
			}
			if !found {
				break
			}
			widen()
		}
	}
	return windows, nil
}
