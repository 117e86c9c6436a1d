package plans

import (
	"maps"
	"slices"

	"github.com/dispatcher/dispatcher/internal/files/document"
)

// MarshalJSON writes the amendment so that it can be read without its plan.
func (a Amendment) MarshalJSON() ([]byte, error) {
	w := &writer{unit: Millisecond}
	w.Open(document.Map)
	w.number("version", FormatVersion)
	w.text("unit", unitNames[w.unit])
	writeList(w, "add_events", a.AddEvents, w.event)
	writeNames(w, "remove_events", a.RemoveEvents)
	writeMaps(w, "add_constraints", a.AddConstraints, w.constraintKeys)
	writeList(w, "remove_constraints", a.RemoveConstraints, w.constraintRef)
	writeMaps(w, "replace_constraints", a.ReplaceConstraints, func(r Replacement) {
		w.word("constraint")
		w.constraintRef(r.Constraint)
		w.constraintKeys(r.With)
	})
	writeMaps(w, "hold", a.Holds, func(h Hold) {
		w.text("event", string(h.Event))
		w.timeKey("until", h.Until)
	})
	writeMaps(w, "pin", a.Pins, func(p Pin) {
		w.word("constraint")
		w.constraintRef(p.Constraint)
		w.word("disjunct")
		w.integer(int64(p.Disjunct))
	})
	writeMaps(w, "add_stops", a.AddStops, func(s NewStop) {
		w.text("truck", string(s.Truck))
		w.stopKeys(s.Stop, 0)
		w.drives("drive_in", s.DriveIn)
		w.drives("drive_out", s.DriveOut)
		w.text("retry_of", string(s.RetryOf))
		if s.At != nil {
			w.word("lat")
			w.decimal(s.At.Latitude)
			w.word("lon")
			w.decimal(s.At.Longitude)
		}
	})
	writeNames(w, "cancel_stops", a.CancelStops)
	writeMaps(w, "move_windows", a.MoveWindows, func(m WindowMove) {
		w.text("stop", string(m.Stop))
		w.word("windows")
		writeItems(w, m.Windows, func(window Interval) { w.pair(window, 0) })
	})
	writeNames(w, "remove_trucks", a.RemoveTrucks)
	writeMaps(w, "add_trucks", a.AddTrucks, func(t Tour) { w.tourKeys(t, nil) })
	writeMaps(w, "move_shifts", a.MoveShifts, func(m ShiftMove) {
		w.text("truck", string(m.Truck))
		w.word("shift")
		w.pair(m.Shift, 0)
	})
	writeMaps(w, "move_stops", a.MoveStops, func(m StopMove) {
		w.text("stop", string(m.Stop))
		w.text("truck", string(m.Truck))
	})
	if len(a.Legs) > 0 {
		w.openMap("travel")
		writeList(w, "legs", a.Legs, w.leg)
		w.Close()
	}
	w.flag("force", a.Force)
	w.Close()
	return w.json()
}

func (w *writer) constraintRef(ref ConstraintRef) {
	if ref.Name != "" {
		w.word(ref.Name)
	} else {
		w.integer(int64(ref.Index))
	}
}

func (w *writer) drives(key string, drives map[Place]Time) {
	if len(drives) == 0 {
		return
	}
	w.openMap(key)
	for _, place := range slices.Sorted(maps.Keys(drives)) {
		w.timeKey(string(place), drives[place])
	}
	w.Close()
}
