package plans

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/files/document"
)

var (
	replacementKeys = slices.Concat([]string{"constraint"}, constraintKeys)
	newStopKeys     = slices.Concat(stopKeys, []string{"truck", "drive_in", "drive_out", "lat", "lon", "retry_of"})
)

// ParseAmendment reads an amendment in YAML or JSON. Of the plan that it is
// meant for, it uses the unit, Starts and the shifts of the tours. If plan is
// nil there are no clock times, and bare numbers need the amendment's own unit.
// The travel of a new truck stays sparse if the plan has sparse travel.
func ParseAmendment(file string, data []byte, plan *Plan) (Amendment, error) {
	root, err := parseDocument(file, data)
	if err != nil {
		return Amendment{}, err
	}
	return readAmendment(file, root, plan)
}

// UnmarshalJSON reads an amendment as [ParseAmendment] does with no plan.
func (a *Amendment) UnmarshalJSON(data []byte) error {
	root, err := document.ParseJSON("", data, 1)
	if err != nil || !root.Given() {
		return err
	}
	amendment, err := readAmendment("", root, nil)
	if err == nil {
		*a = amendment
	}
	return err
}

func readAmendment(file string, root document.Node, plan *Plan) (Amendment, error) {
	r := &reader{Reader: document.Reader{File: file}, plan: &Plan{}, rows: rowsByTravel{}}
	if plan != nil {
		r.plan = plan
		r.unit = plan.unit()
		r.clock = plan.clock()
	}
	r.version(root, "an amendment")
	r.Keys(root, "an amendment", "add_constraints", "remove_constraints", "replace_constraints", "add_events", "remove_events",
		"hold", "pin", "add_stops", "cancel_stops", "move_windows", "remove_trucks", "add_trucks", "move_shifts", "move_stops", "travel", "force", "unit", "version")
	r.setUnit(root.Get("unit"))
	a := Amendment{
		AddEvents:          readList(r, root, "add_events", r.event),
		RemoveEvents:       readList(r, root, "remove_events", func(n document.Node) EventName { return r.eventName(n, "an event") }),
		AddConstraints:     readList(r, root, "add_constraints", r.constraint),
		RemoveConstraints:  readList(r, root, "remove_constraints", r.constraintRef),
		ReplaceConstraints: readList(r, root, "replace_constraints", r.replacement),
		Holds:              readList(r, root, "hold", r.hold),
		Pins:               readList(r, root, "pin", r.pin),
		AddStops:           readList(r, root, "add_stops", r.newStop),
		CancelStops:        readList(r, root, "cancel_stops", func(n document.Node) StopName { return StopName(r.String(n, "a stop")) }),
		MoveWindows:        readList(r, root, "move_windows", r.windowMove),
		RemoveTrucks:       readList(r, root, "remove_trucks", func(n document.Node) Agent { return Agent(r.String(n, "a truck")) }),
		AddTrucks:          readList(r, root, "add_trucks", r.newTruck),
		MoveShifts:         readList(r, root, "move_shifts", r.shiftMove),
		MoveStops:          readList(r, root, "move_stops", r.stopMove),
		Legs:               r.newLegs(root.Get("travel")),
		Force:              r.Bool(root.Get("force"), "force"),
	}
	if r.Err != nil {
		return Amendment{}, r.Err
	}
	if len(r.rows) > 0 && !slices.ContainsFunc(r.plan.Tours, func(t Tour) bool { return t.Travel.isSparse() }) {
		r.fillMatrices()
	}
	return a, nil
}

func (r *reader) constraintRef(n document.Node) ConstraintRef {
	if n.Kind() == document.Number {
		index := r.Int(n, "an index")
		if index < 0 || index >= MaxConstraints {
			r.Fail(n, "there is no constraint %d", index)
		}
		return ConstraintRef{Index: ConstraintIndex(index)}
	}
	name := r.String(n, "a constraint's name or index")
	if name == "" {
		r.Fail(n, "a constraint's name or index is missing")
	}
	return ConstraintRef{Name: name}
}

