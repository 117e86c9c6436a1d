package dispatch

import (
	"fmt"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/internal/part"
	"github.com/dispatcher/dispatcher/plans"
)

// Options are the settings of a run.
type Options struct {
	// Policy is Robust if empty.
	Policy Policy `json:"policy,omitempty"`
	// Budget limits the search for one decision in one part of the plan. Zero
	// means ten million steps. Past it a firing is still backed by a schedule,
	// but may not be the earliest, and a repair may not be the smallest.
	Budget compile.Budget `json:"budget,omitempty"`
	// WarnLead is how long before a deadline a warning goes out. Zero sends none.
	WarnLead plans.Time `json:"warn_lead_ms,omitempty"`
	// ClockSkew is how far in the future a report may be dated.
	ClockSkew plans.Time `json:"clock_skew_ms,omitempty"`
	// Force runs a plan that has no schedule, or no verdict. The run begins with what it gives up.
	Force bool `json:"force,omitempty"`
}

// complete checks the options and fills in their defaults.
func (o Options) complete() (Options, error) {
	if o.Policy == "" {
		o.Policy = Robust
	}
	if o.Budget == 0 {
		o.Budget = part.DefaultBudget
	}
	if min(o.WarnLead, o.ClockSkew) < 0 || max(o.WarnLead, o.ClockSkew) > plans.MaxTime {
		return o, fmt.Errorf("the warning lead and the clock skew must be from 0 to %v", plans.MaxTime)
	}
	_, err := ParsePolicy(string(o.Policy))
	return o, err
}

func (o Options) settings() part.Settings {
	return part.Settings{Robust: o.Policy == Robust, Budget: int64(o.Budget), WarnLead: o.WarnLead}
}
