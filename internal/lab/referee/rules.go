package referee

import (
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/plans"
)

// The steps of a stop, as the ends of their events' names.
const (
	leave  = ".go"
	arrive = ".arrive"
	begin  = ".begin"
	done   = ".done"
)

var steps = [...]string{leave, arrive, begin, done}

func event(stop plans.StopName, step string) plans.EventName {
	return plans.EventName(string(stop) + step)
}

// Routes holds stops in order, for each truck.
type Routes map[plans.Agent][]plans.StopName

// Rules is what a plan asks of its trucks. A stop is not tied to the tour that
// lists it: the caller says which truck makes it.
type Rules struct {
	plan  *plans.Plan
	tours map[plans.Agent]*plans.Tour
	stops map[plans.StopName]*plans.Stop
	// after holds the stops that must be done before each.
	after map[plans.StopName][]plans.StopName
	// links are the constraints that no tour makes.
	links []plans.Constraint
}

// Read returns the rules of a plan, compact or expanded.
func Read(plan *plans.Plan) *Rules {
	r := &Rules{
		plan: plan, tours: map[plans.Agent]*plans.Tour{},
		stops: map[plans.StopName]*plans.Stop{}, after: map[plans.StopName][]plans.StopName{},
	}
	for i := range plan.Tours {
		r.readTour(&plan.Tours[i])
	}
	for _, c := range plan.Constraints {
		if c.Truck == "" && !c.Expectation {
			r.links = append(r.links, c)
		}
	}
	return r
}

func (r *Rules) readTour(tour *plans.Tour) {
	r.tours[tour.Truck] = tour
	var previous, lastBreak plans.StopName
	for i := range tour.Stops {
		stop := &tour.Stops[i]
		firsts := []plans.StopName{stop.PickedUpAt}
		if stop.Place == "" {
			firsts, lastBreak = append(firsts, lastBreak), stop.Name
		}
		if tour.KeepOrder {
			firsts = []plans.StopName{previous}
		}
		r.stops[stop.Name], previous = stop, stop.Name
		r.after[stop.Name] = slices.DeleteFunc(firsts, func(s plans.StopName) bool { return s == "" })
	}
}

// Listed returns the routes as the plan lists them.
func (r *Rules) Listed() Routes {
	routes := Routes{}
	for truck, tour := range r.tours {
		for _, stop := range tour.Stops {
			routes[truck] = append(routes[truck], stop.Name)
		}
	}
	return routes
}

// split returns the stop and step of an event, or nothing if it is on no tour.
func (r *Rules) split(e plans.EventName) (plans.StopName, string) {
	for _, step := range steps {
		if stop, found := strings.CutSuffix(string(e), step); found && r.stops[plans.StopName(stop)] != nil {
			return plans.StopName(stop), step
		}
	}
	return "", ""
}

// Leg is what one stop takes at nominal times, and where it leaves the truck.
type Leg struct {
	Drive, Service plans.Time
	To             plans.Place
}

// Leg returns the leg to a stop for a truck that is at some place.
func (r *Rules) Leg(truck plans.Agent, from plans.Place, to plans.StopName) Leg {
	stop := r.stops[to]
	if stop.Place == "" {
		return Leg{0, stop.Service, from}
	}
	leg := Leg{r.drive(truck, from, stop.Place), stop.Service, stop.Place}
	if from != stop.Place {
		leg.Service += stop.Setup
	}
	return leg
}

func (r *Rules) drive(truck plans.Agent, from, to plans.Place) plans.Time {
	if from == "" || to == "" {
		return 0
	}
	travel := r.tours[truck].Travel
	return travel.Times[slices.Index(travel.Places, from)][slices.Index(travel.Places, to)]
}

// lastDone returns by when a truck must be done at its last place to be back in time.
func (r *Rules) lastDone(truck plans.Agent, at plans.Place) plans.Time {
	tour := r.tours[truck]
	if tour.Shift == (plans.Interval{}) || tour.Shift.Max == plans.Forever {
		return plans.Forever
	}
	return tour.Shift.Max - r.drive(truck, at, tour.To)
}

// Opening returns the first time from some time on at which a stop may begin,
// or that time itself if every window is over.
func (r *Rules) Opening(stop plans.StopName, from plans.Time) plans.Time {
	for _, window := range r.stops[stop].Windows {
		if from <= window.Max {
			return max(from, window.Min)
		}
	}
	return from
}

// Ready reports whether some stops include all that must come before another.
func (r *Rules) Ready(made []plans.StopName, next plans.StopName) bool {
	return !slices.ContainsFunc(r.after[next], func(first plans.StopName) bool { return !slices.Contains(made, first) })
}

// overloadAt returns the first place in a route, from some place on, at which a
// stop loads the truck past its capacity, or the length of the route. all holds
// every stop of the truck, since their deliveries are on board from the start.
func (r *Rules) overloadAt(truck plans.Agent, all, route []plans.StopName, from int) int {
	first := len(route)
	for kind, capacity := range r.tours[truck].Capacity {
		var load int64
		for _, name := range all {
			if stop := r.stops[name]; stop.PickedUpAt == "" {
				load += amount(stop.Delivery, kind)
			}
		}
		for i, name := range route {
			adds := amount(r.stops[name].Pickup, kind) - amount(r.stops[name].Delivery, kind)
			load += adds
			if adds > 0 && load > capacity && i >= from {
				first = min(first, i)
			}
		}
	}
	return first
}

// fits reports whether a truck that has made some of its stops has room for another.
func (r *Rules) fits(truck plans.Agent, all, made []plans.StopName, next plans.StopName) bool {
	return r.overloadAt(truck, all, append(slices.Clip(made), next), len(made)) > len(made)
}

// Admits reports whether a whole route keeps the capacity and the precedences.
func (r *Rules) Admits(truck plans.Agent, route []plans.StopName) bool {
	for i, stop := range route {
		if !r.Ready(route[:i], stop) {
			return false
		}
	}
	return r.overloadAt(truck, route, route, 0) == len(route)
}

func amount(load plans.Load, kind int) int64 {
	if kind < len(load) {
		return load[kind]
	}
	return 0
}

func windowName(stop plans.StopName) string   { return "window of " + string(stop) }
func shiftStartName(truck plans.Agent) string { return "start of the shift of " + string(truck) }
func shiftEndName(truck plans.Agent) string   { return "end of the shift of " + string(truck) }
func capacityName(truck plans.Agent) string   { return "capacity of " + string(truck) }

// Terms lists the windows, shifts, capacities and links: what a conflict may
// leave out. The rest is how a truck works, and always holds.
func (r *Rules) Terms() (names []string) {
	for _, tour := range r.plan.Tours {
		names = append(names, shiftStartName(tour.Truck), shiftEndName(tour.Truck), capacityName(tour.Truck))
		for _, stop := range tour.Stops {
			names = append(names, windowName(stop.Name))
		}
	}
	for _, link := range r.links {
		names = append(names, link.Name)
	}
	return names
}
