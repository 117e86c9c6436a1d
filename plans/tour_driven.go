package plans

import (
	"cmp"
	"slices"
)

// Step is one of the four events of a stop.
type Step uint8

// The steps, in the order in which they take place.
const (
	StepGo Step = iota
	StepArrive
	StepBegin
	StepDone
)

// Visit holds the times of a stop's steps, and Forever for those that have none.
type Visit [4]Time

// NoVisit is the visit of a stop of which nothing is known.
var NoVisit = Visit{Forever, Forever, Forever, Forever}

// Reached reports whether the truck has been sent to the stop, or has gone there without an order.
func (v Visit) Reached() bool { return v != NoVisit }

// There returns the first time at which the truck is known to be at the stop, or Forever.
func (v Visit) There() Time { return min(v[StepArrive], v[StepBegin], v[StepDone]) }

func (v *Visit) lastThere() Time {
	if v[StepDone] != Forever {
		return v[StepDone]
	}
	return v.There()
}

func (t *Tour) visits(timeOf func(EventName) (Time, bool)) []Visit {
	visits := make([]Visit, len(t.Stops))
	for i := range t.Stops {
		visits[i] = NoVisit
		for step, event := range t.Stops[i].Name.Events() {
			if at, known := timeOf(event); known {
				visits[i][step] = at
			}
		}
	}
	t.DiscountEarlyArrivals(visits)
	return visits
}

// DiscountEarlyArrivals takes from visits the arrivals that say only that the truck
// is at a place: a geofence reports all the stops there at once. Such an arrival
// counts from when the truck is sent to its stop, if it is still at that place.
func (t *Tour) DiscountEarlyArrivals(visits []Visit) {
	for i := range visits {
		visit := &visits[i]
		arrive, leave := visit[StepArrive], visit[StepGo]
		if arrive >= leave || t.Stops[i].IsBreak() || leave == Forever && visit[StepBegin] != Forever {
			continue
		}
		early, left := false, false
		for k := range visits {
			other, stop := &visits[k], &t.Stops[k]
			there := other.There()
			if stop.Place != t.Stops[i].Place {
				left = left || !stop.IsBreak() && arrive < there && there <= leave
			} else if other[StepGo] <= there && there != Forever {
				early = early || there-Minute <= arrive && other[StepGo] <= arrive && arrive < min(there+stop.Service/2, other[StepDone])
			}
		}
		if early && left {
			visit[StepArrive] = Forever
		} else if early {
			visit[StepArrive] = min(leave, visit[StepDone])
		}
	}
}

// Follow returns the order that a truck actually drives, given the one that it meant
// to. First come the stops where it has been, by time; then the one that it was sent
// to, even if it has made others since; then the rest, as meant. A break that is taken
// anywhere comes before the stop on whose way it is taken. reached counts the stops
// before that rest.
func (t *Tour) Follow(meant []int, visits []Visit) (order []int, reached int) {
	if slices.ContainsFunc(meant, t.isPause) {
		order = t.withPauses(byVisit(slices.DeleteFunc(slices.Clone(meant), t.isPause), visits), meant, visits)
	} else {
		order = byVisit(meant, visits)
	}
	reached = len(order)
	for reached > 0 && !visits[order[reached-1]].Reached() {
		reached--
	}
	return order, reached
}

// isPause reports whether a stop is a break that is taken anywhere.
func (t *Tour) isPause(stop int) bool { return t.Stops[stop].Anywhere }

// withPauses puts the pauses among the other stops.
func (t *Tour) withPauses(stops, meant []int, visits []Visit) []int {
	// began holds by when each stop's service is known to have begun.
	began, next, served := make([]Time, len(stops)), Forever, 0
	for i, stop := range slices.Backward(stops) {
		visit := &visits[stop]
		began[i] = min(visit[StepBegin], visit[StepDone], next)
		next = min(next, visit.There())
		if began[i] != Forever {
			served = max(served, i+1)
		}
	}
	before, place := make([][]int, len(stops)+1), len(stops)
	for _, stop := range slices.Backward(meant) {
		if !t.Stops[stop].Anywhere {
			place = slices.Index(stops, stop)
			continue
		}
		own := max(place, served)
		if at := min(visits[stop][StepGo], visits[stop].There()); at != Forever {
			for own = 0; own < len(stops) && (began[own] < at || began[own] == at && own < place); {
				own++
			}
		}
		before[own] = append([]int{stop}, before[own]...)
	}
	order := make([]int, 0, len(meant))
	for i, pauses := range before {
		order = append(order, byVisit(pauses, visits)...)
		if i < len(stops) {
			order = append(order, stops[i])
		}
	}
	return order
}

