package clock

import (
	"context"
	"math"
	"time"

	"github.com/dispatcher/dispatcher/internal/wait"
	"github.com/dispatcher/dispatcher/plans"
)

// Scaled follows the host's clock at some speed. Hosts whose clocks agree read
// the same time from it, so it can be stored and sent.
type Scaled struct {
	// Origin is the real instant of the run's time zero.
	Origin time.Time `json:"origin"`
	// Speed is how many of the run's seconds pass in a real one. It is positive.
	Speed float64 `json:"speed"`
}

// Wall returns a clock that keeps real time from origin.
func Wall(origin time.Time) Scaled { return Scaled{origin, 1} }

// longest is the longest real duration that a clock counts, well short of overflow.
const longest = time.Duration(plans.MaxTime) * time.Millisecond

// Now returns the run's time.
func (c Scaled) Now() plans.Time { return c.At(time.Now()) }

// At returns the run's time at a real instant, rounded down and kept within
// [plans.MaxTime] of the start.
func (c Scaled) At(instant time.Time) plans.Time {
	elapsed := instant.Sub(c.Origin)
	// Whole milliseconds are scaled separately, since a float cannot count years in nanoseconds.
	whole, rest := float64(elapsed/time.Millisecond), float64(elapsed%time.Millisecond)/1e6
	return plans.Time(clamp(math.Floor(whole*c.Speed+rest*c.Speed), float64(plans.MaxTime)))
}

// Instant returns the real instant at which the run's time reaches t.
func (c Scaled) Instant(t plans.Time) time.Time {
	whole, rest := math.Modf(clamp(float64(t)/c.Speed, float64(longest/time.Millisecond)))
	return c.Origin.Add(time.Duration(whole)*time.Millisecond + time.Duration(math.Ceil(rest*1e6)))
}

// Stamp returns the time at which to take a step that was due at due and is
// taken at the real instant now. Within the tolerance that is the due time, so
// small delays do not add up. Past it, it is the real time: nothing is backdated.
func (c Scaled) Stamp(due plans.Time, now time.Time, tolerance time.Duration) plans.Time {
	if now.Sub(c.Instant(due)) <= tolerance {
		return due
	}
	return max(due, c.At(now))
}

// SleepUntil waits until the run's time is t.
func (c Scaled) SleepUntil(ctx context.Context, t plans.Time) error {
	// The host's clock may be set back during the sleep.
	for c.Now() < t {
		if !wait.For(ctx, max(time.Until(c.Instant(t)), time.Microsecond)) {
			return ctx.Err()
		}
	}
	return nil
}

func clamp(x, size float64) float64 { return min(max(x, -size), size) }
