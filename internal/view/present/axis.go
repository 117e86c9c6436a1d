package present

import "github.com/dispatcher/dispatcher/plans"

const day = 24 * plans.Hour

// Axis is a stretch of time that begins and ends on a round instant.
type Axis struct {
	plans.Interval
	// Step is the distance between ticks.
	Step plans.Time
}

// Extent is the smallest interval that holds some times. Its zero value holds none.
type Extent struct {
	plans.Interval
	used bool
}

// Include widens the extent to the given times, leaving out open ends.
func (e *Extent) Include(times ...plans.Time) {
	for _, t := range times {
		if t.Open() {
			continue
		}
		if !e.used {
			*e = Extent{plans.Interval{Min: t, Max: t}, true}
		}
		e.Min, e.Max = min(e.Min, t), max(e.Max, t)
	}
}

// IncludeSet widens the extent to the ends of a set's intervals.
func (e *Extent) IncludeSet(set plans.Intervals) {
	for _, interval := range set {
		e.Include(interval.Min, interval.Max)
	}
}

// Axis returns an axis that covers span in about the given number of steps.
func (c Calendar) Axis(span plans.Interval, steps int) Axis {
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
