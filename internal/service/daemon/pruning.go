package daemon

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/metrics"
)

// pruning brings a run's dying labelings to the metrics. Advice does the pruning, and
// if it skips a step, the next count makes up for that.
type pruning struct {
	tally dispatch.Tally
	// resumed is where the run's former owner stopped counting, until that is counted here.
	resumed atomic.Pointer[snapshot]
}

// recountTimeout limits the count at a resumed run's last step, which nothing has pruned for.
const recountTimeout = 30 * time.Second

// caughtUp returns the tally once that knows what to count from, or else nil. If the run
// was resumed, that takes a count, which gets as long as the advice in its first trial.
func (p *pruning) caughtUp(ctx context.Context, limit time.Duration) *dispatch.Tally {
	if from := p.resumed.Load(); from != nil {
		if limit > trial {
			limit = recountTimeout
		}
		ctx, cancel := context.WithTimeout(ctx, limit)
		defer cancel()
		if p.tally.Count(ctx, from.situation, adviceBudget); ctx.Err() != nil && limit < recountTimeout {
			return nil
		}
		p.resumed.Store(nil)
	}
	return &p.tally
}

// finish counts the last step, which gets no advice.
func (p *pruning) finish(ctx context.Context, last *snapshot) {
	tally := p.caughtUp(ctx, recountTimeout)
	ctx, cancel := context.WithTimeout(ctx, adviceTimeout)
	defer cancel()
	tally.Count(ctx, last.situation, adviceBudget)
	p.report(last.metrics)
}

func (p *pruning) report(m *metrics.Metrics) {
	taken := p.tally.Take()
	pruned, _ := taken.Pruned.Float64()
	revived, _ := taken.Revived.Float64()
	m.PrunedLabelings.Add(min(pruned, mostCounted))
	m.RevivedLabelings.Add(min(revived, mostCounted))
}

// mostCounted keeps the counters finite.
const mostCounted = 1e300
