package plans

import "slices"

// Sequence returns the constraints that depend on the order of the stops, for
// a route that begins with the given stops and is open after them. Each has the
// name of its counterpart in the plan. A full route gives two constraints a
// stop, and an open one also one for each pair. With KeepOrder the route is
// always the planned one.
//
// Wherever there is a choice, the disjunct of the planned order comes first.
func (l *Legs) Sequence(route []int) []Constraint {
	if l.Tour.KeepOrder {
		route = l.plannedOrder()
	}
	s := sequence{Legs: l, last: Origin, at: Origin}
	s.constraints = make([]Constraint, 0, 2*len(l.rows)+1)
	for _, stop := range route {
		s.visit(stop)
	}
	if len(route) < len(l.rows) {
		s.open = slices.DeleteFunc(l.plannedOrder(), func(stop int) bool { return slices.Contains(route, stop) })
	}
	for k, stop := range s.open {
		if s.last != Origin {
			s.apart(s.last, stop, Disjunct{l.precedes(s.last, stop)})
		}
		for _, earlier := range s.open[:k] {
			s.apart(earlier, stop, Disjunct{l.precedes(earlier, stop)}, Disjunct{l.precedes(stop, earlier)})
		}
	}
	for k, stop := range s.open {
		s.expect(stop, s.approaches(k)...)
	}
	s.endShift()
	return s.constraints
}

// sequence gathers the constraints of one call of Sequence.
type sequence struct {
	*Legs
	constraints []Constraint
	last        int   // the route's last stop, or Origin
	at          int   // its last that was not a break
	open        []int // the stops after the route, in planned order
}

func (s *sequence) add(c Constraint) {
	c.Truck, c.Sequencing = s.Tour.Truck, true
	s.constraints = append(s.constraints, c)
}

func (s *sequence) visit(stop int) {
	if s.last != Origin {
		s.apart(s.last, stop, Disjunct{s.precedes(s.last, stop)})
	}
	if s.Drive(s.at, stop).Open() {
		s.expect(stop, Disjunct{}) // the truck went a way that has no known time
	} else {
		s.expect(stop, s.leg(nil, s.at, stop))
	}
	s.last, s.at = stop, s.Past(s.at, stop)
}

// apart adds the constraint that two stops do not overlap.
func (s *sequence) apart(a, b int, ways ...Disjunct) {
	first, second := string(s.Tour.Stops[a].Name), string(s.Tour.Stops[b].Name)
	if s.Tour.KeepOrder {
		s.add(Constraint{Name: first + " before " + second, Any: ways})
		return
	}
	s.add(Constraint{Name: min(first, second) + " and " + max(first, second) + " one at a time", Any: ways})
}

func (s *sequence) expect(stop int, ways ...Disjunct) {
	s.add(Constraint{Name: "drive to " + string(s.Tour.Stops[stop].Name), Any: ways, Expectation: true})
}

// leg appends how long a stop takes for a truck that comes from another.
func (l *Legs) leg(d Disjunct, from, to int) Disjunct {
	events, drive := l.events[to], l.Drive(from, to)
	d = append(d, Bound{events.leave, events.arrive, drive, drive})
	if l.Tour.Stops[to].Setup > 0 {
		service := l.Service(from, to)
		d = append(d, Bound{events.begin, events.done, service, service})
	}
	return d
}

// precedes says that one stop is done when the truck leaves for another.
func (l *Legs) precedes(first, second int) Bound {
	return Bound{l.events[first].done, l.events[second].leave, 0, Forever}
}

// meets says that the truck leaves for one stop the moment that another is
// done. That is how two bounds can say "next": nothing fits between.
func (l *Legs) meets(first, second int) Bound {
	return Bound{l.events[first].done, l.events[second].leave, 0, 0}
}

