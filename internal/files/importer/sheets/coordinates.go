package sheets

import (
	"errors"
	"fmt"
	"math"

	"github.com/dispatcher/dispatcher/plans"
)

const earthRadiusKm = 6371.0088

// point is a place on the globe, in degrees.
type point struct{ latitude, longitude float64 }

func readPoint(latitude, longitude string) (p point, err error) {
	if latitude == "" || longitude == "" {
		return p, errors.New("coordinates need both latitude and longitude")
	}
	if p.latitude, err = degrees(latitude, 90); err != nil {
		return p, fmt.Errorf("latitude: %w", err)
	}
	if p.longitude, err = degrees(longitude, 180); err != nil {
		return p, fmt.Errorf("longitude: %w", err)
	}
	return p, nil
}

// kmTo returns the great-circle distance, by the haversine formula.
func (p point) kmTo(q point) float64 {
	const radians = math.Pi / 180
	north, east := math.Sin((q.latitude-p.latitude)*radians/2), math.Sin((q.longitude-p.longitude)*radians/2)
	chord := north*north + math.Cos(p.latitude*radians)*math.Cos(q.latitude*radians)*east*east
	return 2 * earthRadiusKm * math.Asin(math.Sqrt(min(1, chord)))
}

// straightLines works out drives from the coordinates of the places, to the second.
func (s *stopSheet) straightLines(kmh float64) (network, error) {
	places := s.placesByLine()
	points := make([]point, len(places))
	for i, place := range places {
		var known bool
		if points[i], known = s.points[place]; !known {
			return network{}, s.fault(s.lines[place], "%.80q has no latitude and longitude, which --speed-kmh needs", place)
		}
	}
	return network{places, func(from, to int) plans.Time {
		return plans.Time(math.Round(points[from].kmTo(points[to])/kmh*3600)) * plans.Second
	}}, nil
}
