package plans

import "slices"

// Sequence returns the constraints that depend on the order of the stops. order
// lists every stop; its first fixed ones are visited so, and the rest in any
// order. Each constraint has the name of its counterpart in the plan. A fixed
// stop gives two constraints, and open ones also one for each pair. With
// KeepOrder all stops are fixed as planned.
//
// The disjunct that follows order comes first wherever that is simple to tell.
func (l *Legs) Sequence(order []int, fixed int) []Constraint {
	if l.Tour.KeepOrder {
		order, fixed = l.Tour.plannedOrder(), len(l.rows)
	}
	s := sequence{Legs: l, last: Origin, at: Origin, order: order, open: order[fixed:], ranks: make([]int, len(order))}
	for rank, stop := range order {
		s.ranks[stop] = rank
	}
	s.constraints = make([]Constraint, 0, 2*len(order)+len(s.open)*len(s.open)/2+2)
	for _, stop := range order[:fixed] {
		s.visit(stop)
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
		if s.held[stop] {
			s.expectAfterWaiting(k)
		} else {
			s.expect(stop, s.approaches(k)...)
		}
	}
	s.limitLoad()
	s.endShift()
	return s.constraints
}

// sequence gathers the constraints of one call of Sequence.
type sequence struct {
	*Legs
	constraints  []Constraint
	order, ranks []int // the stops in order, and the place of each among them
	last         int   // the last fixed stop, or Origin
	at           int   // the last of them that is not a break
	open         []int // the other stops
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
	s.add(Constraint{Name: s.driveName(stop), Any: ways, Expectation: true})
}

func (l *Legs) driveName(stop int) string { return "drive to " + string(l.Tour.Stops[stop].Name) }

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

// limitLoad adds the precedences that keep the truck within its capacity.
func (s *sequence) limitLoad() {
	var handOvers []Precedence
	if s.Tour.Carries(s.order) {
		handOvers = slices.DeleteFunc(s.Tour.handOnRoom(s.order), func(p Precedence) bool { return !slices.Contains(s.open, p.First) })
	} else if len(s.open) > 0 {
		// These rule the order out. With no stop open they could only hold the truck up.
		handOvers = s.Tour.handOnRoom(s.Tour.plannedOrder())
	}
	var all Disjunct
	for _, p := range handOvers {
		all = append(all, s.precedes(p.First, p.Second))
	}
	if all != nil {
		s.add(Constraint{Name: s.Tour.capacityName(), Any: []Disjunct{all}})
	}
}

// endShift adds the constraint that the truck is back in time, from whichever
// stop comes last.
func (s *sequence) endShift() {
	end := s.Tour.LatestReturn()
	if end.Open() || len(s.rows) == 0 {
		return
	}
	places, breaks := s.split(s.open)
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
					d = s.ahead(d, other, last)
				}
			}
			ways = append(ways, back(back(d, last, last), last, breaks...))
		}
	}
	s.add(Constraint{Name: "end of the shift of " + string(s.Tour.Truck), Any: ways})
}
