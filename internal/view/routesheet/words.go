package routesheet

import (
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/plans"
)

// Clock writes a moment's time, or nothing if that is not known.
func (m Moment) Clock(calendar present.Calendar) string {
	if !m.Known {
		return ""
	}
	return calendar.ToTheMinute(m.At)
}

// Minutes writes a delay as the clock times would make it, and any at all as a minute.
func Minutes(t plans.Time) string { return max(t-t%plans.Minute, plans.Minute).String() }

// State says where a stop stands, such as "ETA 09:40" or "done 08:15".
func (v Visit) State(calendar present.Calendar) string {
	switch {
	case v.Done.Happened && v.Failed:
		return "failed " + calendar.ToTheMinute(v.Done.At)
	case v.Done.Happened:
		return "done " + calendar.ToTheMinute(v.Done.At)
	case v.Begin.Happened:
		return "serving since " + calendar.ToTheMinute(v.Begin.At)
	case v.Arrive.Happened:
		return "waiting since " + calendar.ToTheMinute(v.Arrive.At)
	case v.Arrive.Known:
		return "ETA " + calendar.ToTheMinute(v.Arrive.At)
	}
	return "pending"
}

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
		return "leaves at " + calendar.ToTheMinute(s.Visits[next].Leave.At)
	case next >= 0:
		return "waiting"
	case len(s.Visits) == 0:
		return "spare"
	}
	return "finished"
}
