package itinerary

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
)

// Focus keeps the cost of an outlook to the trucks that matter, however many are
// linked. Its core is the trucks named here, those that have an order due, and
// those that links put off. The outlook also shows the rim: the trucks that are
// linked to the core. If one of them turns out to be put off, the core spreads.
type Focus struct {
	// Trucks marks those whose facts or routes have changed since the prior forecast.
	Trucks []bool
	// Prior and its Misses stand for the trucks that are not shown.
	Prior  *Forecast
	Misses Misses
}

// core returns the core of the board's focus and one more truck, or nil for all trucks.
func (b *Board) core(also int) []bool {
	if b.Focus == nil || len(b.Trucks) == 1 {
		return nil
	}
	core := slices.Clone(b.Focus.Trucks)
	for i := range core {
		t := &b.Trucks[i]
		due := !t.Finished() && !t.Awaited() && b.Focus.Prior.Time(b.Head(i)) <= b.Now
		core[i] = core[i] || due || b.Focus.Prior.tied[i] || i == also
	}
	return core
}

// spread adds the tied trucks to a core, and reports whether any was new. A delay
// tends to travel on, so it also adds those up to reach links further.
func (b *Board) spread(core, tied []bool, reach int) (grown bool) {
	if core == nil {
		return false
	}
	front := make([]bool, len(core))
	for i := range core {
		if tied[i] && !core[i] {
			core[i], front[i], grown = true, true, true
		}
	}
	for ; grown && reach > 1; reach-- {
		next := &chart{Board: b, shown: make([]bool, len(core))}
		for i := range b.links {
			next.draws(&b.links[i], front)
		}
		for i, reached := range next.shown {
			front[i], core[i] = reached && !core[i], core[i] || reached
		}
	}
	return grown
}

// heads returns the events of which one is the next: each truck's next step and
// those on no tour, or only one truck's.
func (b *Board) heads(truck int) (heads []stp.Node) {
	for i := range b.Trucks {
		if !b.Trucks[i].Finished() && (truck == NoTruck || truck == i) {
			heads = append(heads, b.Head(i))
		}
	}
	for _, n := range b.others {
		if truck == NoTruck && !b.Facts.Known(n) {
			heads = append(heads, n)
		}
	}
	return heads
}
