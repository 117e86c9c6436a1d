package fleet

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/fleet/route"
	"github.com/dispatcher/dispatcher/plans"
)

// Clock is the time from which a truck's day is reckoned on.
type Clock struct {
	Now plans.Time
	// Wary expects an overdue report to take as long again as it is overdue.
	// Otherwise it is expected this instant, which is the best that can happen.
	Wary bool
	// Stay, if later than Now, keeps the truck from leaving for a stop until then.
	Stay plans.Time
}

// Timetable is a truck's whole day: as it was up to now, and then as early as can be.
type Timetable struct {
	Visits []plans.Visit
	// Hurried lists the stops that are served just after a window, and not in the next.
	Hurried []int
	// Rests is how long those on the way home take that are not among the stops yet.
	Rests plans.Time
	// wheel is the driving since the last rest, once the reached stops are made.
	wheel plans.Time
}

// Floors returns a time before which an order is not given.
type Floors func(stop int, order plans.Step) plans.Time

// Timetable drives the truck's route at nominal times. floors may be nil.
func (t *Truck) Timetable(clock Clock, hurried []int, floors Floors) Timetable {
	table := Timetable{Visits: slices.Clone(t.Visits), Hurried: hurried}
	if t.Finished() && !t.Pauses() {
		return table
	}
	from, free := t.From(t.Head.Rank), clock.Now
	before := t.Before(t.Head.Rank)
	if before >= 0 {
		free = max(free, t.Visits[t.Order[before]][plans.StepDone])
	}
	road := roadside{Truck: t, clock: clock, table: &table, wheel: t.Wheel(clock.Now)}
	table.wheel = road.wheel
	for rank := before + 1; rank < len(t.Order); rank++ {
		stop := t.Order[rank]
		if t.Stop(rank).Anywhere {
			road.add(stop, free)
			continue
		}
		visit := &table.Visits[stop]
		for order := plans.StepGo; order <= plans.StepBegin; order += 2 {
			takes := t.Takes(from, stop, order)
			switch {
			case visit[order+1] != plans.Forever:
				free, takes = max(free, visit[order+1]), 0
			case (Position{rank, order + 1}) == t.Head:
				if free, takes = road.underWay(t.Due()); clock.Wary {
					takes += t.Overdue(road.stopped)
				}
			case visit[order] == plans.Forever:
				if floors != nil {
					free = max(free, floors(stop, order))
				}
				if order == plans.StepGo {
					free = max(free, clock.Stay, t.Ready())
				}
				free = t.opens(stop, order, road.wait(free, order), hurried)
				if visit[order] = free; t.expects(stop, order+1) {
					takes = max(0, t.Expects.At-free)
				}
			}
			if visit[order+1] != plans.Forever {
				continue
			}
			if order == plans.StepGo && t.Pauses() {
				visit[order+1] = road.drive(free, takes)
			} else {
				visit[order+1] = free + takes
			}
			free = visit[order+1]
		}
		if road.left(stop, free); rank < t.Reached {
			table.wheel = road.wheel
		}
		from = t.Past(from, stop)
	}
	if t.Pauses() {
		road.goHome(from, free)
	}
	return table
}

// opens returns when an order can be given to a truck that is ready for it.
func (t *Truck) opens(stop int, order plans.Step, ready plans.Time, hurried []int) plans.Time {
	if order == plans.StepGo || slices.Contains(hurried, stop) {
		return ready
	}
	return t.Tour.Stops[stop].Opens(ready)
}

// Hurry returns the timetable with the stops hurried at which waiting for the
// next window would miss more than it saves.
func (t *Truck) Hurry(clock Clock, table Timetable) Timetable {
	const mostTries = 8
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
		if tries++; least <= route.OvertimeWeight || tries > mostTries {
			break
		}
		if other := t.Timetable(clock, append(slices.Clip(table.Hurried), stop), nil); t.missed(other) < least {
			table, least = other, t.missed(other)
		}
	}
	return table
}

// missed counts the deadlines that a timetable misses, by their weights.
func (t *Truck) missed(table Timetable) (count float64) {
	weights := route.Weights(t.Tour)
	for _, breach := range t.Breaches(t.Order, table.Visits, table.Rests) {
		switch breach.Key.Rule {
		case plans.RuleWindow:
			count += weights.Of(t.Tour.Stops[breach.Stop].Priority)
		case plans.RuleShiftEnd:
			count += route.OvertimeWeight
		default:
		}
	}
	return count
}

// Start says how far the truck has come, for a planner of the stops ahead.
func (t *Truck) Start(table Timetable, now plans.Time) route.Start {
	start := route.Start{Fixed: t.Reached, Free: now, Wheel: table.wheel, Pace: t.Pace()}
	if t.Reached == 0 {
		return start
	}
	last := t.Order[t.Reached-1]
	visit := &table.Visits[last]
	start.Free = max(now, visit[plans.StepDone])
	if t.Awaited() && t.Head.Rank == t.Reached-1 && !t.Pauses() && !t.expects(last, t.Head.Step) {
		since := t.began(t.Head.Rank, t.Head.Step-1)
		start.Busy = &route.Work{Since: since, Takes: t.Due() - since, Now: now}
		if t.Head.Step == plans.StepArrive {
			start.Busy.Service = visit[plans.StepDone] - visit[plans.StepBegin]
			if opens := t.Tour.Stops[last].Opens(t.Due()); opens > t.Due() {
				start.Busy.Opens = opens
			}
		}
	} else if !t.Finished() && t.Head == (Position{t.Reached - 1, plans.StepBegin}) {
		start.Busy = &route.Work{Since: visit[plans.StepBegin], Takes: visit[plans.StepDone] - visit[plans.StepBegin], Now: now}
	}
	return start
}

// Entry says how far the truck has come, for a market. It reckons warily.
func (t *Truck) Entry(now plans.Time) route.Entry {
	table := t.Timetable(Clock{Now: now, Wary: true}, nil, nil)
	e := route.Entry{Order: t.Order, Start: t.Start(table, now)}
	if last := t.From(len(t.Order)); t.Finished() && last != plans.Origin && t.Tour.To != "" && t.Visits[last][plans.StepDone] < now {
		way, _ := t.wayHome()
		e.Home, e.Start.Free, e.Start.Wheel = true, max(e.Start.Free, way.Max), t.Wheel(way.Max)
	}
	return e
}

// Troubles returns what a wary reckoning has the truck miss at the stops that it has not left for.
func (t *Truck) Troubles(now plans.Time) []plans.Breach {
	table := t.Timetable(Clock{Now: now, Wary: true}, nil, nil)
	return slices.DeleteFunc(t.Breaches(t.Order, table.Visits, table.Rests), func(b plans.Breach) bool { return t.Visits[b.Stop].Reached() })
}
