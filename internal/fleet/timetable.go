package fleet

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/fleet/route"
	"github.com/dispatcher/dispatcher/internal/fleet/timing"
	"github.com/dispatcher/dispatcher/plans"
)

// Clock says from when, and how hopefully, the rest of a truck's day is timed.
type Clock struct {
	Now plans.Time
	// Pessimistic expects an overdue report to take as long again as it is overdue.
	// Otherwise it is expected this instant, which is the best that can happen.
	Pessimistic bool
	// HoldUntil, if later than Now, keeps the truck from leaving for a stop until then.
	HoldUntil plans.Time
}

// Timetable is a truck's whole day: as it was up to now, and then as early as can be.
type Timetable struct {
	Visits []plans.Visit
	// NoWait lists the stops that are served just after a window, and not in the next.
	NoWait []int
	// Rests is what the rests that are not among the stops yet add to the way home.
	Rests plans.Time
	// driven is the driving since the last rest, once the reached stops are made.
	driven plans.Time
}

// Timetable drives the truck's route at nominal times. floors, unless nil, returns a
// time before which an order is not given.
func (t *Truck) Timetable(clock Clock, noWait []int, floors func(stop int, order plans.Step) plans.Time) Timetable {
	table := Timetable{Visits: slices.Clone(t.Visits), NoWait: noWait, driven: t.drivenSinceRest(clock.Now)}
	timer := timing.Timer{Legs: t.Legs, Visits: table.Visits}
	p := timing.Progress{At: t.From(t.Head.Rank), Done: clock.Now, Driven: table.driven}
	last := t.Before(t.Head.Rank)
	if last >= 0 {
		p.Done = max(p.Done, t.Visits[t.Order[last]][plans.StepDone])
	}
	// halt is the span of a pause that is under way. Without one it is just now.
	halt := plans.Interval{Min: clock.Now, Max: clock.Now}
	ready := max(clock.HoldUntil, t.Ready())
	for rank := last + 1; rank < len(t.Order); rank++ {
		stop, given := t.Order[rank], timing.NothingGiven
		if !t.Stop(rank).Anywhere {
			given.Times = t.givenTimes(rank, clock, halt)
			given.NoWait = slices.Contains(noWait, stop)
			given.Limits[plans.StepGo].Min = ready
		} else if visit := &table.Visits[stop]; visit.Reached() {
			if visit[plans.StepDone] == plans.Forever {
				t.finishPause(stop, visit, clock)
				halt = plans.Interval{Min: visit[plans.StepGo], Max: max(halt.Max, visit[plans.StepDone])}
			}
			given.Times = *visit
		}
		if floors != nil {
			given.Limits[plans.StepGo].Min = max(ready, floors(stop, plans.StepGo))
			given.Limits[plans.StepBegin].Min = floors(stop, plans.StepBegin)
		}
		timer.Visit(&p, stop, &given)
		if rank < t.Reached && !t.Stop(rank).Anywhere {
			table.driven = p.Driven
		}
	}
	home := plans.Forever
	if t.Finished() && t.Pauses() {
		home = t.resumed(t.wayHome().Max, halt)
	}
	table.Rests = timer.RestsOnReturn(p, t.Order, home)
	return table
}

// givenTimes returns a stop's facts, and the times of the reports that are not simply
// a nominal leg away: the one that the truck owes, and one that its driver has announced.
func (t *Truck) givenTimes(rank int, clock Clock, halt plans.Interval) plans.Visit {
	stop := t.Order[rank]
	times := t.Visits[stop]
	if step := t.Expects.Step; t.expects(stop, step) && times[step-1] == plans.Forever {
		times[step] = t.Expects.At
	}
	if rank == t.Head.Rank && t.Awaited() {
		times[t.Head.Step] = t.resumed(t.Due(), halt)
		if clock.Pessimistic {
			times[t.Head.Step] += t.Overdue(halt.Min)
		}
	}
	return times
}

// resumed returns when a leg ends that is due at some time, if it goes on after a halt.
func (t *Truck) resumed(due plans.Time, halt plans.Interval) plans.Time {
	return halt.Max + max(0, due-halt.Min-t.paused(halt.Min, plans.Forever))
}

