package plans

import "slices"

// Precedence says that stop First is done before the truck leaves for Second.
// The planned order keeps every precedence.
type Precedence struct {
	First, Second int
	reason        string
}

// Precedences lists what every order of the stops must keep: a pickup before
// its delivery, the breaks in their order, and enough deliveries before each
// pickup to make room for it.
func (l *Legs) Precedences() []Precedence {
	var all []Precedence
	lastBreak := Origin
	for i, stop := range l.Tour.Stops {
		if stop.PickedUpAt != "" {
			all = append(all, Precedence{l.Tour.indexOf(stop.PickedUpAt), i, " loads for "})
		}
		if stop.IsBreak() {
			if lastBreak != Origin {
				all = append(all, Precedence{lastBreak, i, " is the break before "})
			}
			lastBreak = i
		}
	}
	for kind := range l.Tour.Capacity {
		for _, p := range l.Tour.handOnRoom(kind) {
			if !slices.ContainsFunc(all, func(q Precedence) bool { return q.First == p.First && q.Second == p.Second }) {
				all = append(all, p)
			}
		}
	}
	return all
}

// handOnRoom gives each stop that adds load the room that it needs: first what
// is free at the start, then what deliveries free, the oldest first. An order
// that keeps each giver before its takers cannot overload the truck, and taking
// the oldest room leaves the stops most freedom to move.
func (t *Tour) handOnRoom(kind int) []Precedence {
	type room struct {
		stop   int
		amount int64
	}
	var all []Precedence
	free := []room{{Origin, t.Capacity[kind] - t.loadAtStart(kind)}}
	for i := range t.Stops {
		need := t.Stops[i].adds(kind)
		if need < 0 {
			free = append(free, room{i, -need})
		}
		for need > 0 && len(free) > 0 {
			oldest := &free[0]
			if oldest.stop != Origin {
				all = append(all, Precedence{oldest.stop, i, " makes room for "})
			}
			taken := min(need, oldest.amount)
			need -= taken
			if oldest.amount -= taken; oldest.amount == 0 {
				free = free[1:]
			}
		}
	}
	return all
}

// of returns the amount of one kind. A short load has none of the later kinds.
func (l Load) of(kind int) int64 {
	if kind < len(l) {
		return l[kind]
	}
	return 0
}

// adds returns how much more the truck holds after the stop than before.
func (s *Stop) adds(kind int) int64 { return s.Pickup.of(kind) - s.Delivery.of(kind) }

func (t *Tour) loadAtStart(kind int) int64 {
	var load int64
	for _, stop := range t.Stops {
		if stop.PickedUpAt == "" {
			load += stop.Delivery.of(kind)
		}
	}
	return load
}

// overload finds where the planned order first exceeds the capacity: after a
// stop, or at Origin.
func (t *Tour) overload() (stop int, load, capacity int64, found bool) {
	for kind, capacity := range t.Capacity {
		load := t.loadAtStart(kind)
		if load > capacity {
			return Origin, load, capacity, true
		}
		for i := range t.Stops {
			if load += t.Stops[i].adds(kind); load > capacity {
				return i, load, capacity, true
			}
		}
	}
	return 0, 0, 0, false
}
