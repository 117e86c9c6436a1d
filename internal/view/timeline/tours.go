package timeline

import (
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/internal/view/routesheet"
)

// windowLanes is how many of a truck's next stops show their windows under its row.
const windowLanes = 3

// tourRows gives a row to each truck, and to each stop while those are few.
func (c *Chart) tourRows() []row {
	var trucks, withStops []row
	for _, tour := range c.day.Plan.Tours {
		if c.view.Truck != "" && c.view.Truck != tour.Truck {
			continue
		}
		sheet := c.day.sheets().Sheet(&tour)
		truckFound := c.found(string(tour.Truck))
		var stops []row
		for _, v := range sheet.Visits {
			if truckFound || c.found(string(v.Name)) {
				stops = append(stops, c.stopRow(v))
			}
		}
		if truckFound || len(stops) > 0 {
			truck := c.truckRow(sheet)
			withStops = append(append(withStops, truck), stops...)
			truck.marks = slices.Concat(truck.marks, c.nextWindows(sheet.Visits))
			trucks = append(trucks, truck)
		}
	}
	if len(trucks) == 1 || len(withStops)-len(trucks) <= fewStops {
		return withStops
	}
	if len(trucks) > fewTrucks {
		onTime := slices.DeleteFunc(slices.Clone(trucks), func(r row) bool { return r.alarmed })
		trucks = append(slices.DeleteFunc(trucks, func(r row) bool { return !r.alarmed }), onTime...)
	}
	return trucks
}

func (c *Chart) truckRow(sheet routesheet.Sheet) row {
	r := row{kind: truckRow, label: string(sheet.Truck)}
	if c.view.Link != nil {
		r.link = c.view.Link(sheet.Truck)
	}
	for _, v := range sheet.Visits {
		r.marks = append(r.marks, c.visitMarks(v, string(v.Name))...)
	}
	count := routesheet.Count(sheet)
	done, missed, failed := count.Done, count.Missed+count.Late, count.Failed
	r.note = fmt.Sprintf("%d of %d done", done, count.Stops)
	if sheet.Removed {
		r.note = fmt.Sprintf("removed, %d done", done)
	}
	if missed > 0 {
		r.note += fmt.Sprintf(", %d late", missed)
	}
	if failed > 0 {
		r.note += fmt.Sprintf(", %d failed", failed)
	}
	r.alarmed = missed+failed > 0
	return r
}

func (c *Chart) nextWindows(visits []routesheet.Visit) []mark {
	var marks []mark
	lane := 0
	for _, v := range visits {
		if v.Begin.Happened || lane == windowLanes {
			continue
		}
		lane++
		for _, m := range c.remainingMarks(v) {
			m.lane = lane
			marks = append(marks, m)
		}
	}
	return marks
}

func (c *Chart) remainingMarks(v routesheet.Visit) []mark {
	return c.windowMarks(window, string(v.Name)+" can begin ", c.remaining(v.Name.Begin()))
}

func (c *Chart) stopRow(v routesheet.Visit) row {
	r := row{kind: stopRow, label: string(v.Name), note: c.state(v), alarmed: v.Late() > 0 || v.Failed}
	r.marks = c.windowMarks(plannedWindow, r.label+" is promised for ", v.Windows)
	if !v.Begin.Happened {
		r.marks = append(r.marks, c.remainingMarks(v)...)
	}
	r.marks = append(r.marks, c.visitMarks(v, "")...)
	return r
}

// state says where a stop stands.
func (c *Chart) state(v routesheet.Visit) string {
	text := v.State(c.calendar)
	if _, implied := slices.BinarySearch(c.day.Implied, v.Name.Done()); implied {
		text += " (implied)"
	}
	if by := v.Late(); by > 0 {
		text += ", " + routesheet.Minutes(by) + " late"
	}
	return text
}

func (c *Chart) visitMarks(v routesheet.Visit, caption string) []mark {
	title := string(v.Name) + ": " + c.state(v)
	marks := c.stretch(v.Leave, v.Arrive, drive, expectedDrive, title)
	serving := c.stretch(v.Begin, v.Done, service, expectedService, title)
	if len(serving) > 0 {
		serving[0].caption = caption
	}
	marks = append(marks, serving...)
	if v.Late() > 0 {
		marks = append(marks, point(late, v.Begin.At, title))
	}
	return marks
}

// stretch draws what lies between two moments: solid up to now, and as expected after.
func (c *Chart) stretch(from, to routesheet.Moment, past, future shape, title string) []mark {
	var marks []mark
	switch {
	case from.Happened && to.Happened:
		return []mark{markBetween(past, from.At, to.At, title)}
	case from.Happened && !c.day.Now.Open():
		marks = append(marks, markBetween(past, from.At, c.day.Now, title))
		from.At = c.day.Now
	}
	if from.Known && to.Known {
		marks = append(marks, markBetween(future, from.At, to.At, title))
	}
	return marks
}

// orderRows gives a row to each stop that no truck has, under a heading like a truck's.
func (c *Chart) orderRows() []row {
	rows := []row{{kind: truckRow, label: "No truck"}}
	for _, order := range c.day.Plan.Orders {
		if c.view.Truck != "" || !c.found(string(order.Name)) {
			continue
		}
		r := row{kind: stopRow, label: string(order.Name), note: "not placed", alarmed: order.Stranded}
		switch {
		case order.Aboard != "":
			r.note = "stranded on " + string(order.Aboard)
		case order.Stranded:
			r.note = "stranded"
		}
		r.marks = c.windowMarks(plannedWindow, r.label+" is promised for ", order.Windows)
		rows = append(rows, r)
	}
	if len(rows) == 1 {
		return nil
	}
	return rows
}
