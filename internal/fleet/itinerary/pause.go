package itinerary

import (
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/plans"
)

// PauseOrder returns the next order of a truck's pauses, and when to give it. That
// is Forever if a report must come first. No link bears on a pause, so the
// timetable alone says when.
func (b *Board) PauseOrder(truck int) (order stp.Node, at plans.Time) {
	t := &b.Trucks[truck]
	stop, step, found := t.Pause()
	if !found || fleet.IsReport(step) {
		return stp.Origin, plans.Forever
	}
	return b.Tours[truck].Nodes[stop][step], t.Timetable(fleet.Clock{Now: b.Now}, nil, nil).Visits[stop][step]
}
