package daemon

import (
	"context"
	"sync/atomic"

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

// catchUp finds out what there was to count from, before a snapshot is counted.
func (p *pruning) catchUp(ctx context.Context, next *snapshot) {
	from := p.resumed.Load()
	if from == nil {
		return
	}
	if from.asOf == next.asOf {
		from = next // Its count is then kept for the advice.
	}
	if p.tally.Count(ctx, from.situation, adviceBudget); ctx.Err() == nil {
		p.resumed.Store(nil)
	}
}

// finish counts the last step, which gets no advice.
func (p *pruning) finish(ctx context.Context, last *snapshot) {
	ctx, cancel := context.WithTimeout(ctx, adviceTimeout)
	defer cancel()
	p.catchUp(ctx, last)
	p.tally.Count(ctx, last.situation, adviceBudget)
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
