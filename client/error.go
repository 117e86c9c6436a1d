package client

import "github.com/dispatcher/dispatcher/dispatch"

// Code says why a request was refused. It is an error, so
// errors.Is(err, client.ErrNoRun) tests for it.
type Code string

// The codes. Whatever the refusal, the run is as it was, except that after
// ErrUnavailable a request may or may not have taken effect: send it again.
const (
	ErrInvalid     Code = "invalid"     // malformed, or it names an unknown event or an impossible time
	ErrNoRun       Code = "no_run"      // never started, or no longer kept
	ErrExists      Code = "exists"      // the id is that of a run of another plan
	ErrForbidden   Code = "forbidden"   // the event is not the agent's
	ErrFinished    Code = "finished"    // the run is over
	ErrInfeasible  Code = "infeasible"  // the plan or the amendment leaves no schedule
	ErrUndecided   Code = "undecided"   // the search ran out of time
	ErrLimit       Code = "limit"       // too large, or too many runs
	ErrBusy        Code = "busy"        // too many requests: wait and retry
	ErrUnavailable Code = "unavailable" // no daemon answers, or the journal cannot be written: retry
	ErrInternal    Code = "internal"    // a fault of the daemon, which its log explains
)

func (c Code) Error() string { return string(c) }

// Error is a refusal.
type Error struct {
	Code    Code   `json:"code"`
	Message string `json:"message"`
	// Conflict comes with ErrInfeasible.
	Conflict *dispatch.Conflict `json:"conflict,omitempty"`
}

func (e *Error) Error() string { return e.Message }

// Unwrap returns the code.
func (e *Error) Unwrap() error { return e.Code }

// Refusal is the body of a reply that refuses a request.
type Refusal struct {
	Error *Error `json:"error"`
}
