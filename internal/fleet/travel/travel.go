// Package travel is the one model of how long a drive takes. Code above plans asks
// it, and not the plan, in one of three ways: at a time of departure, for the latest
// departure that arrives in time, or for a lower bound that holds at any time.
//
// Drives take the same time all day, so the three agree. Callers rely only on this:
// a truck that leaves later never arrives earlier.
package travel

import "github.com/dispatcher/dispatcher/plans"

// Model times the drives of one tour. Stops are numbered as for [plans.Legs], and a
// way that is not known takes [plans.Forever].
type Model struct{ legs *plans.Legs }

// Of returns the model of a tour.
func Of(legs *plans.Legs) Model { return Model{legs} }

// Drive returns how long the drive between two stops takes if it starts at some time.
func (m Model) Drive(from, to int, _ plans.Time) plans.Time { return m.legs.Drive(from, to) }

// Return is [Model.Drive] to the tour's end.
func (m Model) Return(from int, _ plans.Time) plans.Time { return m.legs.Return(from) }

// MinDrive returns a time that the drive takes at least, whenever it starts. It is
// for proofs, and for telling which stops are near each other.
func (m Model) MinDrive(from, to int) plans.Time { return m.legs.Drive(from, to) }

// MinReturn is [Model.MinDrive] to the tour's end.
func (m Model) MinReturn(from int) plans.Time { return m.legs.Return(from) }

// LeaveBy returns the latest departure from one stop that reaches another by some
// time. A way that is not known counts as [plans.MaxTime].
func (m Model) LeaveBy(from, to int, arrival plans.Time) plans.Time {
	return arrival - min(m.legs.Drive(from, to), plans.MaxTime)
}

// ReturnBy is [Model.LeaveBy] for the drive to the tour's end.
func (m Model) ReturnBy(from int, arrival plans.Time) plans.Time {
	return arrival - min(m.legs.Return(from), plans.MaxTime)
}

// Knows reports whether every way is known from one stop through some others to the tour's end.
func (m Model) Knows(at int, stops []int) bool {
	for _, stop := range stops {
		if m.MinDrive(at, stop).Open() {
			return false
		}
		at = m.legs.Past(at, stop)
	}
	return !m.MinReturn(at).Open()
}

// OrZero returns the time of a drive as a run counts it. No route is planned along
// a way that is not known, but a driver may take one, and it then takes no time.
func OrZero(drive plans.Time) plans.Time {
	if drive.Open() {
		return 0
	}
	return drive
}
