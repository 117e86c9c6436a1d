package routesheet

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/plans"
)

// DrivenRows has a section for each truck, and a line for each stop with its four times and its window.
func (d Day) DrivenRows() []present.Row {
	calendar := present.Calendar{Starts: d.Plan.Starts}
	return d.stopRows([]string{"LEAVE", "ARRIVE", "BEGIN", "DONE", "WINDOW"}, func(v Visit) []string {
		return []string{clock(calendar, v.Leave), clock(calendar, v.Arrive), clock(calendar, v.Begin), clock(calendar, v.Done), calendar.Window(v.Windows)}
	})
}

// OutlookRows is like [Day.DrivenRows] for a day that lies ahead. It adds the times at
// which each service can still begin, in any order of the stops.
func (d Day) OutlookRows(possible dispatch.Windows) []present.Row {
	calendar := present.Calendar{Starts: d.Plan.Starts}
	return d.stopRows([]string{"LEAVE", "BEGIN", "WINDOW", "CAN BEGIN"}, func(v Visit) []string {
		choice := v.State(calendar)
		if !v.Begin.Happened {
			choice = span(calendar, possible[v.Name.Begin()])
		}
		return []string{clock(calendar, v.Leave), clock(calendar, v.Begin), calendar.Window(v.Windows), choice}
	})
}

func (d Day) stopRows(labels []string, cells func(Visit) []string) (rows []present.Row) {
	for _, sheet := range d.Sheets() {
		rows = append(rows, present.Row{Tone: present.Title, Cells: []string{sheet.title()}})
		if len(sheet.Visits) > 0 {
			rows = append(rows, present.Row{Tone: present.Labels, Cells: append([]string{"STOP"}, labels...)})
		}
		for _, v := range sheet.Visits {
			remark, tone := v.remark()
			line := append([]string{string(v.Name)}, cells(v)...)
			// A column of its own would push the remark past the widest window, and off a narrow screen.
			line[len(line)-1] += "  " + remark
			rows = append(rows, present.Row{Tone: tone, Cells: line})
		}
	}
	return rows
}

// title is such as "van1: 3 of 4 stops done, 1 began late".
func (s Sheet) title() string {
	tally := Count(s)
	stops := present.Plural(tally.Stops, "stop")
	if tally.Done > 0 {
		stops = fmt.Sprintf("%d of %s done", tally.Done, stops)
	}
	phrases := slices.Concat([]string{stops}, tally.setbacks(), counted(tally.Late, "will be late"))
	if s.Removed {
		phrases = append(phrases, "taken off")
	}
	return string(s.Truck) + ": " + strings.Join(phrases, ", ")
}

func (v Visit) remark() (string, present.Tone) {
	switch {
	case v.Failed && v.Late() > 0:
		return "failed, " + Minutes(v.Late()) + " late", present.Trouble
	case v.Failed:
		return "failed", present.Trouble
	case v.Cancelled:
		return "cancelled", present.Caution
	case v.Late() > 0:
		return Minutes(v.Late()) + " late", present.Trouble
	case v.AtRisk():
		return "at risk", present.Caution
	case v.IsBreak():
		return "break", present.Plain
	}
	return "", present.Plain
}

// clock writes a moment's time, or a dash if that is not known.
func clock(calendar present.Calendar, m Moment) string { return cmp.Or(m.Clock(calendar), "-") }

// span writes the first and the last of some times. In a tour they can have dozens of gaps.
func span(calendar present.Calendar, set plans.Intervals) string {
	if len(set) == 0 {
		return calendar.Intervals(set)
	}
	first, last := set[0].Min, set[len(set)-1].Max
	text := calendar.ToTheMinute(first) + " to " + calendar.ToTheMinute(last)
	if last.Open() {
		text = "from " + calendar.ToTheMinute(first)
	}
	if len(set) > 1 {
		text += " with gaps"
	}
	return text
}

// TruckRows has a line for each truck: its stops done, what it is doing and what is late.
func (d Day) TruckRows() []present.Row {
	calendar := present.Calendar{Starts: d.Plan.Starts}
	rows := []present.Row{{Tone: present.Labels, Cells: []string{"TRUCK", "DONE", "DOING", "LATE"}}}
	for _, sheet := range d.Sheets() {
		tally := Count(sheet)
		done := fmt.Sprintf("%d/%d", tally.Done, tally.Stops)
		late := slices.Concat(sheet.willBeLate(), tally.setbacks(), counted(tally.AtRisk, "at risk"))
		rows = append(rows, present.Row{
			Tone: tally.tone(), Cells: []string{string(sheet.Truck), done, sheet.Doing(calendar), cmp.Or(strings.Join(late, ", "), "-")},
		})
	}
	return rows
}

// willBeLate names the stop ahead that will be latest, and counts the others.
func (s Sheet) willBeLate() []string {
	late := slices.DeleteFunc(slices.Clone(s.Visits), func(v Visit) bool { return v.Begin.Happened || v.Late() == 0 })
	if len(late) == 0 {
		return nil
	}
	worst := slices.MaxFunc(late, func(a, b Visit) int { return cmp.Compare(a.Late(), b.Late()) })
	return append([]string{fmt.Sprintf("%s by %s", worst.Name, Minutes(worst.Late()))}, counted(len(late)-1, "more")...)
}

// setbacks words what has gone wrong already.
func (t Tally) setbacks() []string {
	return slices.Concat(counted(t.Missed, "began late"), counted(t.Failed, "failed"))
}

func (t Tally) tone() present.Tone {
	switch {
	case t.Late > 0:
		return present.Trouble
	case t.AtRisk+t.Missed+t.Failed > 0:
		return present.Caution
	}
	return present.Plain
}

// counted returns a phrase such as "2 failed", or none for zero.
func counted(n int, what string) []string {
	if n == 0 {
		return nil
	}
	return []string{fmt.Sprint(n, " ", what)}
}
