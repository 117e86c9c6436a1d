package main

import (
	"regexp"

	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/plans"
)

// specimen is a generated plan with its known answers, which the rows hold every solver to.
type specimen struct {
	plan      *plans.Plan
	feasible  bool
	labelings int
}

// largeSpecimens stand in for the cases of group large.
func largeSpecimens() []specimen {
	return []specimen{
		{plangen.Rounds(1, 1, 8, 90*plans.Minute), true, 0},
		{plangen.Rounds(1, 1, 12, 110*plans.Minute), true, 203_189},
		{plangen.Rounds(1, 1, 20, 56*plans.Minute), true, 58_740},
		{plangen.Rounds(1, 50, 8, 60*plans.Minute), true, 0},
		{plangen.Durations(1, 17), true, 115_417},
		{plangen.Shop(1, 6, 6, 130), true, 0},
		{plangen.Shop(1, 6, 6, 99), false, 0},
		{plangen.Shop(1, 10, 5, 110), true, 0},
		{plangen.Shop(1, 15, 5, 110), true, 0},
		{plangen.Dock(1, 6, 0), true, 0},
		{plangen.Dock(1, 6, -plans.Minute), false, 0},
		{plangen.Dense(1, 20, 4), true, 0},
		{plangen.Dense(1, 25, 8), false, 0},
	}
}

// hardSpecimens stand in for the cases of group hard.
func hardSpecimens() []specimen {
	return []specimen{
		{plangen.Shop(1, 10, 10, 120), true, 0},
		{plangen.Shop(1, 15, 5, 100), true, 0},
		{plangen.Shop(1, 15, 5, 99), false, 0},
		{plangen.Dock(1, 10, 0), true, 0},
		{plangen.Dock(1, 10, -plans.Minute), false, 0},
		{plangen.Dock(1, 40, 0), true, 0},
		{plangen.Dock(1, 40, -plans.Minute), false, 0},
		{plangen.Dense(1, 35, 6), true, 0},
		{plangen.Dense(1, 35, 7), false, 0},
	}
}

// generate takes each plan through its file, so that it is what a user's would be.
func generate(specimens []specimen, filter *regexp.Regexp) (subjects []*subject, err error) {
	for _, known := range specimens {
		if !filter.MatchString(known.plan.Name) {
			continue
		}
		s := &subject{name: known.plan.Name, forVerdicts: true, feasible: known.feasible, labelings: known.labelings}
		if s.file, err = known.plan.MarshalJSON(); err != nil {
			return nil, err
		}
		if s.plan, err = plans.ParseCompact(s.name, s.file); err != nil {
			return nil, err
		}
		subjects = append(subjects, s)
	}
	return subjects, nil
}
