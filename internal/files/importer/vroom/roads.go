package vroom

import (
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// roads knows the drives of one route.
type roads struct {
	// rows holds the row of each location in the matrix, and legs the solution's
	// drives if there is no matrix.
	rows map[plans.Place]int
	legs map[[2]plans.Place]plans.Time
}

func (r *route) mapRoads() {
	r.roads = roads{map[plans.Place]int{}, map[[2]plans.Place]plans.Time{}}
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
