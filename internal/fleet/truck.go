// Package fleet holds the state of trucks: where each has been, what its reports
// imply, and when it is expected at the stops ahead.
//
// A truck does one thing after another, so its day is a chain of legs. A leg is
// an order and the report that answers it: go and arrive, or begin and done.
//
// Invariants of a [Truck]:
//   - Order holds every stop once, in the order of [plans.Tour.Follow]. A stop's rank is its index in that.
//   - Every step before its head has a time. After the head only a go can have
//     one: that is an order which still stands after a stop made out of turn.
//   - Its head is never at a pause. See package timing for those.
//   - It never changes, so copies may share its slices.
package fleet

import (
	"maps"
	"slices"

	"github.com/dispatcher/dispatcher/internal/fleet/route"
	"github.com/dispatcher/dispatcher/internal/fleet/travel"
	"github.com/dispatcher/dispatcher/plans"
)

// Truck is one tour as far as it has been driven, and the route ahead.
type Truck struct {
	*plans.Legs
	// Order begins with the Reached stops, which can no longer move.
	Order   []int
	Reached int
	// Visits holds, by stop, when the truck took each step. For an order that it
	// carried out before it was sent, that is not when it was fired.
	Visits []plans.Visit
	// Head is the first step still to come. With none left, it is the go past the last rank.
	Head Position
	// Expects is what the driver last said of a report to come.
	Expects Expectation
}

// Expectation is a driver's word on when a step will be taken.
type Expectation struct {
	Stop     plans.StopName
	Step     plans.Step
	At, Said plans.Time
}

func (t *Truck) expects(stop int, step plans.Step) bool {
	return IsReport(step) && t.Expects.Step == step && t.Expects.Stop == t.Tour.Stops[stop].Name
}

// Position is a step of the stop at some rank.
type Position struct {
	Rank int
	Step plans.Step
}

// IsReport reports whether a step is the truck's to report.
func IsReport(step plans.Step) bool { return step == plans.StepArrive || step == plans.StepDone }

// NewTruck returns a truck that has not left. A nil order is the planned one.
func NewTruck(legs *plans.Legs, order []int) Truck {
	if order == nil {
		order = route.Listed(legs.Tour)
	}
	return Truck{Legs: legs, Visits: slices.Repeat([]plans.Visit{plans.NoVisit}, len(order))}.WithOrder(order)
}

// Reorder returns the indexes of a tour's stops in the order of some names. The
// stops that are not named come last, and unnamed counts them.
func Reorder(tour *plans.Tour, names []plans.StopName) (order []int, unnamed int) {
	stops := make(map[plans.StopName]int, len(tour.Stops))
	for i := range tour.Stops {
		stops[tour.Stops[i].Name] = i
	}
	for _, name := range names {
		if stop, found := stops[name]; found {
			order = append(order, stop)
			delete(stops, name)
		}
	}
	return append(order, slices.Sorted(maps.Values(stops))...), len(stops)
}

// WithOrder returns the truck with another order, which begins with the same reached stops.
func (t Truck) WithOrder(order []int) Truck {
	t.Order = slices.Clone(order)
	t.findHead()
	return t
}

// Finished reports whether the truck has made all its stops, but for pauses on its way home.
func (t *Truck) Finished() bool { return t.Head.Rank == len(t.Order) }

// Awaited reports whether the truck owes a report.
func (t *Truck) Awaited() bool { return IsReport(t.Head.Step) }

// Idle reports whether the truck is waiting to be sent to its next stop.
func (t *Truck) Idle() bool { return !t.Finished() && t.Head.Rank >= t.Reached }

// Movable reports whether the stops ahead may come in another order. A rest that
// is due holds them until it has begun.
func (t *Truck) Movable() bool {
	return !t.Tour.KeepOrder && t.Reached+1 < len(t.Order) && !t.Stop(t.Reached).Rest
}

// MayGo reports whether a stop ahead can be the next: the way there is known,
// nothing must come before it, and its goods fit.
func (t *Truck) MayGo(stop int) bool {
	waits := func(p plans.Precedence) bool { return p.Second == stop && !t.Visits[p.First].Reached() }
	return !travel.Of(t.Legs).MinDrive(t.From(t.Reached), stop).Open() && !slices.ContainsFunc(t.Precedences(), waits) &&
		t.Tour.Carries(append(slices.Clone(t.Order[:t.Reached]), stop))
}

// MayBeInstant reports whether some route takes no time from the go of a stop
// ahead to one of its steps.
func (t *Truck) MayBeInstant(stop int, step plans.Step) bool {
	near := func(from int) bool { return from != stop && travel.Of(t.Legs).MinDrive(from, stop) == 0 }
	return step == plans.StepGo || (step < plans.StepDone || t.Tour.Stops[stop].Service == 0) &&
		(near(t.From(t.Reached)) || slices.ContainsFunc(t.Order[t.Reached:], near))
}

// Stop returns the stop at a rank.
func (t *Truck) Stop(rank int) *plans.Stop { return &t.Tour.Stops[t.Order[rank]] }

