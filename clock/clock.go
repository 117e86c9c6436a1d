// Package clock tells a run's time: by the wall clock, by a scaled one, or in
// a simulation.
package clock

import (
	"context"

	"github.com/dispatcher/dispatcher/plans"
)

// Clock counts time from a run's start.
type Clock interface {
	// Now returns the run's time. It is negative before the start.
	Now() plans.Time
	// SleepUntil returns once it is t, or with ctx's error.
	SleepUntil(ctx context.Context, t plans.Time) error
}

// Simulated is a clock that moves only by sleeping, which takes no real time.
// Its zero value stands at the start. It is not safe for concurrent use.
type Simulated struct{ now plans.Time }

// Now returns the latest time slept until.
func (c *Simulated) Now() plans.Time { return c.now }

// SleepUntil jumps to t, unless that is in the past.
func (c *Simulated) SleepUntil(ctx context.Context, t plans.Time) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	c.now = max(c.now, t)
	return nil
}
