package plans

import (
	"encoding/json"
	"slices"
)

// StopName names a stop. It is unique among the tours of a plan.
type StopName string

// Go is the order to drive to the stop now. The dispatcher fires it.
func (s StopName) Go() EventName { return EventName(s + ".go") }

// Arrive is the truck's report that it has reached the stop.
func (s StopName) Arrive() EventName { return EventName(s + ".arrive") }

// Begin is the order to start the service. The dispatcher fires it.
func (s StopName) Begin() EventName { return EventName(s + ".begin") }

// Done is the truck's report that the service is over.
func (s StopName) Done() EventName { return EventName(s + ".done") }

// Events returns the stop's four events in the order in which they take place.
func (s StopName) Events() [4]EventName {
	return [4]EventName{s.Go(), s.Arrive(), s.Begin(), s.Done()}
}

// Place names a row and column of a travel matrix.
type Place string

// Load is an amount of goods, one number for each kind of capacity.
type Load []int64

// Skill names something that a truck has and a stop may need.
type Skill string

// Rest is a pause that a driver takes after some driving. The zero value is none.
type Rest struct{ AfterDriving, Lasts Time }

// Tour is one truck's day.
type Tour struct {
	Truck Agent
	// Shift runs from the earliest departure to the latest return. The zero
	// value sets no limit.
	Shift Interval
	// From and To are where the truck starts and ends. Without From it starts
	// at its first stop, and without To it ends at its last.
	From, To Place
	// Capacity is nil if the load is not limited.
	Capacity Load
	// KeepOrder forbids any order but that of Stops.
	KeepOrder bool
	// Stops are in the order that was planned.
	Stops  []Stop
	Travel *Travel

	Skills []Skill
	Rest   Rest
	// MaxStops and MaxDriving limit the work that the truck is given, unless they
	// are zero. Breaks do not count.
	MaxStops   int
	MaxDriving Time
	// Removed marks a truck that an amendment has taken out of the run.
	Removed bool
	// Made is how many of the first stops are excused from the checks on capacity and
	// drives, because the truck has already made them in an order that fails those.
	Made int
}

// LatestReturn returns the end of the shift, or Forever.
func (t *Tour) LatestReturn() Time {
	if t.Shift == (Interval{}) {
		return Forever
	}
	return t.Shift.Max
}

func (t *Tour) count(wanted func(*Stop) bool) (count int) {
	for i := range t.Stops {
		if wanted(&t.Stops[i]) {
			count++
		}
	}
	return count
}

// Stop is one visit of a tour.
type Stop struct {
	Name StopName
	// Place is empty for a break, which is taken wherever the truck is.
	Place   Place
	Service Time
	// Setup is added to the service unless the truck was at Place already.
	Setup Time
	// Windows are when the service may begin. None means any time.
	Windows Intervals
	// Priority is that of the windows.
	Priority int
	// Pickup is loaded here and Delivery is unloaded. A delivery is on board
	// from the start unless PickedUpAt names the stop that loads it.
	Pickup, Delivery Load
	PickedUpAt       StopName
	// Cancelled marks a stop that was called off while the truck drove to it.
	Cancelled bool
	// Data goes out with the stop's records.
	Data json.RawMessage

	// AlsoPickedUpAt names further stops that load this delivery.
	AlsoPickedUpAt []StopName
	// Needs are the skills that its truck must have.
	Needs []Skill
	// Pinned keeps the dispatcher from moving it to another truck.
	Pinned bool
	// Anywhere lets a break interrupt a drive or a wait.
	Anywhere bool
	// MaxLoad is the most that may be on board during a break, or nil.
	MaxLoad Load

	// A run sets the fields below.

	// Rest marks a break that the tour's [Rest] has called for.
	Rest bool
	// Failed marks a stop at which nothing was loaded or unloaded.
	Failed bool
	// HomeAt is when the truck was back at its To after this stop, if the plan has
	// changed since. Pauses on the way come on top.
	HomeAt Time
	// RetriedBy names the second try of a failed stop.
	RetriedBy StopName
	// Forgone names the failed pickups that a delivery does without.
	Forgone []StopName
}

// Order is a stop that no truck has. Its events take place once it is given to one.
type Order struct {
	Stop
	// Stranded is set if the run was meant to serve it.
	Stranded bool
	// Aboard is the truck that has its goods from the start of its tour, if one has.
	Aboard Agent
}

// Pickups returns the stops that load the stop's delivery.
func (s *Stop) Pickups() []StopName {
	if s.PickedUpAt == "" {
		return nil
	}
	return append([]StopName{s.PickedUpAt}, s.AlsoPickedUpAt...)
}

func (s *Stop) setPickups(pickups []StopName) {
	s.PickedUpAt, s.AlsoPickedUpAt = "", nil
	if len(pickups) > 0 {
		s.PickedUpAt = pickups[0]
	}
	if len(pickups) > 1 {
		s.AlsoPickedUpAt = pickups[1:]
	}
}

// LoadedAtStart reports whether the stop delivers goods that are on board from the start.
func (s *Stop) LoadedAtStart() bool {
	return s.PickedUpAt == "" && slices.ContainsFunc(s.Delivery, func(amount int64) bool { return amount > 0 })
}

// Lacks returns a skill that a stop needs and the truck has not, or nothing.
func (t *Tour) Lacks(stop *Stop) Skill {
	for _, need := range stop.Needs {
		if !slices.Contains(t.Skills, need) {
			return need
		}
	}
	return ""
}

// IsBreak reports whether the stop has no place of its own.
func (s *Stop) IsBreak() bool { return s.Place == "" }

// Counts reports whether the stop counts towards its truck's MaxStops.
func (s *Stop) Counts() bool { return !s.IsBreak() && !s.Failed && !s.Cancelled }

// Lateness returns by how much a service that begins at the given time comes
// after the last window that had opened by then.
func (s *Stop) Lateness(begin Time) Time {
	var late Time
	for _, window := range s.Windows {
		if window.Min <= begin {
			late = max(0, begin-window.Max)
		}
	}
	return late
}

// Opens returns when the service can begin for a truck that arrives at the
// given time: it waits for the next window, if one is left.
func (s *Stop) Opens(arrival Time) Time {
	for _, window := range s.Windows {
		if arrival <= window.Max {
			return max(arrival, window.Min)
		}
	}
	return arrival
}
