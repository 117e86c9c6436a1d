package present

import (
	"slices"
	"strings"

	"github.com/rivo/uniseg"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// The cells of a bar.
const (
	cellEmpty = '·'
	cellOpen  = '█'
	cellHoled = '▒' // holds a hole too narrow to draw
	cellEnds  = '▶' // the window has no end
	cellFact  = '◆'
)

// bars draws a row for each event: when it took place, or its window.
func (p *Printer) bars(events []plans.Event, facts plans.Times, answer dispatch.Answer) {
	times := []plans.Time{answer.Now}
	nameColumns := 0
	for _, event := range events {
		nameColumns = max(nameColumns, uniseg.StringWidth(Clean(event.Name)))
		for _, interval := range answer.Windows[event.Name] {
			times = append(times, interval.Min, interval.Max)
		}
		if at, happened := facts[event.Name]; happened {
			times = append(times, at)
		}
	}
	const textColumns = 38
	cells := min(max(p.columns-nameColumns-textColumns, 20), 100)
	axis := p.Axis(times, cells/7)
	// Whole cells to a step keep the ticks evenly spaced.
	steps := int((axis.Max - axis.Min) / axis.Step)
	cells = cells/steps*steps + 1

	p.line("\n  %s  %s", pad("", nameColumns), p.paint(faint, p.ruler(axis, cells)))
	for _, event := range events {
		bar, text, color := slices.Repeat([]rune{cellEmpty}, cells), "", cyan
		if at, happened := facts[event.Name]; happened {
			bar[cellOf(axis, cells, at)] = cellFact
			text, color = "took place at "+p.Instant(at), green
		} else {
			fill(bar, axis, answer.Windows[event.Name])
			text = p.Intervals(answer.Windows[event.Name])
		}
		p.line("  %s  %s  %s", pad(Clean(event.Name), nameColumns), p.paint(color, string(bar)), text)
	}
}

func cellOf(axis Axis, cells int, t plans.Time) int {
	return int(axis.Share(t)*float64(cells-1) + 0.5)
}

func fill(bar []rune, axis Axis, window plans.Intervals) {
	previous := -2
	for _, interval := range window {
		first, last := cellOf(axis, len(bar), interval.Min), cellOf(axis, len(bar), interval.Max)
		for cell := first; cell <= last; cell++ {
			bar[cell] = cellOpen
		}
		if first <= previous+1 {
			bar[first] = cellHoled
		}
		if interval.Max.Open() {
			bar[last] = cellEnds
		}
		previous = last
	}
}

func (p *Printer) ruler(axis Axis, cells int) string {
	var ruler strings.Builder
	for t := axis.Min; t <= axis.Max; t += axis.Step {
		if gap := cellOf(axis, cells, t) - ruler.Len(); gap > 0 || t == axis.Min {
			ruler.WriteString(strings.Repeat(" ", gap) + "|" + p.Instant(t))
		}
	}
	return ruler.String()
}
