package plans

import (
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
	quickest := sync.OnceValue(func() []Time { return tour.Travel.quickestFrom(rows[at]) })
	var cutOff []StopName
	for _, i := range order[reached:] {
		to := rows.of(tour.Stops[i].Place)
		if to >= 0 && tour.Travel.at(rows[at], to).Open() && quickest()[to].Open() {
			cutOff = append(cutOff, tour.Stops[i].Name)
		}
	}
	for _, name := range cutOff {
		if i := tour.indexOf(name); i >= 0 {
			e.strandShipment(tour, i, reached > 0)
		}
	}
}

// quickestFrom returns the least time from one row to each, by way of any others (Dijkstra's algorithm).
func (t *Travel) quickestFrom(row int) []Time {
	least, final, between := slices.Repeat([]Time{Forever}, len(t.Places)), make([]bool, len(t.Places)), t.drives()
	least[row] = 0
	for row >= 0 {
		final[row] = true
		next := -1
		for to := range least {
			if final[to] {
				continue
			}
			if drive := between(row, to); !drive.Open() {
				least[to] = min(least[to], least[row]+drive, MaxTime)
			}
			if !least[to].Open() && (next < 0 || least[to] < least[next]) {
				next = to
			}
		}
		row = next
	}
	return least
}

// avoidClosures makes the listed order one that can be driven.
func (e *editor) avoidClosures(tour *Tour, rows placeRows) {
	if !tour.KeepOrder && tour.checkLoads() != nil {
		// First find an order within the capacity, even if it uses a closed way.
		order, reached := tour.follow(e.Time)
		tour.Stops = tour.listed(order)
		tour.Made = reached
	}
	legs := newLegs(tour, rows)
	order, reached := tour.follow(e.Time)
	if at := legs.lastPlace(order); legs.checkPlannedWay() == nil && (at == Origin || !legs.Return(at).Open()) {
		return
	}
	if slices.IsSorted(order[:reached]) && (reached == 0 || order[reached-1] == reached-1) {
		tour.Made = max(tour.Made, reached)
	}
	if !tour.KeepOrder && reached < len(order) && tour.relist(legs.reorderAroundClosures(order, reached), reached, rows) {
		return
	}
	detours := map[[2]int]Time{}
	driveRound := func(from, to int) {
		if min(from, to) >= 0 && tour.Travel.at(from, to).Open() {
			detours[[2]int{from, to}] = tour.Travel.quickestFrom(from)[to]
		}
	}
	at := Origin
	for i := range tour.Stops {
		if i >= tour.Made {
			driveRound(legs.row(at), legs.rows[i])
		}
		at = legs.Past(at, i)
	}
	driveRound(legs.row(at), legs.home)
	for leg, takes := range detours {
		if takes.Open() {
			takes = 0 // as everywhere, a drive that has no known time takes none
		}
		e.editTravel(tour).set(leg[0], leg[1], takes)
	}
}

// reorderAroundClosures relocates one unreached stop at a time, while that leaves fewer closed ways in the order.
func (l *Legs) reorderAroundClosures(order []int, reached int) []int {
	for from, least := reached, l.closedWays(order, reached); from < len(order) && least > 0; from++ {
		for to := reached; to < len(order); to++ {
			moved := slices.Insert(slices.Delete(slices.Clone(order), from, from+1), to, order[from])
			if count := l.closedWays(moved, reached); count < least && l.keepsRules(moved) {
				order, least = moved, count
				from = reached - 1 // begin again
				break
			}
		}
	}
	return order
}
