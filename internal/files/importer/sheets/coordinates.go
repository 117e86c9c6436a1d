package sheets

import (
	"errors"
	"fmt"

	"github.com/dispatcher/dispatcher/internal/files/importer"
	"github.com/dispatcher/dispatcher/plans"
)

func readPoint(latitude, longitude string) (p plans.Point, err error) {
	if latitude == "" || longitude == "" {
		return p, errors.New("coordinates need both latitude and longitude")
	}
	if p.Latitude, err = degrees(latitude, 90); err != nil {
		return p, fmt.Errorf("latitude: %w", err)
	}
	if p.Longitude, err = degrees(longitude, 180); err != nil {
		return p, fmt.Errorf("longitude: %w", err)
	}
	return p, nil
}

// straightLines works out drives from the coordinates of the places, to the second.
func (s *stopSheet) straightLines(kmh float64) (*importer.Network, error) {
	places := s.placesByLine()
	points := make([]plans.Point, len(places))
	for i, place := range places {
		var known bool
		if points[i], known = s.points[place]; !known {
			return nil, s.fault(s.lines[place], "%.80q has no latitude and longitude, which --speed-kmh needs", place)
		}
	}
	drive := func(from, to int) plans.Time { return points[from].DriveTo(points[to], kmh) }
	return &importer.Network{Places: places, Drive: drive, Points: s.points, SpeedKmh: kmh}, nil
}
