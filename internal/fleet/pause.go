package fleet

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/fleet/timing"
	"github.com/dispatcher/dispatcher/internal/fleet/travel"
	"github.com/dispatcher/dispatcher/plans"
)

// pauseEnd returns when a pause that has been reached ended, or would at nominal times.
func (t *Truck) pauseEnd(stop int) plans.Time {
	return timing.PauseEnd(&t.Tour.Stops[stop], t.Visits[stop])
}

// paused returns how much of a span goes to pauses that the truck has been told to make.
func (t *Truck) paused(from, to plans.Time) (total plans.Time) {
	for rank := 0; t.Pauses() && rank < t.Reached; rank++ {
		if stop := t.Order[rank]; t.Stop(rank).Anywhere && t.Visits[stop].Reached() {
			total += max(0, min(to, t.pauseEnd(stop))-max(from, t.Visits[stop][plans.StepGo]))
		}
	}
	return total
}

// Pause returns the next step of a pause that is under way, or only waits for its time.
func (t *Truck) Pause() (stop int, step plans.Step, found bool) {
	for _, stop := range t.Order[t.Before(t.Head.Rank)+1 : t.Head.Rank] {
		if step := slices.Index(t.Visits[stop][:], plans.Forever); step >= 0 {
			return stop, plans.Step(step), true
		}
	}
	return 0, 0, false
}

// Pausing reports whether a pause is under way.
func (t *Truck) Pausing() bool {
	_, step, found := t.Pause()
	return found && step > plans.StepGo
}

// PauseAhead reports whether a pause among the truck's stops is not over yet.
func (t Truck) PauseAhead() bool {
	ahead := func(stop int) bool {
		return t.Tour.Stops[stop].Anywhere && t.Visits[stop][plans.StepDone] == plans.Forever
	}
	return t.Pauses() && slices.ContainsFunc(t.Order, ahead)
}

// wayHome returns when the truck drives from the stop that it made last to its
// tour's end. The span has no length if it does not.
func (t *Truck) wayHome() plans.Interval {
	last := t.Before(t.Head.Rank)
	if last < 0 {
		return plans.Interval{}
	}
	from := t.From(last + 1)
	if rank := t.lastBefore(last+1, wentHome); rank >= 0 && from == t.Order[rank] {
		return t.wayHomeAfter(rank)
	}
	done := t.Visits[t.Order[last]][plans.StepDone]
	if back := travel.Of(t.Legs).Return(from, done); t.Finished() && !back.Open() {
		return plans.Interval{Min: done, Max: done + back + t.paused(done, plans.Forever)}
	}
	return plans.Interval{Min: done, Max: done}
}

func wentHome(s *plans.Stop) bool { return s.HomeAt > 0 }

// wayHomeAfter returns the drive home after a stop that has a HomeAt. It begins
// after the breaks that were taken there, and each pause on the way puts its end off.
func (t *Truck) wayHomeAfter(rank int) plans.Interval {
	way := plans.Interval{Min: t.Visits[t.Order[rank]][plans.StepDone], Max: t.Stop(rank).HomeAt}
	for rank++; rank < t.Reached && t.Stop(rank).IsBreak(); rank++ {
		switch stop := t.Order[rank]; {
		case t.Visits[stop][plans.StepGo] >= way.Max:
		case t.Stop(rank).Anywhere:
			way.Max += t.pauseEnd(stop) - t.Visits[stop][plans.StepGo]
		default:
			way.Min = min(t.Visits[stop][plans.StepDone], way.Max)
		}
	}
	return way
}

// Ready is [plans.Legs.Ready] with the pauses on the truck's way home.
func (t *Truck) Ready() plans.Time {
	ready := t.Legs.Ready()
	if t.Pauses() && ready > t.Tour.Shift.Min {
		if rank := t.lastBefore(t.Reached, wentHome); rank >= 0 {
			return max(ready, t.wayHomeAfter(rank).Max)
		}
	}
	return ready
}

// drivenSinceRest returns how long a truck that needs rests has driven since its last, by its own reports.
func (t *Truck) drivenSinceRest(now plans.Time) (driven plans.Time) {
	if t.Tour.Rest == (plans.Rest{}) {
		return 0
	}
	var rested plans.Time
	for rank, stop := range t.Order[:t.Reached] {
		if s := t.Stop(rank); (s.Rest && !s.Cancelled || !s.Anywhere && t.Refreshes(stop)) && t.Visits[stop].Reached() {
			rested = max(rested, min(t.Visits[stop][plans.StepDone], now))
		}
	}
	add := func(drive plans.Interval) {
		if from, to := max(drive.Min, rested), min(drive.Max, now); from < to {
			driven += to - from - t.paused(from, to)
		}
	}
	for rank, stop := range t.Order[:t.Reached] {
		if !t.Stop(rank).IsBreak() {
			add(plans.Interval{Min: t.began(rank, plans.StepGo), Max: t.Visits[stop][plans.StepArrive]})
		}
		if wentHome(t.Stop(rank)) {
			add(t.wayHomeAfter(rank))
		}
	}
	if t.Finished() && travel.Of(t.Legs).MinReturn(t.From(len(t.Order))) > 0 {
		add(t.wayHome())
	}
	return driven
}

// RestDue returns when a truck that drives on must rest, or Forever.
func (t *Truck) RestDue(now plans.Time) plans.Time {
	if t.Tour.Rest == (plans.Rest{}) || t.Pausing() {
		return plans.Forever
	}
	if stop, _, found := t.Pause(); found && t.Tour.Stops[stop].Rest {
		return plans.Forever
	}
	due := now + max(0, t.Tour.Rest.AfterDriving-t.drivenSinceRest(now))
	if t.Head.Step == plans.StepArrive && travel.Of(t.Legs).MinDrive(t.From(t.Head.Rank), t.Order[t.Head.Rank]) > 0 {
		return due
	}
	if way := t.wayHome(); way.Min < way.Max && due < way.Max {
		return due
	}
	return plans.Forever
}
