package plans

import "slices"

// of returns the amount of one kind. A short load has none of the later kinds.
func (l Load) of(kind int) int64 {
	if kind < len(l) {
		return l[kind]
	}
	return 0
}

// Adds returns how much more of one kind is on board after the stop than before.
func (s *Stop) Adds(kind int) int64 {
	if s.Failed {
		return 0
	}
	return s.Pickup.of(kind) - s.Delivery.of(kind)
}

func (t *Tour) loadAtStart(kind int) int64 {
	var load int64
	for i := range t.Stops {
		if stop := &t.Stops[i]; stop.PickedUpAt == "" {
			load += stop.Delivery.of(kind)
		}
	}
	return load
}

// OnBoard returns how much of each kind the truck carries once it has made some stops.
func (t *Tour) OnBoard(made []int) Load {
	load := make(Load, len(t.Capacity))
	for kind := range load {
		load[kind] = t.loadAtStart(kind)
		for _, stop := range made {
			load[kind] += t.Stops[stop].Adds(kind)
		}
	}
	return load
}

// overload finds where an order first exceeds the capacity: after a stop, or at Origin.
func (t *Tour) overload(order []int) (stop int, load, capacity int64, found bool) {
	for kind, capacity := range t.Capacity {
		load := t.loadAtStart(kind)
		if load > capacity {
			return Origin, load, capacity, true
		}
		for _, stop := range order {
			load += t.Stops[stop].Adds(kind)
			if load > capacity {
				return stop, load, capacity, true
			}
		}
	}
	return 0, 0, 0, false
}

// Carries reports whether the truck stays within its capacity on an order of
// its stops, or on the beginning of one.
func (t *Tour) Carries(order []int) bool {
	_, _, _, overloaded := t.overload(order)
	return !overloaded
}

// fits reports whether a truck that has made some stops has room for another.
func (t *Tour) fits(made []int, stop int) bool {
	for kind, load := range t.OnBoard(made) {
		if adds := t.Stops[stop].Adds(kind); adds > 0 && load+adds > t.Capacity[kind] {
			return false
		}
	}
	return true
}

// CanOverload reports whether the capacity rules out any order of the stops.
func (t *Tour) CanOverload() bool {
	for kind, capacity := range t.Capacity {
		load := t.loadAtStart(kind)
		for i := range t.Stops {
			load += max(0, t.Stops[i].Adds(kind))
		}
		if load > capacity {
			return true
		}
	}
	return false
}

// capacityPrecedences matches each pickup of an order with the room that it needs: first
// what is free at the start, then what earlier deliveries free. No order that keeps those
// deliveries before their pickups can overload the truck, and taking the oldest room
// leaves the stops most freedom to move.
func (t *Tour) capacityPrecedences(order []int) []Precedence {
	type room struct {
		stop   int
		amount int64
	}
	var all []Precedence
	for kind, capacity := range t.Capacity {
		free := []room{{Origin, capacity - t.loadAtStart(kind)}}
		for _, stop := range order {
			need := t.Stops[stop].Adds(kind)
			if need < 0 {
				free = append(free, room{stop, -need})
			}
			for need > 0 && len(free) > 0 {
				oldest := &free[0]
				if oldest.stop != Origin {
					all = append(all, Precedence{oldest.stop, stop})
				}
				taken := min(need, oldest.amount)
				need -= taken
				oldest.amount -= taken
				if oldest.amount == 0 {
					free = free[1:]
				}
			}
		}
	}
	return all
}

// MakeRoom puts off each stop of order[from:] until the truck has room for it.
func (t *Tour) MakeRoom(order []int, from int) {
	for k := from; k < len(order) && !t.Carries(order); k++ {
		next := slices.IndexFunc(order[k:], func(stop int) bool {
			ahead := func(pickup StopName) bool { return slices.Contains(order[k:], t.indexOf(pickup)) }
			return !slices.ContainsFunc(t.Stops[stop].Pickups(), ahead) && t.fits(order[:k], stop)
		})
		if next < 0 {
			return
		}
		stop := order[k+next]
		copy(order[k+1:], order[k:k+next])
		order[k] = stop
	}
}

// KeepsCapacity reports whether c is the capacity of a truck that a full
// schedule does not overload. The constraint as written out is stricter: it
// admits only orders in which each pickup uses the room that it does as planned.
func (p *Plan) KeepsCapacity(c Constraint, times Times) bool {
	return c.Key.Rule == RuleCapacity && slices.ContainsFunc(p.Tours, func(t Tour) bool {
		if c.Truck != t.Truck {
			return false
		}
		order, _ := t.Order(times)
		return t.Carries(order)
	})
}
