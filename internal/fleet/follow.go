package fleet

import (
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// Log is what a run's records say of one stop.
type Log struct {
	Times plans.Visit
	// Implied marks the times that were neither fired nor reported.
	Implied [4]bool
}

// Guess is a step that the truck has passed at a time that nobody has reported.
type Guess struct {
	Stop int
	Step plans.Step
	// Within holds the times that keep the truck's steps in order.
	Within plans.Interval
}

// Follow returns the truck as the logs of its stops show it, and the steps whose
// times it had to guess, in order. Those are the steps that later reports have
// overtaken, and the orders that were fired after the truck had carried them out.
func (t Truck) Follow(logs []Log) (Truck, []Guess) {
	t.Visits = make([]plans.Visit, len(logs))
	for stop := range logs {
		t.Visits[stop] = logs[stop].witnessed()
	}
	t.Tour.DiscountEarlyArrivals(t.Visits)
	t.Order, t.Reached = t.Tour.Follow(t.Order, t.Visits)
	guesses := t.overtaken(logs)
	t.guess(guesses, logs)
	t.findHead()
	return t, guesses
}

// witnessed returns the visit without what is only implied.
func (l *Log) witnessed() plans.Visit {
	visit := l.Times
	for step, implied := range l.Implied {
		if implied {
			visit[step] = plans.Forever
		}
	}
	return visit
}

// overtaken lists the steps to guess, each with the latest time that it can have.
func (t *Truck) overtaken(logs []Log) (guesses []Guess) {
	// Going backwards, next is the earliest later time known. arrived and served are
	// that time as of the arrival at the following stop, and as of its service. Only
	// the service shows that a pause is over, as one can be taken in the wait before it.
	next, arrived, served := plans.Forever, plans.Forever, plans.Forever
	for _, stop := range slices.Backward(t.Order[:t.Reached]) {
		pause, further := t.Tour.Stops[stop].Anywhere, next
		if pause {
			next = served
			if t.Visits[stop].Reached() && t.pauseEnd(stop) <= arrived {
				next = min(next, arrived)
			}
		}
		for _, step := range [...]plans.Step{plans.StepDone, plans.StepBegin, plans.StepArrive, plans.StepGo} {
			at := t.Visits[stop][step]
			switch {
			case at == plans.Forever && (next != plans.Forever || logs[stop].Implied[step]),
				at != plans.Forever && at > next && !IsReport(step),
				// A geofence's second arrival may have been taken before the done came in.
				at != plans.Forever && step == plans.StepArrive && at > t.Visits[stop][plans.StepDone]:
				guesses = append(guesses, Guess{stop, step, plans.Interval{Max: next}})
			case step != plans.StepGo: // a go may stand while the truck makes other stops
				next = min(next, at)
			}
			if step == plans.StepBegin && !pause {
				served = next
			}
		}
		next = min(next, further)
		if !pause {
			arrived = next
		}
	}
	slices.Reverse(guesses)
	return guesses
}

// guess times each guessed step, as near as it can to its nominal time or to the one
// implied earlier. It keeps the steps in order, and within windows and shift if possible.
func (t *Truck) guess(guesses []Guess, logs []Log) {
	t.leaveRoom(guesses)
	from, before := plans.Origin, plans.Time(0)
	for _, stop := range t.Order[:t.Reached] {
		for step := plans.StepGo; step <= plans.StepDone && len(guesses) > 0; step++ {
			if g := &guesses[0]; g.Stop == stop && g.Step == step {
				within := plans.Interval{Min: min(before, g.Within.Max), Max: g.Within.Max}
				wish := logs[stop].Times[step]
				if !logs[stop].Implied[step] {
					wish = t.likely(from, stop, step, before)
				}
				t.Visits[stop][step] = nearest(t.Allowed(stop, step), within, wish)
				guesses = guesses[1:]
			}
			if at := t.Visits[stop][step]; at != plans.Forever {
				before = max(before, at)
			}
		}
		from = t.Past(from, stop)
	}
}

// leaveRoom keeps each guess after the reports before it, and early enough for
// the later guesses to meet their windows.
func (t *Truck) leaveRoom(guesses []Guess) {
	latest := plans.Forever
	for i := len(guesses) - 1; i >= 0; i-- {
		g := &guesses[i]
		g.Within.Min = t.witnessedBefore(g)
		if latest >= g.Within.Min {
			g.Within.Max = min(g.Within.Max, latest)
		}
		latest = nearest(t.Allowed(g.Stop, g.Step), g.Within, g.Within.Max)
	}
}

// witnessedBefore returns the time of the last step before a guess that is within its upper limit, or zero.
func (t *Truck) witnessedBefore(g *Guess) plans.Time {
	step := int(g.Step) - 1
	for rank := slices.Index(t.Order, g.Stop); rank >= 0; rank, step = rank-1, int(plans.StepDone) {
		for ; step >= 0; step-- {
			if at := t.Visits[t.Order[rank]][step]; at <= g.Within.Max && at != plans.Forever {
				return at
			}
		}
	}
	return 0
}

// likely returns when a step would have been taken at nominal times.
func (t *Truck) likely(from, stop int, step plans.Step, before plans.Time) plans.Time {
	switch done := t.Visits[stop][plans.StepDone]; {
	case IsReport(step):
		return before + LegTime(t.Legs, from, stop, step-1, before)
	case step == plans.StepBegin && done != plans.Forever:
		return done - t.Service(from, stop)
	}
	return before
}

// Allowed returns the times that the tour allows a step. None means any.
func (t *Truck) Allowed(stop int, step plans.Step) plans.Intervals {
	switch {
	case step == plans.StepBegin:
		return t.Tour.Stops[stop].Windows
	case step == plans.StepGo && t.Tour.Shift.Min > 0:
		return plans.Intervals{{Min: t.Tour.Shift.Min, Max: plans.Forever}}
	}
	return nil
}

// nearest returns the time within a span that is nearest to a wish: an allowed
// one, if the span has any.
func nearest(allowed plans.Intervals, within plans.Interval, wish plans.Time) plans.Time {
	best, distance := min(max(wish, within.Min), within.Max), 2*plans.Forever
	for _, window := range allowed {
		low, high := max(window.Min, within.Min), min(window.Max, within.Max)
		if at := min(max(wish, low), high); low <= high && max(at-wish, wish-at) < distance {
			best, distance = at, max(at-wish, wish-at)
		}
	}
	return best
}

// Repeats reports whether a further time for an arrival says nothing new. A
// geofence reports a truck again while it is being served, and after.
func (l *Log) Repeats(arrival plans.Time) bool {
	if l.Implied[plans.StepArrive] {
		return arrival > l.witnessed().There()
	}
	return l.Times[plans.StepArrive] < arrival && arrival > min(l.Times[plans.StepBegin], l.Times[plans.StepDone])
}
