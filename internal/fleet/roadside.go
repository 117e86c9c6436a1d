package fleet

import (
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// A pause is a rest, or a break that is taken anywhere. It has its place in the
// order before the stop on whose way it is taken, but runs beside the truck's
// chain of legs: it begins as soon as the stop before is done and its window is
// open, be the truck on the road or waiting. The next service waits for it.

// roadside puts a truck's pauses into a timetable.
type roadside struct {
	*Truck
	clock Clock
	table *Timetable
	// waiting lists the pauses before the stop at hand that have not begun. They
	// can from since on.
	waiting []int
	since   plans.Time
	// A pause that is under way stopped the truck at stopped, and is over at resume.
	stopped, resume plans.Time
	pausing         bool
	wheel           plans.Time
}

// add takes in a pause that comes after the stops so far, which are done at free.
func (r *roadside) add(stop int, free plans.Time) {
	visit, service := &r.table.Visits[stop], r.Tour.Stops[stop].Service
	switch {
	case !visit.Reached():
		r.waiting, r.since = append(r.waiting, stop), max(r.since, free, r.Tour.Shift.Min)
	case visit[plans.StepDone] == plans.Forever:
		visit[plans.StepArrive] = min(visit[plans.StepArrive], max(r.clock.Now, visit[plans.StepGo]))
		if visit[plans.StepBegin] == plans.Forever {
			visit[plans.StepBegin] = r.Tour.Stops[stop].Opens(max(r.clock.Now, visit[plans.StepArrive]))
		}
		due := visit[plans.StepBegin] + service
		if r.expects(stop, plans.StepDone) {
			due = max(visit[plans.StepBegin], r.Expects.At)
		}
		if visit[plans.StepDone] = max(due, r.clock.Now); r.clock.Wary {
			visit[plans.StepDone] += max(0, r.clock.Now-due)
		}
		r.pausing, r.stopped, r.resume = true, visit[plans.StepGo], max(r.resume, visit[plans.StepDone])
	}
}

// underWay returns when a leg that is due at some time goes on, and what is left of it.
func (r *roadside) underWay(due plans.Time) (from, left plans.Time) {
	if !r.pausing {
		r.stopped = r.clock.Now
		return r.clock.Now, max(0, due-r.clock.Now)
	}
	return r.resume, max(0, due-r.stopped-r.paused(plans.Interval{Min: r.stopped, Max: plans.Forever}))
}

// next returns when the first waiting pause begins, or Forever.
func (r *roadside) next() plans.Time {
	if len(r.waiting) == 0 {
		return plans.Forever
	}
	return r.Tour.Stops[r.waiting[0]].Opens(max(r.since, r.resume))
}

// take times the first waiting pause.
func (r *roadside) take() {
	stop, at := r.waiting[0], r.next()
	r.waiting, r.resume = r.waiting[1:], at+r.Tour.Stops[stop].Service
	if r.table.Visits[stop] = (plans.Visit{at, at, at, r.resume}); r.Tour.Stops[stop].Rest {
		r.wheel = 0
	}
}

// wait returns when a truck that is otherwise ready for an order is done with the
// pauses that come first: before a go those that are due, and before a begin all.
func (r *roadside) wait(ready plans.Time, order plans.Step) plans.Time {
	for len(r.waiting) > 0 && (order == plans.StepBegin || r.next() <= max(ready, r.resume)) {
		r.take()
	}
	return max(ready, r.resume)
}

// drive returns when a drive ends, with the pauses that interrupt it.
func (r *roadside) drive(now, left plans.Time) plans.Time {
	for {
		now = r.wait(now, plans.StepGo)
		stretch := min(left, r.next()-now)
		if rest := r.Tour.Rest; rest.AfterDriving > 0 && r.wheel+stretch > rest.AfterDriving && stretch > 0 {
			if len(r.waiting) == 0 {
				left, r.wheel = r.WithRests(r.wheel, left)
				return now + left
			}
			stretch = max(0, rest.AfterDriving-r.wheel)
			left, r.wheel, r.resume = left-stretch, 0, now+stretch+rest.Lasts
			continue
		}
		if now, left, r.wheel = now+stretch, left-stretch, r.wheel+stretch; left == 0 {
			return now
		}
	}
}

// left takes in that the truck is done with a stop.
func (r *roadside) left(stop int, at plans.Time) {
	if r.since = at; r.Pauses() && r.Refreshes(stop) {
		r.wheel = 0
	}
}

// goHome times the pauses after the last stop, and notes the rests that are to come.
func (r *roadside) goHome(from int, free plans.Time) {
	left := r.Return(from)
	if left.Open() || len(r.Order) == 0 {
		left = 0
	}
	if way, _ := r.wayHome(); r.Finished() {
		free, left = r.underWay(way.Max)
	}
	takes, _ := r.WithRests(r.wheel, left)
	r.table.Rests = takes - left
	r.wait(r.drive(free, left), plans.StepBegin)
}

// pauseEnds returns when a pause that has been reached ended, or would at nominal times.
func (t *Truck) pauseEnds(stop int) plans.Time {
	visit := &t.Visits[stop]
	for _, step := range [...]plans.Step{plans.StepBegin, plans.StepArrive, plans.StepGo} {
		if visit[plans.StepDone] == plans.Forever && visit[step] != plans.Forever {
			return visit[step] + t.Tour.Stops[stop].Service
		}
	}
	return visit[plans.StepDone]
}

// paused returns how much of a span the pauses take up that the truck has been told to make.
func (t *Truck) paused(span plans.Interval) (total plans.Time) {
	for rank := 0; t.Pauses() && rank < t.Reached; rank++ {
		if stop := t.Order[rank]; t.Stop(rank).Anywhere && t.Visits[stop].Reached() {
			total += max(0, min(span.Max, t.pauseEnds(stop))-max(span.Min, t.Visits[stop][plans.StepGo]))
		}
	}
	return total
}

// Pause returns the step that is next for the truck's pauses, if one is under way
// or only waits for its time.
func (t *Truck) Pause() (stop int, step plans.Step, found bool) {
	for rank := t.Before(t.Head.Rank) + 1; rank < t.Head.Rank; rank++ {
		if step := slices.Index(t.Visits[t.Order[rank]][:], plans.Forever); step >= 0 {
			return t.Order[rank], plans.Step(step), true
		}
	}
	return 0, 0, false
}

// Pausing reports whether a pause is under way.
func (t *Truck) Pausing() bool {
	_, step, found := t.Pause()
	return found && step > plans.StepGo
}

// wayHome returns when a truck drives to its tour's end from the stop that it made last, if it does.
func (t *Truck) wayHome() (way plans.Interval, drives bool) {
	last := t.Before(t.Head.Rank)
	if last < 0 {
		return way, false
	}
	if rank := t.homeFrom(last + 1); rank >= 0 && t.From(last+1) == t.Order[rank] {
		way = t.markedWayHome(rank)
		return way, way.Max > way.Min
	}
	way.Min = t.Visits[t.Order[last]][plans.StepDone]
	way.Max = way.Min
	if back := t.Return(t.From(last + 1)); t.Finished() && !back.Open() {
		way.Max += back + t.paused(plans.Interval{Min: way.Min, Max: plans.Forever})
	}
	return way, way.Max > way.Min
}

// homeFrom returns the last place in the order before another whose stop has a HomeAt, or -1.
func (t *Truck) homeFrom(rank int) int {
	for rank--; rank >= 0 && t.Stop(rank).HomeAt == 0; {
		rank--
	}
	return rank
}

// markedWayHome returns the drive home after a stop that has a HomeAt. It begins
// after the breaks that were taken there, and each pause on the way puts its end off.
func (t *Truck) markedWayHome(rank int) plans.Interval {
	way := plans.Interval{Min: t.Visits[t.Order[rank]][plans.StepDone], Max: t.Stop(rank).HomeAt}
	for rank++; rank < t.Reached && t.Stop(rank).IsBreak(); rank++ {
		switch stop := t.Order[rank]; {
		case t.Visits[stop][plans.StepGo] >= way.Max:
		case t.Stop(rank).Anywhere:
			way.Max += t.pauseEnds(stop) - t.Visits[stop][plans.StepGo]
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
		if rank := t.homeFrom(t.Reached); rank >= 0 {
			return max(ready, t.markedWayHome(rank).Max)
		}
	}
	return ready
}

// Wheel returns how long a truck that needs rests has driven since its last.
func (t *Truck) Wheel(now plans.Time) (driven plans.Time) {
	if t.Tour.Rest == (plans.Rest{}) {
		return 0
	}
	since := plans.Time(0)
	for rank, stop := range t.Order[:t.Reached] {
		if s := t.Stop(rank); (s.Rest && !s.Cancelled || !s.Anywhere && t.Refreshes(stop)) && t.Visits[stop].Reached() {
			since = max(since, min(t.Visits[stop][plans.StepDone], now))
		}
	}
	add := func(from, to plans.Time) {
		if span := (plans.Interval{Min: max(from, since), Max: min(to, now)}); span.Min < span.Max {
			driven += span.Max - span.Min - t.paused(span)
		}
	}
	for rank, stop := range t.Order[:t.Reached] {
		if !t.Stop(rank).IsBreak() {
			add(t.began(rank, plans.StepGo), t.Visits[stop][plans.StepArrive])
		}
		if t.Stop(rank).HomeAt > 0 {
			way := t.markedWayHome(rank)
			add(way.Min, way.Max)
		}
	}
	if way, drives := t.wayHome(); drives && t.Finished() && t.Return(t.From(len(t.Order))) > 0 {
		add(way.Min, way.Max)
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
	due := now + max(0, t.Tour.Rest.AfterDriving-t.Wheel(now))
	if t.Awaited() && t.Head.Step == plans.StepArrive && t.Drive(t.From(t.Head.Rank), t.Order[t.Head.Rank]) > 0 {
		return due
	}
	if way, drives := t.wayHome(); drives && due < way.Max {
		return due
	}
	return plans.Forever
}
