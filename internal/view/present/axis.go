package present

import (
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

const day = 24 * plans.Hour

// Axis is a stretch of time that begins and ends on a round instant.
type Axis struct {
	plans.Interval
	// Step is the distance between ticks.
	Step plans.Time
}

// Axis returns an axis that covers some times, but for open ends, in about the given number of steps.
func (c Calendar) Axis(times []plans.Time, steps int) Axis {
	var span plans.Interval
	if closed := slices.DeleteFunc(slices.Clone(times), plans.Time.Open); len(closed) > 0 {
		span = plans.Interval{Min: slices.Min(closed), Max: slices.Max(closed)}
	}
	if span.Max == span.Min {
		span.Max += plans.Minute
	}
	step := roundStep((span.Max - span.Min + plans.Time(steps) - 1) / plans.Time(steps))
	var phase plans.Time
	if !c.Starts.IsZero() {
		// Ticks count from the midnight before the start.
		_, offset := c.Starts.Zone()
		phase = (plans.Time(c.Starts.UnixMilli()) + plans.Time(offset)*plans.Second) % day
	}
	floor := func(t plans.Time) plans.Time { return t - ((t+phase)%step+step)%step }
	return Axis{plans.Interval{Min: floor(span.Min), Max: floor(span.Max + step - 1)}, step}
}

func roundStep(least plans.Time) plans.Time {
	scales := []struct {
		unit      plans.Time
		multiples []plans.Time
	}{
		{plans.Millisecond, []plans.Time{1, 2, 5, 10, 20, 50, 100, 200, 500}},
		{plans.Second, []plans.Time{1, 2, 5, 10, 15, 30}},
		{plans.Minute, []plans.Time{1, 2, 5, 10, 15, 30}},
		{plans.Hour, []plans.Time{1, 2, 3, 6, 12}},
	}
	for _, scale := range scales {
		for _, multiple := range scale.multiples {
			if scale.unit*multiple >= least {
				return scale.unit * multiple
			}
		}
	}
	return (least + day - 1) / day * day
}

// Share says how far along the axis t lies: 0 at or before its start, 1 at or after its end.
func (a Axis) Share(t plans.Time) float64 {
	return float64(min(max(t, a.Min), a.Max)-a.Min) / float64(a.Max-a.Min)
}
