package sheets

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/dispatcher/dispatcher/internal/files/importer"
	"github.com/dispatcher/dispatcher/internal/files/wallclock"
	"github.com/dispatcher/dispatcher/plans"
)

// rangeText is a window as it was typed. An empty side is open.
type rangeText struct {
	opens, closes string
	unit          plans.Time
}

var (
	betweenWindows = regexp.MustCompile(`\s*(?:[;|&]|,\s| and | / )\s*`)
	// A hyphen joins two times only if it has spaces around it or is the only one.
	betweenEnds = regexp.MustCompile(`\s*(?:[–—]| - | to )\s*`)
)

// rangeTexts gathers a row's windows from its columns.
func (s *stopSheet) rangeTexts(r row) ([]rangeText, error) {
	var ranges []rangeText
	for _, pair := range [][2]field{{fieldOpens, fieldCloses}, {fieldOpens2, fieldCloses2}} {
		typed := endsOfWindow(s.timeText(r, pair[0]), s.timeText(r, pair[1]), max(s.columns[pair[0]].unit, s.columns[pair[1]].unit))
		if typed.opens != "" || typed.closes != "" {
			ranges = append(ranges, typed)
		}
	}
	if cell := s.timeText(r, fieldWindow); cell != "" {
		for _, window := range betweenWindows.Split(cell, plans.MaxDisjuncts/2) {
			if typed, worded := oneSided(window, s.columns[fieldWindow].unit); worded {
				ranges = append(ranges, typed)
				continue
			}
			ends := betweenEnds.Split(window, -1)
			if len(ends) == 1 {
				ends = strings.Split(window, "-")
			}
			if len(ends) != 2 {
				return nil, s.inColumn(fieldWindow, fmt.Errorf("%.60q is not a window; write one such as 08:00-09:30 or by 10:30, or give the column another meaning with --column", window))
			}
			ranges = append(ranges, rangeText{strings.TrimSpace(ends[0]), strings.TrimSpace(ends[1]), s.columns[fieldWindow].unit})
		}
	}
	return ranges, nil
}

// findDay finds the midnight from which the sheet's times count: that of the date that was given, or else that of
// the sheet's earliest date. A sheet with no clock times may have none.
func (s *stopSheet) findDay() error {
	s.midnight = s.options.Date
	if !s.midnight.IsZero() {
		return nil
	}
	for _, r := range s.rows {
		ranges, _ := s.rangeTexts(r)
		for _, typed := range append(ranges, rangeText{opens: s.value(r, fieldDate)}) {
			for _, text := range []string{typed.opens, typed.closes} {
				instant, err := wallclock.Dated(text, s.options.Zone)
				if errors.Is(err, wallclock.ErrNoZone) || errors.Is(err, wallclock.ErrDayOrMonth) {
					return s.fault(r.line, "%w", withAdvice(err))
				}
				if err == nil && (s.midnight.IsZero() || instant.Before(s.midnight)) {
					s.midnight = time.Date(instant.Year(), instant.Month(), instant.Day(), 0, 0, 0, 0, instant.Location())
				}
			}
		}
	}
	return nil
}

// instant returns the real time of one that counts from midnight.
func (s *stopSheet) instant(t plans.Time) time.Time {
	return s.midnight.Add(time.Duration(t) * time.Millisecond)
}

// windows reads a row's windows, counted from midnight. Clock times with no
// date belong to the day that begins at anchor.
func (s *stopSheet) windows(r row, anchor plans.Time) (plans.Intervals, error) {
	ranges, err := s.rangeTexts(r)
	if err != nil {
		return nil, err
	}
	day := wallclock.Day{Zone: s.options.Zone}
	if !s.midnight.IsZero() {
		day.Anchor = s.instant(anchor)
	}
	if date := s.value(r, fieldDate); date != "" {
		midnight, err := day.Instant(date)
		if err != nil {
			return nil, withAdvice(err)
		}
		// On the date on which a night shift begins, the anchor stays, so that 01:00 still means the coming night.
		if midnight.Format(time.DateOnly) != day.Anchor.In(midnight.Location()).Format(time.DateOnly) {
			day.Anchor = midnight
		}
	}
	var windows plans.Intervals
	for _, typed := range ranges {
		read := s.offsets
		if wallclock.Like(typed.opens) || wallclock.Like(typed.closes) || !s.midnight.IsZero() || s.options.Zone != nil {
			read = func(typed rangeText) (plans.Interval, error) { return s.clockTimes(typed, day) }
		}
		window, err := read(typed)
		if err != nil {
			return nil, err
		}
		if window.Min > window.Max {
			return nil, fmt.Errorf("the window closes (%s) before it opens (%s)", typed.closes, typed.opens)
		}
		windows = windows.Add(window)
	}
	return windows, nil
}

