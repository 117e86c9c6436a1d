package main

import (
	"context"
	"fmt"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

func (s *session) ask(situation *dispatch.Situation, q dispatch.Question) dispatch.Answer {
	if !isSmall(situation.Catalog().Compact()) || s.oneIn(2) {
		q.Budget = pick[compile.Budget](s.dice, 500, 10_000, 100_000, 300_000)
	}
	s.note("question", asJSON(q), fmt.Sprint(q.WindowsOnly))
	answer, err := situation.Ask(context.Background(), q)
	if s.accepted("question", err) {
		s.note("answer", brief(asJSON(answer)), fmt.Sprint(answer.Searched))
	}
	return answer
}

// askAround asks for the schedule, and one more thing.
func (s *session) askAround(situation *dispatch.Situation) {
	plan := situation.Catalog().Compact()
	answer := s.ask(situation, dispatch.Question{Schedule: true, WindowsOnly: s.oneIn(2)})
	pair := &dispatch.Pair{s.anyEvent(plan), s.anyEvent(plan)}
	switch s.IntN(8) {
	case 0:
		s.ask(situation, dispatch.Question{Gap: pair, WindowsOnly: true})
	case 1:
		s.ask(situation, dispatch.Question{Before: pair, WindowsOnly: true})
	case 2:
		s.ask(situation, dispatch.Question{Why: pair[0], WindowsOnly: true})
	case 3:
		s.ask(situation, dispatch.Question{Labelings: true, Network: len(plan.Events) <= 12})
	case 4:
		s.suppose(situation, pair[0], answer.Schedule)
	default:
		if len(plan.Tours) > 0 {
			s.ask(situation, dispatch.Question{Truck: pick(s.dice, plan.Tours...).Truck, Schedule: !s.oneIn(4), WindowsOnly: s.oneIn(2)})
		}
	}
}

// suppose asks what follows if all goes as scheduled up to an event, and that one is late.
func (s *session) suppose(situation *dispatch.Situation, event plans.EventName, schedule plans.Times) {
	now := max(situation.Now(), schedule[event])
	facts := plans.Times{}
	for name, at := range schedule {
		if at < schedule[event] {
			facts[name] = at
		}
	}
	now += s.upTo(now / 4)
	facts[event] = now
	s.note("suppose", asJSON(now), brief(asJSON(facts)))
	supposed, err := situation.Suppose(now, facts)
	if s.accepted("suppose", err) {
		s.ask(supposed, dispatch.Question{Schedule: true})
	}
}

// preview notes what a dry run says of an amendment.
func (s *session) preview(situation *dispatch.Situation, amendment plans.Amendment) {
	amended, err := situation.Amend(amendment)
	if !s.accepted("preview", err) {
		return
	}
	facts := situation.Facts()
	orphans := situation.Catalog().Compact().Orphans(amended.Catalog().Compact(), timeIn(facts))
	s.note("preview", asJSON(amended.Placing()), orphans.String())
	if s.oneIn(2) {
		s.ask(amended, dispatch.Question{Schedule: true, WindowsOnly: true})
	}
}

func timeIn(facts plans.Times) func(plans.EventName) (plans.Time, bool) {
	return func(event plans.EventName) (plans.Time, bool) {
		at, ok := facts[event]
		return at, ok
	}
}

func (s *session) anyEvent(plan *plans.Plan) plans.EventName {
	switch {
	case s.oneIn(60):
		return "unknown"
	case s.oneIn(10) || len(plan.Events) == 0:
		return plans.Start
	}
	return pick(s.dice, plan.Events...).Name
}
