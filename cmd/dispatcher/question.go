package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/plans"
)

// questionFlags are the flags of query that only a plan gives meaning to.
type questionFlags struct {
	at, gap, before, why string
	did                  []string
	// asked holds the parts of the question that need no parsing.
	asked dispatch.Question
}

func (f *questionFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.at, "at", "", "take now to be `TIME` (default: that of the latest --did, or 0)")
	flags.StringArrayVar(&f.did, "did", nil, "suppose that `EVENT=TIME` took place; may be repeated")
	flags.StringVar(&f.gap, "gap", "", "for events `A,B`: how long after A can B be?")
	flags.StringVar(&f.before, "before", "", "for events `A,B`: can A come before B?")
	flags.StringVar(&f.why, "why", "", "what keeps `EVENT` from happening now?")
	flags.BoolVar(&f.asked.Schedule, "schedule", false, "print one full schedule")
	flags.BoolVar(&f.asked.Network, "network", false, "print the gap of every pair of events")
	flags.BoolVar(&f.asked.Labelings, "labelings", false, "count the labelings that are left")
	budgetFlag(cmd, &f.asked.Budget, "for each independent part of the plan")
}

func (f *questionFlags) parse(plan *plans.Plan) (query client.Query, err error) {
	query.Did, err = f.facts(plan)
	if err != nil {
		return query, err
	}
	if f.at != "" {
		at, err := plan.ParseTime(f.at)
		if err != nil {
			return query, fmt.Errorf("--at: %w", err)
		}
		query.At = &at
	}
	query.Question, err = f.question(plan)
	return query, err
}

// supposedNow is the time that a query of a plan file is asked at.
func supposedNow(query client.Query) (now plans.Time) {
	if query.At != nil {
		return *query.At
	}
	for _, at := range query.Did {
		now = max(now, at)
	}
	return now
}

func (f *questionFlags) facts(plan *plans.Plan) (plans.Times, error) {
	facts := plans.Times{}
	for _, text := range f.did {
		event, at, err := parseFact(plan, text)
		if err != nil {
			return nil, fmt.Errorf("--did %s: %w", text, err)
		}
		if earlier, twice := facts[event]; twice && earlier != at {
			return nil, fmt.Errorf("--did %s: %s already took place at %s", text, event, present.Calendar{Starts: plan.Starts}.Instant(earlier))
		}
		facts[event] = at
	}
	return facts, nil
}

func parseFact(plan *plans.Plan, text string) (plans.EventName, plans.Time, error) {
	// A name may hold an equals sign, and a time never does.
	sign := strings.LastIndexByte(text, '=')
	if sign < 0 {
		return "", 0, fmt.Errorf("write EVENT=TIME, such as %s=90m", text)
	}
	event := plans.EventName(text[:sign])
	if _, err := plan.Find(event); err != nil {
		return "", 0, err
	}
	at, err := plan.ParseTime(text[sign+1:])
	return event, at, err
}

func (f *questionFlags) question(plan *plans.Plan) (dispatch.Question, error) {
	q := f.asked
	var err error
	q.Gap, err = parsePair(plan, f.gap)
	if err != nil {
		return q, fmt.Errorf("--gap: %w", err)
	}
	q.Before, err = parsePair(plan, f.before)
	if err != nil {
		return q, fmt.Errorf("--before: %w", err)
	}
	q.Why = plans.EventName(f.why)
	if q.Why != "" {
		if _, err := plan.Find(q.Why); err != nil {
			return q, fmt.Errorf("--why: %w", err)
		}
	}
	return q, nil
}

// parsePair reads A,B. Names may hold commas, so it tries each.
func parsePair(plan *plans.Plan, text string) (*dispatch.Pair, error) {
	if text == "" {
		return nil, nil
	}
	known := func(event plans.EventName) (err error) {
		if event != plans.Start {
			_, err = plan.Find(event)
		}
		return err
	}
	err := fmt.Errorf("%q is not two events with a comma between them", text)
	for i, letter := range text {
		if letter != ',' {
			continue
		}
		pair := dispatch.Pair{plans.EventName(strings.TrimSpace(text[:i])), plans.EventName(strings.TrimSpace(text[i+1:]))}
		err = cmp.Or(known(pair[0]), known(pair[1]))
		if err == nil {
			return &pair, nil
		}
	}
	return nil, err
}
