package daemon

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/metrics"
)

// pruning feeds the metrics of pruned and revived labelings. They are counted with each advice; if
// that skips a step, the next count makes up for it.
type pruning struct {
	tally dispatch.Tally
	// resumed is the run as its former owner left it, until the tally has counted that.
	resumed atomic.Pointer[snapshot]
}

// recountTimeout limits the first count of a resumed run, which starts from the unpruned labelings.
const recountTimeout = 30 * time.Second

// caughtUp returns the tally once it has a starting point. A resumed run needs a count for that: if it
// does not fit in a quick attempt, caughtUp returns nil.
func (p *pruning) caughtUp(ctx context.Context, limit time.Duration) *dispatch.Tally {
	if from := p.resumed.Load(); from != nil {
		if limit > quickLimit {
			limit = recountTimeout
		}
		ctx, cancel := context.WithTimeout(ctx, limit)
		defer cancel()
		p.tally.Count(ctx, from.situation, adviceBudget)
		if ctx.Err() != nil && limit < recountTimeout {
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
	m.PrunedLabelings.Add(min(pruned, maxCounted))
	m.RevivedLabelings.Add(min(revived, maxCounted))
}

// maxCounted keeps the counters finite.
const maxCounted = 1e300
