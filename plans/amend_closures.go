package plans

import (
	"cmp"
	"slices"
	"sync"
)

// A closed road is a fact, so no tour may be refused for it. A truck makes its stops
// in an order that avoids the road, or else drives round by way of other places.
// A stop that no way leads to becomes an order.

// strandCutOff takes from a tour the stops ahead that its truck can no longer get to.
func (e *editor) strandCutOff(tour *Tour) {
	rows := e.rows.of(tour.Travel)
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
	unreachable := sync.OnceValue(func() []int { return tour.Travel.unreachableFrom(rows[at]) })
	var cutOff []StopName
	for _, i := range order[reached:] {
		to := rows.of(tour.Stops[i].Place)
		if to >= 0 && tour.Travel.at(rows[at], to).Open() && slices.Contains(unreachable(), to) {
			cutOff = append(cutOff, tour.Stops[i].Name)
		}
	}
	for _, name := range cutOff {
		if i := tour.indexOf(name); i >= 0 {
			e.giveUp(tour, i, reached > 0)
		}
	}
}

// unreachableFrom returns the rows to which no way leads from one, not even by other places.
func (t *Travel) unreachableFrom(row int) []int {
	left := slices.Delete(ascending(len(t.Places)), row, row+1)
	for queue := []int{row}; len(queue) > 0; queue = queue[1:] {
		unreached := left[:0]
		for _, to := range left {
			if t.at(queue[0], to).Open() {
				unreached = append(unreached, to)
			} else {
				queue = append(queue, to)
			}
		}
		left = unreached
	}
	return left
}

// detour returns the least time between two rows by way of any others, by Dijkstra's
// algorithm. If there is no way it is zero, like any drive that has no known time.
func (t *Travel) detour(from, to int) Time {
	least, left := slices.Repeat([]Time{Forever}, len(t.Places)), ascending(len(t.Places))
	least[from] = 0
	between := t.drives()
	for {
		nearest := slices.MinFunc(left, func(a, b int) int { return cmp.Compare(least[a], least[b]) })
		if least[nearest].Open() {
			return 0
		} else if nearest == to {
			return least[to]
		}
		left = slices.DeleteFunc(left, func(row int) bool { return row == nearest })
		for _, next := range left {
			if drive := between(nearest, next); !drive.Open() {
				least[next] = min(least[next], least[nearest]+drive, MaxTime)
			}
		}
	}
}

// avoidClosures makes the listed order one that can be driven.
func (e *editor) avoidClosures(tour *Tour, rows placeRows) {
	if !tour.KeepOrder && tour.checkLoads() != nil {
		// The order that has room may be one with a closed way.
		order, reached := tour.follow(e.Time)
		tour.Stops, tour.Made = tour.listed(order), reached
	}
	legs := newLegs(tour, rows)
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
	detours := map[[2]int]Time{}
	driveRound := func(from, to int) {
		if min(from, to) >= 0 && tour.Travel.at(from, to).Open() {
			detours[[2]int{from, to}] = tour.Travel.detour(from, to)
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
	for leg, takes := range detours {
		e.editTravel(tour).set(leg[0], leg[1], takes)
	}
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
