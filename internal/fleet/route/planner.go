// Package route decides in which order trucks make their stops.
//
// One cost ranks all orders: a forecast of missed windows, lateness, driving and
// waiting. A [Planner] changes the order of one truck, with three searches. Local
// search lowers the cost. Ruin and recreate looks for an order that meets every
// deadline. An exhaustive search lists all such orders, and alone can prove that
// there is none. A [FleetSearch] moves stops between trucks, with a planner for each.
//
// Searches count steps, so the same calls give the same orders.
package route

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/fleet/timing"
	"github.com/dispatcher/dispatcher/internal/fleet/travel"
	"github.com/dispatcher/dispatcher/plans"
)

// Start says how far a tour has come.
type Start struct {
	// Fixed is how many stops at the head of the order can no longer move.
	Fixed int
	// Free is when the truck is done with them.
	Free plans.Time
	// Busy is its work until then, if that is no more than one stop's.
	Busy *Work
	// Driven is how long it has then driven since its last rest.
	Driven plans.Time
	Pace   travel.Pace
}

// Work is a drive or a service that is under way, and what follows it at its stop.
type Work struct {
	// It began at Since, should take Takes, and has not ended by Now.
	Since, Takes, Now plans.Time
	// After a drive, a Service can begin at Opens.
	Opens, Service plans.Time
}

// ends returns when the work is over, given that it has taken as long as it has.
func (w *Work) ends(slowness, spread float64) normal {
	takes, service := float64(w.Takes), float64(w.Service)
	end := normal{float64(w.Since) + slowness*takes, spread * takes * takes}.beyond(float64(w.Now)).notBefore(float64(w.Opens))
	return normal{end.mean + slowness*service, end.variance + spread*service*service}
}

// Terms is what a planner can use of the constraints that are not the tour's own.
type Terms struct {
	// limits holds, by stop, the span that each of its steps must lie in.
	limits      map[int]*timing.Given
	Precedences []plans.Precedence
	Rides       []Ride
}

// Ride limits the time from a step of one stop to a step of a later one.
type Ride struct {
	From, To         int
	FromStep, ToStep plans.Step
	Most             plans.Time
}

// Limit narrows the span of a step.
func (t *Terms) Limit(stop int, step plans.Step, span plans.Interval) {
	if t.limits == nil {
		t.limits = map[int]*timing.Given{}
	}
	if t.limits[stop] == nil {
		always := plans.Interval{Max: plans.Forever}
		t.limits[stop] = &timing.Given{Limits: [4]plans.Interval{always, always, always, always}, Times: plans.NoVisit}
	}
	limit := &t.limits[stop].Limits[step]
	*limit = plans.Interval{Min: max(limit.Min, span.Min), Max: min(limit.Max, span.Max)}
}

// Planner holds one order of a tour and changes it. It is not safe for concurrent use.
type Planner struct {
	legs  *plans.Legs
	timer timing.Timer
	stops []stop
	rides []Ride
	rates rates
	// room is what is free of each kind of capacity once the fixed stops are made.
	// It is nil if no order can overload the truck.
	room []int64
	allowance
	meter *search.Meter
	// end is the latest return.
	end plans.Time

	whole []int // the order of all stops
	order []int // the part of whole that may change: the open stops
	// ahead holds the forecast before each stop of order, after the last, and at home.
	ahead []forecast
	// slowness and spread are the mean and the variance of actual over nominal time.
	slowness, spread float64
	// fading is by how much a deadline counts less for each millisecond after now.
	fading float64
	now    plans.Time

	bounds *bounds       // made for the first exhaustive search
	ruin   *routeRuin    // made for the first ruin and recreate
	work   []plans.Visit // the buffer of leastWork
}

type stop struct {
	*plans.Stop
	// closes is the end of its last window, and weight the cost of missing that.
	closes plans.Time
	weight float64
	given  *timing.Given
	// predecessors must come before it, and successors after it. They are open stops.
	predecessors, successors []int
}

func stopsOf(tour *plans.Tour) []stop {
	stops, priorities := make([]stop, len(tour.Stops)), PrioritiesOf(tour)
	for i := range stops {
		s := &tour.Stops[i]
		stops[i] = stop{Stop: s, closes: timing.Closes(s.Windows), weight: priorities.Weight(s.Priority), given: &timing.NothingGiven}
	}
	return stops
}

// limited reports whether the planner's terms limit the stop's steps.
func (s *stop) limited() bool { return s.given != &timing.NothingGiven }

// New returns a planner that begins with a copy of an order of all the tour's
// stops. Its searches draw on meter.
func New(legs *plans.Legs, order []int, start Start, terms Terms, meter *search.Meter) *Planner {
	tour, made := legs.Tour, order[:start.Fixed]
	p := &Planner{
		legs: legs, timer: newTimer(legs), stops: stopsOf(tour), rides: terms.Rides, rates: ratesOf(legs), meter: meter,
		room: freeRoom(tour, made), allowance: allowanceOf(legs, made), end: tour.LatestReturn(), whole: slices.Clone(order),
	}
	p.order = p.whole[start.Fixed:]
	for i, given := range terms.limits {
		p.stops[i].given = given
	}
	for _, pair := range append(legs.Precedences(), terms.Precedences...) {
		if !slices.Contains(made, pair.First) && !slices.Contains(made, pair.Second) {
			precede(p.stops, pair.First, pair.Second)
		}
	}
	p.startAfter(made, start)
	return p
}

// startAfter makes the first forecast, which is that after the stops that are made.
func (p *Planner) startAfter(made []int, start Start) {
	t := timing.Progress{At: plans.Origin, Done: max(start.Free, p.legs.Ready()), Driven: start.Driven}
	for _, stop := range made {
		t.At = p.legs.Past(t.At, stop)
	}
	p.slowness, p.spread = start.Pace.Mean(), start.Pace.Variance()
	free := normal{mean: float64(t.Done)}
	if start.Busy != nil {
		free = start.Busy.ends(p.slowness, p.spread)
	}
	p.ahead = make([]forecast, len(p.order)+2)
	p.ahead[0] = forecast{free: free, onPlan: t}
}

// start returns the truck before its first open stop.
func (p *Planner) start() *timing.Progress { return &p.ahead[0].onPlan }

// Order returns the order of all the stops. It is valid until the planner next changes it.
func (p *Planner) Order() []int { return p.whole }

func precede(stops []stop, first, second int) {
	stops[first].successors = append(stops[first].successors, second)
	stops[second].predecessors = append(stops[second].predecessors, first)
}

// anyPrecedes reports whether one of some stops must come before another stop.
func (p *Planner) anyPrecedes(stops []int, other int) bool {
	return slices.ContainsFunc(p.stops[other].predecessors, func(stop int) bool { return slices.Contains(stops, stop) })
}

// anySucceeds reports whether one of some stops must come after another stop.
func (p *Planner) anySucceeds(stops []int, other int) bool {
	return slices.ContainsFunc(p.stops[other].successors, func(stop int) bool { return slices.Contains(stops, stop) })
}

// sortByPrecedence puts off each stop until those that must come before it are made.
// It reports false if the precedences form a cycle.
func (p *Planner) sortByPrecedence() bool {
	for k := range p.order {
		rest := p.order[k:]
		next := slices.IndexFunc(rest, func(stop int) bool { return !p.anyPrecedes(rest, stop) })
		if next < 0 {
			return false
		}
		rotate(rest[:next+1], next)
	}
	return true
}

// rotate moves the first k stops behind the others.
func rotate(stops []int, k int) {
	slices.Reverse(stops[:k])
	slices.Reverse(stops[k:])
	slices.Reverse(stops)
}
