// Package timing takes a truck along a route at nominal times, one stop at a time.
// Runs, route searches, verdicts, imports and the simulator all call [Timer.Visit].
//
// A pause is a rest, or a break that is taken anywhere. It is listed before the stop
// on whose way it is taken, and begins as soon as the stop before it is done and its
// window is open, whether the truck is driving or waiting. The next service waits for it.
package timing

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/fleet/travel"
	"github.com/dispatcher/dispatcher/plans"
)

// Timer times the visits of one tour.
type Timer struct {
	Legs *plans.Legs
	// UnknownWay is how long a drive takes that has no known time.
	UnknownWay plans.Time
	// Visits, unless nil, is indexed by stop. Each step that has no time in it yet gets one.
	Visits []plans.Visit
}

// Progress is a truck between two stops. A copy can go on by another route.
type Progress struct {
	// At is the last stop that was not a break, or [plans.Origin].
	At int
	// Done is when the truck finished its last stop or pause.
	Done plans.Time
	// Driven is the driving time since its last rest.
	Driven plans.Time
	// Missed counts the deadlines missed and the unknown ways taken so far.
	Missed int

	// pending lists the pauses to take on the way to the next stop.
	pending []pause
}

// Given is what holds of one visit besides the tour's own rules.
type Given struct {
	// Limits holds the span in which each step should lie.
	Limits [4]plans.Interval
	// Times holds when an order was given, or when a report came or is expected, and
	// otherwise Forever. Pending pauses come on top of an arrival.
	Times plans.Visit
	// NoWait serves the stop on arrival, even if a later window is left.
	NoWait bool
}

var always = plans.Interval{Min: -plans.Forever, Max: plans.Forever}

// NothingGiven leaves a visit to the tour's own rules.
var NothingGiven = Given{Limits: [4]plans.Interval{always, always, always, always}, Times: plans.NoVisit}

// OrderSpan returns when an order keeps its own limits, and those of a report that follows it after some time.
func (g *Given) OrderSpan(order plans.Step, takes plans.Time) plans.Interval {
	span, report := g.Limits[order], g.Limits[order+1]
	span.Min = max(span.Min, report.Min-takes)
	if !report.Max.Open() {
		span.Max = min(span.Max, report.Max-takes)
	}
	return span
}

// Spent is where the time of a visit went, apart from waiting and breaks.
type Spent struct {
	Drive, Rests, Service plans.Time
}

// Visit takes a truck over a stop: it leaves, drives, waits for the window and
// serves. A pause only becomes pending, as it falls within the next drive.
func (t *Timer) Visit(p *Progress, next int, given *Given) (spent Spent) {
	legs := t.Legs
	stop := &legs.Tour.Stops[next]
	if stop.Anywhere {
		t.addPause(p, next, given.Times[plans.StepDone])
		return Spent{Service: stop.Service}
	}

	leave := max(p.Done, given.Times[plans.StepGo])
	if leave == plans.Forever {
		leave = max(p.Done, given.Limits[plans.StepGo].Min)
		if len(p.pending) > 0 {
			leave = t.takePausesDue(p, leave)
		}
	}

	spent.Drive = max(0, given.Times[plans.StepArrive]-leave)
	if given.Times[plans.StepArrive] == plans.Forever {
		spent.Drive = t.knownWay(p, travel.Of(legs).Drive(p.At, next, leave))
	}
	arrive := leave + spent.Drive
	if legs.Pauses() {
		arrive, spent.Rests = t.driveWithPauses(p, leave, spent.Drive)
		t.takePausesDue(p, plans.Forever) // the service waits for those that are left
		if legs.Refreshes(next) {
			p.Driven = 0
		}
	}
	// A truck that must not arrive so early leaves later.
	if early := given.Limits[plans.StepArrive].Min - arrive; early > 0 {
		leave += early
		arrive += early
	}
	if leave > given.Limits[plans.StepGo].Max || arrive > given.Limits[plans.StepArrive].Max {
		p.Missed++
	}

	spent.Service = legs.Service(p.At, next)
	span, begin := given.OrderSpan(plans.StepBegin, spent.Service), given.Times[plans.StepBegin]
	if begin == plans.Forever {
		begin = max(arrive, p.Done, span.Min)
		if !given.NoWait {
			begin = stop.Opens(begin)
		}
	}
	if begin > min(Closes(stop.Windows), span.Max) {
		p.Missed++
	}
	if done := given.Times[plans.StepDone]; done != plans.Forever {
		spent.Service = max(0, done-begin)
	}

	p.At = legs.Past(p.At, next)
	p.Done = begin + spent.Service
	if t.Visits != nil {
		t.record(next, plans.Visit{leave, arrive, begin, p.Done})
	}
	return spent
}

