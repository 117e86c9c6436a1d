package plans

import "slices"

// This file says which drive leads to an open stop. The hard part is stops that
// take no time: several at one instant could each claim to be the next, and
// escape a drive. So only the stop that follows in the order may take no time,
// and any other takes a millisecond.

// approaches lists the ways to the kth open stop: from each other open stop and
// from the last fixed one, each with every run of breaks in between.
func (s *sequence) approaches(k int) []Disjunct {
	stop := s.open[k]
	if s.rows[stop] == nowhere {
		return []Disjunct{s.leg(nil, s.at, stop)}
	}
	earlier, _ := s.split(s.open[:k])
	later, _ := s.split(s.open[k+1:])
	_, breaks := s.split(s.open)

	ways := make([]Disjunct, 0, len(s.open)+1)
	for _, from := range slices.Backward(earlier) {
		ways = s.appendWays(ways, from, breaks, stop)
	}
	if !s.Drive(s.at, stop).Open() {
		first := make(Disjunct, 0, len(s.open)+1)
		for _, other := range slices.Concat(earlier, later) {
			first = append(first, s.precedes(stop, other))
		}
		ways = append(ways, s.openLeg(first, s.at, stop))
	}
	for _, from := range later {
		ways = s.appendWays(ways, from, breaks, stop)
	}
	if len(ways) == 0 {
		return []Disjunct{{}}
	}
	return ways
}

// split parts stops into those with a place and the breaks.
func (l *Legs) split(stops []int) (places, breaks []int) {
	places = make([]int, 0, len(stops))
	for _, stop := range stops {
		if l.rows[stop] == nowhere {
			breaks = append(breaks, stop)
		} else {
			places = append(places, stop)
		}
	}
	return places, breaks
}

// appendWays appends the ways from one stop to the next place: straight, and
// through each run of breaks. The one through the breaks that lie between the
// two in the order comes first.
func (s *sequence) appendWays(ways []Disjunct, from int, breaks []int, to int) []Disjunct {
	if s.Drive(from, to).Open() {
		return ways
	}
	straight := len(ways)
	ways = append(ways, s.openLeg(append(make(Disjunct, 0, 2), s.meets(from, to)), from, to))
	for i := range breaks {
		var chain Disjunct
		previous := from
		for _, last := range breaks[i:] {
			chain, previous = append(chain, s.meets(previous, last)), last
			ways = append(ways, s.openLeg(append(slices.Clone(chain), s.meets(last, to)), from, to))
			if s.ranks[from]+1 == s.ranks[breaks[i]] && s.ranks[last]+1 == s.ranks[to] {
				ways[straight], ways[len(ways)-1] = ways[len(ways)-1], ways[straight]
			}
		}
	}
	// A stop that takes no time would fit between the two, and must be elsewhere.
	if next := s.follower(from); next != Origin && next != to && s.instant(from, next) {
		for i, way := range ways[straight:] {
			ways[straight+i] = s.ahead(slices.Clone(way), to, next)
			ways = append(ways, s.ahead(way, next, from))
		}
	}
	return ways
}

// follower returns the next stop with a place after the given one in the
// order, or else Origin.
func (s *sequence) follower(stop int) int {
	rest := s.order
	if stop != Origin {
		rest = rest[s.ranks[stop]+1:]
	}
	if i := slices.IndexFunc(rest, func(next int) bool { return s.rows[next] != nowhere }); i >= 0 {
		return rest[i]
	}
	return Origin
}

// instant reports whether a stop takes no time for a truck that comes from another.
func (l *Legs) instant(from, to int) bool { return l.Drive(from, to)+l.Service(from, to) == 0 }

// openLeg is leg for an open stop.
func (s *sequence) openLeg(d Disjunct, from, to int) Disjunct {
	if s.instant(from, to) && s.follower(from) != to {
		d = append(d, Bound{s.events[to].leave, s.events[to].done, Millisecond, Forever})
	}
	return s.leg(d, from, to)
}

// ahead appends that one stop comes before another, where a shared instant
// means that they come as in the order.
func (s *sequence) ahead(d Disjunct, first, second int) Disjunct {
	d = append(d, s.precedes(first, second))
	if s.ranks[second] < s.ranks[first] && s.Tour.Stops[second].Service == 0 {
		d = append(d, Bound{s.events[first].done, s.events[second].done, Millisecond, Forever})
	}
	return d
}

// meets says that the truck leaves for one stop the moment that another is
// done. That is how one bound can say "next": nothing fits between.
func (s *sequence) meets(first, second int) Bound {
	return Bound{s.events[first].done, s.events[second].leave, 0, 0}
}

// approachAfterWaiting says how long the drive to an open stop takes if the truck
// may not leave at once: either it does not come from the given stop (for noStop,
// from the last fixed one), or the drive is from there. That is a constraint for
// each other stop, so it is kept for the stops that need it.
func (s *sequence) approachAfterWaiting(stop, from int) (ways []Disjunct) {
	others, _ := s.split(slices.DeleteFunc(slices.Clone(s.open), func(other int) bool { return other == stop }))
	if from == noStop {
		from = s.at
		for _, other := range others {
			ways = append(ways, s.ahead(nil, other, stop))
		}
	} else {
		ways = append(ways, s.ahead(nil, stop, from))
		for _, between := range others {
			if between != from {
				ways = append(ways, s.ahead(s.ahead(nil, from, between), between, stop))
			}
		}
	}
	if !s.Drive(from, stop).Open() {
		ways = append(ways, s.openLeg(nil, from, stop))
	}
	return ways
}
