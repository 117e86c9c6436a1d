package plans

import (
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

// site is a place of a sparse table, prepared for route searches, in whose inner loops
// the haversine formula would be most of the work. It never changes.
type site struct {
	row int
	// x, y and z are on a sphere of diameter 1, or NaN if the place has no coordinates.
	x, y, z float64
	// secondsPerDiameter is the time that a drive as long as the earth's diameter takes.
	secondsPerDiameter float64
	exceptions         map[Place]Time
}

// sites returns the site of each row, or nil unless the table is sparse.
func (t *Travel) sites(rows ...int) []site {
	if !t.isSparse() {
		return nil
	}
	sites := make([]site, len(rows))
	for i, row := range rows {
		sites[i] = site{row: row, x: math.NaN(), secondsPerDiameter: 2 * earthRadiusKm * 3600 / t.SpeedKmh}
		if row < 0 {
			continue
		}
		sites[i].exceptions = t.Exceptions[t.Places[row]]
		if point, located := t.Points[t.Places[row]]; located {
			sinLat, cosLat := math.Sincos(point.Latitude * radians)
			sinLon, cosLon := math.Sincos(point.Longitude * radians)
			sites[i].x = cosLat * cosLon / 2
			sites[i].y = cosLat * sinLon / 2
			sites[i].z = sinLat / 2
		}
	}
	return sites
}

// between gives exactly the drive that [Travel.at] does, with no trigonometry for all
// but a few. The arc between two sites is the arcsine of their chord, here by its series.
func (t *Travel) between(from, to *site) Time {
	// Up to maxChord, or 637 km, the series errs by under 0.0001 s at the lowest speed.
	const maxChord, doubtSeconds = 0.05, 0.001
	if from.exceptions != nil {
		if drive, given := from.exceptions[t.Places[to.row]]; given {
			return drive
		}
	}
	dx, dy, dz := from.x-to.x, from.y-to.y, from.z-to.z
	square := dx*dx + dy*dy + dz*dz
	arcOverChord := 1 + square*(1.0/6) + square*square*(3.0/40+square*(15.0/336))
	seconds := math.Sqrt(square) * (arcOverChord * from.secondsPerDiameter)
	if low, high := Time(seconds+(0.5-doubtSeconds)), Time(seconds+(0.5+doubtSeconds)); square < maxChord*maxChord && low == high {
		return low * Second
	}
	return t.estimate(from.row, to.row)
}

// drives returns [Travel.at] in a form that suits a pass over many pairs of rows.
func (t *Travel) drives() func(from, to int) Time {
	if sites := t.sites(ascending(len(t.Places))...); sites != nil {
		return func(from, to int) Time { return t.between(&sites[from], &sites[to]) }
	}
	return t.at
}