// finishPause fills in the steps that are left of a pause that is under way.
func (t *Truck) finishPause(stop int, visit *plans.Visit, clock Clock) {
	s := &t.Tour.Stops[stop]
	visit[plans.StepArrive] = min(visit[plans.StepArrive], max(clock.Now, visit[plans.StepGo]))
	if visit[plans.StepBegin] == plans.Forever {
		visit[plans.StepBegin] = s.Opens(max(clock.Now, visit[plans.StepArrive]))
	}
	due := visit[plans.StepBegin] + s.Service
	if t.expects(stop, plans.StepDone) {
		due = max(visit[plans.StepBegin], t.Expects.At)
	}
	visit[plans.StepDone] = max(due, clock.Now)
	if clock.Pessimistic {
		visit[plans.StepDone] += max(0, clock.Now-due)
	}
}

// SkipWaits returns the timetable with each stop served on arrival at which waiting for
// the next window would miss more than it saves.
func (t *Truck) SkipWaits(clock Clock, table Timetable) Timetable {
	const maxTries = 8
	least, tries := -1.0, 0
	for _, stop := range t.Order[t.Head.Rank:] {
		s, visit := &t.Tour.Stops[stop], &table.Visits[stop]
		ready := max(visit[plans.StepArrive], clock.Now)
		if len(s.Windows) < 2 || s.Anywhere || t.Visits[stop][plans.StepBegin] != plans.Forever || visit[plans.StepBegin] == ready || s.Lateness(ready) == 0 {
			continue
		}
		if least < 0 {
			least = t.missed(table)
		}
		if least <= route.OvertimeWeight || tries == maxTries {
			break
		}
		tries++
		other := t.Timetable(clock, append(slices.Clip(table.NoWait), stop), nil)
		if missed := t.missed(other); missed < least {
			table, least = other, missed
		}
	}
	return table
}

// missed counts the deadlines that a timetable misses, by their weights.
func (t *Truck) missed(table Timetable) (count float64) {
	priorities := route.PrioritiesOf(t.Tour)
	for _, breach := range t.Breaches(t.Order, table.Visits, table.Rests) {
		switch breach.Key.Rule {
		case plans.RuleWindow:
			count += priorities.Weight(t.Tour.Stops[breach.Stop].Priority)
		case plans.RuleShiftEnd:
			count += route.OvertimeWeight
		}
	}
	return count
}

// Start says how far the truck has come, for a planner of the stops ahead.
func (t *Truck) Start(table Timetable, now plans.Time) route.Start {
	start := route.Start{Fixed: t.Reached, Free: now, Driven: table.driven, Pace: t.Pace()}
	if t.Reached == 0 {
		return start
	}
	last := t.Order[t.Reached-1]
	visit := &table.Visits[last]
	service := visit[plans.StepDone] - visit[plans.StepBegin]
	start.Free = max(now, visit[plans.StepDone])
	switch {
	case t.Head.Rank != t.Reached-1:
	case t.Head.Step == plans.StepBegin:
		start.Busy = &route.Work{Since: visit[plans.StepBegin], Takes: service, Now: now}
	case t.Awaited() && !t.Pauses() && !t.expects(last, t.Head.Step):
		since, due := t.began(t.Head.Rank, t.Head.Step-1), t.Due()
		start.Busy = &route.Work{Since: since, Takes: due - since, Now: now}
		if t.Head.Step == plans.StepArrive {
			start.Busy.Service = service
			if opens := t.Tour.Stops[last].Opens(due); opens > due {
				start.Busy.Opens = opens
			}
		}
	}
	return start
}

// SearchState says how far the truck has come, pessimistically, for a search between trucks.
func (t *Truck) SearchState(now plans.Time) route.TruckState {
	table := t.Timetable(Clock{Now: now, Pessimistic: true}, nil, nil)
	e := route.TruckState{Order: t.Order, Start: t.Start(table, now)}
	if last := t.From(len(t.Order)); t.Finished() && last != plans.Origin && t.Tour.To != "" && t.Visits[last][plans.StepDone] < now {
		back := t.wayHome().Max
		e.Home = true
		e.Start.Free = max(e.Start.Free, back)
		e.Start.Driven = t.drivenSinceRest(back)
	}
	return e
}

// ExpectedMisses returns what the truck is pessimistically expected to miss at the stops that it has not left for.
func (t *Truck) ExpectedMisses(now plans.Time) []plans.Breach {
	table := t.Timetable(Clock{Now: now, Pessimistic: true}, nil, nil)
	return slices.DeleteFunc(t.Breaches(t.Order, table.Visits, table.Rests), func(b plans.Breach) bool { return t.Visits[b.Stop].Reached() })
}
