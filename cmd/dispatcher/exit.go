package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/view/present"
)

// exitStatus is what the process tells its caller. As an error it sets the
// status and prints nothing, for a command whose output has said it all.
type exitStatus int

const (
	exitFine exitStatus = iota
	// exitFailed is an infeasible plan, or a run that broke a constraint, left a stop unserved or could not finish.
	exitFailed
	// exitBadInput is the status of every error that asks for no other.
	exitBadInput
	// exitUndecided is a search that ran out of time, or a daemon out of reach.
	exitUndecided
)

func (s exitStatus) Error() string { return fmt.Sprintf("exit status %d", int(s)) }

// because returns an error that prints cause and exits with s.
func (s exitStatus) because(cause error) error { return &exitError{cause, s} }

type exitError struct {
	cause  error
	status exitStatus
}

func (e *exitError) Error() string { return e.cause.Error() }
func (e *exitError) Unwrap() error { return e.cause }

// verdictStatus returns nil for a feasible plan, and else the status to exit with.
func verdictStatus(feasible, decided bool) error {
	switch {
	case feasible:
		return nil
	case decided:
		return exitFailed
	}
	return exitUndecided
}

// execute runs the command line and reports its error.
func execute(ctx context.Context, root *cobra.Command) exitStatus {
	err := root.ExecuteContext(ctx)
	if err == nil {
		return exitFine
	}
	if status, silent := errors.AsType[exitStatus](err); silent {
		return status
	}
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		err = exitUndecided.because(errors.New("interrupted"))
	}
	fmt.Fprintln(root.ErrOrStderr(), "dispatcher:", present.CleanLines(err.Error()))
	return statusOf(err)
}

func statusOf(err error) exitStatus {
	if chosen, ok := errors.AsType[*exitError](err); ok {
		return chosen.status
	}
	if _, ok := errors.AsType[*dispatch.InfeasibleError](err); ok {
		return exitFailed
	}
	if errors.Is(err, dispatch.ErrUndecided) || errors.Is(err, context.DeadlineExceeded) || errors.Is(err, context.Canceled) {
		return exitUndecided
	}
	return exitBadInput
}
