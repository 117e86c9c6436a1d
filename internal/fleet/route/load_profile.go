package route

// loadProfile follows the load along a route that leaves some stops out. The goods for
// such a stop count as unloaded at once.
type loadProfile struct {
	*Planner
	// sources holds the open stop that loads each stop's delivery, and deliveries is the reverse.
	sources    []int
	deliveries [][]int
	// By kind: free holds the room in each slot, and freeAhead the least from there on.
	free, freeAhead [][]int64
}

// noSource is the source of a stop whose goods are on board already, or that has none.
const noSource = -1

func newLoadProfile(p *Planner) *loadProfile {
	n, kinds := len(p.stops), len(p.room)
	c := &loadProfile{Planner: p, sources: make([]int, n), deliveries: make([][]int, n), free: make([][]int64, kinds), freeAhead: make([][]int64, kinds)}
	for _, stop := range p.order {
		c.sources[stop] = noSource
		for _, predecessor := range p.stops[stop].predecessors {
			if p.stops[predecessor].Name == p.stops[stop].PickedUpAt && c.sources[stop] == noSource {
				c.sources[stop] = predecessor
				c.deliveries[predecessor] = append(c.deliveries[predecessor], stop)
			}
		}
	}
	return c
}

func amount(load []int64, kind int) int64 {
	if kind < len(load) {
		return load[kind]
	}
	return 0
}

// update works out the room along a route, and returns the rank of the first stop
// that does not fit, or -1.
func (c *loadProfile) update(route, ranks []int) (overloaded int) {
	overloaded = -1
	for kind, free := range c.room {
		c.meter.Left -= int64(2 * len(c.order))
		for _, stop := range c.order {
			if ranks[stop] < 0 && c.sources[stop] == noSource {
				free += amount(c.stops[stop].Delivery, kind)
			}
		}
		room := append(c.free[kind][:0], free)
		for i, stop := range route {
			free -= c.stops[stop].Adds(kind)
			if free < 0 && overloaded < 0 {
				overloaded = i
			}
			for _, delivery := range c.deliveries[stop] {
				if ranks[delivery] < 0 {
					free += amount(c.stops[delivery].Delivery, kind)
				}
			}
			room = append(room, free)
		}
		ahead := append(c.freeAhead[kind][:0], room...)
		for i := len(ahead) - 2; i >= 0; i-- {
			ahead[i] = min(ahead[i], ahead[i+1])
		}
		c.free[kind], c.freeAhead[kind] = room, ahead
	}
	return overloaded
}

// span returns the first and last slot to which the truck has room to carry a stop's delivery.
func (c *loadProfile) span(stop int, ranks []int, slots int) (first, last int) {
	if source := c.sources[stop]; source != noSource {
		first = ranks[source] + 1
	}
	last = slots
	for kind, room := range c.free {
		for i, need := first, amount(c.stops[stop].Delivery, kind); i <= last && need > 0; i++ {
			if room[i] < need {
				last = i - 1
			}
		}
	}
	return first, last
}

// fits reports whether the truck has room for a stop's pickup in a slot.
func (c *loadProfile) fits(stop, slot int) bool {
	for kind := range c.free {
		loads := amount(c.stops[stop].Pickup, kind)
		stays := loads
		for _, delivery := range c.deliveries[stop] {
			stays -= amount(c.stops[delivery].Delivery, kind)
		}
		if c.free[kind][slot] < loads || c.freeAhead[kind][slot] < stays {
			return false
		}
	}
	return true
}
