// Package route orders the stops that a truck has ahead of it.
//
// One cost ranks orders, whether a stop is inserted or a truck rerouted: the
// forecast of missed windows, lateness, driving and waiting. Two searches serve
// it. One rebuilds an order that misses deadlines, and an exhaustive one
// lists every order that misses none, which alone can prove that there is none.
//
// A [Market] prices moves between trucks by that cost, with a planner for each.
//
// Searches count steps, so the same calls give the same orders.
package route

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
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
	// Wheel is how long it has then driven since its last rest.
	Wheel plans.Time
	Pace  Pace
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
	// Limits holds, by stop, the span that each of its steps must lie in.
	Limits      map[int]*Limits
	Precedences []plans.Precedence
	Rides       []Ride
}

// Limits holds a span for each step of a stop.
type Limits [4]plans.Interval

// Ride limits the time from a step of one stop to a step of a later one.
type Ride struct {
	From, To         int
	FromStep, ToStep plans.Step
	Most             plans.Time
}

// Limit narrows the span of a step.
func (t *Terms) Limit(stop int, step plans.Step, span plans.Interval) {
	if t.Limits == nil {
		t.Limits = map[int]*Limits{}
	}
	if always := (plans.Interval{Max: plans.Forever}); t.Limits[stop] == nil {
		t.Limits[stop] = &Limits{always, always, always, always}
	}
	limit := &t.Limits[stop][step]
	*limit = plans.Interval{Min: max(limit.Min, span.Min), Max: min(limit.Max, span.Max)}
}

// Planner holds one order of a tour and changes it. It is not safe for concurrent use.
type Planner struct {
	legs  *plans.Legs
	stops []stop
	rides []Ride
	rates rates
	hull  hull
	allowance
	meter *search.Meter
	// end is the latest return.
	end plans.Time

	whole []int // the order
	order []int // its part that may change
	// ahead holds the forecast before each stop of order, after the last, and at home.
	ahead []forecast
	// slowness and spread are the mean and the variance of actual over nominal time.
	slowness, spread float64
	// fading is by how much a deadline counts less for each millisecond after now.
	fading float64
	now    plans.Time

	bounds    *bounds       // worked out for the first exhaustive search
	rebuilder *rebuilder    // made for the first rebuild
	work      []plans.Visit // the memory of workUntil
}

type stop struct {
	*plans.Stop
	// closes is the end of its last window, and weight the cost of missing that.
	closes plans.Time
	weight float64
	limits *Limits
	// leaders must come before it, and followers after it. They are open stops.
	leaders, followers []int
}

// New returns a planner that begins with a copy of an order of all the tour's
// stops. Its searches draw on meter.
func New(legs *plans.Legs, order []int, start Start, terms Terms, meter *search.Meter) *Planner {
	tour := legs.Tour
	p := &Planner{
		legs: legs, stops: make([]stop, len(tour.Stops)), rides: terms.Rides, rates: ratesOf(legs), meter: meter,
		hull: newHull(tour, order[:start.Fixed]), end: tour.LatestReturn(), whole: slices.Clone(order),
	}
	p.order = p.whole[start.Fixed:]
	weights := Weights(tour)
	for i := range tour.Stops {
		s := &tour.Stops[i]
		p.stops[i] = stop{Stop: s, closes: Closes(s), weight: weights.Of(s.Priority)}
	}
	for i, limits := range terms.Limits {
		p.stops[i].limits = limits
	}
	p.link(append(legs.Precedences(), terms.Precedences...))

	p.setOut(order[:start.Fixed], start)
	p.allowance = allowanceOf(legs, order[:start.Fixed])
	return p
}

// setOut begins the forecasts after the stops that are made.
func (p *Planner) setOut(made []int, start Start) {
	t := progress{at: plans.Origin, free: max(start.Free, p.legs.Ready()), wheel: start.Wheel}
	for _, stop := range made {
		t.at = p.legs.Past(t.at, stop)
	}
	p.slowness, p.spread = start.Pace.ratio()
	free := normal{mean: float64(t.free)}
	if start.Busy != nil {
		free = start.Busy.ends(p.slowness, p.spread)
	}
	p.ahead = make([]forecast, len(p.order)+2)
	p.ahead[0] = forecast{free: free, onPlan: t}
}

// link notes the precedences among the open stops.
func (p *Planner) link(precedences []plans.Precedence) {
	if len(precedences) == 0 {
		return
	}
	ranks := p.ranks(nil)
	for _, pair := range precedences {
		if first, second := &p.stops[pair.First], &p.stops[pair.Second]; min(ranks[pair.First], ranks[pair.Second]) >= 0 {
			first.followers, second.leaders = append(first.followers, pair.Second), append(second.leaders, pair.First)
		}
	}
}

// ranks returns each stop's place in p.order, or -1, in the memory of buffer.
func (p *Planner) ranks(buffer []int) []int {
	buffer = slices.Grow(buffer[:0], len(p.stops))[:len(p.stops)]
	fixed := len(p.whole) - len(p.order)
	for rank, stop := range p.whole {
		buffer[stop] = max(-1, rank-fixed)
	}
	return buffer
}

// Order returns the order of all the stops. It is valid until the planner next changes it.
func (p *Planner) Order() []int { return p.whole }

// Closes returns the end of a stop's last window, or Forever.
func Closes(s *plans.Stop) plans.Time {
	if len(s.Windows) == 0 {
		return plans.Forever
	}
	return s.Windows[len(s.Windows)-1].Max
}

// leads reports whether one of the stops must come before another.
func (p *Planner) leads(stops []int, other int) bool {
	for _, leader := range p.stops[other].leaders {
		if slices.Contains(stops, leader) {
			return true
		}
	}
	return false
}

// untangle puts off each stop until those that must come before it are made.
// It reports false if they go round in a circle.
func (p *Planner) untangle() bool {
	for k := range p.order {
		rest := p.order[k:]
		next := slices.IndexFunc(rest, func(stop int) bool { return !p.leads(rest, stop) })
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

// trails reports whether one of the stops must come after another.
func (p *Planner) trails(stops []int, other int) bool {
	for _, follower := range p.stops[other].followers {
		if slices.Contains(stops, follower) {
			return true
		}
	}
	return false
}
