package present

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/dispatcher/dispatcher/plans"
)

// byteOrderMark tells a spreadsheet that a file is UTF-8.
const byteOrderMark = "\ufeff"

// PlannedAgainstActual returns a CSV file with a row for each event. A time that
// is not known leaves its cells empty.
func PlannedAgainstActual(plan *plans.Plan, planned, actual plans.Times) ([]byte, error) {
	calendar := Calendar{plan.Starts}
	cells := func(times plans.Times, event plans.EventName) (text, milliseconds string) {
		if t, known := times[event]; known {
			return calendar.spreadsheetTime(t), strconv.FormatInt(int64(t), 10)
		}
		return "", ""
	}
	rows := [][]string{{"event", "agent", "kind", "planned", "actual", "planned_ms", "actual_ms", "delay_ms"}}
	for _, event := range plan.Events {
		kind, delay := "fired", ""
		if event.Observed {
			kind = "reported"
		}
		plannedText, plannedMs := cells(planned, event.Name)
		actualText, actualMs := cells(actual, event.Name)
		if plannedMs != "" && actualMs != "" {
			delay = strconv.FormatInt(int64(actual[event.Name]-planned[event.Name]), 10)
		}
		rows = append(rows, []string{defuseFormula(Clean(event.Name)), defuseFormula(Clean(event.Agent)), kind, plannedText, actualText, plannedMs, actualMs, delay})
	}
	file := bytes.NewBufferString(byteOrderMark)
	err := csv.NewWriter(file).WriteAll(rows)
	return file.Bytes(), err
}

// spreadsheetTime writes t to the second, in a form that spreadsheets read as a date or a duration.
func (c Calendar) spreadsheetTime(t plans.Time) string {
	if !c.Starts.IsZero() {
		return c.wall(t).Format("2006-01-02 15:04:05")
	}
	return fmt.Sprintf("%d:%02d:%02d", t/plans.Hour, t%plans.Hour/plans.Minute, t%plans.Minute/plans.Second)
}

// defuseFormula puts an apostrophe before what a spreadsheet would run as a formula: at
// the start of the cell, and after a semicolon, where some would start a new cell.
func defuseFormula(text string) string {
	parts := strings.Split(text, ";")
	for i, part := range parts {
		rest := strings.TrimLeftFunc(part, func(r rune) bool { return unicode.IsSpace(r) || r == '"' })
		if strings.IndexAny(rest, "=+-@＝＋－＠") == 0 {
			parts[i] = "'" + part
		}
	}
	return strings.Join(parts, ";")
}
