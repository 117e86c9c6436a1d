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

// errand answers a request on another goroutine, so that the run can go on
// firing. work must use nothing that belongs to the run's own goroutine.
func errand[Reply any](r *run, q *request, work func(context.Context) (Reply, error)) error {
	const mostErrands = 8
	if r.errands.Add(1) > mostErrands {
		r.errands.Add(-1)
		return refuse(client.ErrBusy, "too many questions about run %s are open", r.id)
	}
	go func() {
		defer r.errands.Add(-1)
		var reply Reply
		err := guard(func() (err error) {
			reply, err = work(r.daemon.ctx)
			return err
		})
		answer(q, reply, err)
	}()
	return nil
}

// search is an errand that may be hard.
func search[Reply any](r *run, q *request, work func(context.Context) (Reply, error)) error {
	return errand(r, q, func(ctx context.Context) (reply Reply, err error) {
		// By then the client has asked again or given up.
		ctx, cancel := context.WithTimeout(ctx, 3*queryTimeout)
		defer cancel()
		err = r.daemon.asking.search(ctx, queryTimeout, func(ctx context.Context) (err error) {
			reply, err = work(ctx)
			return err
		})
		return reply, err
	})
}

func (r *run) sendStatus(q *request) error {
	status, _ := r.currentStatus()
	answer(q, status, nil)
	return nil
}

func (r *run) inspect(q *request) error {
	present, err := r.present()
	if err != nil {
		return err
	}
	inspection := client.Inspection{Notices: slices.Clone(r.notices), Implied: slices.Sorted(maps.Keys(r.implied)), Broken: r.broken()}
	inspection.Status, _ = r.currentStatus()
	latest := r.adviser.latest.Load()
	if r.over() {
		latest = nil
	}
	return errand(r, q, func(ctx context.Context) (_ client.Inspection, err error) {
		inspection.Facts = present.situation.Facts()
		if inspection.Advice, err = latest.read(); inspection.Advice != nil && err == nil {
			err = r.daemon.refreshing.occupy(ctx, func() (err error) {
				ctx, cancel := context.WithTimeout(ctx, adviceTimeout)
				defer cancel()
				inspection.Advice, err = present.refresh(ctx, inspection.Advice, inspection.Facts)
				return err
			})
		}
		if inspection.Advice != nil && err == nil {
			noteLate(&inspection.Status, expectedLate(present.situation.Catalog().Compact(), inspection.Advice))
		}
		return inspection, err
	})
}

func (r *run) sendPlan(q *request) error {
	plan := r.machine.Catalog().Compact()
	return errand(r, q, func(context.Context) (*plans.Plan, error) { return plan, nil })
}

func (r *run) query(q *request) error {
	query, err := decode[client.Query](q.msg.Data, maxRequestBytes)
	if err != nil {
		return err
	}
	query.Budget = min(query.Budget, compile.DefaultBudget)
	now := r.now
	if !r.over() {
		if now, err = r.catchUp(false); err != nil {
			return err
		}
	}
	situation := r.machine.Situation()
	return search(r, q, func(ctx context.Context) (dispatch.Answer, error) {
		supposed, err := suppose(situation, now, query)
		if err != nil {
			return dispatch.Answer{}, err
		}
		return ask(ctx, supposed, query.Question, r.daemon.metrics)
	})
}

// ask counts where an answer comes from. One that is cut short is mostly asked for again.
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

func (r *run) sendAdvice(q *request) error {
	present, err := r.present()
	if err != nil {
		return err
	}
	if present.roles.onlyDrives(q.agent) {
		// It costs too little to wait in a lane.
		return errand(r, q, func(ctx context.Context) (*client.Advice, error) { return present.truckAdvice(ctx, q.agent) })
	}
	latest := r.adviser.latest.Load()
	return search(r, q, func(ctx context.Context) (advice *client.Advice, err error) {
		if latest == nil || latest.asOf != present.asOf {
			advice, err = present.advice(ctx, nil)
		} else if advice, err = latest.read(); err == nil {
			advice, err = present.refresh(ctx, advice, present.situation.Facts())
		}
		if q.agent == "" || err != nil {
			return advice, err
		}
		return shareOf(advice, present.roles, q.agent), nil
	})
}
