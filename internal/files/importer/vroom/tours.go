package vroom

import (
	"github.com/dispatcher/dispatcher/internal/files/importer"
	"github.com/dispatcher/dispatcher/plans"
)

// networkKey is the same for vehicles that have the same drive times.
type networkKey struct {
	profile string
	pace    plans.Time
}

// addTours gives the plan a tour for each route, once it has its orders.
func (c *conversion) addTours(routes []*route) error {
	var networks []*importer.Network
	shared := map[networkKey]*importer.Network{}
	for _, r := range routes {
		if r.shift != always {
			r.tour.Shift = r.shift
		}
		for _, v := range r.visits {
			r.tour.Stops = append(r.tour.Stops, v.stop)
		}
		key := networkKey{r.profile, r.pace}
		if shared[key] == nil || r.durations == nil {
			shared[key] = r.network()
		}
		c.Plan.Tours = append(c.Plan.Tours, r.tour)
		networks = append(networks, shared[key])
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

// readUnassigned returns the tasks that no route has and that a truck could be
// given. They come as a route with no vehicle, so that their times are read like any other's.
func (c *conversion) readUnassigned(routes []*route) *route {
	rows := 0
	for _, r := range routes {
		rows = max(rows, len(r.durations))
	}
	inMatrix := func(t *task) bool { return 0 <= t.location.index && t.location.index < rows }
	waiting := &route{shift: always}
	for _, t := range c.order {
		switch partner := t.partner; {
		case t.route != nil:
		case partner != nil && partner.route != nil:
			c.lack(lacksOtherHalf, string(t.stop.Name))
		case !inMatrix(t) || partner != nil && !inMatrix(partner):
			c.lack(lacksPlace, string(t.stop.Name))
		default:
			waiting.visits = append(waiting.visits, visit{stop: c.stopFor(t, "")})
		}
	}
	return waiting
}
