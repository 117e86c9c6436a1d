package daemon

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/metrics"
	"github.com/dispatcher/dispatcher/plans"
)

// queryTimeout limits the search for one answer, which is then not exact.
const queryTimeout = 10 * time.Second

func (r *run) handleStatus(q *request) error {
	status, _ := r.currentStatus()
	return reply(q, status)
}

func (r *run) handleInspect(q *request) error {
	present, err := r.snapshotNow()
	if err != nil {
		return err
	}
	inspection := client.Inspection{Notices: slices.Clone(r.notices), Implied: slices.Sorted(maps.Keys(r.implied)), Broken: r.broken()}
	inspection.Status, _ = r.currentStatus()
	latest := r.adviser.latest.Load()
	over := r.over()
	return replyAsync(r, q, func(ctx context.Context) (client.Inspection, error) {
		inspection.Facts = present.situation.Facts()
		if latest == nil || over {
			return inspection, nil
		}
		err := r.daemon.refreshing.do(ctx, func() (err error) {
			ctx, cancel := context.WithTimeout(ctx, adviceTimeout)
			defer cancel()
			inspection.Advice, err = present.refresh(ctx, latest, inspection.Facts)
			return err
		})
		if err == nil {
			warnOfLateness(&inspection.Status, expectedLate(present.situation.Catalog().Compact(), inspection.Advice))
		}
		return inspection, err
	})
}

func (r *run) handlePlan(q *request) error {
	plan := r.currentPlan()
	return replyAsync(r, q, func(context.Context) (*plans.Plan, error) { return plan, nil })
}

func (r *run) handleQuery(q *request) error {
	query, err := decode[client.Query](q.msg.Data, maxRequestBytes)
	if err != nil {
		return err
	}
	query.Budget = min(query.Budget, compile.DefaultBudget)
	now := r.now
	if !r.over() {
		now, err = r.takeDueSteps(false)
	}
	if err != nil {
		return err
	}
	situation := r.machine.Situation()
	return replyWithSearch(r, q, func(ctx context.Context) (dispatch.Answer, error) {
		supposed, err := suppose(situation, now, query)
		if err != nil {
			return dispatch.Answer{}, err
		}
		return ask(ctx, supposed, query.Question, r.daemon.metrics)
	})
}

// ask answers a question, and counts in the metrics whether that took a search. An answer that was cut
// short is not counted, since it is usually asked for again.
func ask(ctx context.Context, situation *dispatch.Situation, q dispatch.Question, counts *metrics.Metrics) (dispatch.Answer, error) {
	answer, err := situation.Ask(ctx, q)
	switch {
	case err != nil || ctx.Err() != nil:
	case answer.Searched:
		counts.SearchedAnswers.Inc()
	default:
		counts.CompiledAnswers.Inc()
	}
	return answer, err
}

// suppose moves a situation to the query's time: by default now, or its last fact if that is later.
func suppose(situation *dispatch.Situation, now plans.Time, query client.Query) (*dispatch.Situation, error) {
	if query.At != nil {
		return situation.Suppose(*query.At, query.Did)
	}
	for _, at := range query.Did {
		now = max(now, at)
	}
	return advance(situation, now, query.Did)
}

func advance(situation *dispatch.Situation, now plans.Time, facts plans.Times) (*dispatch.Situation, error) {
	if now <= max(0, situation.Now()) && len(facts) == 0 {
		return situation, nil
	}
	return situation.Suppose(max(0, now), facts)
}

func (r *run) handleAdvice(q *request) error {
	present, err := r.snapshotNow()
	if err != nil {
		return err
	}
	if present.roles.hasOnlyTour(q.agent) {
		// It is too cheap to wait for a search slot.
		return replyAsync(r, q, func(ctx context.Context) (*client.Advice, error) { return present.truckAdvice(ctx, q.agent) })
	}
	latest := r.adviser.latest.Load()
	return replyWithSearch(r, q, func(ctx context.Context) (advice *client.Advice, err error) {
		if latest == nil || latest.asOf != present.asOf {
			advice, err = present.advice(ctx, nil)
		} else {
			advice, err = present.refresh(ctx, latest, present.situation.Facts())
		}
		if q.agent == "" || err != nil {
			return advice, err
		}
		return shareOf(advice, present.roles, q.agent), nil
	})
}
