package vroom

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/files/importer"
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
	*route
	// rows holds the row of each location in the matrix, and legs the solution's
	// drives if there is no matrix.
	rows    map[plans.Place]int
	legs    map[[2]plans.Place]plans.Time
	wayside map[plans.Place]spot
}

func (c *conversion) addTours(routes []*route, origin plans.Time) error {
	all := make([]*roads, len(routes))
	for i, rt := range routes {
		rt.countFrom(origin)
		all[i] = newRoads(rt)
		all[i].placeBreaks()
	}
	var matrices importer.Matrices
	var shared *plans.Travel
	var sharer *roads
	for _, r := range all {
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

// countFrom gives the tour its stops, with times counted from origin.
func (r *route) countFrom(origin plans.Time) {
	moved := func(i plans.Interval) plans.Interval {
		if i.Min -= origin; !i.Max.Open() {
			i.Max -= origin
		}
		return i
	}
	if r.tour.Shift != (plans.Interval{}) {
		r.tour.Shift = moved(r.tour.Shift)
	}
	for _, v := range r.visits {
		stop := v.stop
		stop.Windows = slices.Clone(stop.Windows)
		for i, window := range stop.Windows {
			stop.Windows[i] = moved(window)
		}
		r.tour.Stops = append(r.tour.Stops, stop)
	}
}

func newRoads(rt *route) *roads {
	r := &roads{rt, map[plans.Place]int{}, map[[2]plans.Place]plans.Time{}, map[plans.Place]spot{}}
	at, driven := rt.start.place(), plans.Time(0)
	r.rows[at] = rt.start.index
	for _, v := range append(slices.Clone(rt.visits), visit{location: rt.end, driven: rt.lastLeg}) {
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
	return r
}

func (r *roads) wholeMatrix(matrices *importer.Matrices) (*plans.Travel, error) {
	places := make([]plans.Place, len(r.durations))
	for i := range places {
		places[i] = placeOfIndex(i)
	}
	return matrices.Make(places, r.cell)
}

func (r *roads) cell(from, to int) plans.Time {
	// Matrices mark a way that does not exist with a huge number.
	if drive := plans.Time(r.durations[from][to]) * r.pace; drive < unixFrom {
		return drive
	}
	return plans.Forever
}

// between returns the drive from one location to another.
func (r *roads) between(from, to plans.Place) plans.Time {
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
func (r *roads) drive(from, to plans.Place) plans.Time {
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

// placeBreaks gives a place of its own to each break that the solution takes in
// the middle of a leg: the truck drives on until the break's window opens. Taken
// at the stop before, such a break could make the route late.
func (r *roads) placeBreaks() {
	stops := r.tour.Stops
	now, at := max(0, r.tour.Shift.Min), r.tour.From
	for first := 0; first < len(stops); {
		last, next := first, r.tour.To
		for last < len(stops) && stops[last].IsBreak() {
			last++
		}
		if last < len(stops) {
			next = stops[last].Place
		}
		leg, driven := r.between(at, next), plans.Time(0)
		if leg.Open() {
			return // the plan's own check names the leg
		}
		underWay := false
		for i := first; i < last; i++ {
			underWay = underWay || r.visits[i].driven > 0
			opens := stops[i].Opens(now)
			if further := min(leg-driven, opens-now); further > 0 && underWay {
				driven += further
				stops[i].Place = plans.Place(stops[i].Name)
				r.wayside[stops[i].Place] = spot{at, next, driven, leg - driven}
			}
			now = opens + stops[i].Service
		}
		if last < len(stops) {
			if now = stops[last].Opens(now+leg-driven) + stops[last].Service; next != at {
				now += stops[last].Setup
			}
		}
		first, at = last+1, next
	}
}
