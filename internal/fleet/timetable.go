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
}

// Floors returns a time before which an order is not given.
type Floors func(stop int, order plans.Step) plans.Time

// Timetable drives the truck's route at nominal times. floors may be nil.
func (t *Truck) Timetable(clock Clock, hurried []int, floors Floors) Timetable {
	table := Timetable{slices.Clone(t.Visits), hurried}
	if t.Finished() {
		return table
	}
	from, free := t.From(t.Head.Rank), clock.Now
	if t.Head.Rank > 0 {
		free = max(free, t.Visits[t.Order[t.Head.Rank-1]][plans.StepDone])
	}
	for rank := t.Head.Rank; rank < len(t.Order); rank++ {
		stop := t.Order[rank]
		visit := &table.Visits[stop]
		for order := plans.StepGo; order <= plans.StepBegin; order += 2 {
			switch {
			case visit[order+1] != plans.Forever:
			case (Position{rank, order + 1}) == t.Head:
				if visit[order+1] = max(t.Due(), clock.Now); clock.Wary {
					visit[order+1] += t.Overdue(clock.Now)
				}
			default:
				if visit[order] == plans.Forever {
					if floors != nil {
						free = max(free, floors(stop, order))
					}
					if order == plans.StepGo {
						free = max(free, clock.Stay)
					}
					free = t.opens(stop, order, free, hurried)
					visit[order] = free
				}
				visit[order+1] = free + t.Takes(from, stop, order)
			}
			free = max(free, visit[order+1])
		}
		from = t.Past(from, stop)
	}
	return table
}

// opens returns when an order can be given to a truck that is ready for it.
func (t *Truck) opens(stop int, order plans.Step, ready plans.Time, hurried []int) plans.Time {
	s := &t.Tour.Stops[stop]
	switch {
	case order == plans.StepGo:
		return max(ready, t.Tour.Shift.Min)
	case slices.Contains(hurried, stop):
		return ready
	}
	return s.Opens(ready)
}

// Hurry returns the timetable with the stops hurried at which waiting for the
// next window would miss more than it saves.
func (t *Truck) Hurry(clock Clock, table Timetable) Timetable {
	const mostTries = 8
	least, tries := -1.0, 0
	for _, stop := range t.Order[t.Head.Rank:] {
		s, visit := &t.Tour.Stops[stop], &table.Visits[stop]
		ready := max(visit[plans.StepArrive], clock.Now)
		if len(s.Windows) < 2 || t.Visits[stop][plans.StepBegin] != plans.Forever || visit[plans.StepBegin] == ready || s.Lateness(ready) == 0 {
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
	for _, breach := range t.Breaches(t.Order, table.Visits) {
		if breach.Key.Rule == plans.RuleWindow {
			count += weights.Of(t.Tour.Stops[breach.Stop].Priority)
		} else if breach.Key.Rule == plans.RuleShiftEnd {
			count += route.OvertimeWeight
		}
	}
	return count
}

// Start says how far the truck has come, for a planner of the stops ahead.
func (t *Truck) Start(table Timetable, now plans.Time) route.Start {
	start := route.Start{Fixed: t.Reached, Free: now, Pace: t.Pace()}
	if t.Reached > 0 {
		start.Free = max(now, table.Visits[t.Order[t.Reached-1]][plans.StepDone])
	}
	return start
}
