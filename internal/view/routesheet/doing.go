package routesheet

import (
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/internal/fleet/travel"
	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/plans"
)

// Doing says what the truck is doing, such as "to mill, ETA 09:40" or "finished".
func (s Sheet) Doing(calendar present.Calendar) string {
	v, busy := s.Current()
	next := slices.IndexFunc(s.Visits, func(v Visit) bool { return !v.Done.Happened })
	overdue := ""
	if s.Overdue > 0 {
		overdue = ", " + Minutes(s.Overdue) + " overdue"
	}
	switch {
	case busy && v.Arrive.Happened:
		return fmt.Sprintf("at %s, %s%s", present.Clean(v.Name), v.State(calendar), overdue)
	case busy:
		return fmt.Sprintf("to %s, %s%s", present.Clean(v.Name), v.State(calendar), overdue)
	case s.Removed:
		return "taken off"
	case next >= 0 && s.Visits[next].Leave.Known:
		return "leaves at " + Clock(calendar, s.Visits[next].Leave.At)
	case next >= 0:
		return "waiting"
	case len(s.Visits) == 0:
		return "spare"
	}
	return "finished"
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
	// A run expects an overdue report in as long again. Any later, and it has been told.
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
			from = legs.Past(from, v.index)
		}
	}
	return travel.Of(legs).Drive(from, to.index, to.Leave.At)
}
