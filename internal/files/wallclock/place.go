package wallclock

import (
	"cmp"
	"errors"
	"fmt"
	"time"
	_ "time/tzdata" // the same zones on every machine, bare containers and Windows included
)

// These errors say what a text lacks to name one instant.
var (
	ErrNoZone     = errors.New("has no time zone")
	ErrNoDate     = errors.New("has no date")
	ErrDayOrMonth = errors.New("does not show which is the month")
)

// Zone finds a time zone by its IANA name.
func Zone(name string) (*time.Location, error) {
	zone, err := time.LoadLocation(name)
	if err != nil || name == "" || name == "Local" {
		return nil, fmt.Errorf("unknown time zone %.60q; use a name such as Europe/Berlin, America/Chicago or UTC", name)
	}
	return zone, nil
}

// Dated reads a date, with or without a time of day. zone may be nil if the
// text has an offset; otherwise the result is in that zone.
func Dated(text string, zone *time.Location) (time.Time, error) {
	r, err := read(text)
	if err != nil {
		return time.Time{}, err
	}
	if len(r.dates) == 0 {
		return time.Time{}, fmt.Errorf("%q %w", r.text, ErrNoDate)
	}
	date, err := r.dateNear(time.Time{})
	if err != nil {
		return time.Time{}, err
	}
	if zone == nil {
		return r.on(date, nil)
	}
	instant, err := r.on(date, zone)
	return instant.In(zone), err
}

// Day turns clock times without a date into instants.
type Day struct {
	// Anchor is when the day begins. It is zero if that is not known.
	Anchor time.Time
	// Zone is that of times without an offset. It is nil if it is not known.
	Zone *time.Location
}

// Instant reads one time. With no date it is the next such time from the anchor on.
func (d Day) Instant(text string) (time.Time, error) {
	_, instant, err := d.Span("", text)
	return instant, err
}

// Span reads the two ends of a range, and returns the zero time for an end that is empty. With no dates, the range
// opens on the anchor's date and may run past midnight. It moves to the next day if it would be over before the
// anchor, or if it has no end and would have opened more than twelve hours before the anchor.
func (d Day) Span(openText, closeText string) (opens, closes time.Time, err error) {
	first, firstErr := readIfGiven(openText)
	last, lastErr := readIfGiven(closeText)
	if err := cmp.Or(firstErr, lastErr); err != nil {
		return opens, closes, err
	}
	firstDate, lastDate, err := d.dates(first, last)
	if err == nil && openText != "" {
		opens, err = first.on(firstDate, d.Zone)
	}
	if err == nil && closeText != "" {
		closes, err = last.on(lastDate, d.Zone)
	}
	return opens, closes, err
}

func readIfGiven(text string) (reading, error) {
	if text == "" {
		return reading{}, nil
	}
	return read(text)
}

// dates finds the date of each end of a range.
func (d Day) dates(first, last reading) (firstDate, lastDate time.Time, err error) {
	anchor := d.Anchor
	if d.Zone != nil {
		anchor = anchor.In(d.Zone)
	}
	now := onClock(anchor)
	today := now.Truncate(day)
	var overnight time.Duration
	if first.text != "" && last.text != "" && last.clock < first.clock {
		overnight = day
	}
	switch {
	case len(first.dates) > 0 && len(last.dates) > 0:
		firstDate, err = first.dateNear(today)
		if err == nil {
			lastDate, err = last.dateNear(today)
		}
		return firstDate, lastDate, err
	case len(first.dates) > 0:
		firstDate, err = first.dateNear(today)
		return firstDate, firstDate.Add(overnight), err
	case len(last.dates) > 0:
		lastDate, err = last.dateNear(today)
		return lastDate.Add(-overnight), lastDate, err
	case d.Anchor.IsZero():
		return firstDate, lastDate, fmt.Errorf("%q %w", max(first.text, last.text), ErrNoDate)
	}
	over := today.Add(overnight + last.clock)
	if last.text == "" {
		over = today.Add(first.clock + day/2)
	}
	if over.Before(now) {
		today = today.Add(day)
	}
	return today, today.Add(overnight), nil
}

// onClock returns what a clock on the wall shows at t, as a time in UTC.
func onClock(t time.Time) time.Time {
	_, offset := t.Zone()
	return t.UTC().Add(time.Duration(offset) * time.Second)
}

// on finds the instant at which the clocks of a zone show the reading.
func (r reading) on(date time.Time, zone *time.Location) (time.Time, error) {
	if r.offset != nil {
		zone = r.offset
	}
	if zone == nil {
		return time.Time{}, fmt.Errorf("%q %w", r.text, ErrNoZone)
	}
	shown := date.Add(r.clock)
	// The offsets of the days before and after are the only ones that can apply.
	under := func(near time.Time) (time.Time, bool) {
		_, offset := near.In(zone).Zone()
		instant := shown.Add(-time.Duration(offset) * time.Second).In(zone)
		return instant, onClock(instant).Equal(shown)
	}
	early, earlyFits := under(shown.Add(-day))
	late, lateFits := under(shown.Add(day))
	switch {
	case earlyFits && lateFits && !early.Equal(late):
		return time.Time{}, fmt.Errorf("%q comes twice in %v, as the clocks go back; write %s or %s",
			r.text, zone, early.Format(time.RFC3339), late.Format(time.RFC3339))
	case earlyFits:
		return early, nil
	case lateFits:
		return late, nil
	case r.clock == 0:
		return early, nil // where the clocks skip midnight, the day still begins
	}
	return time.Time{}, fmt.Errorf("%q does not exist on %s in %v, as the clocks go forward", r.text, shown.Format(time.DateOnly), zone)
}