func (s *stopSheet) clockTimes(typed rangeText, day wallclock.Day) (plans.Interval, error) {
	typed.opens = hourMark.ReplaceAllString(typed.opens, "$1:$2")
	typed.closes = hourMark.ReplaceAllString(typed.closes, "$1:$2")
	texts := []string{typed.opens, typed.closes}
	if i := slices.IndexFunc(texts, isNumber); i >= 0 {
		return plans.Interval{}, fmt.Errorf("%q can mean an hour, minutes from the start or a number of days; write a clock time such as 8:30", texts[i])
	}
	if typed.closes != "" && !strings.Contains(typed.closes, ":") && !strings.HasSuffix(strings.TrimRight(strings.ToLower(typed.closes), "."), "m") {
		return plans.Interval{}, fmt.Errorf("%.60q does not say at what time of day the window closes; write one such as 17:00", typed.closes)
	}
	if halfOfDay.MatchString(typed.closes) && !halfOfDay.MatchString(typed.opens) && earlyHour.MatchString(typed.opens) {
		return plans.Interval{}, fmt.Errorf("%q needs AM or PM, since %q has it", typed.opens, typed.closes)
	}
	opens, closes, err := day.Span(typed.opens, typed.closes)
	if err != nil {
		return plans.Interval{}, withAdvice(err)
	}
	window := plans.Interval{Min: -plans.Forever, Max: plans.Forever}
	if typed.opens != "" {
		window.Min = plans.Time(opens.Sub(s.midnight).Milliseconds())
	}
	if typed.closes != "" {
		window.Max = plans.Time(closes.Sub(s.midnight).Milliseconds())
	}
	return window, nil
}

var (
	halfOfDay = regexp.MustCompile(`(?i)[ap]\.? ?m\.?$`)
	earlyHour = regexp.MustCompile(`^[1-9]:`)
)

// offsets reads a window that is given as two durations from the start.
func (s *stopSheet) offsets(typed rangeText) (window plans.Interval, err error) {
	unit := s.unit(typed.unit)
	window = plans.Interval{Min: -plans.Forever, Max: plans.Forever}
	if typed.opens != "" {
		window.Min, err = s.duration(typed.opens, unit)
	}
	if typed.closes != "" && err == nil {
		window.Max, err = s.duration(typed.closes, unit)
	}
	// A spreadsheet keeps a time as days since 1900, and shows that if the cell has lost its format.
	if days := window.Max / unit; err == nil && typed.unit == 0 && unit >= plans.Minute && window.Max > 0 && (days == 0 || 40_000 < days && days < 80_000) {
		return window, fmt.Errorf("%q looks like a spreadsheet's own number for a time; format the column as times and save it again", typed.closes)
	}
	s.Note("the windows hold no clock times, so they count from the start of the run, with 1 for %v", unit)
	return window, err
}

// withAdvice adds to an error the flag that would make a clock time unambiguous.
func withAdvice(err error) error {
	switch {
	case errors.Is(err, wallclock.ErrNoDate):
		return fmt.Errorf("%w; give --date and --zone, as in --date 2027-03-15 --zone Europe/Berlin", err)
	case errors.Is(err, wallclock.ErrNoZone):
		return fmt.Errorf("%w; give one, as in --zone Europe/Berlin", err)
	case errors.Is(err, wallclock.ErrDayOrMonth):
		return fmt.Errorf("%w, or give the day with --date", err)
	}
	return err
}

// noteWindowsPastMidnight reports the windows that close on a later date than their shift ends, as 11:00 to 1:00
// does when the PM is left out.
func (s *stopSheet) noteWindowsPastMidnight() {
	if s.midnight.IsZero() {
		return
	}
	// What closes at 24:00 still belongs to its day.
	date := func(closes plans.Time) string { return s.instant(closes - 1).Format(time.DateOnly) }
	var stops []string
	for _, tour := range s.Plan.Tours {
		lastDate := date(max(0, tour.Shift.Min) + 1)
		if !tour.Shift.Max.Open() {
			lastDate = date(tour.Shift.Max)
		}
		for _, stop := range tour.Stops {
			if i := slices.IndexFunc(stop.Windows, func(w plans.Interval) bool { return !w.Max.Open() && date(w.Max) > lastDate }); i >= 0 {
				stops = append(stops, fmt.Sprintf("%s at %s", stop.Name, s.instant(stop.Windows[i].Max).Format("15:04 on 2 January")))
			}
		}
	}
	if stops != nil {
		s.Note("these windows close on a later day: %s; if that is not meant, look for a missing PM or a time before the shift", importer.Some(stops))
	}
}
