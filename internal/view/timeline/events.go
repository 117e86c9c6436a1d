package timeline

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/plans"
)

// eventRows gives a row to each event that belongs to no stop.
func (c *Chart) eventRows() (rows []row) {
	for _, event := range present.EventsOutside(c.day.Plan, c.day.Plan.Tours) {
		wanted := c.found(string(event.Name)) || c.found(string(event.Agent))
		if wanted && (c.view.Truck == "" || c.view.Truck == event.Agent) {
			rows = append(rows, c.eventRow(event))
		}
	}
	return rows
}

func (c *Chart) eventRow(event plans.Event) row {
	r := row{kind: eventRow, label: string(event.Name)}
	if at, happened := c.day.Facts[event.Name]; happened {
		how := fired
		if event.Observed {
			how = reported
		}
		r.note = string(how) + " " + c.calendar.Instant(at)
		r.marks = c.windowMarks(plannedWindow, r.label+" was planned for ", c.day.Answer.Windows[event.Name])
		r.marks = append(r.marks, point(how, at, r.label+" "+r.note))
		return r
	}
	left := c.remaining(event.Name)
	r.note = "pending"
	if len(left) > 0 {
		r.note = c.calendar.Intervals(left)
	}
	if !c.deadline().Open() && slices.Contains(c.day.Answer.Due, event.Name) {
		r.note = "due: " + r.note
	}
	r.marks = c.windowMarks(window, r.label+": ", left)
	if m := c.day.sheets().Moment(event.Name); m.Known {
		r.marks = append(r.marks, point(expected, m.At, r.label+" expected at "+c.calendar.Instant(m.At)))
	}
	return r
}

// remaining is an event's window from now on. The answer may be older than now.
func (c *Chart) remaining(event plans.EventName) plans.Intervals {
	var left plans.Intervals
	for _, interval := range c.day.Answer.Windows[event] {
		if interval.Max >= c.day.Now && !c.day.Now.Open() {
			left = append(left, plans.Interval{Min: max(interval.Min, c.day.Now), Max: interval.Max})
		}
	}
	return left
}

// windowMarks draws a set of times, joined by a line across its holes.
func (c *Chart) windowMarks(s shape, lead string, set plans.Intervals) []mark {
	var marks []mark
	title := lead + c.calendar.Intervals(set)
	for i, interval := range set {
		if i > 0 {
			marks = append(marks, mark{shape: hole, Interval: plans.Interval{Min: set[i-1].Max, Max: interval.Min}})
		}
		marks = append(marks, mark{shape: s, Interval: interval, title: title})
	}
	return marks
}

func markBetween(s shape, from, to plans.Time, title string) mark {
	return mark{shape: s, Interval: plans.Interval{Min: from, Max: max(from, to)}, title: title}
}

func point(s shape, at plans.Time, title string) mark { return markBetween(s, at, at, title) }
