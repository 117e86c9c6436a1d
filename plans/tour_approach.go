package plans

import "slices"

// These constraints say which drive leads to a stop whose position is open. If several
// stops took no time, each could pass for the next at one instant and so skip its drive.
// So only the stop that follows in the given order may take none, and any other takes a millisecond.

// approaches returns a disjunct for each way to the kth open stop: from each other open stop and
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

// split divides stops into those with a place and the breaks.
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
			chain = append(chain, s.meets(previous, last))
			previous = last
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
		d = append(d, Bound{s.events[to][StepGo], s.events[to][StepDone], Millisecond, Forever})
	}
	return s.leg(d, from, to)
}

// ahead appends that one stop comes before another. Against the given order, the
// two may not end at the same instant.
func (s *sequence) ahead(d Disjunct, first, second int) Disjunct {
	d = append(d, s.precedes(first, second))
	if s.ranks[second] < s.ranks[first] && s.Tour.Stops[second].Service == 0 {
		d = append(d, Bound{s.events[first][StepDone], s.events[second][StepDone], Millisecond, Forever})
	}
	return d
}

// meets says that the truck leaves for one stop the moment that another is
// done, so that no stop fits between.
func (s *sequence) meets(first, second int) Bound {
	return Bound{s.events[first][StepDone], s.events[second][StepGo], 0, 0}
}

// approachAfterWaiting says how long the drive to an open stop takes if the truck
// may wait before it leaves: either the stop does not directly follow from (for noStop, the
// last fixed stop), or the drive is from there. As that takes a constraint for each other
// stop, it is used only where it is needed.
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
