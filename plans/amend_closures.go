package plans

import "slices"

// A closed road is a fact, so no tour may be refused for it. A truck makes its stops
// in an order that avoids the road, or else drives round by way of other places.
// A stop that no way leads to becomes an order.

// strandCutOff takes from a tour the stops ahead that its truck can no longer get to.
func (e *editor) strandCutOff(tour *Tour) {
	rows := tour.Travel.rowsByPlace()
	order, reached := tour.follow(e.Time)
	at := tour.From
	for _, stop := range order[:reached] {
		if !tour.Stops[stop].IsBreak() {
			at = tour.Stops[stop].Place
		}
	}
	if at == "" {
		return
	}
	ways := tour.Travel.quickestFrom(rows[at])
	var cutOff []StopName
	for _, i := range order[reached:] {
		if stop := &tour.Stops[i]; !stop.IsBreak() && ways[rows[stop.Place]].Open() {
			cutOff = append(cutOff, stop.Name)
		}
	}
	for _, name := range cutOff {
		if i := tour.indexOf(name); i >= 0 {
			e.giveUp(tour, i, reached > 0)
		}
	}
}

// quickestFrom returns the least time from one place to each, by way of any others.
func (t *Travel) quickestFrom(row int) []Time {
	least, settled := slices.Clone(t.Times[row]), make([]bool, len(t.Places))
	for least[row] = 0; row >= 0; {
		settled[row] = true
		next := -1
		for to, takes := range t.Times[row] {
			if !takes.Open() {
				least[to] = min(least[to], least[row]+takes, MaxTime)
			}
			if !settled[to] && !least[to].Open() && (next < 0 || least[to] < least[next]) {
				next = to
			}
		}
		row = next
	}
	return least
}

// avoidClosures makes the listed order one that can be driven.
func (e *editor) avoidClosures(tour *Tour, rows map[Place]int) {
	if !tour.KeepOrder && tour.checkLoads() != nil {
		// The order that has room may be one with a closed way.
		order, reached := tour.follow(e.Time)
		tour.Stops, tour.Made = tour.listed(order), reached
	}
	legs := newLegs(tour, rows, nil)
	order, reached := tour.follow(e.Time)
	at := Origin
	for _, stop := range order {
		at = legs.Past(at, stop)
	}
	if legs.checkPlannedWay() == nil && (at == Origin || !legs.Return(at).Open()) {
		return
	}
	if slices.IsSorted(order[:reached]) && (reached == 0 || order[reached-1] == reached-1) {
		tour.Made = max(tour.Made, reached)
	}
	if !tour.KeepOrder && reached < len(order) && tour.relist(legs.avoiding(order, reached), reached, rows) {
		return
	}
	shared := tour.Travel
	driveRound := func(from, to int) {
		if min(from, to) < 0 || !tour.Travel.Times[from][to].Open() {
			return
		}
		if tour.Travel == shared {
			tour.Travel = shared.with(shared.Places[from])
		}
		// As everywhere, a way that has no known time takes none.
		if tour.Travel.Times[from][to] = shared.quickestFrom(from)[to]; tour.Travel.Times[from][to].Open() {
			tour.Travel.Times[from][to] = 0
		}
	}
	at = Origin
	for i := range tour.Stops {
		if i >= tour.Made {
			driveRound(legs.row(at), legs.rows[i])
		}
		at = legs.Past(at, i)
	}
	driveRound(legs.row(at), legs.home)
}

// avoiding moves one stop ahead at a time, for as long as that leaves fewer closed ways.
func (l *Legs) avoiding(order []int, reached int) []int {
	closed := func(order []int) (count int) {
		at := Origin
		for rank, stop := range order {
			if rank >= reached && l.Drive(at, stop).Open() {
				count++
			}
			at = l.Past(at, stop)
		}
		if l.Return(at).Open() {
			count++
		}
		return count
	}
	allowed := func(order []int) bool {
		reversed := func(p Precedence) bool { return slices.Index(order, p.First) > slices.Index(order, p.Second) }
		return l.Tour.Carries(order) && !slices.ContainsFunc(l.precedences, reversed)
	}
	for from, least := reached, closed(order); from < len(order) && least > 0; from++ {
		for to := reached; to < len(order); to++ {
			moved := slices.Insert(slices.Delete(slices.Clone(order), from, from+1), to, order[from])
			if count := closed(moved); count < least && allowed(moved) {
				order, least, from = moved, count, reached-1
				break
			}
		}
	}
	return order
}
