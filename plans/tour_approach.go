package plans

import "slices"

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
		ways = append(ways, s.leg(s.before(stop, slices.Concat(earlier, later)), s.at, stop))
	}
	for _, from := range later {
		// Two stops that take no time could each claim to follow the other, and
		// so escape the drive to their place. They keep their order.
		if s.Drive(from, stop)+s.Service(from, stop)+s.Tour.Stops[from].Service > 0 {
			ways = s.appendWays(ways, from, breaks, stop)
		}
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
	ways = append(ways, s.leg(append(make(Disjunct, 0, 2), s.meets(from, to)), from, to))
	for i := range breaks {
		var chain Disjunct
		previous := from
		for _, last := range breaks[i:] {
			chain, previous = append(chain, s.meets(previous, last)), last
			ways = append(ways, s.leg(append(slices.Clone(chain), s.meets(last, to)), from, to))
			if s.adjoins(from, breaks[i]) && s.adjoins(last, to) {
				ways[straight], ways[len(ways)-1] = ways[len(ways)-1], ways[straight]
			}
		}
	}
	return ways
}

func (s *sequence) adjoins(first, second int) bool {
	return slices.Index(s.open, first)+1 == slices.Index(s.open, second)
}

// meets says that the truck leaves for one stop the moment that another is
// done. That is how one bound can say "next": nothing fits between.
func (l *Legs) meets(first, second int) Bound {
	return Bound{l.events[first].done, l.events[second].leave, 0, 0}
}

// before says that a stop precedes the others.
func (l *Legs) before(stop int, others []int) Disjunct {
	d := make(Disjunct, 0, len(others)+1)
	for _, other := range others {
		d = append(d, l.precedes(stop, other))
	}
	return d
}

// expectAfterWaiting says how long the drive to an open stop takes if the truck
// may not leave at once. For each stop that it could come from, either that is
// not the one before, or the drive is from there. That is as many constraints as
// there are stops, so it is kept for the stops that need it.
func (s *sequence) expectAfterWaiting(k int) {
	stop := s.open[k]
	others, _ := s.split(slices.Concat(s.open[:k], s.open[k+1:]))
	expect := func(suffix string, from int, excuses []Disjunct) {
		if !s.Drive(from, stop).Open() {
			excuses = append(excuses, s.leg(nil, from, stop))
		}
		if len(excuses) > 0 {
			s.add(Constraint{Name: s.driveName(stop) + suffix, Any: excuses, Expectation: true})
		}
	}
	var notFirst []Disjunct
	for _, from := range others {
		notFirst = append(notFirst, Disjunct{s.precedes(from, stop)})
		notNext := []Disjunct{{s.precedes(stop, from)}}
		for _, between := range others {
			if between != from {
				notNext = append(notNext, Disjunct{s.precedes(from, between), s.precedes(between, stop)})
			}
		}
		expect(" from "+string(s.Tour.Stops[from].Name), from, notNext)
	}
	expect("", s.at, notFirst)
}