// byVisit sorts stops by when the truck was there, or else by when it left for them.
func byVisit(meant []int, visits []Visit) []int {
	compare := func(a, b int) int {
		x, y := &visits[a], &visits[b]
		if there := x.There(); there != y.There() || there != Forever {
			return cmp.Or(cmp.Compare(there, y.There()), cmp.Compare(x.lastThere(), y.lastThere()))
		}
		return cmp.Compare(x[StepGo], y[StepGo])
	}
	if slices.IsSortedFunc(meant, compare) {
		return meant
	}
	return slices.SortedStableFunc(slices.Values(meant), compare)
}

// Order returns the indexes of all stops: first those that the facts show the
// truck to have reached, as [Tour.Follow] has them, and then the rest as planned, as
// far as the capacity allows. It also returns how many the former are.
func (t *Tour) Order(facts Times) (order []int, visited int) { return t.follow(facts.lookup) }

func (t *Tour) follow(timeOf func(EventName) (Time, bool)) (order []int, reached int) {
	visits := t.visits(timeOf)
	order, reached = t.Follow(t.plannedOrder(), visits)
	if !t.Carries(order[:reached]) {
		// Times alone do not order the stops of one instant, so those that unload may have been first.
		slices.SortStableFunc(order[:reached], func(a, b int) int { return cmp.Compare(t.capacityShare(a), t.capacityShare(b)) })
		order, _ = t.Follow(order, visits)
	}
	t.MakeRoom(order, reached)
	return order, reached
}

// capacityShare returns the shares of the capacity that a stop takes up, added over the kinds.
func (t *Tour) capacityShare(stop int) (shares float64) {
	for kind, capacity := range t.Capacity {
		shares += float64(t.Stops[stop].Adds(kind)) / float64(max(1, capacity))
	}
	return shares
}

// Drives returns the visits of a truck that drives an order as early as it can,
// at nominal times. Steps that have a time in known keep it; known may be nil.
// A break on the road counts as taken before the drive, so a run's times can differ.
func (l *Legs) Drives(order []int, known []Visit) []Visit {
	visits := slices.Repeat([]Visit{NoVisit}, len(l.rows))
	copy(visits, known)
	now, at := l.Ready(), Origin
	var resume, driven Time
	for _, stop := range order {
		if s := &l.Tour.Stops[stop]; s.Anywhere {
			// The truck drives on until the break's window opens, so only the break itself delays it.
			begin := s.Opens(max(now, resume))
			if !visits[stop].Reached() {
				visits[stop] = Visit{begin, begin, begin, begin + s.Service}
			}
			now += s.Service
			resume = begin + s.Service
			continue
		}
		reach := func(step Step, nominal Time) {
			if visits[stop][step] == Forever {
				visits[stop][step] = nominal
			}
			now = visits[stop][step]
		}
		reach(StepGo, now)
		var drive Time
		drive, driven = l.WithRests(driven, min(l.Drive(at, stop), MaxTime))
		if l.Refreshes(stop) {
			driven = 0
		}
		reach(StepArrive, now+drive)
		reach(StepBegin, l.Tour.Stops[stop].Opens(max(now, resume)))
		reach(StepDone, now+l.Service(at, stop))
		at = l.Past(at, stop)
	}
	return visits
}

// Breach is a constraint of a tour that a truck does not keep.
type Breach struct {
	Key TourKey
	// Stop is where that shows, as an index into Tour.Stops.
	Stop int
	// By is how much too late or too early it is, and zero for an overload.
	By Time
}