// From returns the last stop before a rank that is not a break, or [plans.Origin].
func (t *Truck) From(rank int) int {
	if last := t.lastBefore(rank, func(s *plans.Stop) bool { return !s.IsBreak() }); last >= 0 {
		return t.Order[last]
	}
	return plans.Origin
}

// LegTime returns the nominal time of the drive or service that an order begins at some time.
func LegTime(legs *plans.Legs, from, stop int, order plans.Step, start plans.Time) plans.Time {
	if order == plans.StepBegin {
		return legs.Service(from, stop)
	}
	return travel.OrZero(travel.Of(legs).Drive(from, stop, start))
}

// began returns when the leg of an order that has been fired got under way.
func (t *Truck) began(rank int, order plans.Step) plans.Time {
	fired := t.Visits[t.Order[rank]][order]
	if before := t.Before(rank); order == plans.StepGo && before >= 0 {
		return max(fired, t.Visits[t.Order[before]][plans.StepDone])
	}
	return fired
}

// Before returns the last rank before another that is not a pause, or -1.
func (t *Truck) Before(rank int) int {
	return t.lastBefore(rank, func(s *plans.Stop) bool { return !s.Anywhere })
}

func (t *Truck) lastBefore(rank int, matches func(*plans.Stop) bool) int {
	for rank--; rank >= 0 && !matches(t.Stop(rank)); {
		rank--
	}
	return rank
}

// Made counts the stops that are done.
func (t *Truck) Made() (count int) {
	for _, stop := range t.Order[:t.Reached] {
		if t.Visits[stop][plans.StepDone] != plans.Forever {
			count++
		}
	}
	return count
}

// Due returns when the report that an awaited truck owes would come at nominal times.
func (t *Truck) Due() plans.Time {
	order, stop := t.Head.Step-1, t.Order[t.Head.Rank]
	since := t.began(t.Head.Rank, order)
	due := since + LegTime(t.Legs, t.From(t.Head.Rank), stop, order, since)
	if t.expects(stop, t.Head.Step) {
		due = max(since, t.Expects.At)
		since = t.Expects.Said
	}
	return due + t.paused(since, plans.Forever)
}

// ExpectsUnder returns what the truck expects once its tour has other legs. If the
// drive that it is on gets another time, only the part that is left is scaled.
func (t *Truck) ExpectsUnder(legs *plans.Legs, now plans.Time) Expectation {
	if t.Head.Step != plans.StepArrive || legs.Tour.Travel == t.Tour.Travel {
		return t.Expects
	}
	renumbered := func(stop int) int {
		return slices.IndexFunc(legs.Tour.Stops, func(s plans.Stop) bool { return stop != plans.Origin && s.Name == t.Tour.Stops[stop].Name })
	}
	from, stop := t.From(t.Head.Rank), t.Order[t.Head.Rank]
	since := t.began(t.Head.Rank, plans.StepGo)
	was := LegTime(t.Legs, from, stop, plans.StepGo, since)
	if renumbered(stop) < 0 || was == 0 {
		return t.Expects
	}
	is := LegTime(legs, renumbered(from), renumbered(stop), plans.StepGo, since)
	if is == was || t.Overdue(now) > 0 && t.expects(stop, plans.StepArrive) {
		return t.Expects
	}
	left := float64(t.Due()-now) * float64(is) / float64(was)
	if left < 0 || is == 0 {
		left = float64(t.Due() - now)
	}
	return Expectation{t.Tour.Stops[stop].Name, plans.StepArrive, now + plans.Time(left), now}
}

// Driving returns the driving on the truck's route, as its max_driving counts it.
func (t *Truck) Driving() (total plans.Time) {
	from := plans.Origin
	for _, stop := range t.Order {
		total += travel.OrZero(travel.Of(t.Legs).MinDrive(from, stop))
		from = t.Past(from, stop)
	}
	if len(t.Order) > 0 {
		total += travel.OrZero(travel.Of(t.Legs).MinReturn(from))
	}
	return total
}

// Overdue returns how long the truck's report has been overdue, or zero.
func (t *Truck) Overdue(now plans.Time) plans.Time {
	if !t.Awaited() {
		return 0
	}
	return max(0, now-t.Due())
}

// Pace returns how the legs so far compare with their nominal times.
func (t *Truck) Pace() (pace travel.Pace) {
	from := plans.Origin
	for rank, stop := range t.Order[:t.Reached] {
		for _, order := range [...]plans.Step{plans.StepGo, plans.StepBegin} {
			start, end := t.began(rank, order), t.Visits[stop][order+1]
			if end != plans.Forever && start <= end && !t.Stop(rank).Anywhere {
				pace.Observe(LegTime(t.Legs, from, stop, order, start), end-start-t.paused(start, end))
			}
		}
		from = t.Past(from, stop)
	}
	return pace
}

func (t *Truck) findHead() {
	for rank, stop := range t.Order {
		if step := slices.Index(t.Visits[stop][:], plans.Forever); step >= 0 && !t.Stop(rank).Anywhere {
			t.Head = Position{rank, plans.Step(step)}
			return
		}
	}
	t.Head = Position{Rank: len(t.Order)}
}
