package sheets

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/internal/files/importer"
	"github.com/dispatcher/dispatcher/plans"
)

var (
	anyTime    = regexp.MustCompile(`(?i)^(any ?-?time|any|all[ -]?day|flexible|flex|open|whenever|no (time )?(window|preference|limit)|24/7|24 hours|eod|end of day)$`)
	closesOnly = regexp.MustCompile(`(?i)^(?:(?:deliver |due )?(?:by|before)|pre|until|till|up to|due|latest|no later than|not later than|not after|<=?|≤)[ :-]*(\d.*|noon|midday)$`)
	opensOnly  = regexp.MustCompile(`(?i)^(?:(?:after|from|earliest|not before|no earlier than|>=?|≥)[ :]*(\d.*|noon|midday)|(\d.*?) ?(?:onwards?|or later|\+))$`)
	fromTo     = regexp.MustCompile(`(?i)^(?:between|from) (.+?)(?: and | to | until | till | ?[-–] ?)(.+)$`)
	noon       = regexp.MustCompile(`(?i)\b(12(:00)? ?)?(noon|midday)\b`)
	hourMark   = regexp.MustCompile(`(?i)\b(\d{1,2})h(\d\d)\b`)
	clockUnit  = regexp.MustCompile(`(?i)(:\d\d) ?(uhr|hrs|h)\b`)

	clockText = regexp.MustCompile(`(?i)\b\d{1,2}(:[0-5]\d|h[0-5]\d\b|(\.\d\d)? ?[ap]\.?m\b)|\dT\d\d:\d\d`)
	// hourRange and partOfDay are times that are recognised, though they cannot be read.
	hourRange = regexp.MustCompile(`(?i)^[0-2]?\d(\.?[0-5][05])? ?(-|–|to) ?[0-2]?\d(\.?[0-5][05])? ?(h|uhr)?$`)
	partOfDay = regexp.MustCompile(`(?i)^(am|pm|morning|afternoon|evening|noon)$`)
	timeWords = strings.Fields("time times window slot timeslot deadline due earliest latest cutoff eta hours opens closes")
)

func looksLikeTime(text string) bool {
	return len(text) <= 60 && (clockText.MatchString(text) || hourRange.MatchString(text) || partOfDay.MatchString(text))
}

// oneSided reads "by 10:30" and "after 2pm".
func oneSided(text string, unit plans.Time) (rangeText, bool) {
	if found := closesOnly.FindStringSubmatch(text); found != nil {
		return rangeText{closes: found[1], unit: unit}, true
	}
	if found := opensOnly.FindStringSubmatch(text); found != nil {
		return rangeText{opens: found[1] + found[2], unit: unit}, true
	}
	return rangeText{}, false
}

// endsOfWindow reads the two cells of a window. Either may say in words which end it is, as in "by 10:30".
func endsOfWindow(opens, closes string, unit plans.Time) rangeText {
	typed := rangeText{opens, closes, unit}
	if side, worded := oneSided(opens, unit); worded && (side.opens != "" || closes == "") {
		typed.opens = side.opens
		typed.closes = closes + side.closes
	}
	if side, worded := oneSided(closes, unit); worded && (side.closes != "" || opens == "") {
		typed.opens += side.opens
		typed.closes = side.closes
	}
	return typed
}

// timeText returns a cell of a window, or nothing if it sets no limit.
func (s *stopSheet) timeText(r row, f field) string {
	if text := s.value(r, f); text != "" && !anyTime.MatchString(text) {
		return fromTo.ReplaceAllString(clockUnit.ReplaceAllString(noon.ReplaceAllString(text, "12:00 PM"), "$1"), "$1 - $2")
	}
	return ""
}

// checkUnreadTimes reports columns that hold times but have no meaning, so that no windows are lost unnoticed.
func (s *stopSheet) checkUnreadTimes() error {
	var unread []string
	width := len(s.header.cells)
	for _, r := range s.rows {
		width = max(width, len(r.cells))
	}
	for i := range width {
		if s.holdsUnreadTimes(i) {
			name := fmt.Sprintf("%.40q", s.header.cell(i))
			if s.header.cell(i) == "" {
				name = fmt.Sprintf("column %d (which needs a heading)", i+1)
			}
			unread = append(unread, name)
		}
	}
	if unread == nil {
		return nil
	}
	advice := fmt.Sprintf(`the times in %s are not understood; say what each column is with --column "HEADING=MEANING": opens, closes, window, service or data`, importer.Some(unread))
	hasWindow := func(stop plans.Stop) bool { return !stop.IsBreak() && len(stop.Windows) > 0 }
	if !slices.ContainsFunc(s.Plan.Tours, func(tour plans.Tour) bool { return slices.ContainsFunc(tour.Stops, hasWindow) }) {
		return s.fault(s.header.line, "no stop has a window, and %s", advice)
	}
	s.Note("%s", advice)
	return nil
}

func (s *stopSheet) holdsUnreadTimes(index int) bool {
	heading := s.header.cell(index)
	words := wordsOf(heading)
	if s.columns.meaningOf(index) != "" || chosen(s.choices, heading) != "" || anyOf(words, forecastWords) && !anyOf(words, []string{"window", "slot"}) {
		return false
	}
	times, filled := count(s.rows, index, func(cell string) bool {
		return looksLikeTime(cell) || anyTime.MatchString(cell) && len(cell) > len("open")
	})
	if anyOf(words, timeWords) && !slices.Contains(words, "date") {
		numbers, _ := count(s.rows, index, isNumber)
		return times+numbers > 0 || filled > 0 && anyOf(words, []string{"window", "slot"})
	}
	return times > 0 && 2*times >= filled
}
