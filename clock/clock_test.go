package clock_test

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/clock"
	"github.com/dispatcher/dispatcher/plans"
)

var origin = time.Date(2026, 3, 2, 6, 0, 0, 0, time.UTC)

func ExampleScaled_Stamp() {
	wall, due := clock.Wall(origin), 10*plans.Second
	for _, late := range []time.Duration{40 * time.Millisecond, 2 * time.Second} {
		fmt.Println(wall.Stamp(due, wall.Instant(due).Add(late), 100*time.Millisecond))
	}
	// Output:
	// 10s
	// 12s
}

func ExampleSimulated() {
	var c clock.Simulated
	for _, t := range []plans.Time{plans.Hour, plans.Minute} {
		fmt.Println(c.SleepUntil(context.Background(), t), c.Now())
	}
	// Output:
	// <nil> 1h
	// <nil> 1h
}

func TestATimeIsReachedAtItsInstant(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := clock.Scaled{Origin: origin, Speed: rapid.SampledFrom([]float64{1, 3, 7.3, 60, 3600, 1e5}).Draw(t, "speed")}
		at := plans.Time(rapid.Int64Range(-int64(plans.MaxTime)+1, int64(plans.MaxTime)).Draw(t, "time"))
		instant := c.Instant(at)
		if before, after := c.At(instant.Add(-2*time.Microsecond)), c.At(instant.Add(2*time.Microsecond)); before >= at || after < at {
			t.Fatalf("around %v the clock reads %d and %d", instant, before, after)
		}
		if c.Speed == 1 && c.At(instant) != at {
			t.Fatalf("the wall clock reads %d", c.At(instant))
		}
	})
}

func TestFarTimesDoNotOverflow(t *testing.T) {
	slow, fast := clock.Scaled{Origin: origin, Speed: 1e-3}, clock.Scaled{Origin: origin, Speed: 1e6}
	if end := slow.Instant(plans.Forever); end.Year() < 2200 {
		t.Errorf("forever is reached at %v", end)
	}
	if first, last := fast.At(time.Time{}), fast.At(origin.AddDate(5000, 0, 0)); first != -plans.MaxTime || last != plans.MaxTime {
		t.Errorf("the clock runs from %v to %v", first, last)
	}
}

func TestSleepingOnAScaledClock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		began := time.Now()
		var c clock.Clock = clock.Scaled{Origin: began, Speed: 60}
		if err := c.SleepUntil(t.Context(), plans.Hour); err != nil || time.Since(began) != time.Minute {
			t.Errorf("an hour took %v: %v", time.Since(began), err)
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if err := c.SleepUntil(ctx, plans.Forever); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("sleeping for ever: %v", err)
		}
	})
}
