package timeline

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/plans"
)

// windowLanes is how many of a truck's next stops show their windows under its row.
const windowLanes = 3

// moment is when an event took place or is expected to.
type moment struct {
	at              plans.Time
	happened, known bool
}

// visit is a stop with its four moments.
type visit struct {
	plans.Stop
	leave, arrive, begin, done moment
}

// tourRows gives a row to each truck, and to each stop while those are few.
func (c *Chart) tourRows() []row {
	var trucks, withStops []row
	for _, tour := range c.day.Plan.Tours {
		if c.view.Truck != "" && c.view.Truck != tour.Truck {
			continue
		}
		visits := c.visits(tour)
		truckFound := c.found(string(tour.Truck))
		var stops []row
		for _, v := range visits {
			if truckFound || c.found(string(v.Name)) {
				stops = append(stops, c.stopRow(v))
			}
		}
		if truckFound || len(stops) > 0 {
			truck := c.truckRow(&tour, visits)
			withStops = append(append(withStops, truck), stops...)
			truck.marks = slices.Concat(truck.marks, c.nextWindows(visits))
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

// visits returns the stops in the order driven, then in the order expected.
func (c *Chart) visits(tour plans.Tour) []visit {
	visits := make([]visit, len(tour.Stops))
	for i, stop := range tour.Stops {
		name := stop.Name
		visits[i] = visit{stop, c.moment(name.Go()), c.moment(name.Arrive()), c.moment(name.Begin()), c.moment(name.Done())}
	}
	slices.SortStableFunc(visits, func(a, b visit) int {
		return cmp.Or(cmp.Compare(a.leave.at, b.leave.at), cmp.Compare(a.done.at, b.done.at))
	})
	return visits
}

func (c *Chart) moment(event plans.EventName) moment {
	if at, happened := c.day.Facts[event]; happened {
		return moment{at, true, true}
	}
	if at, known := c.expectedTime(event); known {
		return moment{at: at, known: true}
	}
	return moment{at: plans.Forever}
}

// lateBy is how long after its window the service begins or is expected to.
func (v visit) lateBy() plans.Time {
	if !v.begin.known {
		return 0
	}
	return v.Lateness(v.begin.at)
}

func (c *Chart) truckRow(tour *plans.Tour, visits []visit) row {
	r := row{kind: truckRow, label: string(tour.Truck)}
	if c.view.Link != nil {
		r.link = c.view.Link(tour.Truck)
	}
	done, missed, failed := 0, 0, 0
	for _, v := range visits {
		r.marks = append(r.marks, c.visitMarks(v, string(v.Name))...)
		if v.done.happened {
			done++
		}
		if v.lateBy() > 0 {
			missed++
		}
		if v.Failed {
			failed++
		}
	}
	r.note = fmt.Sprintf("%d of %d done", done, len(visits))
	if tour.Removed {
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

func (c *Chart) nextWindows(visits []visit) []mark {
	var marks []mark
	lane := 0
	for _, v := range visits {
		if v.begin.happened || lane == windowLanes {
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

func (c *Chart) remainingMarks(v visit) []mark {
	return c.windowMarks(window, string(v.Name)+" can begin ", c.remaining(v.Name.Begin()))
}

func (c *Chart) stopRow(v visit) row {
	r := row{kind: stopRow, label: string(v.Name), note: c.state(v), alarmed: v.lateBy() > 0 || v.Failed}
	r.marks = c.windowMarks(plannedWindow, r.label+" is promised for ", v.Windows)
	if !v.begin.happened {
		r.marks = append(r.marks, c.remainingMarks(v)...)
	}
	r.marks = append(r.marks, c.visitMarks(v, "")...)
	return r
}

// state says where a stop stands.
func (c *Chart) state(v visit) string {
	text := "pending"
	switch {
	case v.done.happened && v.Failed:
		text = "failed " + c.roughly(v.done.at)
	case v.done.happened:
		text = "done " + c.roughly(v.done.at)
	case v.begin.happened:
		text = "serving since " + c.roughly(v.begin.at)
	case v.arrive.happened:
		text = "waiting since " + c.roughly(v.arrive.at)
	case v.arrive.known:
		text = "ETA " + c.roughly(v.arrive.at)
	}
	if _, implied := slices.BinarySearch(c.day.Implied, v.Name.Done()); implied {
		text += " (implied)"
	}
	if by := v.lateBy(); by > 0 {
		text += ", " + present.Coarse(by).String() + " late"
	}
	return text
}

func (c *Chart) roughly(t plans.Time) string { return c.calendar.Instant(present.Coarse(t)) }

func (c *Chart) visitMarks(v visit, caption string) []mark {
	title := string(v.Name) + ": " + c.state(v)
	marks := c.stretch(v.leave, v.arrive, drive, expectedDrive, title)
	serving := c.stretch(v.begin, v.done, service, expectedService, title)
	if len(serving) > 0 {
		serving[0].caption = caption
	}
	marks = append(marks, serving...)
	if v.lateBy() > 0 {
		marks = append(marks, point(late, v.begin.at, title))
	}
	return marks
}

// stretch draws what lies between two moments: solid up to now, and as expected after.
func (c *Chart) stretch(from, to moment, past, future shape, title string) []mark {
	between := func(s shape, from, to plans.Time) mark {
		return mark{shape: s, Interval: plans.Interval{Min: from, Max: max(from, to)}, title: title}
	}
	var marks []mark
	switch {
	case from.happened && to.happened:
		return []mark{between(past, from.at, to.at)}
	case from.happened && !c.day.Now.Open():
		marks = append(marks, between(past, from.at, c.day.Now))
		from.at = c.day.Now
	}
	if from.known && to.known {
		marks = append(marks, between(future, from.at, to.at))
	}
	return marks
}
