package vroom

import (
	"github.com/dispatcher/dispatcher/internal/files/importer"
	"github.com/dispatcher/dispatcher/plans"
)

func (c *conversion) addTours(routes []*route) error {
	var matrices importer.Matrices
	var shared *plans.Travel
	var sharer *route
	for _, r := range routes {
		r.addStops()
		var err error
		canShare := r.durations != nil && len(r.durations) <= importer.MaxSharedPlaces && len(r.wayside) == 0
		if canShare && shared == nil {
			shared, err = r.wholeMatrix(&matrices)
			sharer = r
		}
		if canShare && r.profile == sharer.profile && r.pace == sharer.pace {
			r.tour.Travel = shared
		} else {
			places := importer.Places(&r.tour)
			r.tour.Travel, err = matrices.Make(places, func(from, to int) plans.Time { return r.drive(places[from], places[to]) })
		}
		if err != nil {
			return err
		}
		c.Plan.Tours = append(c.Plan.Tours, r.tour)
	}
	return nil
}

func (r *route) wholeMatrix(matrices *importer.Matrices) (*plans.Travel, error) {
	places := make([]plans.Place, len(r.durations))
	for i := range places {
		places[i] = placeOfIndex(i)
	}
	return matrices.Make(places, r.cell)
}

// addStops gives the tour its shift and stops. A break that the solution takes in
// the middle of a leg gets a place of its own: taken at the stop before, it could
// make the route late.
func (r *route) addStops() {
	if r.shift != always {
		r.tour.Shift = r.shift
	}
	day := r.driveFrom(max(0, r.shift.Min))
	for i, v := range r.visits {
		if at, byTheWay := day.breaks[i]; byTheWay {
			v.stop.Place = plans.Place(v.stop.Name)
			r.wayside[v.stop.Place] = at
		}
		r.tour.Stops = append(r.tour.Stops, v.stop)
	}
}
