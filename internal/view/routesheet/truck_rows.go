package routesheet

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/internal/view/present"
)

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
