package dispatch

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
)

// mostSearchedStops is the longest tour that Earliest leaves to the general
// search. On longer ones each repair would use up its whole budget.
const mostSearchedStops = 8

// router tells the routes along which a part with tours is dispatched.
type router struct {
	tours  *form.Tours
	policy Policy
	// planned is set if planners fix the whole routes, and change them as the day
	// goes. Otherwise a route is open after the stops that its truck has left for.
	planned bool
	trucks  []truck
	// along is the problem along the trucks' routes, or nil if they have changed.
	along *dtp.Problem
	// tried is set once the routes have been tried against the whole part.
	tried bool
}

func newRouter(tours *form.Tours, policy Policy) *router {
	r := &router{tours: tours, policy: policy, trucks: make([]truck, len(tours.All))}
	// Only the general search can tell what is live under other constraints.
	r.planned = policy == Robust || len(tours.Foreign) == 0 && len(tours.All[0].Stops) > mostSearchedStops
	for i, tour := range tours.All {
		order, _ := tour.Tour.Order(nil)
		r.trucks[i] = truck{Tour: tour, route: form.Route{Order: order}, told: order}
	}
	return r
}

// inherit takes over the routes of another router, which may be of the plan
// before an amendment.
func (r *router) inherit(old *router) {
	for i := range r.trucks {
		for k := range old.trucks {
			if t := &r.trucks[i]; t.Legs.Tour.Truck == old.trucks[k].Legs.Tour.Truck {
				t.inherit(&old.trucks[k])
			}
		}
	}
}

// steer brings a part's routes up to date, and returns the problem to dispatch
// by: the same one as long as the routes stay.
func (p *part) steer() *dtp.Problem {
	r := p.router
	for i := range r.trucks {
		t := &r.trucks[i]
		visited := t.route.Fixed
		if reordered := t.follow(p.at.Facts); reordered || !r.planned && t.route.Fixed != visited {
			r.along = nil
		}
	}
	if r.planned {
		p.replan()
	}
	if r.along == nil {
		r.along = r.tours.Along(r.routes())
	}
	return r.pastSkips(r.along, p.at.Facts)
}

// routes returns copies of the routes that the policy dispatches by.
func (r *router) routes() []form.Route {
	routes := make([]form.Route, len(r.trucks))
	for i, t := range r.trucks {
		routes[i] = form.Route{Order: slices.Clone(t.route.Order), Fixed: t.route.Fixed}
		if r.planned {
			routes[i].Fixed = len(t.route.Order)
		}
	}
	return routes
}

// open returns the problem in which the stops that lie ahead of the trucks may
// come in any order, that of their routes included. It changes nothing.
func (r *router) open(facts stp.Schedule) *dtp.Problem {
	routes := make([]form.Route, len(r.trucks))
	for i, t := range r.trucks {
		routes[i] = t.Follow(t.route.Order, facts)
	}
	return r.tours.Along(routes)
}
