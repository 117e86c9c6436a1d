package routesheet

import (
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/internal/view/present"
)

// Doing says what the truck is doing, such as "to mill, ETA 09:40" or "finished".
func (s Sheet) Doing(calendar present.Calendar) string {
	v, busy := s.Current()
	next := slices.IndexFunc(s.Visits, func(v Visit) bool { return !v.Done.Happened })
	switch {
	case busy && v.Arrive.Happened:
		return fmt.Sprintf("at %s, %s", present.Clean(v.Name), v.State(calendar))
	case busy:
		return fmt.Sprintf("to %s, %s", present.Clean(v.Name), v.State(calendar))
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
