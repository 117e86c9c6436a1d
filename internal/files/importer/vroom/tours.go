package vroom

import (
	"github.com/dispatcher/dispatcher/internal/files/importer"
	"github.com/dispatcher/dispatcher/plans"
)

// gait is what the vehicles that have the same drives have in common.
type gait struct {
	profile string
	pace    plans.Time
}

// addTours gives the plan a tour for each route, once it has its orders.
func (c *conversion) addTours(routes []*route) error {
	var networks []*importer.Network
	byGait := map[gait]*importer.Network{}
	for _, r := range routes {
		if r.shift != always {
			r.tour.Shift = r.shift
		}
		for _, v := range r.visits {
			r.tour.Stops = append(r.tour.Stops, v.stop)
		}
		g := gait{r.profile, r.pace}
		if byGait[g] == nil || r.durations == nil {
			byGait[g] = r.network()
		}
		c.Plan.Tours, networks = append(c.Plan.Tours, r.tour), append(networks, byGait[g])
	}
	return c.Equip(networks)
}

// network returns the route's matrix or, if it has none, the solution's legs.
func (r *route) network() *importer.Network {
	if r.durations == nil {
		places := importer.Places(&r.tour)
		return &importer.Network{Places: places, Drive: func(from, to int) plans.Time { return r.between(places[from], places[to]) }}
	}
	places := make([]plans.Place, len(r.durations))
	for i := range places {
		places[i] = placeOfIndex(i)
	}
	return &importer.Network{Places: places, Drive: r.cell}
}
