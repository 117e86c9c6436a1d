package plans

import (
	"errors"
	"fmt"
	"math"
)

const radians, earthRadiusKm = math.Pi / 180, 6371.0088

// Point is a place on the globe, in degrees.
type Point struct{ Latitude, Longitude float64 }

// KmTo returns the great-circle distance, by the haversine formula.
func (p Point) KmTo(q Point) float64 {
	north, east := math.Sin((q.Latitude-p.Latitude)*radians/2), math.Sin((q.Longitude-p.Longitude)*radians/2)
	chord := north*north + math.Cos(p.Latitude*radians)*math.Cos(q.Latitude*radians)*east*east
	return 2 * earthRadiusKm * math.Asin(math.Sqrt(min(1, chord)))
}

// DriveTo returns the time in a straight line at some speed, to the second.
func (p Point) DriveTo(q Point, kmh float64) Time {
	return Time(math.Round(p.KmTo(q)/kmh*3600)) * Second
}

func (p Point) check() error {
	if onGlobe := math.Abs(p.Latitude) <= 90 && math.Abs(p.Longitude) <= 180; !onGlobe {
		return fmt.Errorf("%v, %v is not on the globe: a latitude goes up to 90 either way, and a longitude to 180", p.Latitude, p.Longitude)
	}
	return nil
}

func (t *Travel) checkPoints() error {
	if sensible := t.SpeedKmh == 0 || t.SpeedKmh >= 0.1 && t.SpeedKmh <= 10_000; !sensible {
		return errors.New("speed_kmh must be from 0.1 to 10000")
	}
	for _, place := range t.Places {
		if err := t.Points[place].check(); err != nil {
			return fmt.Errorf("%q: %w", place, err)
		}
	}
	return nil
}
