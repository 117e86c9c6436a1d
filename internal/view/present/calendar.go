package present

import (
	"strings"
	"time"

	"github.com/dispatcher/dispatcher/plans"
)

// Calendar writes the instants of a plan.
type Calendar struct {
	// Starts is the plan's start in the zone to show. If it is zero, instants
	// are written as durations from the start.
	Starts time.Time
}

// Instant writes t as 2h30m, or as a clock time such as 08:30 or 08:30:15. The
// date is added on any day but the first, and the zone once the clocks have changed.
func (c Calendar) Instant(t plans.Time) string {
	if c.Starts.IsZero() || t.Open() {
		return t.String()
	}
	at, layout := c.wall(t), "15:04"
	if at.Second() != 0 || at.Nanosecond() != 0 {
		layout += ":05.999"
	}
	if at.Year() != c.Starts.Year() {
		layout = "2006-01-02 " + layout
	} else if at.YearDay() != c.Starts.YearDay() {
		layout = "Jan 2 " + layout
	}
	_, offset := at.Zone()
	if _, first := c.Starts.Zone(); offset != first {
		layout += " MST"
	}
	return at.Format(layout)
}

// ToTheSecond is [Calendar.Instant] without the milliseconds, for a running clock.
func (c Calendar) ToTheSecond(t plans.Time) string { return c.Instant(t - t%plans.Second) }

// ToTheMinute is [Calendar.Instant] without the seconds. A plan with no clock keeps them
// in its first ten minutes.
func (c Calendar) ToTheMinute(t plans.Time) string {
	if !c.Starts.IsZero() && !t.Open() {
		return c.Instant(t - (t%plans.Minute+plans.Minute)%plans.Minute)
	}
	return c.Instant(Coarse(t))
}

// wall returns t as a real instant in the calendar's zone.
func (c Calendar) wall(t plans.Time) time.Time {
	return time.UnixMilli(c.Starts.UnixMilli() + int64(t)).In(c.Starts.Location())
}

// Intervals writes a set of instants, such as "1h to 3h, 3h15m to 4h" or "from 08:30".
func (c Calendar) Intervals(set plans.Intervals) string {
	if len(set) == 0 {
		return "no known time"
	}
	texts := make([]string, len(set))
	for i, interval := range set {
		from, to := c.Instant(interval.Min), c.Instant(interval.Max)
		switch {
		case interval.Min.Open() && interval.Max.Open():
			texts[i] = "any time"
		case interval.Min.Open():
			texts[i] = "up to " + to
		case interval.Max.Open():
			texts[i] = "from " + from
		case interval.Min == interval.Max:
			texts[i] = "exactly " + from
		default:
			texts[i] = from + " to " + to
		}
	}
	return strings.Join(texts, ", ")
}

// Window writes when a stop's service may begin.
func (c Calendar) Window(windows plans.Intervals) string {
	if len(windows) == 0 {
		return "any time"
	}
	return c.Intervals(windows)
}

// Coarse drops the digits of a time that nobody reads at a glance.
func Coarse(t plans.Time) plans.Time {
	switch {
	case t >= 10*plans.Minute:
		return t - t%plans.Minute
	case t >= plans.Second:
		return t - t%plans.Second
	}
	return t
}
