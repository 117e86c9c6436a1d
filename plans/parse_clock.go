package plans

import (
	"errors"
	"fmt"
	"time"

	"github.com/dispatcher/dispatcher/internal/files/document"
	"github.com/dispatcher/dispatcher/internal/files/wallclock"
)

// ParseTime reads an instant as the plan's file would: a number in the plan's
// unit or a duration, both counted from [Start]. If the plan has Starts it also
// reads a date and time, or a clock time, which means the first from Starts on.
func (p *Plan) ParseTime(text string) (Time, error) {
	if !wallclock.Like(text) {
		return ParseDuration(text, p.unit())
	}
	span, err := p.clock().span("", text, 0)
	return span.Max, err
}

// clock turns clock times into times of a plan.
type clock struct {
	starts time.Time
	// zone is nil if a clock time must carry its own offset.
	zone *time.Location
}

func (p *Plan) clock() clock { return clock{p.Starts, p.Starts.Location()} }

// span reads a range as [wallclock.Day.Span] does. An empty text is an open end.
func (c clock) span(opens, closes string, anchor Time) (Interval, error) {
	if c.starts.IsZero() {
		return Interval{}, fmt.Errorf("the clock time %.60q needs a plan with starts and zone; a duration is written like 2h30m", max(opens, closes))
	}
	first, last, err := wallclock.Day{Anchor: c.instant(anchor), Zone: c.zone}.Span(opens, closes)
	if errors.Is(err, wallclock.ErrNoZone) {
		err = fmt.Errorf("%w; give the plan one, as in zone: Europe/Berlin", err)
	}
	if err != nil {
		return Interval{}, err
	}
	span := Interval{-Forever, Forever}
	if opens != "" {
		span.Min = Time(first.Sub(c.starts).Round(time.Millisecond).Milliseconds())
	}
	if closes != "" {
		span.Max = Time(last.Sub(c.starts).Round(time.Millisecond).Milliseconds())
	}
	return span, checkRange(span.Min, span.Max)
}

func (c clock) instant(t Time) time.Time { return c.starts.Add(time.Duration(t) * time.Millisecond) }

func (c clock) format(t Time, layout string) string {
	if t.Open() {
		return ""
	}
	return c.instant(t).In(c.zone).Format(layout)
}

func (r *reader) starts(starts, zone document.Node) time.Time {
	if zone.Given() {
		var err error
		r.clock.zone, err = wallclock.Zone(r.Scalar(zone, "zone"))
		r.Check(zone, err)
	}
	if !starts.Given() {
		if zone.Given() {
			r.Fail(zone, "zone needs starts, the date and time at which the plan begins")
		}
		return time.Time{}
	}
	instant, err := wallclock.Dated(r.Scalar(starts, "starts"), r.clock.zone)
	switch {
	case errors.Is(err, wallclock.ErrNoZone):
		r.Fail(starts, "starts: %w; add an offset, as in 2027-03-15T06:00:00+01:00, or a key such as zone: Europe/Berlin", err)
	case err != nil:
		r.Fail(starts, "starts: %w", err)
	default:
		r.Check(starts, checkStarts(instant))
	}
	r.clock.starts = instant
	return instant
}

// span reads two instants, each a duration from Start or a clock time. Clock
// times with no date belong to the day that begins at anchor.
func (r *reader) span(low, high document.Node, anchor Time) Interval {
	var opens, closes string
	span := Interval{-Forever, Forever}
	if isClockTime(low) {
		opens = low.Text()
	} else {
		span.Min = r.duration(low, "min", -Forever)
	}
	if isClockTime(high) {
		closes = high.Text()
	} else {
		span.Max = r.duration(high, "max", Forever)
	}
	if opens == "" && closes == "" {
		return span
	}
	onClock, err := r.clock.span(opens, closes, anchor)
	if opens == "" {
		r.Check(high, err)
	} else {
		r.Check(low, err)
	}
	return Interval{max(span.Min, onClock.Min), min(span.Max, onClock.Max)}
}

func isClockTime(n document.Node) bool {
	return n.Kind() == document.String && wallclock.Like(n.Text())
}
