package daemon

import (
	"context"
	"encoding/json"
	"maps"
	"slices"
	"time"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/metrics"
	"github.com/dispatcher/dispatcher/plans"
)

// snapshot is a run at one instant, as any goroutine may read it.
type snapshot struct {
	run       client.RunID
	situation *dispatch.Situation
	asOf      dispatch.Seq
	roles     roles
	taken     time.Time
	metrics   *metrics.Metrics
}

// snapshot returns the run as of its last step.
func (r *run) snapshot() *snapshot {
	return &snapshot{r.id, r.machine.Situation(), r.lastSeq(), r.roles, time.Now(), r.daemon.metrics}
}

// snapshotNow returns the run as of now, which for a silent truck is later than its last step.
func (r *run) snapshotNow() (*snapshot, error) {
	now, err := r.takeDueSteps(false)
	if err != nil {
		return nil, err
	}
	s := r.snapshot()
	if !r.over() {
		s.situation, err = advance(s.situation, now, nil)
	}
	return s, err
}

// advice works out the whole run's advice, and updates the tally unless that is nil.
func (s *snapshot) advice(ctx context.Context, tally *dispatch.Tally) (*client.Advice, error) {
	plan := s.situation.Catalog().Compact()
	onlyLongTours := len(plan.Constraints) == 0 && slices.ContainsFunc(plan.Tours, isLong)
	answer, err := s.ask(ctx, dispatch.Question{Schedule: true, Labelings: true, Tally: tally}, onlyLongTours)
	return &client.Advice{Run: s.run, AsOf: s.asOf, Answer: answer}, err
}

// truckAdvice costs the same however many other trucks there are.
func (s *snapshot) truckAdvice(ctx context.Context, truck plans.Agent) (*client.Advice, error) {
	answer, err := s.askAbout(ctx, truck)
	return shareOf(&client.Advice{Run: s.run, AsOf: s.asOf, Answer: answer}, s.roles, truck), err
}

func (s *snapshot) askAbout(ctx context.Context, truck plans.Agent) (dispatch.Answer, error) {
	long := slices.ContainsFunc(s.situation.Catalog().Compact().Tours, func(t plans.Tour) bool { return t.Truck == truck && isLong(t) })
	return s.ask(ctx, dispatch.Question{Truck: truck, Schedule: true}, long)
}

// A tour of more than shortTour stops has too many other routes for advice to
// rule out, so it gets a budget that is enough for its present one.
const (
	shortTour                     = 20
	longTourBudget compile.Budget = 1000
)

func isLong(tour plans.Tour) bool { return len(tour.Stops) > shortTour }

func (s *snapshot) ask(ctx context.Context, q dispatch.Question, ofLongTours bool) (dispatch.Answer, error) {
	if ofLongTours {
		q.Budget = longTourBudget
		if answer, err := ask(ctx, s.situation, q, s.metrics); err != nil || answer.Feasible {
			return answer, err
		}
	}
	q.Budget = adviceBudget
	return ask(ctx, s.situation, q, s.metrics)
}

// refresh returns earlier advice with no pending event expected in the past. Where it
// can, it asks again only about the trucks that are behind.
func (s *snapshot) refresh(ctx context.Context, earlier *storedAdvice, facts plans.Times) (*client.Advice, error) {
	advice := new(client.Advice)
	if err := json.Unmarshal(earlier.body, advice); err != nil {
		return nil, err
	}
	behind := map[plans.Agent]bool{}
	for event, at := range advice.Schedule {
		if _, happened := facts[event]; at < s.situation.Now() && !happened {
			agent := s.roles.agentOf(event)
			if !s.roles.hasOnlyTour(agent) {
				return s.advice(ctx, nil)
			}
			behind[agent] = true
		}
	}
	for truck := range behind {
		answer, err := s.askAbout(ctx, truck)
		if err != nil || !answer.Feasible {
			return s.advice(ctx, nil)
		}
		overlay(&advice.Answer, answer)
	}
	return advice, nil
}

// overlay replaces what an answer about a whole run says of one truck.
func overlay(whole *dispatch.Answer, truck dispatch.Answer) {
	for event := range truck.Schedule {
		delete(whole.Windows, event)
	}
	maps.Copy(whole.Windows, truck.Windows)
	maps.Copy(whole.Schedule, truck.Schedule)
	whole.Now = truck.Now
	whole.Exact = whole.Exact && truck.Exact
	for _, route := range truck.Routes {
		if i := slices.IndexFunc(whole.Routes, func(r dispatch.Route) bool { return r.Truck == route.Truck }); i >= 0 {
			whole.Routes[i] = route
		}
	}
	for _, given := range truck.GivenUp {
		i, listed := slices.BinarySearchFunc(whole.GivenUp, given.Index, func(c dispatch.Concession, index plans.ConstraintIndex) int { return int(c.Index - index) })
		if listed {
			whole.GivenUp[i] = given
		} else {
			whole.GivenUp = slices.Insert(whole.GivenUp, i, given)
		}
	}
}
