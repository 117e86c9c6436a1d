package plans

import (
	"cmp"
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
		if uses[travel]++; uses[travel] > most {
			common, most = travel, uses[travel]
		}
	}
	return common, most
}

// with returns a copy of the matrix, which may be nil, that has the place.
func (t *Travel) with(place Place) *Travel {
	if t == nil {
		t = &Travel{}
	}
	places := slices.Clone(t.Places)
	if !slices.Contains(places, place) {
		places = append(places, place)
	}
	travel := NewTravel(places)
	travel.Points, travel.SpeedKmh = t.Points, t.SpeedKmh
	for i, row := range t.Times {
		copy(travel.Times[i], row)
	}
	return travel
}

// retravel lets change make another matrix of each that working trucks use, and
// reports whether it made any. Tours that shared one still do.
func (e *editor) retravel(change func(*Travel) *Travel) (changed bool) {
	successors := map[*Travel]*Travel{}
	for i := range e.Tours {
		tour := e.current(i)
		if tour.Removed {
			continue
		}
		successor, made := successors[tour.Travel]
		if !made {
			successor = change(tour.Travel)
			successors[tour.Travel] = successor
		}
		if successor != nil {
			e.draft(i).Travel, changed = successor, true
		}
	}
	return changed
}

func (e *editor) changeLegs(legs []Leg) error {
	for i := 0; i < len(e.Tours) && len(legs) > 0; i++ {
		// A drive home that is over keeps the time that it took.
		if tour := e.current(i); !tour.Removed {
			if stop, _, home := tour.returns(e.Progress); stop != Origin && home <= e.Now {
				e.draft(i).noteReturn(e.Progress)
			}
		}
	}
	used := make([]bool, len(legs))
	e.retravel(func(old *Travel) (travel *Travel) {
		if len(legs) == 0 {
			return nil
		}
		rows := old.rowsByPlace()
		for i, leg := range legs {
			if from, to := rowOf(rows, leg.From), rowOf(rows, leg.To); min(from, to) >= 0 {
				if used[i] = true; travel == nil {
					travel = old.with(leg.From)
				}
				travel.Times[from][to] = leg.Takes
			}
		}
		return travel
	})
	for i, leg := range legs {
		switch {
		case leg.Takes != Forever && !isDuration(leg.Takes):
			return fmt.Errorf("a drive cannot take %v", leg.Takes)
		case !used[i]:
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
			known, seen[travel] = append(known, travel.Places...), true
		}
	}
	for _, place := range places {
		if !slices.Contains(known, place) {
			return nearmiss.Hint(place, slices.Values(known))
		}
	}
	return ""
}

// learnDrives gives the drives of a new stop to the matrix of one tour, or for -1
// to every matrix that has a place which they name. Where work may change truck,
// that is always so.
func (e *editor) learnDrives(index int, s NewStop) error {
	if s.Stop.IsBreak() {
		return nil
	}
	tour := &Tour{}
	if index >= 0 {
		tour = e.draft(index)
	}
	knows := func(place Place) bool {
		for i := range e.Tours {
			if travel := e.current(i).Travel; (index < 0 || i == index) && travel != nil && slices.Contains(travel.Places, place) {
				return true
			}
		}
		return false
	}
	// The drives of a known place stand, so other coordinates would be ignored.
	for i := 0; i < len(e.Tours) && s.At != nil; i++ {
		if travel := e.current(i).Travel; travel != nil {
			if at, known := travel.Points[s.Stop.Place]; known && at != *s.At {
				return tour.fault(s.Stop.Name, "the place %.200q is at %v, %v; give the stop a place of another name", s.Stop.Place, at.Latitude, at.Longitude)
			}
		}
	}
	switch {
	case len(s.DriveIn)+len(s.DriveOut) == 0 && s.At == nil:
	case index >= 0 && !e.Handover:
		tour.Travel = cmp.Or(tour.Travel.learn(s, true), tour.Travel)
	default:
		e.retravel(func(old *Travel) *Travel { return old.learn(s, index >= 0 && old == tour.Travel) })
	}
	if !knows(s.Stop.Place) && s.At != nil {
		return tour.fault(s.Stop.Name, "lat and lon need a travel matrix with coordinates and speed_kmh")
	} else if !knows(s.Stop.Place) && len(s.DriveIn)+len(s.DriveOut) == 0 {
		return tour.fault(s.Stop.Name, "the travel matrix has no place %.200q, and no drives to it are given%s", s.Stop.Place, e.placeHint(s.Stop.Place))
	}
	for _, drives := range []map[Place]Time{s.DriveIn, s.DriveOut} {
		for _, place := range slices.Sorted(maps.Keys(drives)) {
			if !knows(place) {
				return tour.fault(s.Stop.Name, "the travel matrix has no place %.200q%s", place, e.placeHint(place))
			}
			if drive := drives[place]; drive != Forever && !isDuration(drive) {
				return tour.fault(s.Stop.Name, "a drive cannot take %v", drive)
			}
		}
	}
	if s.At != nil {
		return s.At.check()
	}
	return nil
}

// learn returns a copy of the matrix with the drives of a new stop, or nil if they
// tell it nothing. One that is given drives takes the place anyway.
func (t *Travel) learn(s NewStop, anyway bool) *Travel {
	in, out := s.DriveIn, s.DriveOut
	if len(out) == 0 {
		out = in
	}
	located := s.At != nil && t != nil && t.SpeedKmh > 0 && len(t.Points) > 0
	named := t != nil && slices.ContainsFunc(t.Places, func(place Place) bool {
		_, to := in[place]
		_, from := out[place]
		return to || from
	})
	if !located && !named && (!anyway || len(out) == 0) {
		return nil
	}
	travel := t.with(s.Stop.Place)
	here := slices.Index(travel.Places, s.Stop.Place)
	for there, place := range travel.Places {
		if drive, given := in[place]; given {
			travel.Times[there][here] = drive
		}
		if drive, given := out[place]; given {
			travel.Times[here][there] = drive
		}
	}
	if located {
		travel.Points = maps.Clone(travel.Points)
		travel.Points[s.Stop.Place] = *s.At
		travel.estimate(here)
	}
	return travel
}