// approaches lists the ways to the kth open stop: from each other open stop and
// from the end of the route, each with every run of breaks in between.
func (s *sequence) approaches(k int) []Disjunct {
	stop := s.open[k]
	if s.rows[stop] == nowhere {
		return []Disjunct{s.leg(nil, s.at, stop)}
	}
	var breaks, sources []int
	for _, other := range s.open {
		if s.rows[other] == nowhere {
			breaks = append(breaks, other)
		} else if other < stop {
			sources = append(sources, other)
		}
	}
	slices.Reverse(sources)

	var ways []Disjunct
	from := func(source int) {
		if !s.Drive(source, stop).Open() && !s.turnsBackInNoTime(source, stop) {
			ways = append(ways, s.throughBreaks(source, breaks, stop)...)
		}
	}
	for _, source := range sources {
		from(source)
	}
	if !s.Drive(s.at, stop).Open() {
		ways = append(ways, s.leg(s.before(stop), s.at, stop))
	}
	for _, source := range s.open[k+1:] {
		if s.rows[source] != nowhere {
			from(source)
		}
	}
	if s.held[stop] && len(sources) > 0 && !s.Drive(sources[0], stop).Open() {
		ways = append(ways, s.afterWaiting(sources, stop))
	}
	if len(ways) == 0 {
		return []Disjunct{{}}
	}
	return ways
}

// turnsBackInNoTime reports whether a leg against the planned order joins two
// stops that take no time. Such stops could each claim to follow the other,
// and so escape the drive to their place.
func (l *Legs) turnsBackInNoTime(from, to int) bool {
	return from > to && l.Drive(from, to)+l.Service(from, to)+l.Tour.Stops[from].Service == 0
}

// throughBreaks lists the ways from one stop to another: straight, and through
// each run of breaks. The planned way comes first.
func (s *sequence) throughBreaks(from int, breaks []int, to int) []Disjunct {
	ways := []Disjunct{s.leg(append(make(Disjunct, 0, 2), s.meets(from, to)), from, to)}
	for i, first := range breaks {
		chain := Disjunct{s.meets(from, first)}
		for j, last := range breaks[i:] {
			if j > 0 {
				chain = append(chain, s.meets(breaks[i+j-1], last))
			}
			ways = append(ways, s.leg(append(slices.Clone(chain), s.meets(last, to)), from, to))
			if from < first && last < to {
				ways[0], ways[len(ways)-1] = ways[len(ways)-1], ways[0]
			}
		}
	}
	return ways
}

// before says that a stop precedes all other open ones but the breaks.
func (s *sequence) before(stop int) Disjunct {
	d := make(Disjunct, 0, len(s.open)+1)
	for _, other := range s.open {
		if other != stop && s.rows[other] != nowhere {
			d = append(d, s.precedes(stop, other))
		}
	}
	return d
}

// afterWaiting is the planned way to a stop for a truck that does not leave at
// once. earlier holds the open stops planned before it, the nearest first.
func (s *sequence) afterWaiting(earlier []int, stop int) Disjunct {
	d := Disjunct{s.precedes(earlier[0], stop)}
	for _, other := range earlier[1:] {
		d = append(d, s.precedes(other, earlier[0]))
	}
	for _, other := range s.open {
		if other > stop && s.rows[other] != nowhere {
			d = append(d, s.precedes(stop, other))
		}
	}
	return s.leg(d, earlier[0], stop)
}

// endShift adds the constraint that the truck is back in time, from whichever
// stop comes last.
func (s *sequence) endShift() {
	end := s.Tour.LatestReturn()
	if end.Open() || len(s.rows) == 0 {
		return
	}
	var breaks, places []int
	for _, stop := range s.open {
		if s.rows[stop] == nowhere {
			breaks = append(breaks, stop)
		} else {
			places = append(places, stop)
		}
	}
	// back says that the truck can still return from a place after each of the stops.
	back := func(d Disjunct, from int, stops ...int) Disjunct {
		drive := s.Return(from)
		if drive.Open() {
			drive = end + 1 // no way back is in time
		}
		for _, stop := range stops {
			d = append(d, Bound{Start, s.events[stop].done, -Forever, end - drive})
		}
		return d
	}
	var ways []Disjunct
	switch {
	case len(s.open) == 0:
		ways = []Disjunct{back(nil, s.at, s.last)}
	case len(places) == 0 || s.home == nowhere:
		ways = []Disjunct{back(nil, s.at, s.open...)}
	default:
		for _, last := range slices.Backward(places) {
			d := make(Disjunct, 0, len(s.open))
			for _, other := range places {
				if other != last {
					d = append(d, s.precedes(other, last))
				}
			}
			ways = append(ways, back(back(d, last, last), last, breaks...))
		}
	}
	s.add(Constraint{Name: "end of the shift of " + string(s.Tour.Truck), Any: ways})
}
