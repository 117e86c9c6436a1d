package plans

import "strconv"

// Amendment is one atomic change to the plan of a live run. Its JSON is the
// syntax of an amendment file, with times in milliseconds.
type Amendment struct {
	AddEvents []Event
	// RemoveEvents go with every bound and after range that names them.
	RemoveEvents []EventName

	// AddConstraints get the next indexes, in order.
	AddConstraints []Constraint
	// RemoveConstraints keep their indexes, but always hold from now on.
	RemoveConstraints  []ConstraintRef
	ReplaceConstraints []Replacement
	Holds              []Hold
	Pins               []Pin

	// AddStops lists a pickup before its delivery.
	AddStops []NewStop
	// CancelStops takes stops off their tours, a pickup with its deliveries. If
	// the truck has left for a stop, the stop stays, but with no window, service
	// or load, and marked Cancelled: the truck reports it as usual and is sent on
	// at once. A stop whose service has begun cannot be cancelled. What the truck
	// has on board for a cancelled stop goes on taking up room.
	CancelStops []StopName
	MoveWindows []WindowMove

	// RemoveTrucks takes trucks out of the run. The stops whose service has not
	// begun become [Plan.Orders].
	RemoveTrucks []Agent
	// AddTrucks have the matrix that most tours use, unless they have their own.
	AddTrucks  []Tour
	MoveShifts []ShiftMove
	MoveStops  []StopMove
	// Legs are new drive times, in every matrix that has their places.
	Legs []Leg

	// Force applies the change even if it leaves no schedule.
	Force bool
}

// ConstraintRef picks a constraint by its Name or, if that is empty, by its Index.
type ConstraintRef struct {
	Name  string
	Index ConstraintIndex
}

// ParseConstraintRef reads a whole number as an index, and other text as a name.
func ParseConstraintRef(text string) ConstraintRef {
	if index, err := strconv.Atoi(text); err == nil {
		return ConstraintRef{Index: ConstraintIndex(index)}
	}
	return ConstraintRef{Name: text}
}

// String returns the quoted name, or the index.
func (r ConstraintRef) String() string {
	if r.Name != "" {
		return strconv.Quote(r.Name)
	}
	return strconv.Itoa(int(r.Index))
}

// Replacement gives a constraint other bounds, as when a window moves. The
// constraint keeps its index, and its name and priority unless With has them.
type Replacement struct {
	Constraint ConstraintRef
	With       Constraint
}

// Hold keeps an event from being fired before Until. It becomes a constraint
// named "hold EVENT", which takes the place of an earlier hold on the event.
type Hold struct {
	Event EventName
	Until Time
}

// Pin settles a choice for one Disjunct, counted from 0. It becomes a constraint
// named "pin INDEX", which takes the place of an earlier pin of that constraint.
type Pin struct {
	Constraint ConstraintRef
	Disjunct   int
}

// NewStop joins a tour. A run puts it where it costs least. [Plan.Amend] alone
// lists it at the last place that keeps the listed order in time, if there is one.
type NewStop struct {
	// Truck may be empty if the plan has one tour. A run picks one from several.
	Truck Agent
	Stop  Stop
	// DriveIn holds the drives from other places to the stop's, and DriveOut
	// those back. They are needed only if the tour's matrix lacks the place.
	// Without DriveOut a drive takes as long both ways.
	DriveIn, DriveOut map[Place]Time
	// At, if set, gives the drives that those leave out, at the matrix's speed.
	At *Point
	// RetryOf names a failed stop of which this is the second try. It takes over that
	// stop's goods, and each setting that it leaves out except the windows.
	RetryOf StopName
}

// ShiftMove gives a truck another shift.
type ShiftMove struct {
	Truck Agent
	Shift Interval
}

// StopMove gives a stop or an order to a truck, with the rest of its shipment.
type StopMove struct {
	Stop  StopName `json:"stop"`
	Truck Agent    `json:"truck"`
}

// Leg is the drive from one place to another. Forever closes the way.
type Leg struct {
	From, To Place
	Takes    Time
}

// IsFact reports whether the amendment tells of something that has happened, and
// so is applied whatever it makes the run miss.
func (a *Amendment) IsFact() bool { return len(a.RemoveTrucks)+len(a.Legs) > 0 }

// WindowMove gives a stop other windows. None means any time.
type WindowMove struct {
	Stop    StopName
	Windows Intervals
}

// IsEmpty reports whether the amendment changes nothing.
func (a *Amendment) IsEmpty() bool { return a.changes() == 0 }

func (a *Amendment) changes() int {
	return len(a.AddEvents) + len(a.RemoveEvents) +
		len(a.AddConstraints) + len(a.RemoveConstraints) + len(a.ReplaceConstraints) + len(a.Holds) + len(a.Pins) +
		len(a.AddStops) + len(a.CancelStops) + len(a.MoveWindows) +
		len(a.RemoveTrucks) + len(a.AddTrucks) + len(a.MoveShifts) + len(a.MoveStops) + len(a.Legs)
}
