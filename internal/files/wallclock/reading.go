// Package wallclock reads times of day and dates as people write them, and
// places them in a time zone.
package wallclock

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

const day = 24 * time.Hour

// reading is a parsed clock time, which may still lack a zone and a date.
type reading struct {
	text string
	// dates are midnights in UTC: none, one, or two if day and month can be swapped.
	dates []time.Time
	// clock may be 24 hours or more, as in a timetable.
	clock time.Duration
	// offset is nil unless the text has one.
	offset *time.Location
}

var (
	timeOfDay = regexp.MustCompile(`(?i)(?:^|[ ,T])(\d{1,2})(?::(\d\d)(?::(\d\d(?:[.,]\d{1,9})?))?)? ?([ap]\.? ?m\.?)? ?(Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?$`)
	dateOnly  = regexp.MustCompile(`^\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}$`)
	// Spreadsheets keep a bare time of day on their day zero, and some formats show it.
	dayZero = regexp.MustCompile(`^(1899-12-3[01]|12/3[01]/1899|3[01][./]12[./]1899|1900-01-00|0?1/0?0/1900|0?0[./]0?1[./]1900)$`)
	weekday = regexp.MustCompile(`(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? `)
)

var dateLayouts = []string{
	"2006-1-2", "2006/1/2", "2006.1.2", "20060102", "2.1.2006", "2.1.06",
	"2/1/2006", "1/2/2006", "2/1/06", "1/2/06", "2-1-2006", "1-2-2006",
	"2 Jan 2006", "2 January 2006", "2-Jan-2006", "2-Jan-06", "Jan 2, 2006", "January 2, 2006", "Jan 2 2006", "January 2 2006",
}

// Like reports whether text is meant as a clock time or a date, rather than as
// a number or a duration.
func Like(text string) bool {
	text = strings.TrimSpace(text)
	if strings.Contains(text, ":") {
		return true
	}
	if len(text) >= 6 && dateOnly.MatchString(text) {
		return true
	}
	lower := strings.TrimRight(strings.ToLower(text), ".")
	return slices.ContainsFunc([]string{"am", "pm", "a.m", "p.m"}, func(half string) bool { return strings.HasSuffix(lower, half) })
}

func read(text string) (reading, error) {
	// Fields also knows the no-break spaces that some programs put before AM.
	text = strings.Join(strings.Fields(text), " ")
	r := reading{text: text}
	date := text
	if parts := timeOfDay.FindStringSubmatch(text); parts != nil && (parts[2] != "" || parts[4] != "") {
		valid := r.setClock(parts[1], parts[2], parts[3], parts[4]) && r.setOffset(parts[5])
		if !valid {
			return r, fmt.Errorf("%.60q is not a time of day", text)
		}
		date = strings.TrimRight(text[:len(text)-len(parts[0])], " ,")
		if date == "" || dayZero.MatchString(date) {
			return r, nil
		}
	}
	date = weekday.ReplaceAllString(date, "")
	for _, layout := range dateLayouts {
		if midnight, err := time.Parse(layout, date); err == nil && !slices.Contains(r.dates, midnight) {
			r.dates = append(r.dates, midnight)
		}
	}
	if len(r.dates) == 0 {
		return r, fmt.Errorf("%.60q is not a clock time; write one such as 08:30, 8:30 PM or 2027-03-15 08:30", text)
	}
	return r, nil
}

func (r *reading) setClock(hourText, minuteText, secondText, half string) bool {
	hour, _ := strconv.Atoi(hourText)
	minute, _ := strconv.Atoi(minuteText)
	seconds, _ := time.ParseDuration("0" + strings.Replace(secondText, ",", ".", 1) + "s")
	if half != "" {
		if hour > 12 {
			return false
		}
		hour %= 12
		if half[0] == 'p' || half[0] == 'P' {
			hour += 12
		}
	}
	r.clock = time.Duration(hour)*time.Hour + time.Duration(minute)*time.Minute + seconds
	return hour < 48 && minute < 60 && seconds < time.Minute
}

func (r *reading) setOffset(text string) bool {
	if text == "" {
		return true
	}
	digits := strings.ReplaceAll(text[1:], ":", "") + "00"
	if text[0] != '+' && text[0] != '-' {
		digits = "0000"
	}
	hours, _ := strconv.Atoi(digits[:2])
	minutes, _ := strconv.Atoi(digits[2:4])
	seconds := hours*3600 + minutes*60
	if text[0] == '-' {
		seconds = -seconds
	}
	r.offset = time.UTC
	if seconds != 0 {
		r.offset = time.FixedZone("", seconds)
	}
	return hours <= 23 && minutes < 60
}

// dateNear picks the date that the text means. If day and month can be swapped,
// just one of the two must lie within a week of today.
func (r reading) dateNear(today time.Time) (time.Time, error) {
	if len(r.dates) == 1 {
		return r.dates[0], nil
	}
	for _, date := range r.dates {
		if date.Sub(today).Abs() <= 7*day {
			return date, nil
		}
	}
	const layout = "2 January 2006"
	return time.Time{}, fmt.Errorf("%q %w, and can mean %s or %s; write the year first, as in %s",
		r.text, ErrDayOrMonth, r.dates[0].Format(layout), r.dates[1].Format(layout), r.dates[0].Format(time.DateOnly))
}