func (r *reader) replacement(n document.Node) Replacement {
	r.Keys(n, "a replacement", replacementKeys...)
	return Replacement{r.constraintRef(r.Need(n, "a replacement", "constraint")), r.constraintValues(n)}
}

func (r *reader) hold(n document.Node) Hold {
	r.Keys(n, "a hold", "event", "until")
	hold := Hold{Event: r.eventName(r.Need(n, "a hold", "event"), "event")}
	hold.Until = r.instant(r.Need(n, "a hold", "until"), "until")
	return hold
}

func (r *reader) pin(n document.Node) Pin {
	r.Keys(n, "a pin", "constraint", "disjunct")
	constraint := r.constraintRef(r.Need(n, "a pin", "constraint"))
	disjunct := r.Int(r.Need(n, "a pin", "disjunct"), "disjunct")
	if disjunct < 0 || disjunct >= MaxDisjuncts {
		r.Fail(n, "there is no disjunct %d", disjunct)
	}
	return Pin{constraint, int(disjunct)}
}

func (r *reader) newStop(n document.Node) NewStop {
	r.Keys(n, "a new stop", newStopKeys...)
	truck := Agent(r.String(n.Get("truck"), "truck"))
	var anchor Time
	if i, err := r.plan.FindTour(truck); err == nil {
		anchor = r.plan.Tours[i].anchor()
	}
	s := NewStop{
		Truck: truck, Stop: r.stop(n, anchor), DriveIn: r.drives(n.Get("drive_in")), DriveOut: r.drives(n.Get("drive_out")),
		RetryOf: StopName(r.String(n.Get("retry_of"), "retry_of")),
	}
	if n.Get("lat").Given() || n.Get("lon").Given() {
		s.At = new(r.point(n, r.Need(n, "a stop with lon", "lat"), r.Need(n, "a stop with lat", "lon")))
	}
	return s
}

// newTruck leaves the places of a tour with no matrix of its own to be checked when it is added.
func (r *reader) newTruck(n document.Node) Tour {
	r.anyPlace = !n.Get("travel").Given()
	defer func() { r.anyPlace = false }()
	return r.tour(n, nil)
}

func (r *reader) shiftMove(n document.Node) ShiftMove {
	r.Keys(n, "a moved shift", "truck", "shift")
	return ShiftMove{Agent(r.String(r.Need(n, "a moved shift", "truck"), "truck")), r.shift(r.Need(n, "a moved shift", "shift"))}
}

func (r *reader) stopMove(n document.Node) StopMove {
	r.Keys(n, "a moved stop", "stop", "truck")
	return StopMove{StopName(r.String(r.Need(n, "a moved stop", "stop"), "stop")), Agent(r.String(r.Need(n, "a moved stop", "truck"), "truck"))}
}

func (r *reader) newLegs(n document.Node) []Leg {
	if !n.Given() {
		return nil
	}
	r.Keys(n, "travel in an amendment", "legs")
	return readList(r, n, "legs", func(leg document.Node) Leg {
		if leg.Len() != 3 {
			r.Fail(leg, "a leg is a list of three: from, to and the time")
		}
		return Leg{Place(r.String(leg.Item(0), "a place")), Place(r.String(leg.Item(1), "a place")), r.drive(leg.Item(2))}
	})
}

func (r *reader) drives(n document.Node) map[Place]Time {
	check := func(key, _ document.Node) { r.Check(key, checkName("a place", r.Scalar(key, "a place"))) }
	return readByPlace(r, n, "drives are given by place, as in {depot: 25m, bakery: 10m}", check, r.drive)
}

func (r *reader) windowMove(n document.Node) WindowMove {
	r.Keys(n, "a moved window", "stop", "window", "windows")
	name := StopName(r.String(r.Need(n, "a moved window", "stop"), "stop"))
	if !n.Get("window").Given() && !n.Get("windows").Given() {
		r.Fail(n, "a moved window needs window or windows; windows: [] means any time")
	}
	var anchor Time
	if i := r.plan.tourOfStop(name); i >= 0 {
		anchor = r.plan.Tours[i].anchor()
	}
	return WindowMove{name, r.windows(n, anchor)}
}
