// Package routesheet sums up a day as those who run trucks see it: for each truck its
// stops in order, with what took place there and what is expected.
package routesheet

import (
	"cmp"
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/fleet/travel"
	"github.com/dispatcher/dispatcher/plans"
)

// tight is the room in a window below which a stop counts as at risk.
const tight = 10 * plans.Minute

// Day is what the sheets are made of.
type Day struct {
	Plan  *plans.Plan
	Facts plans.Times
	// Schedule has the expected times. It may be older than the facts, or nil.
	Schedule plans.Times
	// Now is plans.Forever for a run that is over.
	Now plans.Time
}

// Moment is when an event took place or is expected to. At is plans.Forever unless it is Known.
type Moment struct {
	At              plans.Time
	Happened, Known bool
}

// Visit is a stop with its four moments.
type Visit struct {
	*plans.Stop
	Leave, Arrive, Begin, Done Moment
	// Index is that of the stop in its tour.
	Index int
}

// Sheet is one truck's stops, in the order driven and then in the order expected.
type Sheet struct {
	*plans.Tour
	Visits []Visit
	// Overdue is zero, unless the report that the truck owes is well overdue.
	Overdue plans.Time
}

// Sheets returns one for each tour, in the plan's order.
func (d Day) Sheets() []Sheet {
	sheets := make([]Sheet, len(d.Plan.Tours))
	for i, legs := range d.Plan.Legs() {
		sheets[i] = d.sheet(legs)
	}
	return sheets
}

// Sheet returns the sheet of one of the plan's tours.
func (d Day) Sheet(tour *plans.Tour) Sheet { return d.sheet(tour.Legs()) }

func (d Day) sheet(legs *plans.Legs) Sheet {
	tour := legs.Tour
	visits := make([]Visit, len(tour.Stops))
	for i := range tour.Stops {
		visits[i] = d.visit(&tour.Stops[i], i)
	}
	slices.SortStableFunc(visits, func(a, b Visit) int {
		return cmp.Or(cmp.Compare(a.Leave.At, b.Leave.At), cmp.Compare(a.Done.At, b.Done.At))
	})
	sheet := Sheet{Tour: tour, Visits: visits}
	sheet.Overdue = d.overdue(sheet, legs)
	return sheet
}

// overdue returns how long ago the truck should have reported on its current stop, if that is long.
func (d Day) overdue(s Sheet, legs *plans.Legs) plans.Time {
	const long = 10 * plans.Minute
	v, busy := s.Current()
	if !busy || d.Now.Open() || v.Arrive.Happened && !v.Begin.Happened {
		return 0
	}
	owed, overdue := v.Done, d.Now-v.Begin.At-v.Service-v.Setup
	if !v.Begin.Happened {
		owed, overdue = v.Arrive, d.Now-v.Leave.At-s.drive(legs, v)
	}
	// A run expects an overdue report in as long again. If it expects it even later, the driver has said so.
	if overdue < long || owed.Known && owed.At > d.Now+overdue+plans.Minute {
		return 0
	}
	return overdue
}

// drive returns the nominal time of the drive to the truck's current stop.
func (s Sheet) drive(legs *plans.Legs, to Visit) plans.Time {
	if s.Travel == nil {
		return 0
	}
	from := plans.Origin
	for _, v := range s.Visits {
		if v.Done.Happened {
			from = legs.Past(from, v.Index)
		}
	}
	return travel.Of(legs).Drive(from, to.Index, to.Leave.At)
}

func (d Day) visit(stop *plans.Stop, index int) Visit {
	name := stop.Name
	v := Visit{Stop: stop, Index: index, Leave: d.Moment(name.Go()), Arrive: d.Moment(name.Arrive()), Begin: d.Moment(name.Begin()), Done: d.Moment(name.Done())}
	// An order that was fired after the truck had acted counts as of when it did.
	if v.Done.Happened && v.Begin.Happened {
		v.Begin.At = min(v.Begin.At, v.Done.At)
	}
	if v.Arrive.Happened && v.Leave.Happened {
		v.Leave.At = min(v.Leave.At, v.Arrive.At)
	}
	return v
}

// Moment returns when an event took place or is expected. It never expects one in the past.
func (d Day) Moment(event plans.EventName) Moment {
	if at, happened := d.Facts[event]; happened {
		return Moment{at, true, true}
	}
	if at, known := d.Schedule[event]; known && !d.Now.Open() {
		return Moment{At: max(at, d.Now), Known: true}
	}
	return Moment{At: plans.Forever}
}

