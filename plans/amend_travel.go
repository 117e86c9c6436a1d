package plans

import (
	"fmt"
	"maps"
	"slices"

	"github.com/dispatcher/dispatcher/internal/files/nearmiss"
)

// commonTravel returns the matrix that most tours use, and how many do.
func commonTravel(tours []Tour) (common *Travel, most int) {
	uses := map[*Travel]int{}
	for i := range tours {
		travel := tours[i].Travel
		uses[travel]++
		if uses[travel] > most {
			common, most = travel, uses[travel]
		}
	}
	return common, most
}

// editTravel returns the table of some drafts that share one, for the amendment to
// change. It makes a copy only if the change could otherwise reach other tours or plans.
func (e *editor) editTravel(tours ...*Tour) *Travel {
	travel, users := tours[0].Travel, 0
	for i := range e.Tours {
		if e.current(i).Travel == travel {
			users++
		}
	}
	if e.copied[travel] && users <= len(tours) {
		return travel
	}
	travel = travel.clone(e.newStops)
	e.copied[travel] = true
	for _, tour := range tours {
		tour.Travel = travel
	}
	return travel
}

// editTravels is editTravel for each table of working trucks that is wanted.
func (e *editor) editTravels(wanted func(*Travel) bool) (travels []*Travel) {
	users := map[*Travel][]*Tour{}
	for i := range e.Tours {
		if tour := e.current(i); !tour.Removed && (users[tour.Travel] != nil || wanted(tour.Travel)) {
			users[tour.Travel] = append(users[tour.Travel], e.draft(i))
		}
	}
	for _, tours := range users {
		travels = append(travels, e.editTravel(tours...))
	}
	return travels
}

func (e *editor) hasPlaces(travel *Travel, places ...Place) bool {
	return !slices.ContainsFunc(places, func(place Place) bool { return e.rows.of(travel).of(place) < 0 })
}

func (e *editor) changeLegs(legs []Leg) error {
	if len(legs) == 0 {
		return nil
	}
	for i := range e.Tours {
		// A drive home that is over keeps the time that it took.
		if tour := e.current(i); !tour.Removed {
			if stop, _, home := e.returnOf(tour); stop != Origin && home <= e.Now {
				e.noteReturn(e.draft(i))
			}
		}
	}
	hasAny := func(travel *Travel) bool {
		return slices.ContainsFunc(legs, func(leg Leg) bool { return e.hasPlaces(travel, leg.From, leg.To) })
	}
	travels := e.editTravels(hasAny)
	for _, leg := range legs {
		if !isDrive(leg.Takes) {
			return fmt.Errorf("a drive cannot take %v", leg.Takes)
		}
		used := false
		for _, travel := range travels {
			if e.hasPlaces(travel, leg.From, leg.To) {
				travel.set(e.rows.of(travel)[leg.From], e.rows.of(travel)[leg.To], leg.Takes)
				used = true
			}
		}
		if !used {
			return fmt.Errorf("no travel matrix has both %.200q and %.200q%s", leg.From, leg.To, e.placeHint(leg.From, leg.To))
		}
	}
	if slices.ContainsFunc(legs, func(leg Leg) bool { return leg.Takes.Open() }) {
		for _, i := range slices.Sorted(maps.Keys(e.drafts)) {
			e.strandCutOff(e.drafts[i])
		}
	}
	return nil
}

// placeHint suggests the nearest name to the first of some places that no matrix has.
func (e *editor) placeHint(places ...Place) string {
	var known []Place
	seen := map[*Travel]bool{nil: true}
	for i := range e.Tours {
		if travel := e.current(i).Travel; !seen[travel] {
			known = append(known, travel.Places...)
			seen[travel] = true
		}
	}
	for _, place := range places {
		if !slices.Contains(known, place) {
			return nearmiss.Hint(place, slices.Values(known))
		}
	}
	return ""
}

// addDrives gives the drives of a new stop to the table of its tour. If the stop has no
// truck yet, or may change truck, they also go to every other table that can use them.
func (e *editor) addDrives(tour *Tour, s NewStop) error {
	place, assigned := s.Stop.Place, tour.Truck != ""
	// The drives of a known place stand, so other coordinates would be ignored.
	for i := 0; i < len(e.Tours) && s.At != nil; i++ {
		if travel := e.current(i).Travel; travel != nil {
			if at, known := travel.Points[place]; known && at != *s.At {
				return tour.fault(s.Stop.Name, "the place %.200q is at %v, %v; give the stop a place of another name", place, at.Latitude, at.Longitude)
			}
		}
	}
	named := slices.Concat(slices.Sorted(maps.Keys(s.DriveIn)), slices.Sorted(maps.Keys(s.DriveOut)))
	canUse := func(travel *Travel) bool {
		return s.At != nil && travel.hasCoordinates() ||
			slices.ContainsFunc(named, func(other Place) bool { return assigned && travel == tour.Travel || e.hasPlaces(travel, other) })
	}
	var travels []*Travel
	if !assigned || e.Handover {
		travels = e.editTravels(canUse)
	} else if canUse(tour.Travel) {
		travels = append(travels, e.editTravel(tour))
	}
	for _, travel := range travels {
		travel.addStop(s, e.rows.of(travel))
	}

	known := func(place Place) bool {
		for i := range e.Tours {
			if other := e.current(i); (!assigned || other == tour) && e.hasPlaces(other.Travel, place) {
				return true
			}
		}
		return false
	}
	if !known(place) && s.At != nil {
		return tour.fault(s.Stop.Name, "lat and lon need a travel matrix with coordinates and speed_kmh")
	} else if !known(place) && len(named) == 0 {
		return tour.fault(s.Stop.Name, "the travel matrix has no place %.200q, and no drives to it are given%s", place, e.placeHint(place))
	}
	for i, other := range named {
		drive := s.DriveOut[other]
		if i < len(s.DriveIn) {
			drive = s.DriveIn[other]
		}
		if !known(other) {
			return tour.fault(s.Stop.Name, "the travel matrix has no place %.200q%s", other, e.placeHint(other))
		}
		if !isDrive(drive) {
			return tour.fault(s.Stop.Name, "a drive cannot take %v", drive)
		}
	}
	if s.At != nil {
		return s.At.check()
	}
	return nil
}

// addStop adds the place and the drives of a new stop, and keeps the table's rows up to date.
func (t *Travel) addStop(s NewStop, rows placeRows) {
	if rows.of(s.Stop.Place) == unknown {
		rows[s.Stop.Place] = t.addPlace(s.Stop.Place)
	}
	here, out := rows[s.Stop.Place], s.DriveOut
	if len(out) == 0 {
		out = s.DriveIn
	}
	for there, place := range t.Places {
		if drive, given := s.DriveIn[place]; given {
			t.set(there, here, drive)
		}
		if drive, given := out[place]; given {
			t.set(here, there, drive)
		}
	}
	if s.At != nil && t.hasCoordinates() {
		t.locate(here, *s.At)
	}
}
