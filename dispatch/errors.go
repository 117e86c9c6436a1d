package dispatch

import (
	"errors"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/internal/record"
	"github.com/dispatcher/dispatcher/plans"
)

// The causes for which input is refused. Test for them with [errors.Is].
var (
	// ErrUnknownEvent is for an event that the plan lacks.
	ErrUnknownEvent = plans.ErrUnknownEvent
	// ErrNotObserved is for a report of an event that the dispatcher fires.
	ErrNotObserved = errors.New("not an observed event")
	// ErrBadTime is for a time before the start, or too far in the future.
	ErrBadTime = errors.New("impossible time")
	// ErrFinished is for news that reaches a run after its last record.
	ErrFinished = errors.New("the run is over")
	// ErrUndecided is for a plan or an amendment of which the search found no
	// schedule within the budget, nor proof that there is none.
	ErrUndecided = compile.ErrUndecided
)

// InfeasibleError refuses a plan or an amendment that leaves no schedule. Its Conflict says why.
type InfeasibleError = record.InfeasibleError
