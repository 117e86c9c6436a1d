package sheets

import (
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// A place is reported if its distance from the middle is beyond both of these.
const (
	farKm          = 150
	farTimesMedian = 10
)

// noteFarPlaces names the places whose coordinates are most likely mistyped.
func (s *stopSheet) noteFarPlaces() {
	places := slices.DeleteFunc(s.placesByLine(), func(p plans.Place) bool { _, known := s.points[p]; return !known })
	if len(places) < 2 {
		return
	}
	middle, usualKm := s.middleOf(places)
	limit := max(farKm, farTimesMedian*usualKm)
	far := slices.DeleteFunc(places, func(p plans.Place) bool { return s.points[p].KmTo(middle) <= limit })
	const most = 20
	for _, place := range far[:min(most, len(far))] {
		p := s.points[place]
		s.Note("%s on line %d lies %.0f km from the other stops%s", s.stopsAt(place), s.lines[place], p.KmTo(middle), likelyMistake(p, middle, limit))
	}
	if len(far) > most {
		s.Note("%d more stops lie as far away", len(far)-most)
	}
}

// middleOf returns the place with the smallest median distance to all the places, among a sample, and that distance.
func (s *stopSheet) middleOf(places []plans.Place) (middle plans.Point, reachKm float64) {
	const tries = 50
	distances := make([]float64, len(places))
	for i := 0; i < len(places); i += 1 + len(places)/tries {
		candidate := s.points[places[i]]
		for k, place := range places {
			distances[k] = candidate.KmTo(s.points[place])
		}
		slices.Sort(distances)
		// Rows at 0,0 are failed look-ups, so they cannot be the middle however many they are.
		if half := distances[(len(places)-1)/2]; middle == (plans.Point{}) || half < reachKm && candidate != (plans.Point{}) {
			middle, reachKm = candidate, half
		}
	}
	return middle, reachKm
}

// stopsAt names a place by its first stop, if it has one.
func (s *stopSheet) stopsAt(place plans.Place) string {
	for name, line := range s.stopLines {
		if line == s.lines[place] {
			return fmt.Sprintf("%.80q", name)
		}
	}
	return fmt.Sprintf("%.80q", place)
}

func likelyMistake(p, middle plans.Point, limitKm float64) string {
	near := func(latitude, longitude float64) bool {
		return middle.KmTo(plans.Point{Latitude: latitude, Longitude: longitude}) <= limitKm
	}
	switch {
	case p == plans.Point{}:
		return "; 0,0 often stands for an address that was not found"
	case near(p.Latitude, -p.Longitude), near(-p.Latitude, p.Longitude), near(-p.Latitude, -p.Longitude):
		return "; check the minus signs of its coordinates"
	case near(p.Longitude, p.Latitude):
		return "; its latitude and longitude seem to be swapped"
	}
	return "; check its coordinates"
}