// Breaches returns what a truck has broken with its visits, whatever else it
// does. order is that of [Tour.Follow]. It judges what the truck did, not what it was
// told: a stop made out of turn breaks nothing by that alone. rests is the time of
// the rests on the way home that are not among the stops yet.
func (l *Legs) Breaches(order []int, visits []Visit, rests Time) (breaches []Breach) {
	tour := l.Tour
	add := func(rule TourRule, stop, other, at int, by Time) {
		breaches = append(breaches, Breach{tour.key(indexedKey{rule, stop, other}), at, by})
	}
	made := 0
	for rank, stop := range order {
		visit := &visits[stop]
		if rank == 0 && min(visit[StepGo], visit.There()) < tour.Shift.Min {
			add(RuleShiftStart, noStop, noStop, stop, tour.Shift.Min-min(visit[StepGo], visit.There()))
		}
		if by := visit.disorder(); by > 0 {
			add(RuleSteps, stop, noStop, stop, by)
		}
		if by := tour.Stops[stop].outsideWindows(visit[StepBegin]); by > 0 {
			add(RuleWindow, stop, noStop, stop, by)
		}
		if rank > 0 && !tour.KeepOrder {
			if by := excess(visits[order[rank-1]][StepDone], tour.doneBy(order[rank-1], visit)); by > 0 {
				add(RuleApart, order[rank-1], stop, stop, by)
			}
		}
		if visit[StepDone] != Forever {
			made = rank + 1
		}
	}
	for _, p := range l.orderRules() {
		first, second := &visits[p.First], &visits[p.Second]
		switch by := excess(first[StepDone], tour.doneBy(p.First, second)); {
		case tour.Stops[p.First].Rest || tour.Stops[p.Second].Rest:
		case by > 0:
			add(RuleBefore, p.First, p.Second, p.Second, by)
		case tour.doneBy(p.First, second) < first.There():
			add(RuleBefore, p.First, p.Second, p.Second, 0)
		}
	}
	if stop, _, _, overloaded := tour.overload(order[:made]); overloaded && stop != Origin {
		add(RuleCapacity, noStop, noStop, stop, 0)
	}
	if made > 0 && made == len(order) {
		if by := l.Home(order, visits, l.Return(l.lastPlace(order))) + rests - tour.LatestReturn(); by > 0 {
			add(RuleShiftEnd, noStop, noStop, order[made-1], by)
		}
	}
	return breaches
}

// doneBy returns by when the stop before a visit must be done: the arrival, or for a break
// that is taken anywhere the begin, since a truck may take it while it waits.
func (t *Tour) doneBy(before int, visit *Visit) Time {
	if t.Stops[before].Anywhere {
		return min(visit[StepBegin], visit[StepDone])
	}
	return visit.There()
}

// Home returns when a truck that has made all its stops is back, given the time of
// the way home. A way that has no known time takes none.
func (l *Legs) Home(order []int, visits []Visit, way Time) Time {
	if way.Open() {
		way = 0
	}
	last := len(order)
	for last > 0 && l.Tour.Stops[order[last-1]].Anywhere {
		last--
	}
	home := l.Ready() + way
	if last > 0 {
		home = max(visits[order[last-1]][StepDone]+way, l.ready)
	}
	for _, pause := range order[last:] {
		home = max(home, visits[pause][StepGo]) + visits[pause][StepDone] - visits[pause][StepGo]
	}
	return home
}

// orderRules lists the precedences that are constraints of the tour.
func (l *Legs) orderRules() (rules []Precedence) {
	if !l.Tour.KeepOrder {
		return l.precedences
	}
	for i := 1; i < len(l.rows); i++ {
		rules = append(rules, Precedence{i - 1, i})
	}
	return rules
}

// excess returns by how much one time is after another, if both are known.
func excess(t, over Time) Time {
	if t == Forever || over == Forever {
		return 0
	}
	return t - over
}

// disorder returns the most by which a step comes before the one that it should follow.
func (v *Visit) disorder() Time {
	return max(excess(v[StepGo], v[StepArrive]), excess(v[StepArrive], v[StepBegin]), excess(v[StepBegin], v[StepDone]))
}

// outsideWindows returns how late a service begins, or how early if no window has opened.
func (s *Stop) outsideWindows(begin Time) Time {
	if begin == Forever || len(s.Windows) == 0 {
		return 0
	}
	return max(s.Lateness(begin), s.Windows[0].Min-begin)
}