// Late is how long after its window the service began or is expected to.
func (v Visit) Late() plans.Time {
	if !v.Begin.Known {
		return 0
	}
	return v.Lateness(v.Begin.At)
}

// AtRisk reports whether a stop that the truck has not reached is in time, but by less than tight.
func (v Visit) AtRisk() bool {
	return v.Begin.Known && !v.Arrive.Happened && v.Late() == 0 && v.Lateness(v.Opens(v.Arrive.At+tight)) > 0
}

// Current returns the stop that the truck is at or has been sent to, and false if there is none.
// A pause goes before the stop on whose way it is taken.
func (s Sheet) Current() (current Visit, found bool) {
	for _, v := range s.Visits {
		if v.Leave.Happened && !v.Done.Happened && (!found || v.IsBreak() || v.Arrive.Happened && !current.Arrive.Happened) {
			current, found = v, true
		}
	}
	return current, found
}

// IsCurrent reports whether the truck is at a stop or has been sent to it.
func (s Sheet) IsCurrent(stop *plans.Stop) bool {
	current, _ := s.Current()
	return current.Stop == stop
}

// Tally counts stops, and leaves breaks out.
type Tally struct {
	Stops, Done, Failed int
	// Missed counts those that began late, and Late those that are expected to.
	Missed, Late, AtRisk int
}

// Count adds up some sheets.
func Count(sheets ...Sheet) (t Tally) {
	note := func(count *int, counts bool) {
		if counts {
			*count++
		}
	}
	for _, s := range sheets {
		for _, v := range s.Visits {
			if !v.IsBreak() && (!v.Cancelled || v.Failed) {
				t.Stops++
				note(&t.Done, v.Done.Happened)
				note(&t.Failed, v.Failed)
				note(&t.Missed, v.Late() > 0 && v.Begin.Happened)
				note(&t.Late, v.Late() > 0 && !v.Begin.Happened)
				note(&t.AtRisk, v.AtRisk())
			}
		}
	}
	return t
}

// stopsByName returns the stops of a plan's tours and orders.
func stopsByName(plan *plans.Plan) map[plans.StopName]plans.Stop {
	stops := map[plans.StopName]plans.Stop{}
	for i := range plan.Tours {
		for _, stop := range plan.Tours[i].Stops {
			stops[stop.Name] = stop
		}
	}
	for _, order := range plan.Orders {
		stops[order.Name] = order.Stop
	}
	return stops
}

// After returns the day as the dry run of an amendment foresees it. Its tours have only the
// stops ahead, and its plan is only good for showing.
func (d Day) After(a plans.Amendment, outlook dispatch.Answer) Day {
	stops := stopsByName(d.Plan)
	for i := range a.AddStops {
		stops[a.AddStops[i].Stop.Name] = a.AddStops[i].Stop
	}
	for _, moved := range a.MoveWindows {
		stop := stops[moved.Stop]
		stop.Windows = moved.Windows
		stops[moved.Stop] = stop
	}
	plan := &plans.Plan{Name: d.Plan.Name, Starts: d.Plan.Starts}
	for _, route := range outlook.Routes {
		tour := plans.Tour{Truck: route.Truck}
		for _, name := range route.Stops {
			if stop := stops[name]; stop.Name != "" && !slices.Contains(a.CancelStops, name) {
				tour.Stops = append(tour.Stops, stop)
			}
		}
		plan.Tours = append(plan.Tours, tour)
	}
	return Day{Plan: plan, Facts: d.Facts, Schedule: outlook.Schedule, Now: outlook.Now}
}

// Routine tells which records say no more than a sheet does. It is the set of stops seen so far.
type Routine map[plans.StopName]bool

// Learn takes in the stops of a plan. Call it again when the plan has changed.
func (r Routine) Learn(plan *plans.Plan) {
	for name := range stopsByName(plan) {
		r[name] = true
	}
}

// Covers reports whether a record is a plain order or report of a stop.
func (r Routine) Covers(record dispatch.Record) bool {
	step := record.Type == dispatch.TypeFire || record.Type == dispatch.TypeReport
	plain := record.Corrects == nil && record.Outcome != plans.Failed && record.Note == ""
	stop := plans.StopName(record.Event[:max(0, strings.LastIndexByte(string(record.Event), '.'))])
	events := stop.Events()
	return step && plain && r[stop] && slices.Contains(events[:], record.Event)
}
