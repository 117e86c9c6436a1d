package sheets

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"

	"github.com/dispatcher/dispatcher/internal/files/importer"
	"github.com/dispatcher/dispatcher/plans"
)

var betweenDegrees = regexp.MustCompile(`\s*;\s*|,?\s+`)

// point reads a row's coordinates, from two cells or from one.
func (s *stopSheet) point(r row) (p plans.Point, located bool, err error) {
	latitude, longitude := s.value(r, fieldLatitude), s.value(r, fieldLongitude)
	if both := strings.Trim(s.value(r, fieldPoint), "()[] "); both != "" {
		parts := betweenDegrees.Split(both, -1)
		if len(parts) == 1 {
			parts = strings.Split(both, ",")
		}
		if len(parts) != 2 {
			return p, false, s.inColumn(fieldPoint, fmt.Errorf("%.60q is not a latitude and a longitude, such as 40.7, -74.0", both))
		}
		latitude, longitude = parts[0], parts[1]
	}
	if latitude == "" && longitude == "" {
		return p, false, nil
	}
	if latitude == "" || longitude == "" {
		return p, false, fmt.Errorf("%.80q: coordinates need both latitude and longitude", s.name(r))
	}
	var errLatitude, errLongitude error
	p.Latitude, errLatitude = degrees("latitude", latitude, 90)
	p.Longitude, errLongitude = degrees("longitude", longitude, 180)
	if err := cmp.Or(errLatitude, errLongitude); err != nil {
		return p, false, fmt.Errorf("%.80q: %w", s.name(r), err)
	}
	return p, true, nil
}

// straightLines returns a network whose drives follow from the coordinates of the places.
func (s *stopSheet) straightLines(kmh float64) (*importer.Network, error) {
	places := s.placesByLine()
	for _, place := range places {
		if _, known := s.points[place]; !known {
			return nil, s.fault(s.lines[place], "%.80q has no latitude and longitude, which --speed-kmh needs", place)
		}
	}
	return &importer.Network{Places: places, Points: s.points, SpeedKmh: kmh}, nil
}