// Return takes a truck to its tour's end, and through the pauses that are left. Its
// Done is then the end of its day. arrival is like that of [Given.Times].
func (t *Timer) Return(p *Progress, arrival plans.Time) (spent Spent) {
	spent.Drive = max(0, arrival-p.Done)
	if arrival == plans.Forever {
		spent.Drive = t.knownWay(p, travel.Of(t.Legs).Return(p.At, p.Done))
	}
	arrival, spent.Rests = t.driveWithPauses(p, p.Done, spent.Drive)
	t.takePausesDue(p, plans.Forever)
	p.Done = max(p.Done, arrival)
	if p.Done > t.Legs.Tour.LatestReturn() {
		p.Missed++
	}
	return spent
}

func (t *Timer) knownWay(p *Progress, drive plans.Time) plans.Time {
	if drive.Open() {
		p.Missed++
		return t.UnknownWay
	}
	return drive
}

func (t *Timer) record(stop int, visit plans.Visit) {
	for step, at := range t.Visits[stop] {
		if at == plans.Forever {
			t.Visits[stop][step] = visit[step]
		}
	}
}

// Closes returns the end of the last of a stop's windows, or Forever.
func Closes(windows plans.Intervals) plans.Time {
	if len(windows) == 0 {
		return plans.Forever
	}
	return windows[len(windows)-1].Max
}

// Route returns, by stop, the visits of a truck that drives an order of all its stops
// as early as it can, and what rests add to its way home, for [plans.Legs.Breaches].
// Steps that have a time in known keep it. known may be nil.
func Route(legs *plans.Legs, order []int, known []plans.Visit) (visits []plans.Visit, rests plans.Time) {
	t := Timer{Legs: legs, Visits: slices.Repeat([]plans.Visit{plans.NoVisit}, len(legs.Tour.Stops))}
	copy(t.Visits, known)
	p, given := Progress{At: plans.Origin}, NothingGiven
	given.Limits[plans.StepGo].Min = legs.Ready()
	for _, next := range order {
		given.Times = t.Visits[next]
		if stop := &legs.Tour.Stops[next]; stop.Anywhere && given.Times.Reached() {
			given.Times[plans.StepDone] = PauseEnd(stop, given.Times)
			if stop.Rest {
				p.Driven = 0
			}
		}
		t.Visit(&p, next, &given)
	}
	return t.Visits, t.RestsOnReturn(p, order, plans.Forever)
}

// RestsOnReturn is [Timer.Return] for a timer that records the visits of an order. It
// returns by how much rests put off the end of the day. That is less than their
// length if the truck would otherwise have waited at home for a break.
func (t *Timer) RestsOnReturn(p Progress, order []int, arrival plans.Time) plans.Time {
	if !t.Legs.Pauses() || len(order) == 0 {
		return 0
	}
	breaksLeft := len(p.pending) > 0
	spent := t.Return(&p, arrival)
	if !breaksLeft || arrival != plans.Forever {
		return spent.Rests
	}
	return max(0, min(spent.Rests, p.Done-t.Legs.Home(order, t.Visits, spent.Drive)))
}
