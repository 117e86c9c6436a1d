package vroom

import (
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// spot is a place on the roads of a route: a location, or a break by the way.
type spot struct {
	// A break lies `after` past from and `before` short of to. A location is both from and to.
	from, to      plans.Place
	after, before plans.Time
}

// roads knows the drives of one route.
type roads struct {
	// rows holds the row of each location in the matrix, and legs the solution's
	// drives if there is no matrix.
	rows    map[plans.Place]int
	legs    map[[2]plans.Place]plans.Time
	wayside map[plans.Place]spot
}

func (r *route) mapRoads() {
	r.roads = roads{map[plans.Place]int{}, map[[2]plans.Place]plans.Time{}, map[plans.Place]spot{}}
	at, driven := r.start.place(), plans.Time(0)
	r.rows[at] = r.start.index
	for _, v := range append(slices.Clone(r.visits), visit{location: r.end, driven: r.lastLeg}) {
		if driven = min(plans.Forever, driven+v.driven); !v.location.given() {
			continue
		}
		next := v.location.place()
		// VROOM rounds its output, so one leg may show two times. The shorter keeps the route feasible.
		if known, again := r.legs[[2]plans.Place{at, next}]; again {
			driven = min(driven, known)
		}
		r.rows[next], r.legs[[2]plans.Place{at, next}] = v.location.index, driven
		at, driven = next, 0
	}
}

func (r *route) cell(from, to int) plans.Time {
	// Matrices mark a way that does not exist with a huge number.
	if drive := plans.Time(r.durations[from][to]) * r.pace; drive < unixFrom {
		return drive
	}
	return plans.Forever
}

// between returns the drive from one location to another.
func (r *route) between(from, to plans.Place) plans.Time {
	switch leg, driven := r.legs[[2]plans.Place{from, to}]; {
	case from == "" || to == "":
		return 0
	case r.durations != nil:
		return r.cell(r.rows[from], r.rows[to])
	case driven:
		return leg
	case from == to:
		return 0
	}
	return plans.Forever
}

// drive is between for breaks by the way too. Those are reached through the
// location before them, and left through the one after.
func (r *route) drive(from, to plans.Place) plans.Time {
	a, fromBreak := r.wayside[from]
	b, toBreak := r.wayside[to]
	if !fromBreak {
		a = spot{from: from, to: from}
	}
	if !toBreak {
		b = spot{from: to, to: to}
	}
	switch {
	case !fromBreak && !toBreak:
		return r.between(from, to)
	case fromBreak && toBreak && a.from == b.from && a.to == b.to && a.after <= b.after:
		return b.after - a.after
	case a.to == b.from:
		return a.before + b.after
	}
	return min(plans.Forever, a.before+r.between(a.to, b.from)+b.after)
}

// legTimes returns the drives of the route if it made these visits, the way to its end included.
func (r *route) legTimes(visits []visit) []plans.Time {
	var legs []plans.Time
	at := r.tour.From
	for _, v := range visits {
		if !v.stop.IsBreak() {
			legs, at = append(legs, r.between(at, v.stop.Place)), v.stop.Place
		}
	}
	return append(legs, r.between(at, r.tour.To))
}
