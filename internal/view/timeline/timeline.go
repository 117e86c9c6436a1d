// Package timeline draws a run as SVG: a row for each truck or event, with
// what happened and the windows that remain. Shapes tell the marks apart, so
// colour is never needed.
package timeline

import (
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/internal/view/routesheet"
	"github.com/dispatcher/dispatcher/plans"
)

const (
	// maxRows bounds the size of a picture. A View reaches the rows left out.
	maxRows = 2000
	// fewStops is how many stops can each have a row without crowding the trucks out.
	fewStops = 30
	// fewTrucks is about how many fit on a screen. Of more, the late ones come first.
	fewTrucks = 10
)

// Day is what there is to draw.
type Day struct {
	Plan  *plans.Plan
	Facts plans.Times
	// Implied lists the Facts that nobody has fired or reported, sorted.
	Implied []plans.EventName
	// Answer gives the windows, the expected times and the deadline. The window
	// of an event among the Facts is drawn as the one that was planned.
	Answer dispatch.Answer
	// Now is plans.Forever for a run that is over.
	Now plans.Time
	// Notices are records, of which the violations are marked.
	Notices []dispatch.Record
}

func (d *Day) sheets() routesheet.Day {
	return routesheet.Day{Plan: d.Plan, Facts: d.Facts, Schedule: d.Answer.Schedule, Now: d.Now}
}

// View picks a part of a day. Its zero value is the whole.
type View struct {
	// Span is how much time around now to show.
	Span plans.Time
	// Find keeps the trucks, stops and events whose names hold it, in any case.
	Find string
	// Truck keeps one truck.
	Truck plans.Agent
	// Link, if set, returns the address that a truck's name leads to.
	Link func(truck plans.Agent) string
}

// Chart is a day laid out in rows along an axis.
type Chart struct {
	day      Day
	view     View
	calendar present.Calendar
	axis     present.Axis
	rows     []row
}

// row is one line of the chart.
type row struct {
	label string
	link  string
	// note is the row's state in words, to the right of its marks.
	note    string
	kind    rowKind
	alarmed bool
	marks   []mark
}

// rowKind is a class of the style sheet.
type rowKind string

const (
	eventRow rowKind = "event"
	truckRow rowKind = "truck"
	stopRow  rowKind = "stop"
)

// mark is a shape at an instant or over a stretch of time.
type mark struct {
	shape shape
	plans.Interval
	// title is shown on hovering, and caption above the mark where there is room.
	title, caption string
	// lane stacks the thin windows under a truck, from 1.
	lane int
}

// shape is a class of the style sheet.
type shape string

const (
	window          shape = "window"
	hole            shape = "hole"
	plannedWindow   shape = "planned"
	drive           shape = "drive"
	expectedDrive   shape = "drive expected"
	service         shape = "service"
	expectedService shape = "service expected"
	fired           shape = "fired"
	reported        shape = "reported"
	expected        shape = "eta"
	late            shape = "late"
)

func (s shape) isSymbol() bool { return s == fired || s == reported || s == expected || s == late }

// New lays a day out.
func New(day Day, view View) *Chart {
	c := &Chart{day: day, view: view, calendar: present.Calendar{Starts: day.Plan.Starts}}
	c.rows = slices.Concat(c.tourRows(), c.orderRows(), c.eventRows())
	c.axis = c.calendar.Axis(c.timesInView(), 10)
	return c
}

// Empty reports whether the view leaves no row.
func (c *Chart) Empty() bool { return len(c.rows) == 0 }

// Omitted counts the rows that are left out of a very long chart.
func (c *Chart) Omitted() int { return max(0, len(c.rows)-maxRows) }

func (c *Chart) shown() []row { return c.rows[:len(c.rows)-c.Omitted()] }

func (c *Chart) found(name string) bool {
	return strings.Contains(strings.ToLower(name), strings.ToLower(c.view.Find))
}

// timesInView returns the times that the axis must cover.
func (c *Chart) timesInView() []plans.Time {
	if span := c.view.Span; span > 0 && !c.day.Now.Open() {
		from := max(0, c.day.Now-span/4)
		return []plans.Time{from, from + span}
	}
	// The hours of waiting for a plan's start would squeeze the day itself.
	times := []plans.Time{max(0, c.day.Now), c.deadline()}
	for _, r := range c.rows {
		for _, m := range r.marks {
			times = append(times, m.Min, m.Max)
		}
	}
	return times
}

// deadline is plans.Forever if there is none to draw.
func (c *Chart) deadline() plans.Time {
	if c.day.Now.Open() || !c.day.Answer.Feasible {
		return plans.Forever
	}
	return c.day.Answer.Deadline
}
