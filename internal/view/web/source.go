// Package web serves the operators' pages: the runs, what each needs decided, and the
// forms that start and change one.
package web

import (
	"context"
	"errors"
	"time"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// Source is what the page reads. Each open page calls it about once a second,
// on any goroutine, and changes nothing that it returns.
type Source interface {
	// Runs lists the runs in any order. It should search nothing.
	Runs(ctx context.Context) ([]Summary, error)
	// Run describes one run, or fails with ErrNoRun.
	Run(ctx context.Context, id string) (Detail, error)
}

// ErrNoRun says that the source knows no run of that id.
var ErrNoRun = errors.New("no such run")

// State says how a run is doing. The list of runs shows them in this order.
type State int

// The states.
const (
	Violated  State = iota // live, with a violation that has not been cleared
	AtRisk                 // live, with a deadline nearer than the warning lead, or a stop that is stranded or expected late
	OnTrack                // live
	Broken                 // over, with a broken constraint or an unserved stop
	Finished               // over, with every constraint held
	Cancelled              // over before its end
)

// Summary is one line of the list of runs.
type Summary struct {
	ID       string
	PlanName string
	State    State
	// Starts is the plan's own start, and zero if it has none.
	Starts time.Time
	// Now is the run's clock at the time of the call, or when the run ended.
	Now plans.Time
	// Deadline is plans.Forever if there is none.
	Deadline plans.Time
	// Happened counts those of the Events that have taken place.
	Happened, Events int
	// Trouble is the message of the violation or warning behind the state, if any.
	Trouble string
}

// Detail is all that the page shows of one run.
type Detail struct {
	Summary
	// Plan is as amended so far. Its tours need not be expanded.
	Plan  *plans.Plan
	Facts plans.Times
	// Implied lists the Facts that nobody has fired or reported, sorted.
	Implied []plans.EventName
	// Broken is what a run that is over has broken.
	Broken []dispatch.Cited
	// Answer is the latest one, asked with Schedule and Labelings. It may be
	// older than Facts, or zero.
	Answer dispatch.Answer
	// Behind is set if a later answer is on its way.
	Behind bool
	// Notices are the latest records other than firings and plain reports, oldest first.
	Notices []dispatch.Record
}
