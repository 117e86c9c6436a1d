package dispatch

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/dtp"
	"github.com/dispatcher/dispatcher/internal/form"
)

// router tells the routes along which a part with tours is dispatched.
type router struct {
	tours  *form.Tours
	policy Policy
	routes []form.Route
	along  *dtp.Problem
}

func newRouter(tours *form.Tours, policy Policy) *router {
	return &router{tours: tours, policy: policy}
}

// problem returns the problem to dispatch by: the same one as long as the routes stay.
func (r *router) problem(at dtp.Moment, _ news) *dtp.Problem {
	routes := r.tours.Visited(at.Facts)
	if r.policy == Robust {
		for i := range routes {
			routes[i].Fixed = len(routes[i].Order)
		}
	}
	if r.along == nil || !slices.EqualFunc(routes, r.routes, func(a, b form.Route) bool { return a.Fixed == b.Fixed && slices.Equal(a.Order, b.Order) }) {
		r.routes, r.along = routes, r.tours.Along(routes)
	}
	return r.along
}

// inherit takes over what a router knew before an amendment.
func (r *router) inherit(*router) {}
