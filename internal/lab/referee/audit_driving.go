package referee

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// roads holds the drive times as amended so far.
type roads struct {
	legs   map[[2]plans.Place]plans.Time
	points map[plans.Place]plans.Point
	kmh    float64
}

func readRoads(travel *plans.Travel) roads {
	r := roads{map[[2]plans.Place]plans.Time{}, maps.Clone(travel.Points), travel.SpeedKmh}
	for i, from := range travel.Places {
		for k, to := range travel.Places {
			r.legs[[2]plans.Place{from, to}] = travel.Times[i][k]
		}
	}
	return r
}

func (r roads) drive(from, to plans.Place) plans.Time {
	if takes, known := r.legs[[2]plans.Place{from, to}]; known || to == "" {
		return takes
	}
	const radians, earthKm = math.Pi / 180, 6371.0088
	p, q := r.points[from], r.points[to]
	cosine := math.Sin(p.Latitude*radians)*math.Sin(q.Latitude*radians) +
		math.Cos(p.Latitude*radians)*math.Cos(q.Latitude*radians)*math.Cos((p.Longitude-q.Longitude)*radians)
	return plans.Time(math.Round(earthKm*math.Acos(min(1, cosine))/r.kmh*3600)) * plans.Second
}

// homeDrive is a drive to the end of a tour, which no record shows.
type homeDrive struct {
	after        *job
	from         plans.Place
	since, takes plans.Time
	// unsure is set if the road was closed or has changed, and late if the dispatcher
	// learned of the drive only after it began.
	unsure, late bool
}

func (a *Audit) changeRoad(leg plans.Leg) {
	a.roads.legs[[2]plans.Place{leg.From, leg.To}] = leg.Takes
	for _, v := range a.vans {
		for i := range v.homeward {
			if h := &v.homeward[i]; h.from == leg.From && v.To == leg.To && a.now <= a.home(v, *h) {
				h.unsure = true
			}
		}
	}
}

// noteHomeward sends home the trucks that have nothing left but pauses.
func (a *Audit) noteHomeward() {
	busy := map[plans.Agent]bool{}
	for _, j := range a.jobs {
		busy[j.truck] = busy[j.truck] || !j.ended && !j.Anywhere
	}
	for _, v := range a.vans {
		if n := len(v.homeward); n > 0 && busy[v.Truck] && v.homeward[n-1].since == a.now {
			v.homeward = v.homeward[:n-1] // it has more work before it has moved
		}
		h := homeDrive{from: v.From}
		for _, j := range v.sent {
			if !j.Anywhere && !busy[v.Truck] {
				h.after, h.from = j, cmp.Or(j.Place, h.from)
			}
		}
		if h.after == nil || len(v.homeward) > 0 && v.homeward[len(v.homeward)-1].after == h.after {
			continue
		}
		h.since, _ = a.at(h.after, done)
		h.takes = a.roads.drive(h.from, v.To)
		h.late = h.since < a.now
		if h.takes == plans.Forever {
			h.takes, h.unsure = 0, true
		}
		v.homeward = append(v.homeward, h)
	}
}

// span returns the time from a stop's go to a later step, or to now.
func (a *Audit) span(j *job, step string) plans.Interval {
	from, _ := a.at(j, leave)
	if to, known := a.at(j, step); known {
		return plans.Interval{Min: from, Max: to}
	}
	return plans.Interval{Min: from, Max: a.now}
}

// home returns when a drive home ends, with the pauses on its way.
func (a *Audit) home(v *van, h homeDrive) plans.Time {
	end := h.since + h.takes
	for _, j := range v.sent {
		if pause := a.span(j, done); j.Anywhere && pause.Min >= h.since && pause.Min < end {
			end += pause.Max - pause.Min
		}
	}
	return end
}

// checkRests adds up a truck's driving from rest to rest.
func (a *Audit) checkRests(v *van) {
	var drives, pauses []plans.Interval
	rested := []plans.Time{0}
	for _, j := range v.sent {
		if j.Anywhere {
			pauses = append(pauses, a.span(j, done))
		} else if j.Place != "" {
			drives = append(drives, a.span(j, arrive))
		}
		if j.Rest || j.Place == "" && !j.Anywhere && j.Service >= v.Rest.Lasts {
			rested = append(rested, a.span(j, done).Max)
		}
	}
	for _, h := range v.homeward {
		if !h.unsure && !h.late && !v.removed {
			drives = append(drives, plans.Interval{Min: h.since, Max: a.home(v, h)})
		}
	}
	slices.Sort(rested)
	for i, until := range append(slices.Clone(rested[1:]), plans.Forever) {
		var driven plans.Time
		for _, drive := range drives {
			from, to := max(drive.Min, rested[i]), min(drive.Max, until)
			driven += max(0, to-from)
			for _, pause := range pauses {
				driven -= max(0, min(to, pause.Max)-max(from, pause.Min))
			}
		}
		if driven > v.Rest.AfterDriving {
			a.fault("%s drives for %v after %v with no rest, over its %v", v.Truck, driven, rested[i], v.Rest.AfterDriving)
		}
	}
}
