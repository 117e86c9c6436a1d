package route

// cargo follows the load along a route that leaves some stops out. The goods for
// such a stop count as unloaded at once.
type cargo struct {
	*Planner
	// sources holds the open stop that loads each stop's delivery, and takers is the reverse.
	sources []int
	takers  [][]int
	// By kind: room holds what is free in each slot, and roomAhead the least from there on.
	room, roomAhead [][]int64
}

// noSource is that of a stop whose goods are on board already, or that has none.
const noSource = -1

func newCargo(p *Planner) *cargo {
	n, kinds := len(p.stops), len(p.hull)
	c := &cargo{Planner: p, sources: make([]int, n), takers: make([][]int, n), room: make([][]int64, kinds), roomAhead: make([][]int64, kinds)}
	for _, stop := range p.order {
		c.sources[stop] = noSource
		for _, leader := range p.stops[stop].leaders {
			if p.stops[leader].Name == p.stops[stop].PickedUpAt && c.sources[stop] == noSource {
				c.sources[stop], c.takers[leader] = leader, append(c.takers[leader], stop)
			}
		}
	}
	return c
}

func (c *cargo) source(stop int) int       { return c.sources[stop] }
func (c *cargo) deliveries(stop int) []int { return c.takers[stop] }

// partners returns the stops that load a stop's goods or deliver them.
func (c *cargo) partners(stop int) []int {
	if source := c.sources[stop]; source != noSource {
		return append([]int{source}, c.takers[stop]...)
	}
	return c.takers[stop]
}

func amount(load []int64, kind int) int64 {
	if kind < len(load) {
		return load[kind]
	}
	return 0
}

// stow works out the room along a route, and returns the place of the first stop
// that does not fit, or -1.
func (c *cargo) stow(route, ranks []int) (overloaded int) {
	overloaded = -1
	for kind, free := range c.hull {
		c.meter.Left -= int64(2 * len(c.order))
		for _, stop := range c.order {
			if ranks[stop] < 0 && c.sources[stop] == noSource {
				free += amount(c.stops[stop].Delivery, kind)
			}
		}
		room := append(c.room[kind][:0], free)
		for i, stop := range route {
			if free -= c.stops[stop].Adds(kind); free < 0 && overloaded < 0 {
				overloaded = i
			}
			for _, taker := range c.takers[stop] {
				if ranks[taker] < 0 {
					free += amount(c.stops[taker].Delivery, kind)
				}
			}
			room = append(room, free)
		}
		ahead := append(c.roomAhead[kind][:0], room...)
		for i := len(ahead) - 2; i >= 0; i-- {
			ahead[i] = min(ahead[i], ahead[i+1])
		}
		c.room[kind], c.roomAhead[kind] = room, ahead
	}
	return overloaded
}

// span returns the slots up to which the truck has room to carry a stop's delivery.
func (c *cargo) span(stop int, ranks []int, slots int) (first, last int) {
	if source := c.sources[stop]; source != noSource {
		first = ranks[source] + 1
	}
	last = slots
	for kind, room := range c.room {
		for i, need := first, amount(c.stops[stop].Delivery, kind); i <= last && need > 0; i++ {
			if room[i] < need {
				last = i - 1
			}
		}
	}
	return first, last
}

// fits reports whether the truck has room for a stop's pickup in a slot.
func (c *cargo) fits(stop, slot int) bool {
	for kind := range c.room {
		loads := amount(c.stops[stop].Pickup, kind)
		stays := loads
		for _, taker := range c.takers[stop] {
			stays -= amount(c.stops[taker].Delivery, kind)
		}
		if c.room[kind][slot] < loads || c.roomAhead[kind][slot] < stays {
			return false
		}
	}
	return true
}
